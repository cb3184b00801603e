//! A bias profile, as text and as JSON.

use std::fmt;

use serde::Serialize;

use super::digits::{about, cells, counted, grouped, percent, significant};
use super::json::document;
use super::text::{lines, table};
use crate::figure::Figure;
use crate::profile::{AtLength, Bias, Profile};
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
        None => format!(
            "The coupled pairs were too few to tell which warm-up brings the bias below {tolerance}. More steps are needed"
        ),
    };
    format!("The long-run mean is {mean}. {advice}.")
}

fn section(bias: &Bias) -> String {
    let cell = |figure: &Figure| match cells(figure) {
        _ if figure.std_error.is_none() && figure.value == 0.0 => "none seen".to_owned(),
        [estimate, _] => estimate,
    };
    let heading = ["run length".into()].into_iter().chain(SERIES.map(|s| format!("bias {s}")));
    let row = |at: &AtLength| vec![grouped(at.length), cell(&at.whole), cell(&at.after_a_tenth)];
    let table = table([heading.collect()].into_iter().chain(bias.lengths.iter().map(row)));
    format!("{}\n{table}\n", lines([format!("{}: {}", bias.name, verdict(bias))]))
}

impl fmt::Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{sections}The bias is a plain average's expected value less the long-run mean, with {} intervals.\n\
             Spent {} steps. Seed {}.\n{notes}",
            percent(self.confidence.get()),
            about(self.steps),
            self.seed,
            sections = String::from_iter(self.measures.iter().map(section)),
            notes = lines(self.notes.iter().map(|note| format!("{note}."))),
        )
    }
}

#[derive(Serialize)]
struct Document<'a> {
    seed: u64,
    confidence: f64,
    steps: u64,
    measures: &'a [Bias],
    warnings: &'a [Notice],
    notes: &'a [String],
}

impl Profile {
    /// What `ubta bias --json` prints.
    pub fn to_json(&self) -> String {
        let Self { seed, confidence, steps, ref measures, ref warnings, ref notes } = *self;
        document(Document { seed, confidence: confidence.get(), steps, measures, warnings, notes })
    }
}
