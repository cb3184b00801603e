//! What checkpoints and shards keep of a model file's run. Every later version must read it.

use std::sync::Arc;

use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;
use ubta_core::Driver;

use ubta_modelfile::{Model, ModelFile};
use ubta_parallel::{Part, Run, Threads};

use crate::algorithms::Saved;
use crate::error::Result;
use crate::outcome::Outcome;
use crate::prepare::{Grid, Prepared};
use crate::settings::Settings;
use crate::study::{Case, Estimator, Notice, Study};

/// A shard's notes: a checkpoint's, with two more keys. They are absent in format 1, and the tuning is null where
/// a shard finished the plan of an earlier version.
#[derive(Serialize)]
pub struct ShardNotes<'a> {
    #[serde(flatten)]
    pub study: &'a Study,
    pub tuning: Option<Box<RawValue>>,
    /// Whether the run in one piece would have had an interval with the data's error, if it has data.
    pub data_error: bool,
}

/// The identity of the model, or of a sweep's settings and models, a part at a time.
fn parts<'a>(
    cases: impl Iterator<Item = &'a Case>,
    models: impl Iterator<Item = &'a Arc<Model>>,
) -> impl Iterator<Item = Vec<u8>> {
    let mut words = cases
        .flat_map(|case| &case.setting)
        .flat_map(|(key, value)| [key, value])
        .map(|word| word.clone().into_bytes())
        .peekable();
    let is_sweep = words.peek().is_some();
    let with_length = move |part: Vec<u8>| {
        is_sweep.then(|| (part.len() as u64).to_le_bytes().to_vec()).into_iter().chain([part])
    };
    words.chain(models.map(|model| model.identity())).flat_map(with_length)
}

/// The same in one piece, for a single model.
pub fn model(prepared: &Prepared) -> Vec<u8> {
    parts(prepared.study.cases.iter(), prepared.models.iter()).flatten().collect()
}

/// The run that all shards and ranks have in common, or else that of one shard's own checkpoint.
pub fn run(settings: &Settings, prepared: &Prepared, shard: Option<Part>) -> Result<Run> {
    let mut given = settings.as_given();
    given["shard"] = json!(shard);
    if let (Some(_), Estimator::Fixed { plan, .. }) = (&settings.plan, &prepared.study.method) {
        given["plan"] = json!(plan);
    }
    Ok(Run::of_parts(parts(prepared.study.cases.iter(), prepared.models.iter()), &given)?
        .with_notes(&prepared.study)?)
}

/// The trials that settle such a run. It has no notes.
pub fn trials(settings: &Settings, grid: &Grid) -> Result<Run> {
    let mut given = settings.as_given();
    given["trials"] = json!(true);
    Ok(Run::of_parts(parts(grid.cases.iter().map(|(case, _)| case), grid.models()), &given)?)
}

/// The file as an `earlier` run of it had it, with its grid. A posterior's usual measures were once its means alone.
pub fn as_saved(
    file: &ModelFile,
    settings: &Settings,
    earlier: Option<&Run>,
    threads: &Threads,
) -> Result<(ModelFile, Grid)> {
    if let Some((earlier, plain)) = earlier.and_then(|own| Some((own, file.without_summaries()?))) {
        let grid = Grid::new(&plain, &settings.vary, threads)?;
        if earlier.is_of_model(&trials(settings, &grid)?) {
            return Ok((plain, grid));
        }
    }
    Ok((file.clone(), Grid::new(file, &settings.vary, threads)?))
}

/// Evaluates a study on a driver that may hold saved work. If this version would plan that otherwise, the
/// plan that was saved is finished, and any `tuning` is left empty. Otherwise that is set before the main job runs,
/// since a shard's part of the job has no outcome.
pub fn replay(
    prepared: &Prepared,
    driver: &dyn Driver,
    saved_plan: impl FnOnce() -> Option<Saved>,
    mut tuning: Option<&mut Option<Box<RawValue>>>,
) -> Result<Outcome> {
    let study = &prepared.study;
    let mut keep = |own: &dyn Fn() -> _| tuning.iter_mut().for_each(|tuning| **tuning = own());
    match prepared.solver().solve(study, driver, &mut |_, saved| keep(&|| Some(saved()))) {
        // A tuner may also give up where an earlier one did not. A main job that failed has no plan to take.
        Err(error) if !error.is_interruption() => {
            let finished = saved_plan().and_then(|saved| {
                keep(&|| None);
                prepared.solver().finish(study, &saved, driver)
            });
            finished.ok_or_else(|| error.explained(&prepared.models))?.map(without_findings)
        }
        result => result,
    }
}

/// The outcome of a saved plan, with a word on what it lacks.
pub fn without_findings(mut outcome: Outcome) -> Outcome {
    outcome.warnings.push(Notice::new(
        "saved-plan",
        "another version planned this run, so the plan that was saved was finished. Its estimates hold, but \
         warnings that come from pilots, or from the precision that was asked for, are not given",
    ));
    outcome
}
