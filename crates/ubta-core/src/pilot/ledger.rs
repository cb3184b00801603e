//! The pilots' budget, what they have spent of it, and their random streams.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::job::{Job, Stage, Summary, Work, run_whole};
use crate::{Driver, Error, Request, Result};

/// However loose the precision, a mean has this many values if the budget allows, for its interval.
const LEAST_VALUES: f64 = 256.0;

/// A kind of pilot. Each has a range of [`Stage::Pilot`] numbers, and so random streams, of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pilot {
    // Saved files hold these numbers. Levels never share a ledger with a time average's pilots.
    Levels = 0,
    Sizing = 1,
    Resizing = 50,
    Quantiles = 100,
    Couplings = 200,
    Controls = 900,
    Proposals = 1000,
    Hamiltonian = 1200,
    Draws = 1300,
    Scouts = 1500,
    Valleys = 1900,
    Meetings = 2000,
    Survey = 3000,
    Coarsest = 4000,
    Rejections = 4500,
    RareTerms = 5000,
    QuantileParts = 1_000_000,
    /// Splitting numbers all of its pilots in turn, from here on.
    Splitting = 1 << 30,
}

impl Pilot {
    /// Whether this is a stage of the search for a coupling, or of its diagnostic run.
    pub(crate) fn is_of_couplings(stage: Stage) -> bool {
        matches!(stage, Stage::Pilot(own) if own == 0 || (Self::Couplings as u32..Self::Controls as u32).contains(&own))
    }

    /// The stage of its job with this number, from 0.
    pub(crate) fn stage(self, job: u32) -> Stage {
        Stage::Pilot(if (self, job) == (Self::Couplings, 0) { 0 } else { self as u32 + job })
    }
}

/// Every pilot job runs through a ledger, which gives it a stream and counts its steps, also where tuning then fails.
pub struct Ledger<'a> {
    /// What the run is to achieve.
    pub request: Request,
    /// The most steps for the pilots and the main job together.
    pub budget: u64,
    /// Whether the user named it. A search for an event that was never seen then goes on until it is spent.
    pub(crate) is_capped: bool,
    /// The steps in which a pilot sees the rare terms that are known, and so can tell the variance.
    pub(crate) least_pilot: f64,
    /// Whether the model may have differences that are rare and large, which a level with few draws does not show.
    pub(crate) is_rough: bool,
    /// The main job's levels are to have at most so many repeats.
    pub(crate) most_repeats: u32,
    /// A mean of independent values has at least so many.
    pub(crate) least_values: f64,
    /// The pilot for quantiles may take so many steps, however slow they are.
    pub(crate) least_to_locate: u64,
    spent: u64,
    jobs: BTreeMap<Pilot, u32>,
    driver: &'a dyn Driver,
}

impl<'a> Ledger<'a> {
    /// Checks a request, for a model with this step cost.
    pub(crate) fn open(request: &Request, step_cost: u64, driver: &'a dyn Driver) -> Result<Self> {
        Ok(Self::with_budget(*request, request.budget(step_cost)?, driver))
    }

    /// See [`Driver::check_cancelled`].
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        self.driver.check_cancelled()
    }

    pub(crate) fn with_budget(request: Request, budget: u64, driver: &'a dyn Driver) -> Self {
        let (is_capped, jobs) = (request.steps.is_some(), BTreeMap::new());
        Self {
            request,
            budget,
            is_capped,
            least_pilot: 0.0,
            is_rough: false,
            most_repeats: u32::MAX,
            least_values: LEAST_VALUES,
            least_to_locate: 0,
            spent: 0,
            jobs,
            driver,
        }
    }

    /// A new one for the same run, with this budget.
    fn like(&self, budget: u64) -> Self {
        let (request, jobs) = (self.request.with_steps(budget), BTreeMap::new());
        Self { request, budget, spent: 0, jobs, ..*self }
    }

    /// Unless the user named the budget, cuts it down to this.
    pub(crate) fn lower_default_budget(&mut self, most: u64) {
        if !self.is_capped {
            self.budget = self.budget.min(most);
            self.request.steps = Some(self.budget);
        }
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent
    }

    pub(crate) fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent)
    }

    /// Takes a pilot's next stage. A pilot that then runs no job leaves that stream unused.
    pub(crate) fn next_stage(&mut self, pilot: Pilot) -> Stage {
        let jobs = self.jobs.entry(pilot).or_default();
        pilot.stage(std::mem::replace(jobs, *jobs + 1))
    }

    /// Runs a pilot's next job, which saved files know by `plan`.
    pub(crate) fn run(
        &mut self,
        pilot: Pilot,
        work: &dyn Work,
        plan: &impl Serialize,
    ) -> Result<Summary> {
        self.run_for_one_of(1, pilot, work, plan)
    }

    /// The same for one of so many settings of a sweep, whose steps are counted as their mean.
    pub(crate) fn run_for_one_of(
        &mut self,
        settings: usize,
        pilot: Pilot,
        work: &dyn Work,
        plan: &impl Serialize,
    ) -> Result<Summary> {
        let job = Job::new(work, self.request.seed, self.next_stage(pilot), plan);
        let summary = run_whole(self.driver, &job)?;
        self.spent = self.spent.saturating_add(summary.steps / settings as u64);
        Ok(summary)
    }

    /// Fails unless something would be left after so many more steps.
    pub(crate) fn require_room(&self, steps: u64) -> Result<()> {
        let (budget, spent) = (self.budget, self.spent.saturating_add(steps));
        let too_small = Error::NoRoomForPilot { budget, at_least: spent.saturating_mul(4) };
        if spent < budget { Ok(()) } else { Err(too_small) }
    }

    /// Gives `tune` a new ledger, whose budget is what is left of this one.
    pub(crate) fn rest<T>(&mut self, tune: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.share(1, tune)
    }

    /// The same with one of so many `parts` of what is left. An error then advises a budget for the whole.
    pub(crate) fn share<T>(
        &mut self,
        parts: u64,
        tune: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.require_room(0)?;
        let (before, budget) = (self.spent, self.left().div_ceil(parts));
        let mut own = self.like(budget);
        let mut result = tune(&mut own);
        self.spent = before.saturating_add(own.spent);
        if let Some([budget, at_least]) = result.as_mut().err().and_then(Error::budgets_mut) {
            (*budget, *at_least) =
                (self.budget, at_least.saturating_mul(parts).saturating_add(before));
        }
        result
    }

    /// Tunes each setting of a sweep alone, on the same streams. Steps are counted as a sweep's are: for one setting.
    pub fn for_each<M, T>(
        &mut self,
        settings: impl IntoIterator<Item = M>,
        mut tune: impl FnMut(M, &mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (mut found, mut spent) = (Vec::new(), 0);
        for setting in settings {
            let mut own = self.like(self.budget);
            found.push(tune(setting, &mut own)?);
            spent += own.spent;
        }
        self.spent += spent / found.len().max(1) as u64;
        Ok(found)
    }
}

/// The steps of some pilots that were saved.
pub(crate) fn steps_of(pilots: &[(Stage, Summary)]) -> u64 {
    pilots.iter().map(|(_, summary)| summary.steps).fold(0, u64::saturating_add)
}
