//! Runs models from text.

use ubta::{Answer, ModelFile};

pub const QUEUE: &str =
    "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'exponential(rate=1)'\n";

pub fn file(text: &str) -> ModelFile {
    ModelFile::parse(text, "model.toml", "").unwrap()
}

#[track_caller]
pub fn assert_near(answer: &Answer, exact: f64) {
    let estimate = answer.estimate();
    let band = 4.0 * estimate.std_error.unwrap();
    assert!(
        (estimate.value - exact).abs() <= band,
        "{}: {estimate} against {exact}",
        answer.name()
    );
}

pub fn codes(outcome: &ubta::Outcome) -> Vec<String> {
    outcome.warnings().into_iter().map(|warning| warning.code).collect()
}
