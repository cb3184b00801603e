//! Estimates for a user who asks only for a precision or a budget.

use super::antithetic::{Antithetic, Function};
use super::routine::{Batched, Routine};
use super::sample::Sample;
use super::survey::Survey;
use crate::job::Recording;
use crate::multilevel::{self, Estimator, Tuning};
use crate::{Driver, Report, Request, Result, Warning};

/// However loose the precision, a mean has this many values if the budget allows, for its interval.
const LEAST_VALUES: f64 = 256.0;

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
    let budget = request.budget(routine.step_cost())?;
    let identity = Identity(routine.outputs());
    let survey = Survey::run(routine, &identity, (request, budget), driver)?;
    let each = routine.cost().max(1) as f64;
    let affordable = budget.saturating_sub(survey.steps) as f64 / each;
    // A run that is to show a rare event looks at least as far as the pilot did.
    let least = LEAST_VALUES.max(if survey.blind { survey.steps as f64 / each } else { 0.0 });
    let count = survey.draws(1.0).map_or(affordable, |draws| draws.max(least).min(affordable));
    let sample = Sample::new((count as u64).max(2)).with_seed(request.seed);
    let mut report = sample.mean(routine, driver)?.after_pilot(survey.steps);
    if report.is_partial() {
        return Ok(report);
    }
    for (output, (estimate, near_zero)) in
        report.estimates.iter().zip(survey.near_zero()).enumerate()
    {
        let explain = |short| if near_zero { Warning::MeanNearZero { output } } else { short };
        report.warnings.extend(request.shortfall(output, estimate, report.steps).map(explain));
    }
    Ok(report)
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
pub fn estimate(
    routine: &dyn Routine,
    function: &dyn Function,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    let budget = request.budget(routine.step_cost())?;
    let survey = Survey::run(routine, function, (request, budget), driver)?;
    let batch = survey.batch(BATCH_SHARE * budget as f64 / routine.cost().max(1) as f64);
    let batched = Batched::new(routine, batch as u64)?;
    let source = Antithetic::new(&batched, function);
    // A sum has a fixed number of draws at level 0, whose mean is large beside its spread.
    let tuning = Tuning::new(
        &source,
        Estimator::IndependentSum,
        &request.rest(budget, survey.steps)?,
        driver,
    )
    .map_err(|error| error.within_budget(budget))?;
    let driver = &Recording(driver, "batch", batch as u64);
    let mut report = tuning.run(&source, driver)?.after_pilot(survey.steps);
    report.warnings.extend(survey.sharp(batch));
    Ok(report.map_details(|levels| Details { batch: batch as u64, levels }))
}
