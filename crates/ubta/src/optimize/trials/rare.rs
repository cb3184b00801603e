//! Goals that turn on a rare event. Plain batches would not see it, so every trial is an ordinary run, which may have splitting.

use ubta_core::Precision;
use ubta_core::solve::Splittable;
use ubta_modelfile::Model;

use crate::optimize::score::{Answers, Check, Score};
use crate::optimize::space::Space;
use crate::outcome::Outcome;
use crate::plain::Reading;

/// Batches cannot tell a chance below this from 0.
const UNSEEN: f64 = 1.5e-5;

/// Such a chance matters if it moves the cost by this share.
const MATTERS: f64 = 0.01;

/// The shortest trial has this precision, and counts as so many steps before it has run.
pub const SHORTEST: (f64, u64) = (0.25, 1 << 25);

/// A search that has room for fewer steps than this keeps to plain batches.
pub const LEAST_SEARCH: f64 = 8.0 * SHORTEST.1 as f64;

/// The fresh run has at least so many steps.
pub const FRESH: u64 = 1 << 28;

/// The precision of a trial that counts as so many steps.
pub fn precision(steps: u64) -> Precision {
    Precision::Relative(SHORTEST.0 * (SHORTEST.1 as f64 / steps.max(SHORTEST.1) as f64).sqrt())
}

/// Whether the goal does, by a short run of this model at one setting.
pub fn decides(
    goal: (&Space, &[Check]),
    point: &[usize],
    model: &Model,
    outcome: &Outcome,
) -> bool {
    let answers = Answers::new(goal.0, outcome);
    let with = |changed: usize, value: f64| {
        Score::new(goal, point, |interval, measure| {
            let own = answers.get(interval, measure)?.figure.value;
            Some(Reading { value: if measure == changed { value } else { own }, noise: 0.0 })
        })
    };
    let turns_on = |measure: usize, [end, near]: [f64; 2]| {
        let Some((end, near)) = with(measure, end).zip(with(measure, near)) else { return false };
        let mut slacks = end.slacks.iter().zip(&near.slacks);
        slacks.any(|(end, near)| (end.value < 0.0) != (near.value < 0.0))
            || (near.cost.value - end.cost.value).abs() > MATTERS * end.cost.value.abs()
    };
    let is_rare = |(measure, name): (usize, &String)| {
        let Some(own) = model.measures().iter().find(|own| own.name() == name) else {
            return false;
        };
        let is_far = own.statistic().probability().is_some_and(|own| own.min(1.0 - own) <= UNSEEN);
        let warnings = answers.get(None, measure).map_or(&[][..], |own| &own.warnings);
        let has = |code: &str| warnings.iter().any(|own| own.code == code);
        let is_chance = model.reads_only_events(own) || has("never-seen");
        let ends = [[0.0, UNSEEN], [1.0, 1.0 - UNSEEN]];
        is_far
            || has("rare-branch")
            || is_chance && ends.into_iter().any(|ends| turns_on(measure, ends))
    };
    model.probed(&[0]).is_some() && goal.0.goal.measures.iter().enumerate().any(is_rare)
}
