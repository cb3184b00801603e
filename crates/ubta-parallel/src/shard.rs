//! One task of a job array.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::path::Path;

use serde::Serialize;
use ubta_core::job::{Job, Stage, Summary};
use ubta_core::{Driver, Error, Result};

use crate::engine::{Engine, missing};
use crate::saved::{Entry, Journal, Kind, Run, Target};
use crate::{Part, Threads, deal};

/// One of N processes that share a run without talking. [`Merged`](crate::Merged) has an example.
///
/// Every shard runs the same pilots, and so comes to the same plan. Then it runs its own blocks of the
/// main job.
pub struct Shard<'a, E: ?Sized = Threads> {
    engine: &'a E,
    /// How many jobs the engine had saved before this shard's first.
    earlier_jobs: usize,
    target: Target,
    part: Part,
    journal: RefCell<Journal>,
    /// The error that left a job unfinished, after which the shard is of no use.
    failure: RefCell<Option<Error>>,
}

impl<'a, E: Engine + ?Sized> Shard<'a, E> {
    /// A shard that is to be saved at `path`.
    ///
    /// # Errors
    ///
    /// If the path cannot be written, or holds something other than a shard, or another shard of this run.
    pub fn new(path: impl AsRef<Path>, part: Part, run: Run, engine: &'a E) -> Result<Self> {
        let target = Target::for_output(path.as_ref(), Kind::Shard)?;
        let earlier = Journal::read(path.as_ref(), Kind::Shard).ok();
        let sibling = earlier.filter(|earlier| earlier.run.difference(&run).is_none());
        if let Some(other) = sibling.and_then(|sibling| sibling.part).filter(|&other| other != part)
        {
            let reason = format_args!("holds shard {other} of this run, so it is not overwritten");
            return Err(Error::file(path.as_ref().display(), reason));
        }
        let journal = RefCell::new(Journal::new(run, Some(part)));
        let earlier_jobs = engine.history().map_or(0, |jobs| jobs.len());
        Ok(Self { engine, earlier_jobs, target, part, journal, failure: RefCell::default() })
    }

    /// Does this shard's part of one estimate. Call the estimator on the driver that `estimate` is given.
    ///
    /// # Errors
    ///
    /// The estimator's, or [`Error::Cancelled`] if the engine was cancelled.
    pub fn run<T>(&self, estimate: impl FnOnce(&dyn Driver) -> Result<T>) -> Result<()> {
        let driver = Sharing { shard: self, finished: Cell::new(false) };
        match estimate(&driver) {
            Err(Error::Cancelled) if driver.finished.get() => Ok(()),
            result => result.map(drop),
        }
    }

    /// The same shard with other notes, for what is known only once its pilots have run.
    #[doc(hidden)]
    pub fn with_notes(mut self, notes: &impl Serialize) -> Result<Self> {
        let run = &mut self.journal.get_mut().run;
        *run = run.clone().with_notes(notes)?;
        Ok(self)
    }

    /// Writes the file, which appears whole or not at all.
    ///
    /// # Errors
    ///
    /// If it cannot be written, or if a job was cancelled or failed.
    pub fn save(self) -> Result<()> {
        self.failure.into_inner().map_or(Ok(()), Err)?;
        let mut journal = self.journal.into_inner();
        // The version that began a checkpoint may have written the other shards, with pilots of its own.
        if let Some(mut jobs) = self.engine.history() {
            journal.jobs = jobs.split_off(self.earlier_jobs);
        }
        self.target.publish(&journal.seal(Kind::Shard))
    }

    fn record(&self, job: &Job<'_>) -> Result<Summary> {
        let mut entry = Entry::new(job);
        let wanted = match job.stage() {
            Stage::Main => deal(job, self.part.count).swap_remove(self.part.number - 1),
            _ => entry.done.missing(0..job.blocks()),
        };
        self.engine.run_blocks(job, &wanted, &mut entry.done, None)?;
        if !missing(&entry.done, &wanted).is_empty() {
            return Err(Error::Cancelled);
        }
        let summary = entry.done.prefix();
        self.journal.borrow_mut().jobs.push(entry);
        Ok(summary)
    }
}

struct Sharing<'a, E: ?Sized> {
    shard: &'a Shard<'a, E>,
    finished: Cell<bool>,
}

impl<E: Engine + ?Sized> Driver for Sharing<'_, E> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        // A job that a checkpoint refused was never begun, and its saved plan may follow.
        self.shard.failure.borrow_mut().take_if(|error| matches!(error, Error::Replanned { .. }));
        let summary = self.shard.record(job).inspect_err(|error| {
            self.shard.failure.replace(Some(error.clone()));
        })?;
        // A part of the main job gives no estimate, so the estimator is stopped here.
        self.finished.set(job.stage() == Stage::Main);
        if self.finished.get() { Err(Error::Cancelled) } else { Ok(summary) }
    }
}

impl<E: ?Sized> fmt::Debug for Shard<'_, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Shard");
        fields.field("path", &self.target.name()).field("part", &self.part).finish_non_exhaustive()
    }
}
