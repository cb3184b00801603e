//! Differences between estimates that share their random numbers.
//!
//! The main job subtracts the two columns draw by draw, so the spread of a difference is measured as that of
//! any column is. No estimate changes.

use std::cmp::Ordering;
use std::ops::Range;

use super::grid::Grid;
use crate::checks::Contrast;
use crate::problem::Pair;
use crate::{Estimate, Warning};

/// Two settings can have the same paths but for traces of their starts, which a few draws carry. Such a difference, whose
/// standard error is below the first of these shares of theirs, gets the second in place of a warning.
const TRACE: (f64, f64) = (2e-3, 2e-2);

/// An estimand's columns in the main job, and its grid if it is a quantile.
pub(super) struct Side<'a> {
    pub(super) span: Range<usize>,
    pub(super) grid: Option<&'a Grid>,
}

/// The columns to compare. Two quantiles' grids are matched point by point.
pub(super) fn matched([from, to]: &[Side; 2]) -> Vec<Pair> {
    from.span.clone().zip(to.span.clone()).map(Pair::from).collect()
}

/// The second of these `ends` less the first, with its warnings. It takes its own `contrasts` off the front.
pub(super) fn read(
    sides: &[Side; 2],
    ends @ [from, to]: [Estimate; 2],
    columns: &[Estimate],
    contrasts: &mut &[Contrast],
) -> (Estimate, Vec<Warning>) {
    let matched = matched(sides);
    // Blocks that were saved without them leave none.
    let own = contrasts.split_off(..matched.len()).unwrap_or_default();
    let contrast = |at: usize| own.get(at)?.estimate;
    let nearest = sides.iter().zip(ends).filter_map(|(side, end)| {
        Some(side.grid?.points().partition_point(|&point| point < end.value).min(matched.len() - 1))
    });
    let at_point =
        |at: usize| of_quantiles(ends, matched[at].map(|own| columns[own]), contrast(at)?);
    let error = |at: &usize| at_point(*at).and_then(|own| own.std_error);
    let widest = nearest.max_by(|a, b| error(a).partial_cmp(&error(b)).unwrap_or(Ordering::Equal));
    let spread = widest.map_or(contrast(0), at_point).unwrap_or(Estimate { std_error: None, ..to });
    let checked = own.get(widest.unwrap_or(0)).filter(|_| spread.std_error > Some(0.0));
    let (mut difference, mut warnings) = (
        Estimate { value: to.value - from.value, ..spread },
        checked.map_or(Vec::new(), |own| own.warnings.clone()),
    );
    let of_sides = from.std_error.zip(to.std_error).map_or(0.0, |(from, to)| from.min(to));
    if matches!(warnings[..], [Warning::ThinLevel { .. }])
        && spread.std_error < Some(TRACE.0 * of_sides)
    {
        (difference.std_error, warnings) = (Some(TRACE.1 * of_sides), Vec::new());
    }
    (difference, warnings)
}

/// The spread of the difference of two quantiles, from the `indicators` at a point near each and their `contrast`.
///
/// To first order a quantile is a multiple of the indicator at its place, so the two have that correlation.
fn of_quantiles(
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
