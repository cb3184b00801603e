//! Chooses a plan from pilots, whose draws never enter the estimate.

mod design;
mod findings;
mod fit;
mod function;
mod long_round;
mod look;
mod period;
mod pilot;
mod pilots;
mod round;
mod search;
mod sizing;
mod spreading;
mod tuning;

pub use function::{
    FunctionDetails, FunctionPlan, FunctionTuning, answer_function, estimate_function,
};
pub use pilots::screen;
pub use tuning::Tuning;

use super::question::Question;
use super::{Details, Plan};
use crate::{Confidence, Driver, Process, Report, Request, Result};

/// Estimates the steady-state mean of each of the process's outputs, with no bias and no parameter to choose.
///
/// Pilots find a coupling that brings copies of the chain together, any period, and how long that takes. A long
/// look at plain runs checks for slow regimes. For a precision, more pilots find how many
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
        Tuning::given(self.clone(), process, questions, confidence, driver)?.run(process, driver)
    }
}
