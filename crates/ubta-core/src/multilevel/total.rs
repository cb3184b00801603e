//! From the differences at each level to the estimator's own draws.

use std::ops::Range;

use super::Levels;
use crate::Moments;
use crate::job::Summary;

/// The single-term values Δ_N / p_N that these groups drew. They are independent if the levels were.
pub(crate) fn independent_draws(
    summary: &Summary,
    output: usize,
    levels: &Levels,
    groups: Range<u32>,
) -> Moments {
    let mut draws = Moments::default();
    for (&(_, level), differences) in
        summary.levels(output).range((groups.start, 0)..(groups.end, 0))
    {
        draws.merge(&differences.scaled(1.0 / levels.probability(level)));
    }
    draws
}

/// Each group's whole estimate, Σ_l (Σ Δ_l) / `expected(l)`, where `expected` is the mean number of
/// differences that a group draws at a level. Groups are independent under every allocation.
pub(crate) fn repeats(
    summary: &Summary,
    output: usize,
    groups: u32,
    expected: impl Fn(u32) -> f64,
) -> Moments {
    let mut totals = vec![0.0; groups as usize];
    for (&(group, level), differences) in summary.levels(output).range(..(groups, 0)) {
        totals[group as usize] += differences.sum() / expected(level);
    }
    Moments::of(&totals)
}
