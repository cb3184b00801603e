//! A bias profile, as text and as JSON.

use serde::Serialize;

use super::digits::{about, counted, grouped, percent, significant};
use super::json::{Numbers, document};
use super::text::{cells, lines, table};
use crate::figure::Figure;
use crate::profile::{Bias, Profile};
use crate::study::Notice;

pub const SERIES: [&str; 2] = ["with no warm-up", "with the first tenth left out"];

/// The long-run mean, and the warm-up that is enough.
pub fn verdict(bias: &Bias) -> String {
    let ([mean, _], tolerance) = (cells(&bias.mean), significant(bias.tolerance, 2));
    let advice = match bias.warm_up {
        _ if bias.mean.std_error.is_none() => "It has no interval, so no warm-up is advised".into(),
        Some(0) => format!("With no warm-up the bias is already below {tolerance}"),
        Some(steps) => {
            format!("A warm-up of {} brings the bias below {tolerance}", counted(steps, "step"))
        }
        None => {
            format!(
                "The coupled pairs were too few to tell which warm-up brings the bias below {tolerance}. More steps are needed"
            )
        }
    };
    format!("The long-run mean is {mean}. {advice}.")
}

pub fn text(profile: &Profile) -> String {
    let cell = |figure: &Figure| match cells(figure) {
        _ if figure.std_error.is_none() && figure.value == 0.0 => "none seen".to_owned(),
        [estimate, _] => estimate,
    };
    let section = |bias: &Bias| {
        let heading = ["run length".into()].into_iter().chain(SERIES.map(|s| format!("bias {s}")));
        let rows = bias.lengths.iter().map(|(length, [whole, after_a_tenth])| {
            vec![grouped(*length), cell(whole), cell(after_a_tenth)]
        });
        let table = table([heading.collect()].into_iter().chain(rows));
        format!("{}\n{table}\n", lines([format!("{}: {}", bias.name, verdict(bias))]))
    };
    let spent = format!(
        "The bias is a plain average's expected value less the long-run mean, with {} intervals.\n\
         Spent {} steps. Seed {}.\n",
        percent(profile.confidence.get()),
        about(profile.steps),
        profile.seed
    );
    let notes = lines(profile.notes.iter().map(|note| format!("{note}.")));
    profile.measures.iter().map(section).chain([spent, notes]).collect()
}

#[derive(Serialize)]
struct Document<'a> {
    seed: u64,
    confidence: f64,
    steps: u64,
    measures: Vec<Measure<'a>>,
    warnings: &'a [Notice],
    notes: &'a [String],
}

#[derive(Serialize)]
struct Measure<'a> {
    name: &'a str,
    #[serde(flatten)]
    mean: Numbers,
    tolerance: f64,
    warm_up: Option<u64>,
    bias: Vec<Length>,
}

#[derive(Serialize)]
struct Length {
    length: u64,
    #[serde(flatten)]
    whole: Numbers,
    after_a_tenth: Numbers,
}

pub fn json(profile: &Profile) -> String {
    let length = |(length, [whole, after_a_tenth]): &(u64, [Figure; 2])| Length {
        length: *length,
        whole: whole.into(),
        after_a_tenth: after_a_tenth.into(),
    };
    let measures = profile.measures.iter().map(|bias| Measure {
        name: &bias.name,
        mean: (&bias.mean).into(),
        tolerance: bias.tolerance,
        warm_up: bias.warm_up,
        bias: bias.lengths.iter().map(length).collect(),
    });
    document(Document {
        seed: profile.seed,
        confidence: profile.confidence.get(),
        steps: profile.steps,
        measures: measures.collect(),
        warnings: &profile.warnings,
        notes: &profile.notes,
    })
}
