//! What the checks are told of a finished time average, with or without a function of means on top.

use super::Plan;
use super::runs::Runs;
use crate::checks::{self, Averages, Evidence, Hits, ROUNDING};
use crate::job::Summary;
use crate::summary::Cell;
use crate::{Estimate, Moments};

/// How many times smaller an estimate's variance is than that of the same runs without controls, if it has any.
pub(super) fn variance_reduction(
    summary: &Summary,
    output: usize,
    estimate: Estimate,
) -> Option<f64> {
    let plain = Averages::uncontrolled(summary, output).runs;
    let ratio = (plain.std_error() / estimate.std_error?).powi(2);
    (has_controls(summary, output) && ratio.is_finite()).then_some(ratio)
}

/// Whether controls changed this output's runs.
pub(super) fn has_controls(summary: &Summary, output: usize) -> bool {
    Averages::uncontrolled(summary, output).runs != summary.get(Cell::Runs, output)
}

/// Whether an output changes within a cycle and yet has the same mean in every run, as a weekday does. Its mean
/// is then exact, and no sign of an event that was never seen.
pub(super) fn follows_cycle(plan: &Plan, summary: &Summary, output: usize) -> bool {
    let runs = summary.get(Cell::Runs, output);
    plan.period > 1
        && runs.exceptions() == 0
        && peak(summary, output) > (1.0 + ROUNDING) * runs.mean().abs()
}

/// The typical size of a run's largest value, or 0 if that was not kept.
fn peak(summary: &Summary, output: usize) -> f64 {
    let logarithms = summary.get(Cell::Peaks, output);
    if logarithms.count() > 0 { libm::exp(logarithms.mean()) } else { 0.0 }
}

impl Plan {
    /// One output of a run, with this correction and estimate. `is_random` says whether its own model draws noise.
    pub(super) fn evidence(
        &self,
        summary: &Summary,
        output: usize,
        is_random: bool,
        correction: Option<(Estimate, Moments)>,
        estimate: Estimate,
    ) -> Evidence<'static> {
        let averages @ [controlled, plain] =
            [Averages::of, Averages::uncontrolled].map(|of| of(summary, output));
        let (batches, count) = (Runs::batches(self), plain.runs.count());
        let lag = self.correction.as_ref().map(|correction| correction.lag);
        let runs = checks::Runs {
            averages,
            batches,
            batches_are_long: self.consistent
                || lag.is_some_and(|lag| lag <= self.measured() / batches),
            starts: (lag.is_some() || self.consistent).then(|| summary.get(Cell::Starts, output)),
            columns: summary.entries(Cell::Runs).len(),
            peak: peak(summary, output),
            differences: summary.levels(output),
            correction,
            estimate,
        };
        let mut evidence = Evidence { runs: Some(runs), ..Evidence::default() };
        if is_random && count > 1 && !follows_cycle(self, summary, output) {
            let times = if plain.runs.exceptions() == 0 { 0 } else { plain.batches.exceptions() };
            let steps = count.saturating_mul(self.measured());
            evidence.hits = Some(Hits { times, count: plain.batches.count(), steps });
            evidence.values = Some(controlled.batches);
            evidence.peaks = Some(summary.get(Cell::Peaks, output))
                .filter(|own| batches > 1 && own.count() == count);
        }
        evidence
    }
}
