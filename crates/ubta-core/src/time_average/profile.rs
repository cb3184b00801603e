//! The plain average's bias against run length, for those who simulate elsewhere.

use std::ops::Range;

use super::layout::Layout;
use super::{Draws, estimate};
use crate::job::{Stage, Summary};
use crate::{Driver, Estimate, Moments, Precision, Process, Report, Request, Result, Warning};

/// The work that goes into each of the mean and the bias where the request sets no budget.
const DEFAULT_WORK: u64 = 1 << 28;

/// Lengths go from 25 by doubling, to at least this and to at least 16 of the pilot's windows.
const LONGEST: u64 = 3200;

/// Where fewer pairs than this are still apart, they do not show how large a pair's difference can be.
const WELL_SEEN: u64 = 20;

/// A warm-up is promised only if the bias would be small enough with this many standard errors more.
const SURE: f64 = 3.0;

/// And with this many more pairs apart. A count that averages 6.6 is zero as seldom as a normal variable is
/// three standard deviations low.
const UNSEEN_PAIRS: f64 = 6.6;

/// How the start of a chain shows in one output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BiasProfile {
    /// The plain average's bias at rising run lengths.
    pub lengths: Vec<BiasAtLength>,
    /// The bias that counts as small enough: the request's precision, or 1% of the mean.
    pub tolerance: f64,
    /// The shortest warm-up after which the output's expected value stays within the tolerance of its
    /// long-run mean, with a margin for error. `None` if the pairs were too few to show one.
    ///
    /// The expected value is averaged over intervals an eighth as long as the time before them. So a run
    /// that leaves this much out has at most that bias however short it is, unless the expected value
    /// swings about the mean: the run must then be as long as one such interval.
    pub warm_up: Option<u64>,
}

/// The bias of a plain average over a run of one length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BiasAtLength {
    /// The length, k.
    pub length: u64,
    /// The bias with no warm-up.
    pub whole: Estimate,
    /// The bias with the first tenth left out.
    pub after_a_tenth: Estimate,
}

/// Estimates, with no bias of its own, the plain average's bias against run length.
///
/// The report's estimates are the long-run means, and its details hold a profile for each output. The
/// request's precision is the bias that is tolerated, and its budget is shared between mean and bias.
///
/// # Errors
///
/// As for [`estimate`].
#[doc(alias("initialization bias", "initial transient", "warm-up"))]
pub fn bias_profile(
    process: &dyn Process,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Vec<BiasProfile>>> {
    request.budget(1)?;
    let steps =
        request.steps.map_or(DEFAULT_WORK / process.step_cost().max(1), |steps| steps.div_ceil(2));
    let precision = request.precision.unwrap_or(Precision::Relative(0.01));
    let for_mean = Request {
        precision: Some(precision),
        steps: request.steps.map(|_| steps),
        allow_consistent: false,
        ..*request
    };
    let means = estimate(process, &for_mean, driver)?;
    let mut plan = means.details.plan;
    // Controls cancel most of the bias too, and another simulator has none.
    plan.controls.clear();
    let window = plan.correction.as_ref().map_or(plan.length, |correction| correction.lag);

    // A periodic chain is averaged over whole cycles.
    let period = plan.period;
    let doubling =
        std::iter::successors(Some(25u64.next_multiple_of(period)), |length| Some(2 * length));
    let lengths: Vec<u64> =
        doubling.take_while(|length| length / 2 < LONGEST.max(16 * window)).collect();
    let longest = lengths[lengths.len() - 1];
    let intervals = warm_up_intervals(longest, period);
    let runs =
        lengths.iter().flat_map(|&length| [0..length, length / 10 / period * period..length]);
    let windows: Vec<_> = runs.chain(intervals.iter().cloned()).collect();

    (plan.length, plan.burn_in, plan.replications) = (longest, 0, 1);
    if let Some(correction) = &mut plan.correction {
        let each = (steps / (4 * window) / 32)
            .clamp(if request.steps.is_some() { 2 } else { 64 }, 1 << 14);
        correction.draws = Draws::Stratified { repeats: 32, each };
        correction.horizon = Some(4 * window);
    }
    let outputs = windows.len() * process.outputs();
    let layout = Layout::over(process, &plan, Stage::Main, false, windows)?;
    let (biases, summary) = plan.bias_of(&layout, outputs, driver)?;

    let profile = |output: usize| {
        let bias = |window: usize| biases.estimates[window * process.outputs() + output];
        let mean = means.estimates[output];
        let tolerance = match mean.half_width(request.confidence) {
            Some(half) if means.warnings.contains(&Warning::MeanNearZero { output }) => 2.0 * half,
            _ => precision.half_width(mean.value),
        };
        let columns = (0..intervals.len())
            .map(|index| (2 * lengths.len() + index) * process.outputs() + output);
        let bounds = upper_bounds(columns, &biases.estimates, &summary);
        let first_small =
            (0..intervals.len()).rev().take_while(|&index| bounds[index] <= tolerance).last();
        // An interval's mean speaks for its middle, so the warm-up runs to its end.
        let warm_up =
            first_small.map(|index| if index == 0 { 0 } else { intervals[index].end - 1 });
        let row = |(index, &length): (usize, &u64)| BiasAtLength {
            length,
            whole: bias(2 * index),
            after_a_tenth: bias(2 * index + 1),
        };
        BiasProfile {
            lengths: lengths.iter().enumerate().map(row).collect(),
            tolerance,
            warm_up: warm_up.filter(|_| mean.std_error.is_some()),
        }
    };
    let details = (0..process.outputs()).map(profile).collect();
    let Report { estimates, warnings, pilot_steps, .. } = means;
    Ok(Report { estimates, warnings, steps: means.steps + biases.steps, pilot_steps, details })
}

/// An upper bound on the size of each of these biases, which are in the order of time.
///
/// Once its few pairs have all met, an interval of time looks as if it had no bias, with no error. So the
/// bound allows for pairs that a larger sample would have had, as far apart as those that were last seen.
fn upper_bounds(
    columns: impl Iterator<Item = usize>,
    biases: &[Estimate],
    summary: &Summary,
) -> Vec<f64> {
    let mut typical = 0.0f64;
    let bound = |column: usize| {
        let mut pairs = Moments::default();
        let first_level = summary.levels(column).into_iter().filter(|((_, level), _)| *level == 0);
        first_level.for_each(|(_, differences)| pairs.merge(&differences));
        let (count, (least, greatest)) = (pairs.count() as f64, pairs.range());
        let apart =
            if least == greatest && least != 0.0 { pairs.count() } else { pairs.exceptions() };
        let squares = count * (pairs.mean().powi(2) + pairs.variance().max(0.0));
        let size = (squares / apart.max(1) as f64).sqrt();
        typical = if apart >= WELL_SEEN { size } else { typical.max(size) };
        let unseen = if summary.random { UNSEEN_PAIRS * typical / count } else { 0.0 };
        let bias = biases[column];
        bias.std_error.map_or(f64::INFINITY, |error| bias.value.abs() + SURE * error + unseen)
    };
    columns.map(bound).collect()
}

/// Intervals of whole cycles that cover `0..end`, each an eighth as long as the time before it.
fn warm_up_intervals(end: u64, period: u64) -> Vec<Range<u64>> {
    let after = |start: u64| start..end.min(start + (start / 8).max(1).next_multiple_of(period));
    std::iter::successors(Some(after(0)), |last| (last.end < end).then(|| after(last.end)))
        .collect()
}
