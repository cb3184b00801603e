//! The driver that saves its work, and resumes from it.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use ubta_core::job::{Job, Merger, Stage, Summary};
use ubta_core::{Driver, Result};

use crate::Threads;
use crate::engine::{Blocks, Engine, Saver, lock, missing};
use crate::saved::{Cursor, Entry, Journal, Kind, Run, SavedPlan, Target};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(30);

/// The first save of a process's work comes after this long. Each later one waits as long as the process has run, up to
/// the interval. So one that is killed at any moment keeps about half of its work or more.
const FIRST_INTERVAL: Duration = Duration::from_millis(500);

/// The driver that keeps its finished blocks in a file. The same call on the same file goes on from them.
///
/// It saves before its first block, now and then, when it is cancelled or fails, and after each main job.
/// Several estimates may share one file, if they are asked for in the same order each time.
///
/// ```
/// use ubta_core::{Chain, Request, Stream, time_average::estimate};
/// use ubta_parallel::{Checkpoint, Run, Threads};
/// # struct Ar1;
/// # impl Chain for Ar1 {
/// #     type State = f64;
/// #     type Noise = f64;
/// #     fn start(&self) -> f64 { 0.0 }
/// #     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
/// #     fn step(&self, x: &mut f64, u: &f64) { *x = 0.9 * *x + u }
/// # }
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("ar1.checkpoint");
///
/// let (process, request, threads) = (Ar1.measure(|x| x * x), Request::steps(1 << 20), Threads::all());
/// let run = Run::new("AR(1), phi = 0.9, x squared", &request)?;
/// let checkpoint = Checkpoint::open(&path, run, &threads)?;
/// assert_eq!(estimate(&process, &request, &checkpoint)?, estimate(&process, &request, &threads)?);
/// # Ok::<(), ubta_core::Error>(())
/// ```
pub struct Checkpoint<'a, E: ?Sized = Threads> {
    engine: &'a E,
    store: Store,
    cursor: Mutex<Cursor>,
}

struct Store {
    target: Target,
    interval: Duration,
    opened_at: Instant,
    state: Mutex<State>,
    /// When the last save ended. `None` while one is under way.
    saved_at: Mutex<Option<Instant>>,
}

struct State {
    journal: Journal,
    on_disk: bool,
    /// Whether this process has saved yet, which shows that it can.
    proven: bool,
}

impl Checkpoint<'_> {
    /// The run of the checkpoint at `path`, with the notes that it was first saved with.
    ///
    /// # Errors
    ///
    /// If there is no whole checkpoint there.
    pub fn saved_run(path: impl AsRef<Path>) -> Result<Run> {
        Ok(Journal::read(path.as_ref(), Kind::Checkpoint)?.run)
    }
}

impl<'a, E: Engine + ?Sized> Checkpoint<'a, E> {
    /// Resumes from the file at `path`, or starts anew if there is none.
    ///
    /// # Errors
    ///
    /// If the file is not a whole checkpoint of this run, or a new one cannot be written there. The file
    /// is then left as it is.
    pub fn open(path: impl AsRef<Path>, run: Run, engine: &'a E) -> Result<Self> {
        let target = Target::new(path.as_ref());
        let on_disk = target.exists();
        let journal = if on_disk {
            let journal = Journal::read(target.name(), Kind::Checkpoint)?;
            journal.run.must_be(&run, target.name(), ", so it is left as it is")?;
            journal
        } else {
            target.probe()?;
            Journal::new(run, None)
        };
        let store = Store {
            target,
            interval: DEFAULT_INTERVAL,
            opened_at: Instant::now(),
            state: Mutex::new(State { journal, on_disk, proven: false }),
            saved_at: Mutex::new(Some(Instant::now())),
        };
        Ok(Self { engine, store, cursor: Mutex::default() })
    }

    /// Saves this often, and not every 30 seconds. The first few saves come sooner, and each waits for a block to end.
    #[must_use]
    pub fn with_interval(mut self, interval: Duration) -> Self {
        self.store.interval = interval;
        self
    }

    /// The plan that the current estimate was saved with, if it has one of this type.
    ///
    /// Run it next, on this driver. That finishes a run whatever this version's tuner would choose, so it
    /// is the way on from [`Error::Replanned`](ubta_core::Error::Replanned). Under MPI every rank gets that
    /// error, so `share` the plan among them.
    pub fn take_saved_plan<P: DeserializeOwned>(&self) -> Option<SavedPlan<P>> {
        lock(&self.cursor).follow(&lock(&self.store.state).journal)
    }

    /// The job's place in the journal, and its blocks so far.
    fn find(&self, job: &Job<'_>) -> Result<(usize, Merger)> {
        let (mut cursor, mut state) = (lock(&self.cursor), lock(&self.store.state));
        let (journal, asked) = (&mut state.journal, Entry::new(job));
        let path = self.store.target.name();
        let mut found = cursor.find(journal, &asked, path);
        if found.is_err() && cursor.drop_pilots(journal) {
            found = cursor.find(journal, &asked, path);
        }
        let at = found?;
        if at == journal.jobs.len() {
            journal.jobs.push(asked);
        }
        Ok((at, journal.jobs[at].done.clone()))
    }
}

#[doc(hidden)]
impl<E: ?Sized> Checkpoint<'_, E> {
    /// Saves now, even if no job has begun.
    pub fn save(&self) -> Result<()> {
        self.store.write()
    }

    /// Deletes its file, if it has made or resumed one.
    pub fn discard(self) -> Result<()> {
        let on_disk = lock(&self.store.state).on_disk;
        if on_disk { self.store.target.remove() } else { Ok(()) }
    }
}

impl Store {
    fn write(&self) -> Result<()> {
        let mut state = lock(&self.state);
        let bytes = state.journal.seal(Kind::Checkpoint);
        if state.on_disk { self.target.replace(&bytes) } else { self.target.create(&bytes) }?;
        (state.on_disk, state.proven) = (true, true);
        *lock(&self.saved_at) = Some(Instant::now());
        Ok(())
    }
}

/// The job at this place in a store's journal.
struct Running<'a>(&'a Store, usize);

impl Running<'_> {
    fn keep(&self, done: Merger) {
        lock(&self.0.state).journal.jobs[self.1].done = done;
    }
}

impl Saver for Running<'_> {
    fn take_turn(&self) -> bool {
        let Store { interval, opened_at, saved_at, .. } = self.0;
        let wait = |last: &Instant| (*last - *opened_at).max(FIRST_INTERVAL).min(*interval);
        lock(saved_at).take_if(|last| last.elapsed() >= wait(last)).is_some()
    }

    fn save(&self, done: Merger) -> Result<()> {
        self.keep(done);
        self.0.write()
    }
}

impl<E: Engine + ?Sized> Blocks for Checkpoint<'_, E> {
    fn run_blocks(
        &self,
        job: &Job<'_>,
        wanted: &[Range<u64>],
        done: &mut Merger,
        _: Option<&dyn Saver>,
    ) -> Result<()> {
        let at;
        (at, *done) = self.find(job).map_err(|error| self.engine.refuse(job, error))?;
        let has_work = !missing(done, wanted).is_empty();
        if has_work && !lock(&self.store.state).proven {
            self.store.write()?;
        }
        // Even a finished job goes to the engine, since other ranks are waiting for its summary.
        let running = Running(&self.store, at);
        let result = self.engine.run_blocks(job, wanted, done, Some(&running));
        running.keep(done.clone());
        let is_last = job.stage() == Stage::Main || !missing(done, wanted).is_empty();
        if has_work && is_last { result.and(self.store.write()) } else { result }
    }

    fn history(&self) -> Option<Vec<Entry>> {
        Some(lock(&self.cursor).passed(&lock(&self.store.state).journal).to_vec())
    }
}

impl<E: Engine + ?Sized> Engine for Checkpoint<'_, E> {}

impl<E: Engine + ?Sized> Driver for Checkpoint<'_, E> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        Ok(self.run_all(job)?.into_prefix())
    }

    fn check_cancelled(&self) -> Result<()> {
        self.engine.check_cancelled().or_else(|cancelled| self.save().and(Err(cancelled)))
    }
}

impl<E: ?Sized> fmt::Debug for Checkpoint<'_, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Checkpoint");
        fields.field("path", &self.store.target.name()).finish_non_exhaustive()
    }
}
