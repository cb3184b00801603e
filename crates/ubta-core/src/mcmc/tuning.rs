//! Means under a kernel's target, for a user who asks only for a precision or a budget.

use super::{CoupledKernel, Lagged, Meetings, RandomWalk, Schedule};
use crate::job::Recording;
use crate::means::{self, Sample};
use crate::{Driver, Output, Report, Request, Result};

/// The parts of a coupled-MCMC estimate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The pilot's meeting times, which also bound the distance to the target.
    pub meetings: Meetings,
    /// The k, m and L that those gave.
    pub schedule: Schedule,
    /// How many values of the [`Lagged`] estimator were averaged.
    pub sample: Sample,
}

/// Estimates the mean of `measure` under the kernel's target without bias, to a precision or within a
/// budget. A pilot's meeting times give the [`Schedule`].
///
/// # Errors
///
/// As for [`Meetings::pilot`] and [`means::mean`], and if the measure is not finite.
pub fn estimate<K: CoupledKernel, O: Output>(
    kernel: &K,
    measure: impl Fn(&K::State) -> O + Sync,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    let meetings = Meetings::pilot(kernel, request, driver)?;
    let schedule = meetings.schedule();
    let budget = request.budget(kernel.step_cost())?;
    let routine = Lagged::new(kernel, schedule, &measure);
    let driver = &Recording(driver, "schedule", schedule);
    let report = means::mean(&routine, &request.rest(budget, meetings.steps())?, driver)
        .map_err(|error| error.within_budget(budget))?;
    let report = report.after_pilot(meetings.steps());
    Ok(report.map_details(|sample| Details { meetings, schedule, sample }))
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// [`tune`](Self::tune), and then [`estimate`] the mean of `measure`.
    ///
    /// # Errors
    ///
    /// As for those two.
    pub fn estimate<O: Output>(
        mut self,
        measure: impl Fn(&[f64]) -> O + Sync,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let steps = self.tune(request, driver)?;
        let budget = request.budget(self.step_cost())?;
        let starts = Vec::from_iter(self.starts.iter().map(|start| &start[..]));
        let driver = &Recording(driver, "starts", starts);
        let driver = &Recording(driver, "proposal_factor", &self.proposal.factor);
        let report = estimate(&self, |at| measure(at), &request.rest(budget, steps)?, driver);
        Ok(report.map_err(|error| error.within_budget(budget))?.after_pilot(steps))
    }
}
