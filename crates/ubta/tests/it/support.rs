//! Runs models from text.

use ubta::{Answer, ModelFile};

pub const QUEUE: &str =
    "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'exponential(rate=1)'\n";

pub fn file(text: &str) -> ModelFile {
    ModelFile::parse(text, "model.toml", "").unwrap()
}

/// Asserts that it is within four standard errors of `exact`, and that one of those is at most 5% of `exact`, or 0.05 if that is 0.
#[track_caller]
pub fn assert_near(answer: &Answer, exact: f64) {
    let (estimate, name) = (answer.estimate(), answer.name());
    let (error, widest) =
        (estimate.std_error.unwrap(), 0.05 * if exact == 0.0 { 1.0 } else { exact.abs() });
    // A sum of many equal terms has no error but its rounding.
    let band = 4.0 * error + 1e-12 * exact.abs();
    assert!(
        (estimate.value - exact).abs() <= band && error <= widest,
        "{name}: {estimate} against {exact}"
    );
}

pub fn codes(outcome: &ubta::Outcome) -> Vec<String> {
    outcome.warnings().into_iter().map(|warning| warning.code).collect()
}

pub fn json(outcome: &ubta::Outcome) -> serde_json::Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

/// A model table with these measures, named m0, m1 and so on.
pub fn with_measures(table: &str, formulas: &[&str]) -> String {
    let lines = formulas.iter().enumerate().map(|(index, own)| format!("m{index} = '{own}'\n"));
    format!("{table}[measure]\n{}", String::from_iter(lines))
}

/// Asserts that a run is refused in these words, at the place that has this text.
#[track_caller]
pub fn refusal(text: &str, settings: &ubta::Settings, place: &str, words: &str) {
    let error = ubta::run(&file(text), settings).expect_err(text);
    let found = error.place().map(|place| &place.text()[place.span()]);
    assert!(
        error.to_string().contains(words) && found == Some(place),
        "{error}, at {found:?} in {text}"
    );
}

/// Runs a table with these measures, and asserts that each row is [near](assert_near) its exact value.
#[track_caller]
pub fn gives(table: &str, measures: &[(&str, &[f64])], settings: &ubta::Settings) -> ubta::Outcome {
    let text = with_measures(table, &Vec::from_iter(measures.iter().map(|own| own.0)));
    let outcome = ubta::run(&file(&text), settings).unwrap();
    let exact = Vec::from_iter(measures.iter().flat_map(|own| own.1));
    assert_eq!(outcome.answers().len(), exact.len());
    outcome.answers().iter().zip(exact).for_each(|(answer, &exact)| assert_near(answer, exact));
    outcome
}

pub fn steps(steps: u64) -> ubta::Settings {
    let mut settings = ubta::Settings::default();
    settings.steps = Some(steps);
    settings
}
