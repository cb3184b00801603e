//! The ways in from Rust. Each states a problem, and gives it to the [`TimeAverage`] algorithm.

use super::auto::{
    FunctionDetails, FunctionPlan, FunctionTuning, Pilots, TimeAverage, Tuned, Tuning, WholePlan,
};
use super::{Details, Plan, Question};
use crate::algorithm;
use crate::estimands::Solution;
use crate::problem::{Formulas, Function, Problem};
use crate::{Confidence, Driver, Error, Process, Report, Request, Result};

/// Estimates the steady-state mean of each of the process's outputs, with no bias and no parameter to choose.
///
/// Pilots find a coupling that brings copies of the chain together, any period, and how long that takes. A long
/// diagnostic run checks for slow regimes. For a precision, more pilots find how many
/// steps that needs. Only then is the plan fixed and run, so no decision depends on the draws that make
/// the estimate. The plan is in the report's details, and [`Plan::run`] repeats it.
///
/// # Errors
///
/// If the request is not valid, copies of the chain do not come together (but see
/// [`Request::allowing_consistent`]), the budget ends in the pilot, a
/// state or a measure is not finite, or the driver is cancelled before there is an estimate.
#[doc(alias("steady state", "stationary mean", "ergodic average", "batch means"))]
pub fn estimate(
    process: &dyn Process,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    let questions: Vec<_> = (0..process.outputs()).map(Question::Mean).collect();
    answer(process, &questions, request, driver)
}

/// Like [`estimate`], for any mix of means and quantiles, which all share one run.
///
/// The report has one estimate for each question. Its warnings and errors count questions, not outputs.
///
/// # Errors
///
/// As for [`estimate`], and if a question is not valid.
pub fn answer(
    process: &dyn Process,
    questions: &[Question],
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    Tuning::new(process, questions, request, driver)?.run(process, driver)
}

impl Plan {
    /// Like [`run`](Self::run), for any mix of means and quantiles. A pilot finds where each quantile lies.
    ///
    /// The report has one estimate for each question. Its warnings and errors count questions, not outputs.
    /// A quantile's standard error is set to give its interval at `confidence`, and is approximate for any other.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run). With a quantile, also as for [`estimate`].
    pub fn answer(
        &self,
        process: &dyn Process,
        questions: &[Question],
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let problem = Problem::of(process.outputs(), questions, None);
        let plan = WholePlan::Runs(self.clone());
        Ok(self.report(run_given(plan, process, &problem, confidence, driver)?))
    }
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
/// As for [`estimate`], and [`NonFiniteFunction`](crate::Error::NonFiniteFunction) if the function is NaN or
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
/// warnings and errors count in the same way. A warning about a mean goes to every output that reads it.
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
    FunctionTuning::new(process, questions, function, request, driver)?
        .run(process, function, driver)
}

impl Plan {
    /// Like [`answer_function`], with this plan's runs dealt into about 64 batches. Deeper levels add about
    /// a fifth as many runs again. With LR, the estimate keeps the bias of the runs' start.
    ///
    /// # Errors
    ///
    /// As for [`Plan::answer`], and [`NonFiniteFunction`](crate::Error::NonFiniteFunction) if the function is NaN or infinite at the
    /// means of a batch.
    pub fn answer_function(
        &self,
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        self.batched()?.answer_function(process, questions, function, confidence, driver)
    }
}

impl FunctionPlan {
    /// Like [`answer_function`], with nothing left to tune. A pilot finds where
    /// each quantile lies, as in [`Plan::answer`].
    ///
    /// # Errors
    ///
    /// As for [`Plan::answer_function`].
    pub fn answer_function(
        &self,
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        let problem = Problem::of(process.outputs(), questions, Some(function));
        let plan = WholePlan::Function(Box::new(self.clone()));
        Ok(self.report(run_given(plan, process, &problem, confidence, driver)?))
    }
}

impl Tuning {
    /// Runs the pilots, and chooses the plan.
    ///
    /// # Errors
    ///
    /// As for [`answer`].
    pub fn new(
        process: &dyn Process,
        questions: &[Question],
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let problem = Problem::of(process.outputs(), questions, None);
        let tuning = Pilots::run(process, &problem, request, driver).and_then(Self::choose);
        tuning.map_err(|error| refusal(error, process, &problem, request))
    }

    /// Runs the plan on the process that it was tuned for, and adds the pilots' steps and warnings.
    ///
    /// # Errors
    ///
    /// As for [`Plan::run`].
    pub fn run(&self, process: &dyn Process, driver: &dyn Driver) -> Result<Report<Details>> {
        let solution = run(Tuned::Runs(Box::new(self.clone())), process, None, driver)?;
        Ok(self.plan().report(solution))
    }
}

impl FunctionTuning {
    /// Runs the pilots, whose draws never enter the estimate, and chooses the plan.
    ///
    /// # Errors
    ///
    /// As for [`answer_function`].
    pub fn new(
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let problem = Problem::of(process.outputs(), questions, Some(function));
        let pilots = Pilots::run(process, &problem, request, driver);
        let tuning =
            pilots.and_then(|own| Self::choose(own, &problem, &Formulas::Opaque(function)));
        tuning.map_err(|error| refusal(error, process, &problem, request))
    }

    /// Runs the plan on the process and the function that it was tuned for, and adds the pilots' steps
    /// and warnings.
    ///
    /// # Errors
    ///
    /// As for [`answer_function`].
    pub fn run(
        &self,
        process: &dyn Process,
        function: &dyn Function,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        let solution =
            run(Tuned::Function(Box::new(self.clone())), process, Some(function), driver)?;
        Ok(self.plan().report(solution))
    }
}

/// A pilot's error, as the caller is to see it.
fn refusal(error: Error, process: &dyn Process, problem: &Problem, request: &Request) -> Error {
    let averages = TimeAverage { process: Box::new(process), plan: None };
    algorithm::advise(&averages, problem, request, problem.blame(error), &crate::Serial)
}

/// Runs a tuning on the problem that it was tuned for.
fn run(
    tuned: Tuned,
    process: &dyn Process,
    function: Option<&dyn Function>,
    driver: &dyn Driver,
) -> Result<Solution> {
    let columns = &tuned.parts().1.columns;
    let mut questions = columns.questions();
    questions.truncate(questions.len().saturating_sub(function.map_or(0, |_| columns.inputs())));
    let problem = Problem::of(columns.inputs(), &questions, function);
    let averages = TimeAverage { process: Box::new(process), plan: None };
    algorithm::run(&averages, &tuned, &problem, driver)
}

/// Runs the user's plan, after the pilot that any quantile needs.
fn run_given(
    plan: WholePlan,
    process: &dyn Process,
    problem: &Problem,
    confidence: Confidence,
    driver: &dyn Driver,
) -> Result<Solution> {
    let given = TimeAverage { process: Box::new(process), plan: Some(&plan) };
    let tuned =
        algorithm::tune(&given, problem, &Request::default().with_confidence(confidence), driver)?;
    algorithm::run(&given, &tuned, problem, driver)
}
