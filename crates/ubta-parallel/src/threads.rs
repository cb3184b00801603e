//! The driver that hands blocks to rayon's threads.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};
use ubta_core::job::{Job, Merger, Stage, Summary};
use ubta_core::{Driver, Error, Isa, Result};

/// More threads than this is taken for a typing error.
const MAX_THREADS: usize = 4096;

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Which of the estimator's jobs this is.
    pub stage: Stage,
    /// How many of its blocks are done.
    pub done: u64,
    /// How many it has. They are of roughly equal work.
    pub total: u64,
}

type Observer = dyn Fn(Progress) + Send + Sync;

/// The driver that runs blocks on a pool of threads.
#[derive(Clone, Default)]
pub struct Threads {
    /// `None` is rayon's current pool.
    pool: Option<Arc<ThreadPool>>,
    isa: Isa,
    cancel: Arc<AtomicBool>,
    observer: Option<Arc<Observer>>,
}

impl Threads {
    /// Runs on rayon's current pool, which by default has a thread for every core.
    pub fn all() -> Self {
        Self::default()
    }

    /// Runs on a pool of its own, with this many threads.
    ///
    /// # Errors
    ///
    /// If the count is not from 1 to 4096, or the system cannot start that many.
    pub fn new(count: usize) -> Result<Self> {
        let refuse = |expected: String| Error::parameter("the number of threads", count, expected);
        if !(1..=MAX_THREADS).contains(&count) {
            return Err(refuse(format!("from 1 to {MAX_THREADS}")));
        }
        let pool = ThreadPoolBuilder::new().num_threads(count).build();
        let pool =
            pool.map_err(|error| refuse(format!("one that the system can start ({error})")))?;
        Ok(Self { pool: Some(Arc::new(pool)), ..Self::default() })
    }

    /// Computes with this instruction set, and not the widest.
    #[must_use]
    pub fn with_isa(self, isa: Isa) -> Self {
        Self { isa, ..self }
    }

    /// Stops soon after `flag` is set. The estimator then reports what an unbroken run of blocks from the
    /// first gives, marked as partial, or [`Error::Cancelled`] if that is nothing.
    #[must_use]
    pub fn with_cancel(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: flag, ..self }
    }

    /// Calls `observer` as each job starts and after each block, one call at a time. Keep it quick.
    #[must_use]
    pub fn with_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Runs these blocks, and returns those that finished: all of them, unless cancelled.
    pub(crate) fn run_blocks(&self, job: &Job<'_>, blocks: Range<u64>) -> Result<Merger> {
        let progress = Progress { stage: job.stage(), done: 0, total: blocks.end - blocks.start };
        self.observe(progress);
        let shared = Mutex::new(Shared {
            waiting: blocks,
            merger: Merger::default(),
            failure: None,
            progress,
        });
        let work = || self.work(job, &shared);
        match &self.pool {
            _ if progress.total <= 1 => work(),
            Some(pool) => drop(pool.broadcast(|_| work())),
            None => rayon::scope(|scope| {
                (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| work()))
            }),
        }
        let shared = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        shared.failure.map_or(Ok(shared.merger), |(_, error)| Err(error))
    }

    /// One thread's loop. Blocks are taken in order, so the long ones start first, and every block before
    /// a failing one is run: the error that is reported does not depend on timing.
    fn work(&self, job: &Job<'_>, shared: &Mutex<Shared>) {
        loop {
            let Some(block) = lock(shared).waiting.next() else { return };
            let result = job.run_block(block, self.isa, &self.cancel);
            let mut shared = lock(shared);
            match result {
                Ok(summary) => {
                    shared.merger.insert(block, summary);
                    shared.progress.done += 1;
                    self.observe(shared.progress);
                }
                Err(error) => {
                    shared.waiting = 0..0;
                    let earliest = shared.failure.as_ref().is_none_or(|(first, _)| block < *first);
                    if earliest && error != Error::Cancelled {
                        shared.failure = Some((block, error));
                    }
                }
            }
        }
    }

    fn observe(&self, progress: Progress) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }
}

struct Shared {
    waiting: Range<u64>,
    merger: Merger,
    failure: Option<(u64, Error)>,
    progress: Progress,
}

/// A panic in a user's code is rayon's to pass on, so poisoning adds nothing.
fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Driver for Threads {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        Ok(self.run_blocks(job, 0..job.blocks())?.prefix())
    }
}

impl fmt::Debug for Threads {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Threads");
        fields.field("pool", &self.pool).field("isa", &self.isa).finish_non_exhaustive()
    }
}
