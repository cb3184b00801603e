//! From a model file and settings to a study, and the algorithm that goes with it.

mod calibration;
mod grid;
mod settle;
mod sweep;
mod trial;

use std::sync::Arc;

use ubta_core::Driver;
use ubta_core::time_average::Question;
use ubta_modelfile::{Model, Statistic};

pub use self::grid::Grid;
pub use self::trial::two_digits;

use crate::algorithms::{self, Solver, Subject};
use crate::error::Error;
use crate::outcome::Outcome;
use crate::study::{Case, Estimator, Kind, Measure, Notice, Study};

#[derive(Debug)]
pub struct Prepared {
    pub study: Study,
    /// One for each case that runs.
    pub models: Vec<Arc<Model>>,
    /// The most steps that one of those took when it was tried alone.
    longest_trial: u64,
}

impl Prepared {
    /// A study of no case yet.
    fn new(file: String, method: Estimator) -> Self {
        let (cases, notes) = Default::default();
        let study = Study { file, method, cases, outputs: 0, step_cost: 0, trial_steps: 0, notes };
        Self { study, models: Vec::new(), longest_trial: 0 }
    }

    /// The study of one model, as it is outside a sweep.
    pub fn single(file: &str, method: Estimator, model: Arc<Model>) -> Result<Self, Error> {
        let mut prepared = Self::new(file.to_owned(), method);
        prepared.add(Vec::new(), model).map(|()| prepared)
    }

    /// Adds a case to run, whose outputs follow those of the cases before it.
    fn add(&mut self, setting: Vec<(String, String)>, model: Arc<Model>) -> Result<(), Error> {
        // A setting may have given it a horizon, or taken that away.
        let family = algorithms::of(&model);
        if self.models.first().is_some_and(|first| !std::ptr::eq(algorithms::of(first), family)) {
            return Err(Error::usage(
                "a sweep cannot have a horizon at some settings and none at others",
            ));
        }
        if !family.takes_plans && matches!(self.study.method, Estimator::Fixed { .. }) {
            return Err(Error::usage(
                "a method or a plan is for long-run averages, and does not go with a horizon",
            ));
        }
        let models = std::slice::from_ref(&model);
        let alone = algorithms::solver(Subject { models, labels: Vec::new(), plan: None });
        let (step_cost, random) = (alone.step_cost(), alone.is_random());
        drop(alone);
        self.study.cases.push(Case { setting, random, ..describe(&model, self.study.outputs)? });
        let outputs = model.measures().iter().flat_map(|measure| measure.outputs());
        let intervals = model.timetable().map_or(0, |own| own.arrivals.len());
        self.study.outputs += outputs.max().map_or(0, |last| last + 1) * (1 + intervals);
        self.study.step_cost += step_cost;
        self.models.push(model);
        Ok(())
    }

    pub fn subject(&self) -> Subject<'_> {
        let running = self
            .study
            .cases
            .iter()
            .filter(|case| case.refusal.is_none() && !case.setting.is_empty());
        let plan = match &self.study.method {
            Estimator::Auto(_) => None,
            Estimator::Fixed { plan, .. } => Some(plan),
        };
        Subject { models: &self.models, labels: running.map(Case::label).collect(), plan }
    }

    /// Runs the pilots and the main job, with nothing saved.
    pub fn outcome(&self, driver: &dyn Driver) -> Result<Outcome, Error> {
        let outcome = self.solver().solve(&self.study, driver, &mut |_, _| ());
        outcome.map_err(|error| error.explained(&self.models))
    }

    pub fn solver(&self) -> Box<dyn Solver + '_> {
        algorithms::solver(self.subject())
    }
}

/// The case of a model whose outputs are numbered from `first`.
fn describe(model: &Model, first: usize) -> Result<Case, Error> {
    let measure = |measure: &ubta_modelfile::Measure| {
        let kind = match (measure.statistic().question(first), measure.statistic()) {
            (Some(Question::Mean(output)), _) => Kind::Mean { output },
            (Some(Question::Quantile { output, probability }), _) => {
                Kind::Quantile { output, probability }
            }
            (Some(Question::Tail(own)), _) => Kind::Tail(own),
            (_, Statistic::FunctionOfMeans(function)) => {
                Kind::FunctionOfMeans { first, function: function.clone() }
            }
            _ => {
                return Err(Error::usage(format!(
                    "this version cannot estimate {}",
                    measure.name()
                )));
            }
        };
        let bounds =
            Some(measure.bounds()).filter(|(least, greatest)| (greatest - least).is_finite());
        Ok(Measure {
            name: measure.name().to_owned(),
            formula: measure.formula().to_owned(),
            kind,
            bounds,
            is_lenient: measure.is_lenient(),
        })
    };
    Ok(Case {
        model: model.text().to_owned(),
        resamples: !model.data_sets().is_empty(),
        measures: model.measures().iter().map(measure).collect::<Result<_, _>>()?,
        notes: model.notes().to_vec(),
        warnings: model.warnings().iter().map(Notice::of_model).collect(),
        diagram: model.diagram(),
        timetable: model.timetable().cloned(),
        ..Case::default()
    })
}
