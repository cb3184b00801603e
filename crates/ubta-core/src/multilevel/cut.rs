//! Ordinary multilevel Monte Carlo, for the outputs whose differences shrink too slowly for an unbiased estimate.
//!
//! No choice of random levels gives such an output both a finite variance and a finite mean cost. So its sum stops at a
//! level that grows with the precision, and the bias that this leaves is estimated and added to the interval. The other
//! outputs of the same run keep every level.

use serde::{Deserialize, Serialize};

use super::forecast::Forecast;
use super::pilot::Pilot;
use super::sizing::{Goal, Planned};
use crate::checks::decay::{Decay, SLOW, effective_count, mean_square, rounding_noise};
use crate::pilot::Target;
use crate::{Confidence, Estimate, Moments, Result};

/// The levels at which a sum may stop.
const LAST: std::ops::RangeInclusive<u32> = 4..=36;

/// The bias is read from the means of this many of the deepest levels, of those whose variance has this effective
/// sample size.
const READ: (usize, f64) = (4, 2.0);

/// The factor by which the means are taken to fall at each level is within these. It is that of the mean squares,
/// since both then come from the few paths on which two meshes disagree.
/// A barrier gives the first, and a faster fit may only have missed those paths.
const RATIO: (f64, f64) = (std::f64::consts::FRAC_1_SQRT_2, 0.85);

/// Each further digit of such an output costs about a thousand times the work. So unless a budget is named, a run with a
/// cut takes at most this much, in steps of a simple chain.
pub(super) const USUAL_WORK: f64 = 1e9;

/// At a jump the mean square halves at each level. One that is this many times smaller still is not believed.
const MISSED: f64 = 4.0;

/// Differences are common if the variances of this many levels have this effective sample size.
const COMMON: (usize, f64) = (2, 20.0);

/// A plan leaves room for this many times the bias that the pilot foresees.
const MARGIN: f64 = 1.25;

/// Saved files hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cut {
    /// The deepest level that counts.
    pub(crate) level: u32,
    pub(crate) outputs: Vec<usize>,
}

impl Cut {
    /// The last level of this output, if it has one.
    pub(super) fn of(cut: Option<&Self>, output: usize) -> Option<u32> {
        cut.filter(|own| own.outputs.contains(&output)).map(|own| own.level)
    }

    /// The cut for these outputs that meets the goal soonest or comes nearest to it, with what [`Goal::plan`] gives there.
    pub(super) fn best(
        outputs: &[usize],
        pilot: &Pilot,
        goal: &Goal,
        forecast: impl Fn(&Self) -> Forecast,
    ) -> Result<(Self, Planned)> {
        let levels =
            |output: usize| Vec::from_iter((0..).zip(pilot.differences[output].iter().copied()));
        let mut candidates = Vec::new();
        for level in
            LAST.take_while(|&level| level == *LAST.start() || pilot.cost(level) < goal.budget)
        {
            let bias = |output| {
                if outputs.contains(&output) {
                    MARGIN * bias_left(&levels(output), level)
                } else {
                    0.0
                }
            };
            let narrower = |&(output, target): &(usize, Target)| {
                (
                    output,
                    Target { half_width: (target.half_width - bias(output)).max(0.0), ..target },
                )
            };
            let own = Goal {
                targets: goal.targets.iter().map(narrower).collect(),
                weights: goal.weights.clone(),
                ..*goal
            };
            let cut = Self { level, outputs: outputs.to_vec() };
            let planned @ (_, steps, shortfall) = own.plan(&forecast(&cut))?;
            let biases = goal
                .weights
                .iter()
                .enumerate()
                .map(|(output, weight)| weight * bias(output).powi(2));
            let width = shortfall.map_or(0.0, |own| own.sqrt() + biases.sum::<f64>().sqrt());
            candidates.push(((width, steps), (cut, planned)));
        }
        let best = candidates.into_iter().reduce(|a, b| if b.0 < a.0 { b } else { a });
        Ok(best.expect("there are candidates").1)
    }
}

/// Whether an output has differences, and its first levels fail to show them to be common and to decay fast. Only those
/// levels have the draws to show differences that are rare and large.
pub(super) fn starts_slowly(pilot: &Pilot, output: usize) -> bool {
    let first = Vec::from_iter((0..=*LAST.start()).zip(pilot.differences[output].iter().copied()));
    let noise = rounding_noise(pilot.differences[output].iter());
    let mut differences = first[1..].iter().filter(|(_, own)| mean_square(own) > noise).peekable();
    let is_fast = Decay::fit(&first).is_some_and(|fit| fit.ratio * pilot.cost_ratio() <= SLOW);
    differences.peek().is_some()
        && !(is_fast && differences.take(COMMON.0).all(|(_, own)| effective_count(own) >= COMMON.1))
}

/// About the size of the sum of the mean differences beyond level `last`, from those that were drawn.
pub(super) fn bias_left(levels: &[(u32, Moments)], last: u32) -> f64 {
    let ratio = Decay::fit(levels).map_or(RATIO.1, |fit| fit.ratio.clamp(RATIO.0, RATIO.1));
    let mut known: Vec<&(u32, Moments)> = Vec::new();
    for entry @ (level, own) in levels.iter().skip(1) {
        // A level that falls far faster than a jump allows has only missed the paths that matter.
        let least = known.last().map_or(0.0, |(before, other)| {
            mean_square(other) * libm::exp2(f64::from(*before) - f64::from(*level)) / MISSED
        });
        if own.variance() > 0.0 && effective_count(own) >= READ.1 && mean_square(own) >= least {
            known.push(entry);
        }
    }
    // Each level's mean is carried on to the last, and counts by how well it is then known.
    let (mut total, mut weights) = (0.0, 0.0);
    for (level, own) in known.into_iter().rev().take(READ.0) {
        let factor = libm::pow(ratio, f64::from(last) - f64::from(*level));
        let weight = (factor * own.std_error()).powi(-2);
        // Means of either sign must not cancel, since the later ones need not.
        (total, weights) = (total + weight * factor * own.mean().abs(), weights + weight);
    }
    // `max` passes over the NaN of levels that never differed.
    (total / weights * ratio / (1.0 - ratio)).max(0.0)
}

/// The same estimate, with a standard error that adds this bias to the half-width of its 95% interval.
pub(super) fn allowing_for(bias: f64, estimate: Estimate) -> Estimate {
    let added = bias / Confidence::default().quantile(estimate.degrees_of_freedom);
    Estimate { std_error: estimate.std_error.map(|own| own + added), ..estimate }
}
