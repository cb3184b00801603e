//! Looks in a run's levels for reasons to doubt its interval.

use super::decay::{Decay, cost_ratio, effective_count, mean_square, spread};
use super::values::{THIN, THIN_SHARE};
use crate::{Moments, Warning};

/// One column of a multilevel run. Levels have the source's numbers.
pub(crate) struct Levels<'a> {
    /// At the levels that follow one another, with none skipped.
    pub(crate) differences: &'a [(u32, Moments)],
    /// What each level's draws added to their repeats.
    pub(crate) terms: Vec<(u32, Moments)>,
    pub(crate) repeats: u32,
    /// The steps of one difference.
    pub(crate) cost: &'a dyn Fn(u32) -> f64,
    /// The factor by which a deep level is less likely than the one before.
    pub(crate) tail_ratio: f64,
}

impl Levels<'_> {
    /// A warning if the differences shrink too slowly for their cost, or for the plan's tail.
    pub(super) fn decay(&self, output: usize) -> Option<Warning> {
        let (decay, tail_ratio) = (Decay::fit(self.differences)?, self.tail_ratio);
        let steep = Warning::SteepTail { output, variance_ratio: decay.ratio, tail_ratio };
        (decay.too_slow(cost_ratio(self.cost, self.differences.last()?.0), output))
            .or((decay.shifted(-2.0) > tail_ratio).then_some(steep))
    }

    /// A warning if much of the variance comes from a few draws at some levels.
    pub(super) fn thin(&self, output: usize) -> Option<Warning> {
        let (mut all, mut thin) = (0.0, 0.0);
        let mut worst = (0.0, None);
        for (level, moments) in &self.terms {
            // A level that most repeats lack adds its mean to their spread.
            let (each, draws) = if moments.count() < self.repeats.into() {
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
}
