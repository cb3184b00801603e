//! The driver that answers from the shards of a job array.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::de::DeserializeOwned;
use ubta_core::job::{Clash, Job, Stage, Summary};
use ubta_core::{Driver, Error, Result};

use crate::Part;
use crate::engine::lock;
use crate::saved::{Cursor, Entry, Journal, Kind, Run, SavedPlan};

/// A message names at most this many missing shards.
const NAMED: usize = 20;

/// The driver that simulates nothing, and answers from all the [`Shard`](crate::Shard)s of a run.
///
/// ```
/// use ubta_core::{Chain, Request, Stream, time_average::estimate};
/// use ubta_parallel::{Merged, Part, Run, Shard, Threads};
/// # struct Ar1;
/// # impl Chain for Ar1 {
/// #     type State = f64;
/// #     type Noise = f64;
/// #     fn start(&self) -> f64 { 0.0 }
/// #     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
/// #     fn step(&self, x: &mut f64, u: &f64) { *x = 0.9 * *x + u }
/// # }
/// # let folder = tempfile::tempdir().unwrap();
/// # let paths = ["1", "2", "3"].map(|name| folder.path().join(name));
///
/// let (process, request, threads) = (Ar1.measure(|x| x * x), Request::steps(1 << 20), Threads::all());
/// let run = Run::new("AR(1), phi = 0.9, x squared", &request)?;
/// for (number, path) in (1..).zip(&paths) {
///     // Each turn of this loop can be a process on another machine.
///     let shard = Shard::new(path, Part::new(number, 3)?, run.clone(), &threads)?;
///     shard.run(|driver| estimate(&process, &request, driver))?;
///     shard.save()?;
/// }
/// let merged = Merged::open_for(&run, &paths)?;
/// assert_eq!(estimate(&process, &request, &merged)?, estimate(&process, &request, &threads)?);
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Merged {
    /// The first shard's path, which stands for all in messages.
    path: PathBuf,
    journal: Journal,
    cursor: Mutex<Cursor>,
}

impl Merged {
    /// Reads the shards of whatever run they are from, in any order. [`saved_run`](Self::saved_run)
    /// says which.
    ///
    /// # Errors
    ///
    /// If a shard is missing, doubled, cut short, corrupt, from another run or of a newer format. The
    /// message names it.
    pub fn open(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let mut paths = paths.into_iter();
        let path = paths.next().map(|path| path.as_ref().to_owned());
        let path = path.ok_or_else(|| Error::parameter("the number of shards", 0, "at least 1"))?;
        let (journal, Part { number, count }) = read(&path)?;
        let mut seen = BTreeMap::from([(number, path.clone())]);
        let mut merged = Self { path, journal, cursor: Mutex::default() };
        for path in paths {
            let path = path.as_ref();
            let (journal, part) = read(path)?;
            merged.check_same_run(&journal, path)?;
            if let Some(twin) = seen.insert(part.number, path.to_owned()) {
                let reason = format_args!("is shard {part}, doubled: so is {}", twin.display());
                return Err(Error::file(path.display(), reason));
            }
            merged.add(journal, path)?;
        }
        let absent = (1..=count).filter(|number| !seen.contains_key(number));
        let absent: Vec<_> = absent.take(NAMED).map(|number| format!("{number}/{count}")).collect();
        let (names, more) = (absent.join(", "), count - seen.len() - absent.len());
        match absent.len() {
            0 if merged.journal.jobs.iter().all(Entry::is_finished) => Ok(merged),
            0 => Err(Error::file(merged.path.display(), "and the other shards leave blocks out")),
            1 => Err(Error::file(format_args!("shard {names}"), "is missing")),
            _ if more == 0 => Err(Error::file(format_args!("shards {names}"), "are missing")),
            _ => Err(Error::file(format_args!("shards {names} and {more} more"), "are missing")),
        }
    }

    /// Reads the shards of this run.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), and if they are all from another run.
    pub fn open_for(run: &Run, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let merged = Self::open(paths)?;
        merged.journal.run.must_be(run, &merged.path, "").map(|()| merged)
    }

    /// The run that the shards are from, with the first one's notes.
    pub fn saved_run(&self) -> &Run {
        &self.journal.run
    }

    /// As [`Checkpoint::take_saved_plan`](crate::Checkpoint::take_saved_plan).
    pub fn take_saved_plan<P: DeserializeOwned>(&self) -> Option<SavedPlan<P>> {
        lock(&self.cursor).follow(&self.journal)
    }

    /// The summary of the first main job, with every shard's blocks.
    #[doc(hidden)]
    pub fn main_summary(&self) -> Option<Summary> {
        Some(self.journal.jobs.iter().find(|job| job.stage == Stage::Main)?.done.prefix())
    }

    fn check_same_run(&self, other: &Journal, path: &Path) -> Result<()> {
        let (ours, than) = (&self.journal, format!(" than {}", self.path.display()));
        other.run.must_be(&ours.run, path, &than)?;
        let same_job = |(a, b): (&Entry, &Entry)| {
            // A pilot can decide more than the plan shows, such as a quantile's grid.
            let text = |entry: &Entry| serde_json::to_string(&entry.done).ok();
            a.identity() == b.identity() && (a.stage == Stage::Main || text(a) == text(b))
        };
        let count = |journal: &Journal| journal.part.map_or(0, |part| part.count);
        let difference = if count(other) != count(ours) {
            format!("it is one of {} shards, not of {}", count(other), count(ours))
        } else if other.jobs.len() != ours.jobs.len()
            || !other.jobs.iter().zip(&ours.jobs).all(same_job)
        {
            let (theirs, ours) = (other.version(), ours.version());
            format!("its plan differs (they were saved by ubta {theirs} and {ours})")
        } else {
            return Ok(());
        };
        Err(Error::file(path.display(), format_args!("is from another run{than}: {difference}")))
    }

    fn add(&mut self, other: Journal, path: &Path) -> Result<()> {
        let jobs = self.journal.jobs.iter_mut().zip(other.jobs);
        for (ours, theirs) in jobs.filter(|(ours, _)| ours.stage == Stage::Main) {
            ours.done.absorb(theirs.done).map_err(|Clash { block, .. }| {
                let reason = format_args!("clashes with another shard at block {block}");
                Error::file(path.display(), reason)
            })?;
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<(Journal, Part)> {
    let journal = Journal::read(path, Kind::Shard)?;
    let part =
        journal.part.ok_or_else(|| Error::file(path.display(), "is corrupt: it has no number"))?;
    Ok((journal, part))
}

impl Driver for Merged {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let Self { path, journal, cursor } = self;
        let mut cursor = lock(cursor);
        if cursor.is_at_end(journal) {
            return Err(Error::replanned(path.display(), &journal.version()));
        }
        Ok(journal.jobs[cursor.find(journal, &Entry::new(job), path)?].done.prefix())
    }
}
