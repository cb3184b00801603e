//! Differences between estimates that share their random numbers.
//!
//! The main job subtracts the two columns draw by draw, so the spread of a difference is measured as that of
//! any output is. No estimate changes.

use super::Plan;
use super::layout::Round;
use crate::job::Summary;
use crate::summary::Cell;
use crate::{Estimate, Moments};

/// Two estimates or columns: the one to subtract, and the one to subtract it from.
#[doc(hidden)]
pub type Pair = [usize; 2];

/// One for each pair that the job compared, from the runs and corrections of a time average up to this round.
pub(super) fn of_runs(plan: &Plan, summary: &Summary, round: &Round) -> Vec<Option<Estimate>> {
    let Some(contrasts) = summary.contrasts() else { return Vec::new() };
    let difference = |(pair, runs): (usize, &Moments)| {
        let plain = Estimate::of_contrast(runs)
            .filter(|_| runs.count() == summary.get(Cell::Runs, 0).count())?;
        let added = plan.correction.as_ref().map(|own| own.estimate(&contrasts, pair, round).0);
        Some(added.map_or(plain, |added| plain.plus(added)))
    };
    contrasts.entries(Cell::Runs).iter().enumerate().map(difference).collect()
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
