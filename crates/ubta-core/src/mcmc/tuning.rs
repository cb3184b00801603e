//! Means under a kernel's target, for a user who asks only for a precision or a budget.

use serde_json::json;

use super::shape::Tails;
use super::{CoupledKernel, Lagged, Meetings, Position, RandomWalk, Schedule};
use crate::job::Choices;
use crate::means::{self, Routine, Sample};
use crate::pilot::{Ledger, confirmed};
use crate::{Driver, Output, Report, Request, Result, Serial};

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
    Tuning::new(kernel, &measure, request, driver)?.run(kernel, &measure, driver)
}

/// The two halves of [`estimate`]: the schedule and the sample that pilots chose, ready to run.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    meetings: Meetings,
    sample: means::Tuning,
}

impl Tuning {
    /// Runs the pilots, whose draws never enter the estimate.
    ///
    /// # Errors
    ///
    /// As for [`estimate`].
    pub fn new<K: CoupledKernel, O: Output>(
        kernel: &K,
        measure: impl Fn(&K::State) -> O + Sync,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let mut ledger = Ledger::open(request, kernel.step_cost(), driver)?;
        Self::on(kernel, |schedule| Lagged::new(kernel, schedule, &measure), &mut ledger)
    }

    fn on<R: Routine>(
        kernel: &impl CoupledKernel,
        routine: impl FnOnce(Schedule) -> R,
        ledger: &mut Ledger,
    ) -> Result<Self> {
        let meetings = Meetings::on(kernel, ledger)?;
        let sample =
            ledger.rest(|rest| means::Tuning::on(&routine(meetings.schedule()), 0, rest))?;
        Ok(Self { sample, meetings })
    }

    /// The pilot's meeting times, which give the [`Schedule`].
    pub fn meetings(&self) -> &Meetings {
        &self.meetings
    }

    /// How many values of the [`Lagged`] estimator are to be averaged.
    pub fn plan(&self) -> &Sample {
        self.sample.plan()
    }

    /// Runs the plan, and adds the pilots' steps and warnings to its report.
    ///
    /// # Errors
    ///
    /// As for [`Sample::mean`].
    pub fn run<K: CoupledKernel, O: Output>(
        &self,
        kernel: &K,
        measure: impl Fn(&K::State) -> O + Sync,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        self.run_with(&Lagged::new(kernel, self.meetings.schedule(), &measure), &[], driver)
    }

    fn run_with(
        &self,
        routine: &dyn Routine,
        choices: &Choices,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let (meetings, schedule) = (self.meetings.clone(), self.meetings.schedule());
        let choices = [choices, &[("schedule", json!(schedule))]].concat();
        let report = self.sample.run_with(routine, &choices, driver)?.after_pilot(meetings.steps());
        Ok(report.map_details(|sample| Details { meetings, schedule, sample }))
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// [`tune`](Self::tune), and then [`estimate`] the mean of `measure`.
    ///
    /// # Errors
    ///
    /// As for those two, and if the tail of the density gives the measure an infinite mean.
    pub fn estimate<O: Output>(
        mut self,
        measure: impl Fn(&[f64]) -> O + Sync,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let Self { starts, proposal, density_cost, .. } = &self;
        let (starts, proposal, density_cost) = (starts.clone(), proposal.clone(), *density_cost);
        let (steps, tuning) = self.pilots(&measure, request, driver).map_err(|error| {
            let (log_density, starts, proposal) = (&self.log_density, &starts, &proposal);
            let afresh = || RandomWalk {
                log_density,
                starts: starts.clone(),
                proposal: proposal.clone(),
                density_cost,
            };
            confirmed(error, request, self.step_cost(), |own| {
                afresh().pilots(&measure, own, &Serial).map(drop)
            })
        })?;

        // This decides nothing, so it stays out of saved files, whose jobs are then those of earlier versions.
        let (mut ledger, schedule) =
            (Ledger::open(request, self.step_cost(), &Serial)?, tuning.meetings.schedule());
        let fill = |at: &[f64], values: &mut [f64]| {
            let measured = measure(at);
            (0..O::COUNT).for_each(|output| values[output] = measured.get(output));
        };
        let tails = Tails {
            log_density: &self.log_density,
            is_bounded: &|_| false,
            centre: &self.starts[0],
            lengths: self.lengths(),
            measure: (O::COUNT, &fill),
        };
        let doubts =
            self.narrow_region(schedule, &mut ledger)?.into_iter().chain(tails.doubts(|_| false)?);

        let starts = Vec::from_iter(self.starts.iter().map(|start| &start[..]));
        let choices = [("starts", json!(starts)), ("proposal_factor", json!(self.proposal.factor))];
        let routine = Lagged::new(&self, schedule, |at: &Position| measure(at));
        let mut report =
            tuning.run_with(&routine, &choices, driver)?.after_pilot(steps + ledger.spent());
        doubts.for_each(|doubt| report.warn(doubt));
        Ok(report)
    }

    /// Fits the proposals and tunes the rest. Gives the steps of the first.
    fn pilots<O: Output>(
        &mut self,
        measure: &(impl Fn(&[f64]) -> O + Sync),
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<(u64, Tuning)> {
        let mut ledger = Ledger::open(request, self.step_cost(), driver)?;
        let steps = self.adapt(&mut ledger).map(|_| ledger.spent())?;
        let routine = |schedule| Lagged::new(&*self, schedule, |at: &Position| measure(at));
        Ok((steps, ledger.rest(|rest| Tuning::on(&*self, routine, rest))?))
    }
}
