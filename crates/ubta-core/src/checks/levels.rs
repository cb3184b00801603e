//! Looks in a run's levels for reasons to doubt its interval.

use super::Contrast;
use super::decay::{Decay, cost_ratio, effective_count, mean_square, spread};
use super::values::{THIN, THIN_SHARE};
use crate::{Estimate, Moments, Report, Warning};

/// Down to this effective sample size of its variance, a wider interval allows for a run's thin levels.
const ALLOWED_FOR: f64 = 2.0;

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

    /// A warning if much of the variance comes from a few draws at some levels. It has the effective sample size of
    /// the whole variance.
    pub(super) fn thin(&self, output: usize) -> Option<Warning> {
        let (mut all, mut thin, mut error, mut worst) = (0.0, 0.0, 0.0, (0.0, 0));
        for (level, moments) in &self.terms {
            // A level that most repeats lack adds its mean to their spread.
            let (each, draws) = if moments.count() < self.repeats.into() {
                (mean_square(moments), effective_count(moments))
            } else {
                (spread(moments), moments.effective_count())
            };
            let part = each * moments.count() as f64;
            all += part;
            // A variance's square may be out of range.
            error = libm::hypot(error, part / draws.max(1.0).sqrt());
            if draws < THIN {
                thin += part;
                if part > worst.0 {
                    worst = (part, *level);
                }
            }
        }
        let draws = (all / error).powi(2);
        (thin > THIN_SHARE * all).then_some(Warning::ThinLevel { output, level: worst.1, draws })
    }
}

/// Widens an output's interval in place of its warning of a thin level, unless its variance rests on a single draw.
///
/// A run that met its few large draws is too uncertain of its variance, not too sure of its mean.
fn allow_for_thin(estimate: &mut Estimate, output: usize, warnings: &mut Vec<Warning>) {
    warnings.retain(|warning| match *warning {
        Warning::ThinLevel { output: own, draws, .. } if own == output && draws >= ALLOWED_FOR => {
            *estimate = estimate.resting_on(draws);
            false
        }
        _ => true,
    });
}

impl<D> Report<D> {
    /// See [`allow_for_thin`].
    pub(crate) fn allow_for_thin_levels(&mut self) {
        for (output, estimate) in self.estimates.iter_mut().enumerate() {
            allow_for_thin(estimate, output, &mut self.warnings);
        }
    }
}

impl Contrast {
    pub(crate) fn allow_for_thin_levels(&mut self) {
        self.estimate.iter_mut().for_each(|own| allow_for_thin(own, 0, &mut self.warnings));
    }
}
