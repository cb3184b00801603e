//! What the program keeps in checkpoints and shards. Every later version must read it.

use serde::{Deserialize, Serialize};
use ubta_core::time_average::Plan;
use ubta_core::{Driver, Error, Process};
use ubta_parallel::{Part, Run, SavedPlan};

use crate::args::RunArgs;
use crate::evaluate::evaluate;
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::study::{Method, Notice, Study};

/// What was asked for, before any clock or trial. A field that is added must be an `Option`.
#[derive(PartialEq, Serialize, Deserialize)]
struct Settings {
    method: Method,
    /// In seconds.
    time: Option<f64>,
    optimal_share: bool,
    shard: Option<Part>,
}

impl Settings {
    fn of(args: &RunArgs) -> Result<Self, Failure> {
        Ok(Self {
            method: args.method.method()?,
            time: args.method.time.map(|time| time.as_secs_f64()),
            optimal_share: args.method.optimal_share,
            shard: args.cluster.shard,
        })
    }
}

/// The identity of the model, or of a sweep's models and settings.
pub fn model(prepared: &Prepared) -> Vec<u8> {
    let identities = prepared.models.iter().map(|model| model.identity());
    if !prepared.study.is_sweep() {
        return identities.flatten().collect();
    }
    let labels = prepared.study.cases.iter().map(|case| case.label().into_bytes());
    let with_length = |part: Vec<u8>| [(part.len() as u64).to_le_bytes().to_vec(), part].concat();
    labels.chain(identities).flat_map(with_length).collect()
}

/// The run that all shards and ranks have in common.
pub fn for_all(args: &RunArgs, prepared: &Prepared) -> Result<Run, Failure> {
    run(args, prepared, None)
}

/// The run of one process, whose checkpoint is no use to another shard.
pub fn for_checkpoint(args: &RunArgs, prepared: &Prepared) -> Result<Run, Failure> {
    run(args, prepared, args.cluster.shard)
}

fn run(args: &RunArgs, prepared: &Prepared, shard: Option<Part>) -> Result<Run, Failure> {
    let mut settings = Settings { shard, ..Settings::of(args)? };
    if args.cluster.plan.is_some() {
        settings.method = prepared.study.method.clone();
    }
    Ok(Run::new(model(prepared), &settings)?.with_notes(&prepared.study)?)
}

pub fn was_asked_alike(earlier: &Run, args: &RunArgs) -> Result<bool, Failure> {
    Ok(earlier.settings() == Some(Settings::of(args)?))
}

/// Why a checkpoint cannot be used, and what to do.
pub fn unusable(error: Error) -> Failure {
    Failure::from(error).with_help("give --checkpoint a new file, in a folder that can be written")
}

/// Evaluates a study on a driver that may hold saved work. If this version would plan that otherwise, the
/// plan that was saved is finished.
pub fn replay(
    study: &Study,
    process: &dyn Process,
    driver: &dyn Driver,
    saved_plan: impl FnOnce() -> Option<SavedPlan<Plan>>,
) -> Result<Outcome, Failure> {
    let SavedPlan { plan, pilot_steps, .. } = match evaluate(study, process, driver) {
        Err(failure) if failure.code == Error::replanned("", "").code() => {
            saved_plan().ok_or(failure)?
        }
        result => return result,
    };
    let (name, confidence) = (study.method.name().to_owned(), study.method.confidence());
    let fixed = Study { method: Method::Fixed { name, plan, confidence }, ..study.clone() };
    let mut outcome = evaluate(&fixed, process, driver)?;
    let main_steps = outcome.steps - outcome.pilot_steps;
    outcome.pilot_steps =
        pilot_steps.saturating_mul(study.running()).saturating_add(study.trial_steps);
    outcome.steps = outcome.pilot_steps.saturating_add(main_steps);
    outcome.study.method = study.method.clone();
    outcome.warnings.push(Notice::new(
        "saved-plan",
        "this version would plan the run differently, so the plan that was saved was finished. The \
         estimates and intervals hold, but they were not compared with any precision that was asked for",
    ));
    Ok(outcome)
}
