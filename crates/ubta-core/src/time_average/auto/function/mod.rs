//! Functions of long-run means: Wang and Wang's estimator on top of Kahalé's.

mod designer;
mod plan;
mod run;

use designer::Designer;
pub use plan::FunctionPlan;

use super::{coupling, shortfall, sizing};
use crate::means::{Function, Survey, reads};
use crate::time_average::question::Questions;
use crate::time_average::routine::Ulr;
use crate::time_average::{Plan, Question};
use crate::{Confidence, Driver, Error, Process, Report, Request, Result, Warning};

/// The parts of an estimate of a function of long-run means.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FunctionDetails {
    /// The plan that was run.
    pub plan: FunctionPlan,
    /// For each estimate, what the runs' plain averages give when they are plugged in. These are biased.
    pub plain: Vec<f64>,
}

/// Estimates a function of the long-run means of the process's outputs, with no bias and no parameter to
/// choose.
///
/// ```
/// use ubta_core::{Chain, Request, Serial, Stream, time_average};
///
/// struct Ar1;
///
/// impl Chain for Ar1 {
///     type State = f64;
///     type Noise = f64;
///     fn start(&self) -> f64 { 0.0 }
///     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
///     fn step(&self, x: &mut f64, noise: &f64) { *x = 0.6 * *x + noise }
/// }
///
/// let moments = Ar1.measure(|&x| (x, x * x));
/// let deviation = |means: &[f64]| (means[1] - means[0] * means[0]).sqrt();
/// let report = time_average::estimate_function(&moments, &deviation, &Request::default(), &Serial)?;
/// assert!((report.estimates[0].value - 1.25).abs() < 4.0 * report.estimates[0].std_error.unwrap());
/// # Ok::<(), ubta_core::Error>(())
/// ```
///
/// # Errors
///
/// As for [`estimate`](super::estimate), and [`Error::NonFiniteFunction`] if the function is NaN or
/// infinite at the means of a batch of runs.
pub fn estimate_function(
    process: &dyn Process,
    function: &dyn Function,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<FunctionDetails>> {
    answer_function(process, &[], function, request, driver)
}

/// Like [`estimate_function`], with means and quantiles from the same run.
///
/// The report has an estimate for each question, and then one for each of the function's outputs. Its
/// warnings and errors count in the same way. A doubt about a mean goes to every output that reads it.
///
/// # Errors
///
/// As for [`estimate_function`], and if a question is not valid.
pub fn answer_function(
    process: &dyn Process,
    questions: &[Question],
    function: &dyn Function,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<FunctionDetails>> {
    let budget = request.budget(process.step_cost())?;
    let asked = questions.len();
    let mut all = with_inputs(process, questions)?;
    let blame = |error| blame(error, asked, process.outputs(), function, asked);

    let mut coupling = coupling(&all.process(), request, budget, driver).map_err(blame)?;
    let mut spent = coupling.steps;
    spent += all.locate_quantiles(&coupling.locating(request, budget), driver).map_err(blame)?;
    let left = |spent| budget.saturating_sub(spent);
    let sizing = (asked > 0 && request.precision.is_some())
        .then(|| sizing::size(&all.first(asked), &coupling, request, left(spent), driver))
        .transpose()?;
    if let Some(sizing) = &sizing {
        spent += sizing.spent;
        coupling = coupling.with_memory(sizing.memory);
    }

    let unit = (4 * coupling.window).max(256);
    let short = Ulr::new(process, &Plan::lr(coupling.window + unit, coupling.window, 1)?);
    let survey =
        Survey::run(&short, function, (request, left(spent)), driver).map_err(|error| {
            self::blame(error.within_budget(budget), 0, process.outputs(), function, asked)
        })?;
    spent += survey.steps;

    let designer = Designer { process, coupling: &coupling, survey: &survey, unit: unit as f64 };
    let needed = sizing.as_ref().map_or(0.0, |sizing| sizing.needed);
    let (plan, capped) = designer.plan(needed, left(spent))?;
    let (units, plan) = (designer.units(&plan), plan.with_seed(request.seed));
    let mut report =
        run::run(&all, asked, function, &plan, request.confidence, driver).map_err(blame)?;

    let renumber = |warning: Warning| warning.output().map(|output| warning.about(asked + output));
    report.warnings.extend(survey.sharp(units).filter_map(renumber));
    if !report.is_partial() {
        let questions = sizing.map_or(vec![false; asked], |sizing| sizing.near_zero);
        for (output, near_zero) in questions.into_iter().chain(survey.near_zero()).enumerate() {
            let short =
                || shortfall(output, &report.estimates[output], request, report.steps, capped);
            report
                .warnings
                .extend(near_zero.then_some(Warning::MeanNearZero { output }).or_else(short));
        }
    }
    report.warnings.extend(coupling.stuck.then_some(Warning::StatesApart));
    Ok(report.after_pilot(spent))
}

impl Plan {
    /// Like [`answer_function`], with this plan's runs dealt into about 64 batches. Deeper levels add about
    /// a fifth as many runs again. With LR, the estimate keeps the bias of the runs' start.
    ///
    /// # Errors
    ///
    /// As for [`Plan::answer`], and [`Error::NonFiniteFunction`] if the function is NaN or infinite at the
    /// means of a batch.
    pub fn answer_function(
        &self,
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        self.check()?;
        designer::without_pilot(self)?
            .answer_function(process, questions, function, confidence, driver)
    }
}

/// The questions, and after them the mean of every output.
fn with_inputs<'a>(process: &'a dyn Process, questions: &[Question]) -> Result<Questions<'a>> {
    let means = (0..process.outputs()).map(Question::Mean);
    Questions::new(process, &questions.iter().copied().chain(means).collect::<Vec<_>>())
}

/// Renumbers an error for the report, where the function's outputs start at `asked`. The error counts the
/// function's `inputs` from `first_input`.
fn blame(
    mut error: Error,
    first_input: usize,
    inputs: usize,
    function: &dyn Function,
    asked: usize,
) -> Error {
    match &mut error {
        Error::NonFiniteFunction { output, .. } => *output += asked,
        Error::NonFiniteMeasure { output, .. } if *output >= first_input => {
            // No means are known, so the probes start from a point with no two coordinates alike.
            let point: Vec<f64> = (0..inputs).map(|input| 1.0 / (input + 2) as f64).collect();
            let readers = reads(function, &point, *output - first_input);
            *output = asked + readers.iter().position(|&reads| reads).unwrap_or(0);
        }
        _ => {}
    }
    error
}
