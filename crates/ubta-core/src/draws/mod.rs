//! Means and functions of them, from the independent draws of an SDE's levels or of coupled chains.
//!
//! It picks the estimator for what is wanted, and has one tuning that a shard can hold.

mod side_by_side;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
pub use side_by_side::SideBySide;

use crate::job::{Choices, Summary};
use crate::means::{self, Function, Repeat, Repeats, Routine, Sample, reads};
use crate::multilevel::{self, Costs, Estimator, LevelSource, Simulated};
use crate::{Driver, Error, Estimate, Report, Request, Result, Warning};

/// The pilot for the levels within a function of means plans for this share of the budget.
const INNER_SHARE: u64 = 4;

/// However loose the precision, levels get this much work, a few milliseconds. A shorter run draws the deep ones
/// too seldom to tell how they decay.
const LEAST_WORK: u64 = 1 << 21;

/// Where the draws come from.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations)]
pub enum Origin<'a> {
    Levels(&'a dyn LevelSource),
    Values(&'a dyn Routine),
}

/// What to estimate: the means of these outputs, and then a function of all the means, which may have no output.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations)]
pub struct Wanted<'a> {
    pub means: &'a [usize],
    pub function: &'a dyn Function,
    /// The estimates whose differences are wanted too.
    pub pairs: &'a [[usize; 2]],
}

/// Where a main job is to be had: by running it, or from its summary.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations)]
pub enum Main<'a> {
    /// Saved files are to hold the choices beside the plan.
    Run(Origin<'a>, &'a Choices, &'a dyn Driver),
    /// With the origin's number of outputs.
    Done(usize, &'a Summary),
}

/// A plan with what its pilots found. Shards hold it, so no name may change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    estimator: Tuned,
    /// For a function of a source's means, the repeat that gives one of its values.
    repeat: Option<Repeat>,
    /// What the pilot for that found.
    warnings: Vec<Warning>,
    /// The steps of the pilots before the estimator's own.
    earlier_steps: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Tuned {
    Levels(multilevel::Tuning),
    Sample(means::Tuning),
    Function(means::FunctionTuning),
}

/// The plan of the main job.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Plan {
    Levels(multilevel::Plan),
    Sample { sample: Sample },
    Function { batch: u64, levels: multilevel::Plan },
}

impl Function for Wanted<'_> {
    fn outputs(&self) -> usize {
        self.means.len() + self.function.outputs()
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        let (plain, rest) = values.split_at_mut(self.means.len());
        plain.iter_mut().zip(self.means).for_each(|(value, &output)| *value = means[output]);
        self.function.apply(means, rest);
    }
}

impl Origin<'_> {
    fn outputs(self) -> usize {
        match self {
            Self::Levels(source) => source.outputs(),
            Self::Values(routine) => routine.outputs(),
        }
    }

    fn step_cost(self) -> u64 {
        match self {
            Self::Levels(source) => source.step_cost(),
            Self::Values(routine) => routine.step_cost(),
        }
    }
}

impl Tuning {
    /// Runs the pilots, for a request of which earlier ones have `spent` so many steps.
    pub fn new(
        origin: Origin,
        wanted: Wanted,
        (request, mut spent): (&Request, u64),
        driver: &dyn Driver,
    ) -> Result<Self> {
        let budget = request.budget(origin.step_cost())?;
        let (mut repeat, mut warnings) = (None, Vec::new());
        let rest = request.rest(budget, spent)?;
        let levels = |source, request| {
            multilevel::Tuning::new(source, Estimator::SingleTerm, &request, driver)
        };
        let function = |routine: &dyn Routine, request| {
            means::FunctionTuning::new(routine, &wanted, &request, driver).map(Tuned::Function)
        };
        let estimator = match (origin, wanted.function.outputs()) {
            (Origin::Levels(source), 0) => levels(source, rest).and_then(|tuning| {
                let left = (budget - spent).saturating_sub(tuning.pilot_steps);
                let least = left.min(LEAST_WORK / source.step_cost().max(1));
                tuning.with_least_steps(source, least).map(Tuned::Levels)
            }),
            (Origin::Values(routine), 0) => {
                means::Tuning::new(routine, &rest, driver).map(Tuned::Sample)
            }
            (Origin::Values(routine), _) => function(routine, rest),
            (Origin::Levels(source), _) => {
                let share = (budget - spent).div_ceil(INNER_SHARE);
                let inner =
                    levels(source, rest.with_steps(share)).map_err(|error| match error {
                        Error::NoRoomForPilot { at_least, .. } => Error::NoRoomForPilot {
                            budget,
                            at_least: spent + INNER_SHARE * at_least,
                        },
                        other => other,
                    })?;
                spent += inner.pilot_steps;
                warnings = passed_on(&inner.warnings, &wanted, source.outputs());
                let repeat = repeat.insert(Repeat::like(&inner.plan().levels)?);
                function(&Repeats(source, repeat), request.rest(budget, spent)?)
            }
        };
        let estimator = estimator.map_err(|error| error.within_budget(budget))?;
        Ok(Self { estimator, repeat, warnings, earlier_steps: spent })
    }

    pub fn pilot_steps(&self) -> u64 {
        self.earlier_steps.saturating_add(match &self.estimator {
            Tuned::Levels(tuning) => tuning.pilot_steps,
            Tuned::Sample(tuning) => tuning.pilot_steps,
            Tuned::Function(tuning) => tuning.pilot_steps(),
        })
    }

    pub fn plan(&self) -> Plan {
        match &self.estimator {
            Tuned::Levels(tuning) => Plan::Levels(tuning.plan().clone()),
            Tuned::Sample(tuning) => Plan::Sample { sample: *tuning.plan() },
            Tuned::Function(tuning) => {
                Plan::Function { batch: tuning.batch(), levels: tuning.plan().clone() }
            }
        }
    }

    /// An estimate of each thing that is wanted. Its details are the differences of the pairs.
    pub fn finish(&self, wanted: Wanted, main: Main) -> Result<Report<Vec<Estimate>>> {
        let is_plain = !matches!(self.estimator, Tuned::Function(_));
        let column = |place: usize| if is_plain { wanted.means[place] } else { place };
        let compared = Vec::from_iter(wanted.pairs.iter().map(|pair| pair.map(column)));
        let outputs = match main {
            _ if !is_plain => wanted.outputs(),
            Main::Run(origin, ..) => origin.outputs(),
            Main::Done(outputs, _) => outputs,
        };
        let simulated = match (main, self.plan()) {
            (Main::Run(origin, choices, driver), _) => {
                self.simulate(origin, &wanted, (choices, &compared), driver)?
            }
            (Main::Done(_, summary), Plan::Levels(levels) | Plan::Function { levels, .. }) => {
                levels.whole(outputs, summary)?
            }
            (Main::Done(_, summary), Plan::Sample { sample }) => sample.whole(outputs, summary)?,
        };
        let of_levels = |plan: &multilevel::Plan| plan.read(outputs, Costs::DOUBLING, &simulated);
        let (mut report, contrasts) = match &self.estimator {
            Tuned::Levels(own) => (
                own.finish(of_levels(own.plan())?).map_details(drop),
                own.plan().contrasts(&simulated),
            ),
            Tuned::Function(own) => (
                own.finish(of_levels(own.plan())?).map_details(drop),
                own.plan().contrasts(&simulated),
            ),
            Tuned::Sample(own) => (
                own.finish(own.plan().read(outputs, &simulated)?).map_details(drop),
                Sample::contrasts(&simulated),
            ),
        };
        if is_plain {
            report.estimates = wanted.means.iter().map(|&own| report.estimates[own]).collect();
            report.warnings = passed_on(&report.warnings, &wanted, outputs);
        }
        self.warnings.iter().for_each(|warning| report.warn(warning.clone()));
        let difference = |(index, &[from, to]): (usize, &[usize; 2])| {
            let [from, to] = [report.estimates[from], report.estimates[to]];
            let spread = contrasts.get(index).copied().flatten();
            let value = to.value - from.value;
            Estimate { value, ..spread.unwrap_or(Estimate { std_error: None, ..to }) }
        };
        let differences = wanted.pairs.iter().enumerate().map(difference).collect();
        Ok(report.after_pilot(self.earlier_steps).map_details(|()| differences))
    }

    fn simulate(
        &self,
        origin: Origin,
        wanted: &Wanted,
        (choices, compared): (&Choices, &[[usize; 2]]),
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        let repeat: Option<(_, Value)> = self.repeat.as_ref().map(|own| ("repeat", json!(own)));
        let choices = [choices, repeat.as_slice()].concat();
        let function = |tuning: &means::FunctionTuning, routine: &dyn Routine| {
            tuning.simulate(routine, wanted, (&choices, compared), driver)
        };
        match (&self.estimator, origin, &self.repeat) {
            (Tuned::Levels(tuning), Origin::Levels(source), _) => {
                let plan = tuning.plan();
                plan.simulate(source, (plan, &choices), compared, driver)
            }
            (Tuned::Sample(tuning), Origin::Values(routine), _) => {
                tuning.plan().simulate(routine, (&choices, compared), driver)
            }
            (Tuned::Function(tuning), Origin::Values(routine), _) => function(tuning, routine),
            (Tuned::Function(tuning), Origin::Levels(source), Some(repeat)) => {
                function(tuning, &Repeats(source, repeat))
            }
            _ => Err(Error::parameter("the tuning", "another model's", "this model's")),
        }
    }
}

/// Warnings about an origin's `outputs`, as warnings about the things wanted that read them.
fn passed_on(warnings: &[Warning], wanted: &Wanted, outputs: usize) -> Vec<Warning> {
    let point = Vec::from_iter((1..=outputs).map(|output| output as f64));
    let copies = |warning: &Warning| match warning.output() {
        None => vec![warning.clone()],
        Some(output) => {
            let readers = reads(wanted, &point, output).into_iter().enumerate();
            readers.filter(|own| own.1).map(|(place, _)| warning.clone().about(place)).collect()
        }
    };
    warnings.iter().flat_map(copies).collect()
}
