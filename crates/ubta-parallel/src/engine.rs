//! Drivers that can run any chosen blocks of a job, and so can be stacked.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ubta_core::job::{Job, Merger};
use ubta_core::{Driver, Error, Result};

use crate::saved::Entry;

/// A driver that a [`Checkpoint`](crate::Checkpoint) or a [`Shard`](crate::Shard) can run on:
/// [`Threads`](crate::Threads), `Mpi`, or a checkpoint. Only this crate can implement it.
#[expect(private_bounds, reason = "it seals the trait, and hides its methods")]
pub trait Engine: Driver + Blocks {}

/// The working part of an [`Engine`].
pub(crate) trait Blocks {
    /// Adds to `done` the `wanted` blocks that it lacks: all of them, unless the run is cancelled or
    /// fails. The ranges are in order, and none is empty.
    fn run_blocks(
        &self,
        job: &Job<'_>,
        wanted: &[Range<u64>],
        done: &mut Merger,
        saver: Option<&dyn Saver>,
    ) -> Result<()>;

    /// Takes the place of [`run_blocks`](Self::run_blocks) for a job that a checkpoint does not hold, and
    /// gives the same error to any other process that waits to share the job.
    fn refuse(&self, _job: &Job<'_>, replanned: Error) -> Error {
        replanned
    }

    /// The jobs so far as they were first saved, if this engine saves them.
    fn history(&self) -> Option<Vec<Entry>> {
        None
    }

    /// Runs the whole job.
    fn run_all(&self, job: &Job<'_>) -> Result<Merger> {
        let mut done = Merger::default();
        let all = done.missing(0..job.blocks());
        self.run_blocks(job, &all, &mut done, None).map(|()| done)
    }
}

/// Something that keeps a running job's finished blocks now and then.
pub(crate) trait Saver: Sync {
    /// Whether a save is due. After `true` the caller must save, and until then no one else gets a turn.
    fn take_turn(&self) -> bool;

    /// Saves these blocks. An error ends the job.
    fn save(&self, done: Merger) -> Result<()>;
}

pub(crate) fn missing(done: &Merger, wanted: &[Range<u64>]) -> Vec<Range<u64>> {
    wanted.iter().flat_map(|range| done.missing(range.clone())).collect()
}

pub(crate) fn count(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

/// A panic in a user's code is passed on by whoever joins its thread, so poisoning adds nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
