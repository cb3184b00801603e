//! Where a run's blocks go: to threads or MPI ranks, through a checkpoint, or into a shard.

mod merge;
#[cfg(feature = "mpi")]
pub mod ranks;
pub mod saved;

use std::path::Path;

pub use merge::merge;
use ubta_core::{Driver, Error as CoreError};
use ubta_parallel::{Checkpoint, Engine, Part, Run, Shard, Threads};

use self::saved::{ShardNotes, replay};
use crate::algorithms::Saved;
use crate::error::{Error, Result};
use crate::outcome::Outcome;
use crate::prepare::{Grid, Prepared};
use crate::settings::{DataError, Settings};

/// A prepared run, and what runs its blocks.
pub struct Work<'a> {
    pub prepared: &'a Prepared,
    pub settings: &'a Settings,
    pub engine: &'a dyn Engine,
}

impl<'a> Work<'a> {
    /// Runs all of it. `announce` passes a checkpoint's own plan on to other processes that share the engine.
    pub fn run(&self, announce: impl Fn(Option<Saved>) -> Option<Saved>) -> Result<Outcome> {
        let checkpoint = self.checkpoint(None)?;
        let engine = checkpoint.as_ref().map_or(self.engine, |checkpoint| checkpoint);
        let saved_plan = || announce(checkpoint.as_ref().and_then(Checkpoint::take_saved_plan));
        replay(self.prepared, engine, saved_plan, None)
    }

    /// Runs the pilots and one part of the main job, and writes them to `path`.
    pub fn run_shard(&self, part: Part, path: &Path) -> Result<()> {
        let checkpoint = self.checkpoint(Some(part))?;
        let engine = checkpoint.as_ref().map_or(self.engine, |checkpoint| checkpoint);
        let saved_plan = || checkpoint.as_ref().and_then(Checkpoint::take_saved_plan);
        let shard =
            Shard::new(path, part, saved::run(self.settings, self.prepared, None)?, engine)?;
        // This crate's error names its measure, which the estimator's cannot, so that is what is passed on.
        let (mut named, mut tuning) = (None, None);
        let result = shard.run(|driver: &dyn Driver| {
            named = replay(self.prepared, driver, saved_plan, Some(&mut tuning)).err();
            Err::<(), _>(CoreError::Cancelled)
        });
        result.map_err(|error| named.unwrap_or(error.into()))?;
        let data_error = self.settings.data_error == DataError::Auto;
        Ok(shard
            .with_notes(&ShardNotes { study: &self.prepared.study, tuning, data_error })?
            .save()?)
    }

    fn checkpoint(&self, shard: Option<Part>) -> Result<Option<Checkpoint<'a, dyn Engine + 'a>>> {
        let Some(path) = &self.settings.checkpoint else { return Ok(None) };
        let run = saved::run(self.settings, self.prepared, shard)?;
        open(path, run, self.engine, self.settings).map(Some)
    }
}

/// Gives `settle` a driver that saves its trials in any checkpoint. That file holds no study yet, and makes way for the
/// run's own unless the trials are interrupted.
pub fn saving_trials(
    grid: &Grid,
    settings: &Settings,
    threads: &Threads,
    settle: impl FnOnce(&dyn Driver) -> Result<Prepared>,
) -> Result<Prepared> {
    let Some(path) = &settings.checkpoint else { return settle(threads) };
    let checkpoint = open(path, saved::trials(settings, grid)?, threads, settings)?;
    let settled = settle(&checkpoint);
    match &settled {
        Err(error) if error.is_interruption() => checkpoint.save(),
        _ => checkpoint.discard(),
    }
    .map_err(unusable)?;
    settled
}

fn open<'a, E: Engine + ?Sized>(
    path: &Path,
    run: Run,
    engine: &'a E,
    settings: &Settings,
) -> Result<Checkpoint<'a, E>> {
    let checkpoint = Checkpoint::open(path, run, engine).map_err(unusable)?;
    Ok(settings.checkpoint_every.into_iter().fold(checkpoint, Checkpoint::with_interval))
}

/// Why a checkpoint cannot be used, and what to do.
pub fn unusable(error: CoreError) -> Error {
    let error = Error::from(error);
    let help = |option| format!("give {option} a new file, in a folder that can be written");
    Error::spelled(|s| error.clone().with_help(help(s.option("checkpoint"))))
}
