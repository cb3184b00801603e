//! The driver that shares blocks among the ranks of an MPI job.

mod shift;
mod world;

use std::fmt;
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;
use ubta_core::job::{Job, Merger, Summary};
use ubta_core::{Driver, Error, Result};

use crate::engine::{Blocks, Engine, Saver};
use crate::saved::VERSION;
use crate::{Run, Threads};
use world::World;

/// The driver that runs each job on all the ranks of `mpirun`. It needs the feature `mpi`.
///
/// Every rank makes the same calls, and gets the same report. If one fails, panics or drops this driver
/// early, the others get an error that says so. Where several blocks fail, the error is that of the first
/// that was reached, which may depend on timing.
///
/// For a checkpoint, put a [`Checkpoint`](crate::Checkpoint) on this driver on rank 0 alone. This driver
/// stays on the thread that made it, as MPI requires.
///
/// ```no_run
/// use ubta_core::{Chain, Request, Stream, time_average::estimate};
/// use ubta_parallel::{Mpi, Run, Threads};
/// # struct Ar1;
/// # impl Chain for Ar1 {
/// #     type State = f64;
/// #     type Noise = f64;
/// #     fn start(&self) -> f64 { 0.0 }
/// #     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
/// #     fn step(&self, x: &mut f64, u: &f64) { *x = 0.9 * *x + u }
/// # }
///
/// let (mpi, request) = (Mpi::join(Threads::all())?, Request::default());
/// mpi.agree(&Run::new("AR(1), phi = 0.9, x squared", &request)?)?;
/// let report = estimate(&Ar1.measure(|x| x * x), &request, &mpi)?;
/// if mpi.rank() == 0 {
///     println!("{:?}", report.estimates[0]);
/// }
/// # Ok::<(), ubta_core::Error>(())
/// ```
pub struct Mpi {
    world: World,
    threads: Threads,
}

impl Mpi {
    /// Starts MPI, which ends when this is dropped. This rank's blocks run on `threads`, whose observer
    /// sees the progress of all ranks, and whose flag cancels them all.
    ///
    /// # Errors
    ///
    /// If this process has started MPI before, or the MPI library allows no threads.
    pub fn join(threads: Threads) -> Result<Self> {
        Ok(Self { world: World::join()?, threads })
    }

    /// Runs this rank's later blocks on other threads.
    pub fn set_threads(&mut self, threads: Threads) {
        self.threads = threads;
    }

    /// How many ranks there are.
    pub fn size(&self) -> usize {
        self.world.size()
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.world.rank()
    }

    /// Checks that every rank has the same run. Plans are compared anyway, but only this compares models.
    ///
    /// # Errors
    ///
    /// If a rank has another run or another version, or has failed.
    pub fn agree(&self, run: &Run) -> Result<()> {
        self.world.meet(format!("run {VERSION} {}", run.identity()).as_bytes())
    }

    /// Calls `make` on rank 0, and gives its value to every rank. Use it for what a clock decides.
    ///
    /// # Errors
    ///
    /// The error of `make`, or that of a rank that has failed.
    pub fn share<T: Serialize + DeserializeOwned>(
        &self,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let value = (self.rank() == 0).then(make).transpose();
        let value = value.inspect_err(|error| self.fail(error))?;
        self.world.meet(b"share")?;
        self.world.share(value.as_ref())
    }

    /// Ends the job. The other ranks' next call fails with this reason, as an [`Error::Rank`].
    pub fn fail(&self, reason: impl fmt::Display) {
        self.world.leave(&reason.to_string());
    }

    /// Every rank's copy of the summary that rank 0 holds, or of the error.
    fn conclude(&self, job: &Job<'_>, shift: shift::Outcome, done: &Merger) -> Result<Merger> {
        let message = (self.rank() == 0).then(|| (shift.failure, done.clone()));
        // Rank 0 may be long in merging, and this waits without spinning.
        self.world.sum([0]);
        let (failure, done) = self.world.share(message.as_ref())?;
        let Some(shift::Failure { rank, block, reason }) = failure else { return Ok(done) };
        // A block fails the same way anywhere, so running it again gives each rank the typed error.
        let again = block.and_then(|block| self.threads.run_one(job, block).err());
        let again = again.filter(|error| *error != Error::Cancelled);
        Err(shift.own_error.or(again).unwrap_or(Error::rank(rank, reason)))
    }
}

impl Blocks for Mpi {
    fn run_blocks(
        &self,
        job: &Job<'_>,
        wanted: &[Range<u64>],
        done: &mut Merger,
        saver: Option<&dyn Saver>,
    ) -> Result<()> {
        let outcome = shift::work(self, job, wanted, done, saver)?;
        *done = self.conclude(job, outcome, done)?;
        Ok(())
    }

    fn refuse(&self, job: &Job<'_>, replanned: Error) -> Error {
        let Error::Replanned { path, version, .. } = &replanned else { return replanned };
        shift::begin(self, job, Err((path.clone(), version.clone()))).err().unwrap_or(replanned)
    }
}

impl Engine for Mpi {}

impl Driver for Mpi {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        Ok(self.run_all(job)?.into_prefix())
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Mpi");
        fields.field("rank", &self.rank()).field("threads", &self.threads).finish_non_exhaustive()
    }
}
