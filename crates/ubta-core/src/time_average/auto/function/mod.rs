//! Functions of long-run means: Wang and Wang's estimator on top of Kahalé's.

mod designer;
mod plan;
mod run;
mod tuning;

pub use plan::FunctionPlan;
pub use run::FunctionDetails;
pub use tuning::FunctionTuning;

use crate::means::Function;
use crate::time_average::{Plan, Question};
use crate::{Confidence, Driver, Process, Report, Request, Result};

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
/// As for [`estimate`](super::estimate), and [`NonFiniteFunction`](crate::Error::NonFiniteFunction) if the function is NaN or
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

    /// The plan that [`answer_function`](Self::answer_function) runs.
    #[doc(hidden)]
    pub fn batched(&self) -> Result<FunctionPlan> {
        self.check()?;
        designer::without_pilot(self)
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
        FunctionTuning::given(self.clone(), process, questions, function, confidence, driver)?
            .run(process, function, driver)
    }
}
