//! The words beside a figure in a table.

use std::collections::BTreeSet;

use crate::differences::Difference;
use crate::outcome::{Answer, Outcome};
use crate::status;

pub const CONSISTENT: &str = "consistent, not unbiased";

/// What to know about an answer beyond its interval, and the codes of its warnings.
pub fn remarks<'a>(outcome: &Outcome, answer: &'a Answer) -> Vec<&'a str> {
    let mut remarks = Vec::new();
    match answer.figure.std_error {
        Some(0.0) if !outcome.study.cases[answer.case].random => remarks.push("nothing is random"),
        Some(0.0) if answer.measure.kind.probability().is_some() => {
            remarks.push("the quantile falls on an atom")
        }
        Some(0.0) => remarks.push("every run gave the same"),
        _ if answer.status() == status::CONSISTENT => remarks.push(CONSISTENT),
        _ => {}
    }
    let codes = answer
        .warnings
        .iter()
        .map(|warning| warning.code.as_str())
        .filter(|&code| code != "not-unbiased");
    remarks.extend(codes);
    if answer.status() == status::DOUBTFUL && remarks.is_empty() {
        remarks.push("in doubt");
    }
    remarks
}

/// The codes of the warnings about a difference, and about either side, which bear on it too.
pub fn doubts<'a>(outcome: &'a Outcome, difference: &'a Difference) -> Vec<&'a str> {
    let warnings = difference.answers.iter().flat_map(|&at| &outcome.answers[at].warnings);
    BTreeSet::from_iter(warnings.chain(&difference.warnings).map(|warning| warning.code.as_str()))
        .into_iter()
        .collect()
}
