//! The one job that gives a function of means and the answers beside it.

use std::cell::RefCell;

use super::{FunctionDetails, FunctionPlan};
use crate::job::{Job, Summary};
use crate::means::{Antithetic, Batched, Function, reads};
use crate::summary::Cell;
use crate::time_average::question::Questions;
use crate::time_average::routine::Ulr;
use crate::time_average::{Details, diagnose};
use crate::{Confidence, Driver, Error, Estimate, Report, Result, Warning};

/// Runs the plan, and reports on the first `asked` questions and then on the function. The other
/// questions are the function's inputs.
pub(super) fn run(
    all: &Questions,
    asked: usize,
    function: &dyn Function,
    plan: &FunctionPlan,
    confidence: Confidence,
    driver: &dyn Driver,
) -> Result<Report<FunctionDetails>> {
    let process = all.process();
    let passed = process.outputs() - (all.len() - asked);
    let mut routine = Ulr::new(&process, &plan.runs);
    routine.watched = true;
    let (batched, beside) = (Batched::new(routine, plan.batch)?, Beside { passed, function });
    let watching = Watching { driver, plan, summary: RefCell::default() };
    let mut report = plan.levels.run(&Antithetic::new(&batched, &beside), &watching).map_err(
        |error| match all.blame(error) {
            Error::NonFiniteFunction { output, value, means } => Error::NonFiniteFunction {
                output: output - passed,
                value,
                means: means[passed..].to_vec(),
            },
            other => other,
        },
    )?;

    let summary = watching.summary.into_inner();
    let plain = |column| Estimate::mean_of(&summary.get(Cell::Runs, column));
    let centre: Vec<f64> = (passed..process.outputs()).map(|column| plain(column).value).collect();
    for column in 0..process.outputs() {
        let Some(doubt) = diagnose::runs(&plan.runs, &summary, column)? else { continue };
        let readers = column.checked_sub(passed).map(|input| reads(function, &centre, input));
        let outputs: Vec<usize> = match readers {
            Some(readers) => {
                (passed..).zip(readers).filter(|reader| reader.1).map(|reader| reader.0).collect()
            }
            None => vec![column],
        };
        for output in outputs {
            let same =
                |other: &Warning| (other.code(), other.output()) == (doubt.code(), Some(output));
            report.warnings.retain(|other| !same(other));
            report.warnings.push(doubt.clone().about(output));
            if matches!(doubt, Warning::NeverSeen { .. }) {
                report.estimates[output].std_error = None;
            }
        }
    }

    let own = |warning: &Warning| {
        Some(warning.clone().about(asked + warning.output()?.checked_sub(passed)?))
    };
    let (values, doubts) = (
        report.estimates.split_off(passed),
        Vec::from_iter(report.warnings.iter().filter_map(own)),
    );
    let (runs, plain) = (plan.runs.clone(), (0..passed).map(plain).collect());
    let columns = report.map_details(|_| Details {
        plan: runs,
        plain,
        correction: Vec::new(),
        nominal_steps: 0.0,
    });
    let mut report = all.first(asked).read(columns, confidence);
    report.estimates.extend(values);
    report.warnings.extend(doubts);
    let mut plain: Vec<f64> = report.details.plain.iter().map(|plain| plain.value).collect();
    plain.resize(asked + function.outputs(), 0.0);
    function.apply(&centre, &mut plain[asked..]);
    Ok(report.map_details(|_| FunctionDetails { plan: plan.clone(), plain }))
}

/// Passes the first means through, and applies a function to the rest.
struct Beside<'a> {
    passed: usize,
    function: &'a dyn Function,
}

impl Function for Beside<'_> {
    fn outputs(&self) -> usize {
        self.passed + self.function.outputs()
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        values[..self.passed].copy_from_slice(&means[..self.passed]);
        self.function.apply(&means[self.passed..], &mut values[self.passed..]);
    }
}

/// Keeps the job's summary, which holds the runs' own statistics as well as the levels', and gives
/// the driver the whole plan, so that a saved run can be finished without tuning it again.
struct Watching<'a> {
    driver: &'a dyn Driver,
    plan: &'a FunctionPlan,
    summary: RefCell<Summary>,
}

impl Driver for Watching<'_> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let job = job.with_plan(self.plan);
        self.driver.run(&job).inspect(|summary| self.summary.borrow_mut().clone_from(summary))
    }
}
