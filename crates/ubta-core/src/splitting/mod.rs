//! Long-run means that rest on rare events, by splitting.
//!
//! These functions are those of [`time_average`](crate::time_average), and give the same where nothing is rare. Where
//! plain runs would hardly see an output's event, it gets a weighted ensemble. That copies the runs
//! which come near the event and shares their weight among the copies, which adds no bias. A
//! [`splitting_score`](crate::Chain::splitting_score) says what is near.
//!
//! ```
//! use ubta_core::{Chain, Precision, Request, Serial, Stream, splitting};
//!
//! /// The wait in an M/M/1 queue at a load of a half.
//! struct Queue;
//!
//! impl Chain for Queue {
//!     type State = f64;
//!     type Noise = f64;
//!     fn start(&self) -> f64 { 0.0 }
//!     fn draw(&self, stream: &mut Stream) -> f64 { stream.exponential() - 2.0 * stream.exponential() }
//!     fn step(&self, wait: &mut f64, change: &f64) { *wait = (*wait + change).max(0.0) }
//!     fn splitting_score(&self, wait: &f64) -> Option<f64> { Some(*wait) }
//! }
//!
//! let late = Queue.measure(|&wait| wait > 40.0);
//! let report = splitting::estimate(&late, &Request::precision(Precision::Relative(0.1)), &Serial)?;
//! let (chance, exact) = (report.estimates[0], 0.5 * f64::exp(-20.0));
//! assert!(report.details.is_split[0] && (chance.value - exact).abs() < 4.0 * chance.std_error.unwrap());
//! # Ok::<(), ubta_core::Error>(())
//! ```
//!
//! A rare term within an output that also moves by itself is not noticed. Make it an output of its own.

mod ensemble;
mod pilots;
pub(crate) mod plan;
mod relay;
pub(crate) mod takeover;
pub(crate) mod ways;

use self::takeover::{Choice, Splitting};
use crate::problem::{Function, Problem, Question};
use crate::time_average::auto::TimeAverage;
use crate::{Driver, Process, Report, Request, Result, algorithm};

/// How the estimates were made.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// For each estimate, whether splitting gave it. The others are time averages.
    pub is_split: Vec<bool>,
}

/// Estimates the steady-state mean of each of the process's outputs, however rarely it differs from its usual value.
///
/// # Errors
///
/// As for [`time_average::estimate`](crate::time_average::estimate).
#[doc(alias("rare event", "weighted ensemble", "tail probability", "RESTART"))]
pub fn estimate(
    process: &dyn Process,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    answer(process, &Vec::from_iter((0..process.outputs()).map(Question::Mean)), request, driver)
}

/// Like [`estimate`], for any mix of means and quantiles. The report's warnings and errors count questions.
///
/// # Errors
///
/// As for [`time_average::answer`](crate::time_average::answer).
pub fn answer(
    process: &dyn Process,
    questions: &[Question],
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    solve(process, &Problem::of(process.outputs(), questions, None), request, driver)
}

/// Like [`estimate`], for a function of the means, such as a mean given a rare event.
///
/// # Errors
///
/// As for [`time_average::estimate_function`](crate::time_average::estimate_function).
pub fn estimate_function(
    process: &dyn Process,
    function: &dyn Function,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    solve(process, &Problem::of(process.outputs(), &[], Some(function)), request, driver)
}

fn solve(
    process: &dyn Process,
    problem: &Problem,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    let averages = TimeAverage { process: Box::new(process), plan: None };
    let splitting = Splitting { averages, settings: vec![&process] };
    let refusal =
        |error| algorithm::advise(&splitting.averages, problem, request, error, &crate::Serial);
    let solution = match splitting.tune(problem, request, driver).map_err(refusal)? {
        Choice::Averages(tuned) => algorithm::run(&splitting.averages, &tuned, problem, driver),
        Choice::Split(split) => splitting.run(&split, problem, driver),
    }?;
    let estimands = 0..solution.estimates.len();
    Ok(solution.map_details(|parts| Details {
        is_split: estimands.map(|own| parts.split.contains(&own)).collect(),
    }))
}
