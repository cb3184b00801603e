//! What the program keeps in checkpoints and shards. Every later version must read it.

use serde_json::json;
use ubta_core::{Driver, Error, Process};
use ubta_parallel::{Part, Run, SavedPlan};

use crate::args::RunArgs;
use crate::evaluate::evaluate;
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::study::{Method, Notice, Study, WholePlan};

/// The plan that a file's main job has, if it came so far.
pub type Saved = Option<SavedPlan<WholePlan>>;

/// The identity of the model, or of a sweep's models and settings.
pub fn model(prepared: &Prepared) -> Vec<u8> {
    let identities = prepared.models.iter().map(|model| model.identity());
    if !prepared.study.is_sweep() {
        return identities.flatten().collect();
    }
    let settings = prepared.study.cases.iter().flat_map(|case| &case.setting);
    let words =
        settings.flat_map(|(key, value)| [key, value]).map(|word| word.clone().into_bytes());
    let with_length = |part: Vec<u8>| [(part.len() as u64).to_le_bytes().to_vec(), part].concat();
    words.chain(identities).flat_map(with_length).collect()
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
    let mut settings = args.method.as_given();
    settings["shard"] = json!(shard);
    if let (Some(_), Method::Fixed { plan, .. }) = (&args.cluster.plan, &prepared.study.method) {
        settings["plan"] = json!(plan);
    }
    Ok(Run::new(model(prepared), &settings)?.with_notes(&prepared.study)?)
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
    saved_plan: impl FnOnce() -> Saved,
) -> Result<Outcome, Failure> {
    let SavedPlan { plan, pilot_steps, .. } = match evaluate(study, process, driver) {
        // A tuner may also give up where an earlier one did not. A main job that failed has no plan to take.
        Err(failure) if !failure.is_interruption() => saved_plan().ok_or(failure)?,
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
        "this version would plan the run differently, so the plan that was saved was finished. Its \
         estimates hold, but warnings that come from pilots, or from the precision that was asked for, are \
         not given",
    ));
    Ok(outcome)
}
