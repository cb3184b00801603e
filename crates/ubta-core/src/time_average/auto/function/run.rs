//! The one job that gives a function of means and the answers beside it.

use super::FunctionPlan;
use crate::job::Summary;
use crate::means::{Antithetic, Batched, Function, check, reads};
use crate::multilevel::{self, Costs, Simulated};
use crate::summary::Cell;
use crate::time_average::diagnose::{follows_cycle, variance_reduction};
use crate::time_average::differences::Pair;
use crate::time_average::outcome::branch_counts;
use crate::time_average::question::Questions;
use crate::time_average::routine::Ulr;
use crate::time_average::{Details, Draws};
use crate::{Confidence, Driver, Error, Estimate, Process, Report, Result, Warning};

/// An anchor that the run's own means show to be off by more standard errors than this spoils the interval.
const TOLERATED_MISS: f64 = 1.0;

/// Few batches always account for an anchored run's variance. Down to this many, a wider interval allows for that.
const ALLOWED_FOR: f64 = 1.5;

/// The parts of an estimate of a function of long-run means.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FunctionDetails {
    /// The plan that was run.
    pub plan: FunctionPlan,
    /// For each estimate, what the runs' plain averages give when they are plugged in. These are biased.
    pub plain: Vec<f64>,
    /// For each estimate, as in [`Details::variance_reduction`]. A function's is what the pilot saw.
    pub variance_reduction: Vec<Option<f64>>,
    /// As in [`Details::rarest_regime`].
    pub rarest_regime: Option<u64>,
    /// The estimates that mean nothing, of a function that [may omit](Function::may_omit) some.
    #[doc(hidden)]
    pub omitted: Vec<usize>,
    /// As in [`Details`].
    #[doc(hidden)]
    pub differences: Vec<Estimate>,
    pub(super) branches: Vec<u64>,
}

/// Reports on the first `asked` questions and then on the function, whose inputs are the other questions.
pub(super) struct MainJob<'a> {
    pub(super) plan: &'a FunctionPlan,
    pub(super) questions: &'a Questions,
    pub(super) asked: usize,
    pub(super) function: &'a dyn Function,
    /// The estimates to compare.
    pub(super) pairs: &'a [Pair],
    pub(super) confidence: Confidence,
}

impl MainJob<'_> {
    /// How many of the process's columns belong to the asked questions.
    fn passed(&self) -> usize {
        self.questions.outputs() - self.questions.inputs()
    }

    pub(super) fn run(
        &self,
        process: &dyn Process,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        let (plan, passed, process) = (self.plan, self.passed(), self.questions.process(process));
        let mut routine = Ulr::new(&process, &plan.runs);
        routine.watched = true;
        let batched = Batched::new(routine, plan.batch)?;
        let beside = Beside { passed, function: self.function };
        let source = Antithetic::new(&batched, &beside).for_rare_events(plan.anchor.as_ref());
        let compared = self.questions.compared(self.asked, self.pairs);
        let simulated = plan.levels.simulate(&source, (plan, &[]), &compared, driver);
        self.read(&simulated.map_err(|error| match self.questions.blame(error) {
            Error::NonFiniteFunction { output, value, means } => Error::NonFiniteFunction {
                output: output - passed,
                value,
                means: means[passed..].to_vec(),
            },
            other => other,
        })?)
    }

    /// The same report, from the summary of the whole job.
    pub(super) fn read_whole(&self, summary: &Summary) -> Result<Report<FunctionDetails>> {
        self.read(&self.plan.levels.whole(self.passed() + self.function.outputs(), summary)?)
    }

    fn read(&self, simulated: &Simulated) -> Result<Report<FunctionDetails>> {
        let Self { plan, questions, asked, function, pairs, confidence } = *self;
        let passed = self.passed();
        let mut report =
            plan.levels.read(passed + function.outputs(), Costs::DOUBLING, simulated)?;

        let plain = |column| Estimate::mean_of(&simulated.summary.get(Cell::Runs, column));
        let centre: Vec<f64> =
            (passed..questions.outputs()).map(|column| plain(column).value).collect();
        let mut central = vec![0.0; function.outputs()];
        function.apply(&centre, &mut central);
        self.check_runs(&simulated.summary.inner(), &centre, &mut report)?;
        let empties = simulated.summary.entries(Cell::EmptyBatches).iter().enumerate();
        let omitted = self.omitted(simulated, &central);
        for (output, _) in empties.filter(|(_, empty)| empty.sum() > 0.0) {
            // If the whole run is empty too, the function may have no value at all.
            if omitted.is_empty() {
                check(&centre, &central)?;
            }
            report.warn(Warning::SharpFunction { output });
        }
        self.check_anchor(&centre, &mut report);
        report.warnings.extend(plan.runs.consistent.then_some(Warning::NotUnbiased));

        let own = |warning: &Warning| {
            Some(warning.clone().about(asked + warning.output()?.checked_sub(passed)?))
        };
        let outputs = report.estimates.clone();
        let values = report.estimates.split_off(passed);
        let warnings = Vec::from_iter(report.warnings.iter().filter_map(own));
        let reduction = |column| variance_reduction(&simulated.summary, column, plain(column));
        let columns = report.map_details(|_| Details {
            plan: plan.runs.clone(),
            plain: (0..passed).map(plain).collect(),
            correction: Vec::new(),
            variance_reduction: (0..passed).map(reduction).collect(),
            nominal_steps: 0.0,
            rarest_regime: None,
            differences: Vec::new(),
            contrasts: Vec::new(),
            branches: Vec::new(),
        });
        let mut report = questions.first(asked).read(columns, confidence);
        report.estimates.extend(values);
        report.warnings.extend(warnings);
        let plain = report.details.plain.iter().map(|plain| plain.value).chain(central).collect();
        let branches = branch_counts(&simulated.summary);
        let mut variance_reduction =
            [&report.details.variance_reduction[..], &plan.reductions].concat();
        variance_reduction.resize(report.estimates.len(), None);
        let contrasts = plan.levels.contrasts(simulated);
        let differences =
            questions.differences((asked, pairs), &report.estimates, (&outputs, &contrasts));
        Ok(report.map_details(|_| FunctionDetails {
            differences,
            plan: plan.clone(),
            plain,
            variance_reduction,
            rarest_regime: None,
            omitted: omitted.iter().map(|output| asked + output).collect(),
            branches,
        }))
    }

    /// The function's outputs that have no value at the run's means, at some batch that is not empty, or at most
    /// batches. Each gets no estimate at all, so no draw is dropped from one.
    fn omitted(&self, simulated: &Simulated, central: &[f64]) -> Vec<usize> {
        if !self.function.may_omit() {
            return Vec::new();
        }
        let batches = self.plan.levels.draws as f64 * f64::from(simulated.repeats);
        let has_none = |&output: &usize| {
            let count = |cell| simulated.summary.get(cell, self.passed() + output).sum();
            !central[output].is_finite()
                || count(Cell::UndefinedBatches) > 0.0
                || 2.0 * count(Cell::EmptyBatches) > batches
        };
        (0..central.len()).filter(has_none).collect()
    }

    /// Widens the intervals of an anchored run for its skewness, and warns where the anchor was far off.
    fn check_anchor(&self, means: &[f64], report: &mut Report<multilevel::Details>) {
        let Some(anchor) = &self.plan.anchor else { return };
        let limits = anchor.degrees_of_freedom.iter().zip(anchor.misses(self.function, means));
        for (output, (&most, miss)) in (self.passed()..).zip(limits) {
            let estimate = &mut report.estimates[output];
            estimate.degrees_of_freedom = estimate.degrees_of_freedom.min(most.max(1.0));
            report.warnings.retain(|warning| match *warning {
                Warning::ThinLevel { output: own, level: 0, draws }
                    if own == output && draws >= ALLOWED_FOR =>
                {
                    estimate.degrees_of_freedom = estimate.degrees_of_freedom.min(draws);
                    false
                }
                _ => true,
            });
            if estimate.std_error.is_some_and(|error| miss.abs() > TOLERATED_MISS * error) {
                report.warn(Warning::SharpFunction { output });
            }
        }
    }

    /// Checks the runs and their corrections as those of any time average are. A warning about one of the
    /// function's inputs goes to every output that reads it.
    fn check_runs(
        &self,
        summary: &Summary,
        centre: &[f64],
        report: &mut Report<multilevel::Details>,
    ) -> Result<()> {
        let (mut ulr, passed) = (self.plan.runs.clone(), self.passed());
        if let Some(correction) = &mut ulr.correction {
            correction.draws = Draws::Random(correction.share(ulr.replications));
        }
        ulr.replications = summary.get(Cell::Runs, 0).count();
        for column in 0..self.questions.outputs() {
            let finished = ulr.finished(summary, column, &ulr.last_round())?;
            if column < passed && follows_cycle(&ulr, summary, column) {
                // The levels took it for an event that was never seen.
                report.warnings.retain(|warning| warning.output() != Some(column));
                report.estimates[column] = finished.estimate;
            }
            let Some(warning) = finished.warning() else { continue };
            let outputs: Vec<usize> = match column.checked_sub(passed) {
                Some(input) => {
                    let readers = (passed..).zip(reads(self.function, centre, input));
                    readers.filter_map(|(output, reads)| reads.then_some(output)).collect()
                }
                None => vec![column],
            };
            for output in outputs {
                // The runs' own count of hits says more than the levels' does.
                report.warnings.retain(|other| {
                    (other.code(), other.output()) != (warning.code(), Some(output))
                });
                report.warn(warning.clone().about(output));
            }
        }
        Ok(())
    }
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

    fn may_omit(&self) -> bool {
        self.function.may_omit()
    }
}
