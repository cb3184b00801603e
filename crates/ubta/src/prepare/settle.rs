//! From a run's settings to its method.

use ubta_core::Driver;
use ubta_core::solve::ChainPlan;
use ubta_core::time_average::Share;
use ubta_parallel::Threads;

use super::calibration::steps_within;
use super::sweep::Screening;
use super::{Grid, Prepared};
use crate::advice::Advising;
use crate::allowance::Allowance;
use crate::error::Error;
use crate::settings::Settings;
use crate::study::{Estimator, Study};

impl Prepared {
    /// The run of every case of the grid, with no trial.
    pub fn untried(grid: &Grid, method: Estimator) -> Result<Self, Error> {
        Self::of(grid, method, Screening::Earlier(&[]))
    }

    /// The run with all that a clock or a trial decides taken from an earlier study of it. Another machine
    /// or version might decide otherwise.
    pub fn like(grid: &Grid, earlier: Study) -> Result<Self, Error> {
        let Study { method, cases, trial_steps, notes, .. } = earlier;
        let mut prepared = Self::of(grid, method, Screening::Earlier(&cases))?;
        prepared.study = Study { trial_steps, notes, ..prepared.study };
        Ok(prepared)
    }

    /// Settles everything about a run. The threads get only trials, whose draws are thrown away. Those that depend on no
    /// clock go through `saving`.
    pub fn settle(
        grid: &Grid,
        settings: &Settings,
        allowance: Option<Allowance>,
        (threads, saving): (&Threads, &dyn Driver),
    ) -> Result<Self, Error> {
        let advising = Advising::new(settings.time, threads);
        let with = |method, driver| Self::of(grid, method, Screening::Trial(driver, advising));
        match (settings.estimator()?, allowance) {
            (Estimator::Auto(request), Some(allowance)) => {
                let steps = steps_within(grid, settings, &request, allowance, threads)?;
                let mut request = request.with_steps(steps);
                request.precision = settings.precision;
                let mut prepared = with(Estimator::Auto(request), threads)?;
                prepared
                    .study
                    .notes
                    .push(format!("The time came to --steps {steps:e}, which repeats this run"));
                Ok(prepared)
            }
            (method @ Estimator::Auto(_), None) => {
                let mut prepared = with(method, saving)?;
                if grid.is_sweep() && settings.asks_nothing() {
                    prepared.cap_sweep();
                }
                Ok(prepared)
            }
            (method, _) => with(method, threads)?.with_trials(settings, threads),
        }
    }

    /// The same after the trials that a plan of the user's needs.
    fn with_trials(mut self, settings: &Settings, driver: &dyn Driver) -> Result<Self, Error> {
        if !self.study.is_sweep() {
            self.prove_stable(driver)?;
        }
        let Estimator::Fixed { name, plan, confidence } = self.study.method.clone() else {
            return Ok(self);
        };
        // A schedule's steps are not the user's choice, so the runs are made whole cycles.
        let scheduled = self.models.iter().filter(|model| model.timetable().is_some());
        let period = scheduled.filter_map(|model| model.process().knowledge().period).max();
        let mut plan = plan.runs().clone().with_period(period.unwrap_or(1))?;
        if settings.optimal_share {
            let (share, steps) = self.optimal_share(&plan, driver)?;
            plan = settings.fixed_plan(Share::Exactly(share))?.with_period(plan.period)?;
            self.study.trial_steps += steps;
            self.study.notes.push(format!("A trial run chose --correction-share {share}"));
        }
        self.study.method = Estimator::Fixed { name, plan: ChainPlan::from(plan), confidence };
        Ok(self)
    }
}
