//! A study, tuned and then run. There is no I/O here.

use serde::{Deserialize, Serialize};
use ubta_core::job::Summary;
use ubta_core::means::Function;
use ubta_core::time_average::{self, Details, FunctionDetails, FunctionPlan, FunctionTuning};
use ubta_core::{Driver, Error as CoreError, Process, Report, Warning};
use ubta_parallel::SavedPlan;

use crate::draws::{Drawn, DrawsTuning};
use crate::error::{Error, Result};
use crate::functions::Functions;
use crate::outcome::{Outcome, RunPlan};
use crate::study::{Estimator, Study, WholePlan};

/// A study's plan, with what its pilots found. Shards hold it, so no name may change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tuning {
    Runs(Box<time_average::Tuning>),
    Function(Box<FunctionTuning>),
    Draws(Box<DrawsTuning>),
}

/// What a study's measures read.
pub enum Subject<'a> {
    Chain(Box<dyn Process + 'a>),
    Drawn(Drawn<'a>),
}

impl Tuning {
    /// Runs the pilots that the study's estimator needs.
    pub fn new(study: &Study, subject: &Subject, driver: &dyn Driver) -> Result<Self> {
        let process = match subject {
            Subject::Chain(process) => &**process,
            Subject::Drawn(models) => {
                return Ok(Self::Draws(Box::new(DrawsTuning::new(study, models, driver)?)));
            }
        };
        let (questions, functions) = (study.questions(), Functions::of(study));
        let tuning = match (&study.method, functions.outputs()) {
            (Estimator::Auto(request), 0) => {
                time_average::Tuning::new(process, &questions, request, driver).map(Self::from)
            }
            (Estimator::Auto(request), _) => {
                FunctionTuning::new(process, &questions, &functions, request, driver)
                    .map(Self::from)
            }
            (Estimator::Fixed { plan, confidence, .. }, 0) => time_average::Tuning::given(
                plan.runs().clone(),
                process,
                &questions,
                *confidence,
                driver,
            )
            .map(Self::from),
            (Estimator::Fixed { plan, confidence, .. }, _) => FunctionTuning::given(
                batched(plan)?,
                process,
                &questions,
                &functions,
                *confidence,
                driver,
            )
            .map(Self::from),
        };
        tuning.map_err(|error| study.blame(error))
    }

    /// The plan that a checkpoint or a shard holds, whichever version chose it.
    pub fn saved(study: &Study, saved: &SavedPlan<WholePlan>) -> Result<Self> {
        let (questions, confidence) = (study.questions(), study.method.confidence());
        let SavedPlan { plan, pilots, .. } = saved;
        Ok(match Functions::of(study).outputs() {
            0 => time_average::Tuning::saved(
                plan.runs().clone(),
                study.outputs,
                &questions,
                confidence,
                pilots,
            )?
            .into(),
            _ => FunctionTuning::saved(
                batched(plan)?,
                study.outputs,
                &questions,
                confidence,
                pilots,
            )?
            .into(),
        })
    }

    pub fn pilot_steps(&self) -> u64 {
        match self {
            Self::Runs(tuning) => tuning.pilot_steps(),
            Self::Function(tuning) => tuning.pilot_steps(),
            Self::Draws(tuning) => tuning.pilot_steps(),
        }
    }

    /// Gives the driver the one main job.
    pub fn run(&self, study: &Study, subject: &Subject, driver: &dyn Driver) -> Result<Outcome> {
        match (self, subject) {
            (Self::Runs(tuning), Subject::Chain(process)) => {
                of_runs(study, tuning.run_comparing(process, &study.compared(), driver))
            }
            (Self::Function(tuning), Subject::Chain(process)) => of_function(
                study,
                tuning.run_comparing(process, &Functions::of(study), &study.compared(), driver),
            ),
            (Self::Draws(tuning), Subject::Drawn(models)) => tuning.run(study, models, driver),
            _ => Err(Error::usage("the plan is that of another kind of model")),
        }
    }

    /// The same outcome, from the summary of a main job that ran elsewhere.
    pub fn read(&self, study: &Study, summary: &Summary) -> Result<Outcome> {
        match self {
            Self::Runs(tuning) => of_runs(study, tuning.read(summary, &study.compared())),
            Self::Function(tuning) => {
                of_function(study, tuning.read(&Functions::of(study), summary, &study.compared()))
            }
            Self::Draws(tuning) => tuning.read(study, summary),
        }
    }
}

impl From<time_average::Tuning> for Tuning {
    fn from(tuning: time_average::Tuning) -> Self {
        Self::Runs(Box::new(tuning))
    }
}

impl From<FunctionTuning> for Tuning {
    fn from(tuning: FunctionTuning) -> Self {
        Self::Function(Box::new(tuning))
    }
}

fn batched(plan: &WholePlan) -> Result<FunctionPlan> {
    Ok(match plan {
        WholePlan::Runs(plan) => plan.batched()?,
        WholePlan::Function(plan) => (**plan).clone(),
    })
}

fn of_runs(study: &Study, report: Result<Report<Details>, CoreError>) -> Result<Outcome> {
    let mut report = report.map_err(|error| study.blame(error))?;
    // The estimator sees a sweep as one process, which is random if any setting is. A setting with no
    // noise has no event to miss, and only the levels of its corrections are left to chance.
    for (index, (case, _)) in study.measures().enumerate() {
        let unseen = |warning: &Warning| matches!(warning, Warning::NeverSeen { output, .. } if *output == index);
        if !study.cases[case].random && report.warnings.iter().any(unseen) {
            report.warnings.retain(|warning| !unseen(warning));
            let (estimate, added) =
                (&mut report.estimates[index], report.details.correction.get(index));
            estimate.std_error = added.map_or(Some(0.0), |added| added.std_error);
            estimate.degrees_of_freedom = added.map_or(1.0, |added| added.degrees_of_freedom);
        }
    }
    let plain = Vec::from_iter(report.details.plain.iter().map(|plain| plain.value));
    let plan = RunPlan::Chain(WholePlan::Runs(report.details.plan.clone()));
    Ok(Outcome {
        rarest_regime: report.details.rarest_regime,
        ..Outcome::new(study, &report, plan, &plain)
            .with_reductions(&report.details.variance_reduction)
            .with_differences(&report.details.differences)
    })
}

fn of_function(
    study: &Study,
    report: Result<Report<FunctionDetails>, CoreError>,
) -> Result<Outcome> {
    let report = report.map_err(|error| study.blame(error))?;
    let FunctionDetails { plan, plain, omitted, variance_reduction, .. } = &report.details;
    let whole = RunPlan::Chain(WholePlan::Function(Box::new(plan.clone())));
    let mut outcome =
        Outcome::new(study, &report, whole, plain).with_reductions(variance_reduction);
    outcome.rarest_regime = report.details.rarest_regime;
    outcome.study.notes.push(format!(
        "Functions of means take those runs in batches of {}, and a few larger batches remove the \
         bias of plugging in",
        plan.batch
    ));
    Ok(outcome.omitting(omitted)?.with_differences(&report.details.differences))
}
