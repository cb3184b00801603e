//! Chooses a plan from pilots, whose draws never enter the estimate.

mod design;
mod function;
mod given;
mod pilot;
mod round;
mod sizing;

pub use function::{FunctionDetails, FunctionPlan, answer_function, estimate_function};

pub(crate) use design::design;
pub(crate) use pilot::{Coupling, coupling};

use super::question::{Question, Questions};
use super::{Details, Plan};
use crate::{Driver, Estimate, Process, Report, Request, Result, Warning};

/// Estimates the long-run mean of each of the process's outputs, with no bias and no parameter to choose.
///
/// A pilot finds how long the chain takes to forget its start. For a precision, more pilots find how many
/// steps that needs. Only then is the plan fixed and run, so no decision depends on the draws that make
/// the estimate. The plan is in the report's details, and [`Plan::run`] repeats it.
///
/// # Errors
///
/// If the request is not valid, copies of the chain do not come together, the budget ends in the pilot, a
/// state or a measure is not finite, or the driver is cancelled before there is an estimate.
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
    let budget = request.budget(process.step_cost())?;
    let mut questions = Questions::new(process, questions)?;
    let coupling = coupling(&questions.process(), request, budget, driver)?;
    let located = questions.locate_quantiles(&coupling.locating(request, budget), driver)?;
    let mut spent = coupling.steps + located;

    let process = questions.process();
    let left = |spent| budget.saturating_sub(spent);
    let sizing = match request.precision {
        Some(_) => Some(sizing::size(&questions, &coupling, request, left(spent), driver)?),
        None => None,
    };
    let (plan, capped) = match &sizing {
        Some(sizing) => {
            spent += sizing.spent;
            let coupling = coupling.with_memory(sizing.memory);
            // A shorter run than the one that placed a quantile's grid could have an interval wider than it.
            let wanted = design::for_precision(&coupling, sizing.needed.max(located as f64));
            (design(&coupling, wanted.min(left(spent)), true)?, wanted > left(spent))
        }
        None => (design(&coupling, left(spent), false)?, false),
    };
    let plan: Plan = plan.with_seed(request.seed);

    let report = plan.run(&process, driver).map_err(|error| questions.blame(error))?;
    let main_steps = report.steps;
    let mut report = questions.read(report, request.confidence).after_pilot(spent);
    if let Some(sizing) = sizing.filter(|_| !report.is_partial()) {
        for (output, estimate) in report.estimates.iter().enumerate() {
            let near_zero = sizing.near_zero[output].then_some(Warning::MeanNearZero { output });
            report.warnings.extend(
                near_zero.or_else(|| shortfall(output, estimate, request, main_steps, capped)),
            );
        }
    }
    report.warnings.extend(coupling.stuck.then_some(Warning::StatesApart));
    Ok(report)
}

/// A warning if the interval is wider than was asked for: by any amount if the budget cut the run short,
/// and otherwise by more than the luck of a pilot explains.
fn shortfall(
    output: usize,
    estimate: &Estimate,
    request: &Request,
    steps: u64,
    capped: bool,
) -> Option<Warning> {
    let reached = estimate.half_width(request.confidence)?;
    let wanted = request.precision?.half_width(estimate.value);
    if wanted == 0.0 && reached > 0.0 {
        return Some(Warning::MeanNearZero { output });
    }
    let steps_needed = 1.25 * steps as f64 * (reached / wanted).min(1e100).powi(2);
    (reached > wanted * if capped { 1.0 } else { 1.25 }).then_some(Warning::PrecisionNotReached {
        output,
        reached,
        wanted,
        steps_needed,
    })
}
