//! The plain average's bias against run length, for those who simulate elsewhere.

use std::ops::Range;

use super::layout::Layout;
use super::{Draws, Plan, estimate};
use crate::job::Stage;
use crate::{Driver, Estimate, Precision, Process, Report, Request, Result, Warning};

/// The work that goes into each of the mean and the bias where the request sets no budget.
const DEFAULT_WORK: u64 = 1 << 28;

/// Lengths go from 25 by doubling, to at least this and to at least 16 of the pilot's windows.
const LONGEST: u64 = 3200;

/// How the start of a chain shows in one output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BiasProfile {
    /// The plain average's bias at rising run lengths.
    pub lengths: Vec<BiasAtLength>,
    /// The bias that counts as small enough: the request's precision, or 1% of the mean.
    pub tolerance: f64,
    /// The shortest warm-up after which the output's expected value stays within the tolerance of its
    /// long-run mean, at the upper end of its interval. `None` if the steps spent could not show one.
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
    let for_mean =
        Request { precision: Some(precision), steps: request.steps.map(|_| steps), ..*request };
    let means = estimate(process, &for_mean, driver)?;
    let mut plan = means.details.plan;
    let window = plan.correction.as_ref().map_or(plan.length, |correction| correction.lag);

    let doubling = std::iter::successors(Some(25), |length| Some(2 * length));
    let lengths: Vec<u64> =
        doubling.take_while(|length| length / 2 < LONGEST.max(16 * window)).collect();
    let longest = lengths[lengths.len() - 1];
    let intervals = warm_up_intervals(longest);
    let runs = lengths.iter().flat_map(|&length| [0..length, length / 10..length]);
    let windows: Vec<_> = runs.chain(intervals.iter().cloned()).collect();

    (plan.length, plan.burn_in, plan.replications) = (longest, 0, 1);
    if let Some(correction) = &mut plan.correction {
        let each = (steps / (4 * window) / 32)
            .clamp(if request.steps.is_some() { 2 } else { 64 }, 1 << 14);
        correction.draws = Draws::Stratified { repeats: 32, each };
        correction.horizon = Some(4 * window);
    }
    let biases = biases(&plan, process, windows, driver)?;

    let profile = |output: usize| {
        let bias = |window: usize| biases.estimates[window * process.outputs() + output];
        let mean = means.estimates[output];
        let tolerance = match mean.half_width(request.confidence) {
            Some(half) if means.warnings.contains(&Warning::MeanNearZero { output }) => 2.0 * half,
            _ => precision.half_width(mean.value),
        };
        let small = |index: &usize| {
            let bias = bias(2 * lengths.len() + index);
            bias.half_width(request.confidence)
                .is_some_and(|half| bias.value.abs() + half <= tolerance)
        };
        let first_small = (0..intervals.len()).rev().take_while(small).last();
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

fn biases(
    plan: &Plan,
    process: &dyn Process,
    windows: Vec<Range<u64>>,
    driver: &dyn Driver,
) -> Result<Report<super::Details>> {
    let outputs = windows.len() * process.outputs();
    plan.bias_of(&Layout::over(process, plan, Stage::Main, false, windows)?, outputs, driver)
}

/// Intervals of time that cover `0..end`, each an eighth as long as the time before it.
fn warm_up_intervals(end: u64) -> Vec<Range<u64>> {
    let after = |start: u64| start..end.min(start + (start / 8).max(1));
    std::iter::successors(Some(after(0)), |last| (last.end < end).then(|| after(last.end)))
        .collect()
}
