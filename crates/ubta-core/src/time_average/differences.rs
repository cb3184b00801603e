//! Differences between estimates that share their random numbers.
//!
//! The main job subtracts the two columns draw by draw, so the spread of a difference is measured as that of
//! any output is. No estimate changes.

use super::Plan;
use super::layout::Round;
use crate::job::Summary;
use crate::multilevel;
use crate::summary::Cell;
use crate::{Estimate, Moments};

/// Two estimates or columns: the one to subtract, and the one to subtract it from.
#[doc(hidden)]
pub type Pair = [usize; 2];

/// A difference between draws that nearly always agree is spiky, so its variance is known poorly. One with an
/// effective sample size of m is known as well as that of about 3m normal draws.
fn with_few_draws(mut estimate: Estimate, draws: &Moments) -> Option<Estimate> {
    estimate.degrees_of_freedom = estimate.degrees_of_freedom.min(3.0 * draws.effective_count());
    (draws.exceptions() > 0).then_some(estimate)
}

/// From the runs and corrections of a time average, up to this round.
pub(super) fn of_runs(
    plan: &Plan,
    summary: &Summary,
    round: &Round,
    pairs: usize,
) -> Vec<Option<Estimate>> {
    let contrasts = summary.contrasts();
    let difference = |pair| {
        let contrasts = contrasts.as_ref()?;
        let runs = contrasts.get(Cell::Runs, pair);
        (runs.count() == summary.get(Cell::Runs, 0).count()).then_some(())?;
        let plain = with_few_draws(Estimate::mean_of(&runs), &runs)?;
        let added = plan.correction.as_ref().map(|own| own.estimate(contrasts, pair, round).0);
        Some(added.map_or(plain, |added| plain.plus(added)))
    };
    (0..pairs).map(difference).collect()
}

/// From the first `repeats` of the levels of a function of means.
pub(super) fn of_levels(
    plan: &multilevel::Plan,
    summary: &Summary,
    repeats: u32,
    pairs: usize,
) -> Vec<Option<Estimate>> {
    let contrasts = summary.contrasts();
    let difference = |pair| {
        let contrasts = contrasts.as_ref()?;
        let totals = multilevel::repeats(contrasts, pair, repeats, |level| plan.divisor(level));
        with_few_draws(Estimate::mean_of(&totals), &totals)
    };
    (0..pairs).map(difference).collect()
}

/// The spread of the difference of two quantiles, from the `indicators` at a point near each and their `contrast`.
///
/// To first order a quantile is a multiple of the indicator at its place, so the two have that correlation.
pub(super) fn of_quantiles(
    quantiles: [Estimate; 2],
    indicators: [Estimate; 2],
    contrast: Estimate,
) -> Option<Estimate> {
    let ([a, b], apart) = ([quantiles[0].std_error?, quantiles[1].std_error?], contrast.std_error?);
    let [x, y] = indicators.map(|indicator| indicator.std_error.unwrap_or(0.0));
    let correlation =
        if x * y > 0.0 { (x * x + y * y - apart * apart) / (2.0 * x * y) } else { 0.0 };
    let variance = (a - b) * (a - b) + 2.0 * a * b * (1.0 - correlation.clamp(-1.0, 1.0));
    Some(Estimate { std_error: Some(variance.sqrt()), ..contrast })
}
