//! Looks in a run's statistics for reasons to doubt its interval.

use std::collections::BTreeMap;

use super::Plan;
use super::runs::Runs;
use crate::job::Summary;
use crate::summary::Cell;
use crate::warning::{ENOUGH_HITS, HEAVY_INDEX};
use crate::{Confidence, Error, Estimate, Moments, Result, Warning};

/// A variance carried by fewer draws than this is not to be trusted.
const ENOUGH_CARRIERS: f64 = 2.5;

/// The finest averages that were kept: the batches' if the runs were cut up, or else the runs' own.
pub(super) fn stretches(summary: &Summary, output: usize) -> Moments {
    let batches = summary.get(Cell::Batches, output);
    if batches.count() > 0 { batches } else { summary.get(Cell::Runs, output) }
}

/// The strongest reason, if any, to doubt the plain runs' standard error.
pub(super) fn runs(plan: &Plan, summary: &Summary, output: usize) -> Result<Option<Warning>> {
    let runs = summary.get(Cell::Runs, output);
    if !summary.random || runs.count() < 2 {
        return Ok(None);
    }
    if runs.exceptions() == 0 {
        let steps = runs.count() * (plan.length - plan.burn_in);
        return Ok(Some(Warning::NeverSeen { output, steps }));
    }
    if runs.variance() < f64::MIN_POSITIVE {
        return Err(Error::OutOfRange);
    }
    let stretches = stretches(summary, output);
    let times = stretches.exceptions();
    if times < ENOUGH_HITS && 2 * times <= stretches.count() && stretches.count() > 2 {
        return Ok(Some(Warning::RarelySeen { output, times }));
    }
    if let Some(tail_index) = heavy_tail(summary, output) {
        return Ok(Some(Warning::HeavyTail { output, tail_index }));
    }
    let draws = stretches.carriers();
    // With a finite variance the carriers grow in proportion to the stretches. Where long excursions make
    // it infinite, as in a queue with Pareto service, they stay few.
    let enough = ((stretches.count() as f64).sqrt() / 8.0).clamp(ENOUGH_CARRIERS, 12.0);
    Ok((stretches.count() >= 100 && draws < enough).then_some(Warning::FewDraws { output, draws }))
}

/// The tail index, if it is low enough to suggest an infinite variance.
///
/// Where P(|f| > x) ≈ x^−α, the logarithm of a long run's peak has a Gumbel law: its standard deviation
/// is π/(α√6), and it leans to the right. The peaks of a rare excess spread as widely, but lean left.
pub(super) fn heavy_tail(summary: &Summary, output: usize) -> Option<f64> {
    let peaks = summary.get(Cell::Peaks, output);
    let tail_index = std::f64::consts::PI / (6.0 * peaks.variance()).sqrt();
    let all_have_one = peaks.count() == summary.get(Cell::Runs, output).count();
    (all_have_one && peaks.count() >= 16 && peaks.skewness() > 0.0 && tail_index < HEAVY_INDEX)
        .then_some(tail_index)
}

/// A warning if the correction has much of the whole variance, and a few of its draws carry that.
pub(super) fn correction(
    draws: &Moments,
    added: Estimate,
    whole: Estimate,
    output: usize,
) -> Option<Warning> {
    let matters = added.std_error? > 0.6 * whole.std_error?;
    let draws = draws.carriers();
    (matters && draws < 2.0 * ENOUGH_CARRIERS).then_some(Warning::FewDraws { output, draws })
}

/// A warning if the deepest differences are about as large as any. A plan that no pilot chose has no other
/// evidence that copies come together.
pub(super) fn forgetting(summary: &Summary, output: usize) -> Option<Warning> {
    const DEEP_DRAWS: u64 = 16;
    let mut by_level = BTreeMap::<u32, Moments>::new();
    for ((_, level), differences) in summary.levels(output) {
        by_level.entry(level).or_default().merge(&differences);
    }
    let size = |draws: &Moments| draws.mean().powi(2) + draws.variance().max(0.0);
    let largest =
        by_level.values().filter(|draws| draws.count() >= DEEP_DRAWS).map(size).reduce(f64::max)?;
    let mut deep = Moments::default();
    for (_, draws) in by_level.range(1..).rev() {
        if deep.count() < DEEP_DRAWS {
            deep.merge(draws);
        }
    }
    // Differences that are nothing beside the runs' own spread may be rounding error, which never shrinks.
    let floor = 1e-3 * summary.get(Cell::Runs, output).variance();
    (deep.count() >= DEEP_DRAWS
        && size(&deep) > (0.4 * largest).max(floor)
        && 2 * deep.exceptions() > deep.count())
    .then_some(Warning::NotForgetting { output })
}

/// A warning if the runs' first batches differ from their later ones by more than the correction explains.
/// A slow part of a chain that the pilot missed shows this way several times more clearly than in the mean.
pub(super) fn drift(
    plan: &Plan,
    summary: &Summary,
    output: usize,
    added: Estimate,
    whole: Estimate,
) -> Option<Warning> {
    let starts = summary.get(Cell::Starts, output);
    let clear = starts.mean().abs()
        > Confidence::new(0.9999).ok()?.quantile(starts.count() as f64 - 1.0) * starts.std_error();
    // The least bias that goes with it: that of a drift which ends within the first batch.
    let bias = starts.mean() / (Runs::batches(plan.length, plan.burn_in) - 1) as f64;
    let missed = bias.abs() + bias.signum() * added.value - 2.0 * added.std_error?;
    (clear && missed > 0.25 * whole.std_error?).then_some(Warning::StillDrifting { output })
}
