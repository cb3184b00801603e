//! The driver that hands blocks to rayon's threads.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};
use ubta_core::job::{Job, Merger, Stage, Summary};
use ubta_core::{Driver, Error, Isa, Result};

use crate::engine::{Blocks, Engine, Saver, count, lock, missing};

/// More threads than this gain nothing, and thousands would take minutes to look for work in turn.
const THREADS_A_CORE: usize = 4;

/// How often a deadline is looked at.
const TICK: Duration = Duration::from_millis(5);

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

    /// Runs on a pool of its own, with this many threads, or four for each core if that is fewer.
    ///
    /// # Errors
    ///
    /// If the count is zero, or the system cannot start that many.
    pub fn new(count: usize) -> Result<Self> {
        let refuse = |expected: String| Error::parameter("the number of threads", count, expected);
        if count == 0 {
            return Err(refuse("at least 1".to_owned()));
        }
        let most = THREADS_A_CORE * std::thread::available_parallelism().map_or(1, usize::from);
        let pool = ThreadPoolBuilder::new().num_threads(count.min(most)).build();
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
}

#[doc(hidden)]
impl Threads {
    /// Does the work on the same threads, which are then also cancelled at the deadline.
    pub fn until<T>(&self, deadline: Instant, work: impl FnOnce(&Self) -> T) -> T {
        let is_over = || self.is_cancelled() || Instant::now() >= deadline;
        let inner = &Self { cancel: Arc::new(is_over().into()), ..self.clone() };
        std::thread::scope(|scope| {
            let (_working, idle) = mpsc::channel::<()>();
            scope.spawn(move || {
                while idle.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    inner.cancel.fetch_or(is_over(), Ordering::Relaxed);
                }
            });
            work(inner)
        })
    }

    /// Does so many pieces of work side by side, each with these threads for its own jobs. Progress counts the
    /// pieces, as the blocks of a pilot.
    pub fn each<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize, &Self) -> T + Sync,
    ) -> Result<Vec<T>> {
        let inner = Self { pool: None, observer: None, ..self.clone() };
        let progress =
            Mutex::new(Progress { stage: Stage::Pilot(0), done: 0, total: count as u64 });
        self.observe(*lock(&progress));
        let piece = |index| {
            let result = (!self.is_cancelled()).then(|| work(index, &inner));
            let mut progress = lock(&progress);
            progress.done += 1;
            self.observe(*progress);
            result.filter(|_| !self.is_cancelled()).ok_or(Error::Cancelled)
        };
        let all = || (0..count).into_par_iter().map(piece).collect();
        self.pool.as_ref().map_or_else(all, |pool| pool.install(all))
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

impl Threads {
    pub(crate) fn observe(&self, progress: Progress) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }

    /// The same threads, unobserved, and stopped by another flag.
    #[cfg(feature = "mpi")]
    pub(crate) fn detached(&self, cancel: Arc<AtomicBool>) -> Self {
        Self { cancel, observer: None, ..self.clone() }
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn run_one(&self, job: &Job<'_>, block: u64) -> Result<Summary> {
        job.run_block(block, self.isa, &self.cancel)
    }

    /// Runs blocks until none is waiting.
    pub(crate) fn empty(&self, job: &Job<'_>, queue: &Mutex<Queue>, saver: Option<&dyn Saver>) {
        let waiting = count(&lock(queue).waiting);
        let work = || self.work(job, queue, saver);
        match &self.pool {
            _ if waiting <= 1 => work(),
            Some(pool) => drop(pool.broadcast(|_| work())),
            None => rayon::scope(|scope| {
                (0..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| work()))
            }),
        }
    }

    /// One thread's loop. Blocks are taken in order, so the long ones start first, and every block before
    /// a failing one is run: the error that is reported does not depend on timing.
    fn work(&self, job: &Job<'_>, queue: &Mutex<Queue>, saver: Option<&dyn Saver>) {
        let _closer = Closer(queue);
        while !self.is_cancelled() {
            let Some(block) = lock(queue).next() else { return };
            let finished = job.run_block(block, self.isa, &self.cancel).and_then(|summary| {
                let mut queue = lock(queue);
                queue.done.insert(block, summary);
                queue.progress.done += 1;
                self.observe(queue.progress);
                let Some(saver) = saver.filter(|saver| saver.take_turn()) else { return Ok(()) };
                let done = queue.done.clone();
                // The other threads go on while this one waits for the disk.
                drop(queue);
                saver.save(done)
            });
            if let Err(error) = finished {
                return lock(queue).fail(block, error);
            }
        }
    }
}

/// What the threads share while they run a job.
pub(crate) struct Queue {
    /// In falling order, so that the next is the last.
    waiting: Vec<Range<u64>>,
    pub(crate) done: Merger,
    pub(crate) failure: Option<(u64, Error)>,
    pub(crate) progress: Progress,
}

impl Queue {
    pub(crate) fn new(job: &Job<'_>, mut waiting: Vec<Range<u64>>, done: Merger) -> Self {
        let total = done.blocks() + count(&waiting);
        let progress = Progress { stage: job.stage(), done: done.blocks(), total };
        waiting.reverse();
        Self { waiting, done, failure: None, progress }
    }

    fn next(&mut self) -> Option<u64> {
        self.waiting.pop_if(|range| range.is_empty());
        self.waiting.last_mut()?.next()
    }

    fn fail(&mut self, block: u64, error: Error) {
        self.waiting.clear();
        let earliest = self.failure.as_ref().is_none_or(|(first, _)| block < *first);
        if earliest && error != Error::Cancelled {
            self.failure = Some((block, error));
        }
    }
}

/// Once a thread has left its loop, even by a panic, the others start no more blocks.
struct Closer<'a>(&'a Mutex<Queue>);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        lock(self.0).waiting.clear();
    }
}

impl Blocks for Threads {
    fn run_blocks(
        &self,
        job: &Job<'_>,
        wanted: &[Range<u64>],
        done: &mut Merger,
        saver: Option<&dyn Saver>,
    ) -> Result<()> {
        let queue = Queue::new(job, missing(done, wanted), std::mem::take(done));
        self.observe(queue.progress);
        let queue = Mutex::new(queue);
        self.empty(job, &queue, saver);
        let mut queue = lock(&queue);
        *done = std::mem::take(&mut queue.done);
        queue.failure.take().map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl Engine for Threads {}

impl Driver for Threads {
    fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        Ok(self.run_all(job)?.into_prefix())
    }
}

impl fmt::Debug for Threads {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Threads");
        fields.field("pool", &self.pool).field("isa", &self.isa).finish_non_exhaustive()
    }
}
