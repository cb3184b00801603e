//! Looks in a run's levels for reasons to doubt its interval.

use super::Plan;
use super::decay::{Decay, cost_ratio, effective_count, mean_square, spread};
use crate::checks::{self, THIN, THIN_SHARE};
use crate::{Moments, Warning};

/// A warning if the differences, by the source's level, never or hardly ever left their usual values.
pub(super) fn unseen(levels: &[(u32, Moments)], steps: u64, output: usize) -> Option<Warning> {
    let draws: u64 = levels.iter().map(|(_, moments)| moments.count()).sum();
    // A level that is constant but for a few draws has those few. Any other has all of its draws.
    let unusual = |(index, (_, moments)): (usize, &(u32, Moments))| {
        let constant = moments.exceptions() == 0;
        if constant && index > 0 && moments.mean() != 0.0 {
            moments.count()
        } else {
            moments.exceptions()
        }
    };
    checks::unseen(levels.iter().enumerate().map(unusual).sum(), draws, steps, output)
}

/// A warning if the differences shrink too slowly for their cost, or for the plan's tail.
pub(super) fn decay(
    cost: &dyn Fn(u32) -> f64,
    plan: &Plan,
    levels: &[(u32, Moments)],
    output: usize,
) -> Option<Warning> {
    // A difference across skipped levels is not on the line through the others.
    let first = plan.skipped.last().map_or(0, |last| last + 1);
    let decay = Decay::fit(&levels[levels.partition_point(|(level, _)| *level < first)..])?;
    let deepest = levels.last()?.0;
    let tail_ratio = plan.levels.tail_ratio();
    let steep = Warning::SteepTail { output, variance_ratio: decay.ratio, tail_ratio };
    (decay.too_slow(cost_ratio(cost, deepest), output))
        .or((decay.shifted(-2.0) > tail_ratio).then_some(steep))
}

/// A warning if much of the variance comes from a few draws at some levels. `terms` has, by the source's
/// level, what its draws added to their repeats.
pub(super) fn thin_level(terms: &[(u32, Moments)], repeats: u32, output: usize) -> Option<Warning> {
    let (mut all, mut thin) = (0.0, 0.0);
    let mut worst = (0.0, None);
    for (level, moments) in terms {
        // A level that most repeats lack adds its mean to their spread.
        let (each, draws) = if moments.count() < repeats.into() {
            (mean_square(moments), effective_count(moments))
        } else {
            (spread(moments), moments.effective_count())
        };
        let part = each * moments.count() as f64;
        all += part;
        if draws < THIN {
            thin += part;
            if part > worst.0 {
                worst = (part, Some(Warning::ThinLevel { output, level: *level, draws }));
            }
        }
    }
    worst.1.filter(|_| thin > THIN_SHARE * all)
}
