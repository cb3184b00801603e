//! The cells that every table of results is made of.

use super::digits::cells;
use crate::differences::Difference;
use crate::figure::Figure;
use crate::outcome::{Answer, Outcome};
use crate::status::{CONSISTENT, UNBIASED};

/// The cells of a figure that is made of these answers. With no sampling error it may still be wrong, if they may be.
fn cells_from(outcome: &Outcome, figure: &Figure, answers: &[&Answer]) -> [String; 2] {
    let [estimate, interval] = cells(figure);
    let is_sound = |answer: &&Answer| {
        answer.status() == UNBIASED
            || answer.status() == CONSISTENT && !outcome.plan.is_consistent()
    };
    let is_inexact = figure.std_error == Some(0.0) && !answers.iter().all(is_sound);
    [estimate, if is_inexact { "no spread".to_owned() } else { interval }]
}

pub fn answer_cells(outcome: &Outcome, answer: &Answer) -> [String; 2] {
    cells_from(outcome, &answer.figure, &[answer])
}

pub fn difference_cells(outcome: &Outcome, difference: &Difference) -> [String; 2] {
    cells_from(outcome, &difference.figure, &difference.answers.map(|at| &outcome.answers[at]))
}

/// The varied keys.
pub fn keys(outcome: &Outcome) -> impl Iterator<Item = String> {
    outcome.study.cases.iter().take(1).flat_map(|case| &case.setting).map(|(key, _)| key.clone())
}

/// Each varied key's value, or its two values where it changes.
pub fn step(difference: &Difference) -> impl Iterator<Item = String> {
    let pairs = difference.from().iter().zip(difference.to());
    pairs.map(|((_, from), (_, to))| if from == to { to.clone() } else { format!("{from} → {to}") })
}
