//! Looks in a run's levels for reasons to doubt its interval.

use super::decay::{Decay, carriers, cost_ratio, mean_square, spread};
use super::{LevelSource, Plan};
use crate::warning::ENOUGH_HITS;
use crate::{Moments, Warning};

/// A level's variance is poorly known if fewer draws than this carry it.
const ENOUGH_CARRIERS: f64 = 5.0;

/// Such levels matter if together they have more than this share of the variance.
const THIN_SHARE: f64 = 0.4;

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
    match levels.iter().enumerate().map(unusual).sum() {
        _ if draws < 2 => None,
        0 => Some(Warning::NeverSeen { output, steps }),
        times => (times < ENOUGH_HITS && draws >= 2 * ENOUGH_HITS)
            .then_some(Warning::RarelySeen { output, times }),
    }
}

/// A warning if the differences shrink too slowly for their cost, or for the plan's tail.
pub(super) fn decay(
    source: &dyn LevelSource,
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
    (decay.too_slow(cost_ratio(source, deepest), output))
        .or((decay.shifted(-2.0) > tail_ratio).then_some(steep))
}

/// A warning if a few draws carry levels that have much of the variance. `terms` has, by the source's
/// level, what its draws added to their repeats.
pub(super) fn thin_level(terms: &[(u32, Moments)], repeats: u32, output: usize) -> Option<Warning> {
    let (mut all, mut thin) = (0.0, 0.0);
    let mut worst = (0.0, None);
    for (level, moments) in terms {
        // A level that most repeats lack adds its mean to their spread.
        let (each, draws) = if moments.count() < repeats.into() {
            (mean_square(moments), carriers(moments))
        } else {
            (spread(moments), moments.carriers())
        };
        let part = each * moments.count() as f64;
        all += part;
        if draws < ENOUGH_CARRIERS {
            thin += part;
            if part > worst.0 {
                worst = (part, Some(Warning::ThinLevel { output, level: *level, draws }));
            }
        }
    }
    worst.1.filter(|_| thin > THIN_SHARE * all)
}
