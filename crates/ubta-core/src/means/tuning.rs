//! Estimates for a user who asks only for a precision or a budget.

use serde::{Deserialize, Serialize};

use super::antithetic::Antithetic;
use super::routine::{Batched, Routine};
use super::sample::Sample;
use super::survey::{Rules, Survey};
use crate::job::{Choices, Simulated};
use crate::multilevel::{self, Costs, Estimator};
use crate::pilot::{Aim, Ledger};
use crate::problem::{Formulas, Function, NamedInputs, Pair};
use crate::{Confidence, Driver, Report, Request, Result, Warning};

/// A batch takes at most this share of the budget, which leaves room for the levels and their pilot.
const BATCH_SHARE: f64 = 1.0 / 2048.0;

/// Estimates the mean of each of a routine's outputs, to a precision or within a budget.
///
/// # Errors
///
/// If the request is not valid, its budget is too small for a pilot, or as for [`Sample::mean`].
pub fn mean(
    routine: &dyn Routine,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Sample>> {
    Tuning::new(routine, request, driver)?.run(routine, driver)
}

/// The two halves of [`mean`]: the sample that a pilot chose for a request, ready to draw.
// Shards hold the tunings, so the names of their fields must stay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    plan: Sample,
    pub(crate) aim: Aim,
    pub(crate) pilot_steps: u64,
}

impl Tuning {
    /// Runs the pilot, whose draws never enter the estimate, and chooses how many values to draw.
    ///
    /// # Errors
    ///
    /// If the request is not valid, its budget is too small for a pilot, the routine fails, or the driver
    /// is cancelled.
    pub fn new(routine: &dyn Routine, request: &Request, driver: &dyn Driver) -> Result<Self> {
        Self::on(routine, 0, &mut Ledger::open(request, routine.step_cost(), driver)?)
    }

    /// The same on a new ledger, for a run of at least so many steps.
    pub(crate) fn on(routine: &dyn Routine, least: u64, ledger: &mut Ledger) -> Result<Self> {
        let identity = Formulas::Opaque(&Identity(routine.outputs()));
        let survey = Survey::run(routine, &identity, Rules::default(), ledger)?;
        let (request, each) = (ledger.request, routine.cost().max(1) as f64);
        let affordable = ledger.left() as f64 / each;
        let least = ledger.least_values.max(least.max(survey.search) as f64 / each);
        let wanted = survey.draws(1.0).map_or(f64::INFINITY, |draws| draws.max(least));
        Ok(Self {
            plan: Sample::new((wanted.min(affordable) as u64).max(2)).with_seed(request.seed),
            aim: Aim::new(request, survey.near_zero(), wanted > affordable),
            pilot_steps: survey.steps,
        })
    }

    /// For a plan that was saved.
    pub(crate) fn saved(plan: Sample, confidence: Confidence) -> Self {
        Self { plan, aim: Aim::unknown(confidence), pilot_steps: 0 }
    }

    /// The plan.
    pub fn plan(&self) -> &Sample {
        &self.plan
    }

    /// Runs the plan, and adds the pilot's steps and warnings to its report.
    ///
    /// # Errors
    ///
    /// As for [`Sample::mean`].
    pub fn run(&self, routine: &dyn Routine, driver: &dyn Driver) -> Result<Report<Sample>> {
        self.run_with(routine, &[], driver)
    }

    /// The same, where saved files are to hold these choices beside the plan.
    pub(crate) fn run_with(
        &self,
        routine: &dyn Routine,
        choices: &Choices,
        driver: &dyn Driver,
    ) -> Result<Report<Sample>> {
        let mut report =
            self.plan.mean_with(routine, choices, driver)?.after_pilot(self.pilot_steps);
        self.aim.check(&mut report);
        Ok(report)
    }
}

struct Identity(usize);

impl Function for Identity {
    fn outputs(&self) -> usize {
        self.0
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        values.copy_from_slice(means);
    }
}

/// The parts of an estimate of a function of means.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// How many of the routine's values were averaged for each H: the size of a [`Batched`] routine.
    pub batch: u64,
    /// The plan that ran on the [`Antithetic`] differences of those, and what it found at each level.
    pub levels: multilevel::Details,
}

/// Estimates `function` of a routine's means without bias, to a precision or within a budget.
///
/// One pilot finds a batch whose mean stays clear of the function's poles and edges. Another measures
/// how the [`Antithetic`] differences decay, and chooses their stratified levels.
///
/// # Errors
///
/// [`NonFiniteFunction`](crate::Error::NonFiniteFunction) if the function is NaN or infinite at a
/// batch's mean; the routine's errors; or as for [`multilevel::estimate`].
///
/// # Panics
///
/// If the function indexes past the routine's outputs.
#[doc(alias("ratio estimator", "nested expectation"))]
pub fn estimate(
    routine: &dyn Routine,
    function: &dyn Function,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    FunctionTuning::new(routine, function, request, driver)?.run(routine, function, driver)
}

/// The two halves of [`estimate`]: the batch and the levels that pilots chose for a request, ready to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FunctionTuning {
    batch: u64,
    pub(crate) levels: multilevel::Tuning,
    pub(crate) survey_steps: u64,
    pub(crate) warnings: Vec<Warning>,
}

impl FunctionTuning {
    /// Runs the pilots, whose draws never enter the estimate.
    ///
    /// # Errors
    ///
    /// As for [`estimate`].
    pub fn new(
        routine: &dyn Routine,
        function: &dyn Function,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let mut ledger = Ledger::open(request, routine.step_cost(), driver)?;
        Self::on(routine, &Formulas::Opaque(function), 0, &mut ledger)
    }

    /// The same on a new ledger, for a run of at least so many steps.
    pub(crate) fn on(
        routine: &dyn Routine,
        function: &dyn NamedInputs,
        least: u64,
        ledger: &mut Ledger,
    ) -> Result<Self> {
        let survey = Survey::run(routine, function, Rules::default(), ledger)?;
        let batch = survey.batch(BATCH_SHARE * ledger.budget as f64 / routine.cost().max(1) as f64);
        let batched = Batched::new(routine, batch as u64)?;
        let source = Antithetic::new(&batched, function);
        // A sum has a fixed number of draws at level 0, whose mean is large beside its spread.
        let least = least.max(survey.search);
        let levels = ledger
            .rest(|rest| multilevel::Tuning::on(&source, Estimator::IndependentSum, least, rest))?;
        let warnings = survey.sharp(batch).collect();
        Ok(Self { batch: batch as u64, levels, survey_steps: survey.steps, warnings })
    }

    /// For a plan that was saved.
    pub(crate) fn saved(batch: u64, levels: multilevel::Tuning) -> Self {
        Self { batch, levels, survey_steps: 0, warnings: Vec::new() }
    }

    /// The mean steps of its main job.
    pub(crate) fn expected_steps(
        &self,
        routine: &dyn Routine,
        function: &dyn Function,
    ) -> Result<f64> {
        self.plan().expected_steps(&Antithetic::new(&Batched::new(routine, self.batch)?, function))
    }

    /// How many of the routine's values are averaged for each H.
    pub fn batch(&self) -> u64 {
        self.batch
    }

    /// The plan that runs on the [`Antithetic`] differences of those.
    pub fn plan(&self) -> &multilevel::Plan {
        self.levels.plan()
    }

    /// Runs the plan, and adds the pilots' steps and warnings to its report.
    ///
    /// # Errors
    ///
    /// As for [`estimate`].
    pub fn run(
        &self,
        routine: &dyn Routine,
        function: &dyn Function,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let simulated = self.simulate(routine, function, &[], &[], driver)?;
        let report = self.plan().read(function.outputs(), Costs::DOUBLING, None, &simulated)?;
        let mut report = self.levels.finish(report).after_pilot(self.survey_steps);
        report.warnings.extend_from_slice(&self.warnings);
        Ok(report.map_details(|levels| Details { batch: self.batch, levels }))
    }

    /// Runs the main job, which keeps the differences between the `compared` outputs.
    pub(crate) fn simulate(
        &self,
        routine: &dyn Routine,
        function: &dyn Function,
        choices: &Choices,
        compared: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        let (batched, plan) = (Batched::new(routine, self.batch)?, self.plan());
        let choices = [choices, &[("batch", self.batch.into())]].concat();
        plan.simulate(&Antithetic::new(&batched, function), plan, &choices, compared, driver)
    }
}
