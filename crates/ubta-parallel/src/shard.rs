//! One task of a job array.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ubta_core::job::{Job, Stage, Summary};
use ubta_core::{Driver, Error, Result};

use crate::deal;
use crate::engine::{Engine, missing};
use crate::saved::{Entry, Journal, Kind, Run, Target};

/// More shards than this is taken for a typing error.
const MAX_SHARDS: usize = 1_000_000;

/// Shard I of N, with I from 1 to N. It is written and parsed as `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Part {
    pub(crate) number: usize,
    pub(crate) count: usize,
}

impl Part {
    /// Shard `number` of `count`.
    ///
    /// # Errors
    ///
    /// Unless 1 ≤ `number` ≤ `count` ≤ 1,000,000.
    pub fn new(number: usize, count: usize) -> Result<Self> {
        let part = Self { number, count };
        if (1..=count).contains(&number) && count <= MAX_SHARDS {
            Ok(part)
        } else {
            Err(refuse(part))
        }
    }
}

fn refuse(part: impl fmt::Display) -> Error {
    let expected = format_args!("I/N, such as 3/7, with I from 1 to N and N at most {MAX_SHARDS}");
    Error::parameter("the shard", part, expected)
}

impl FromStr for Part {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').and_then(|(number, count)| {
            Some((number.trim().parse().ok()?, count.trim().parse().ok()?))
        });
        let (number, count) = numbers.ok_or_else(|| refuse(format_args!("{text:?}")))?;
        Self::new(number, count)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for Part {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Part> for String {
    fn from(part: Part) -> Self {
        part.to_string()
    }
}

/// One of N processes that share a run without talking. [`Merged`](crate::Merged) has an example.
///
/// Every shard runs the same pilots, and so comes to the same plan. Then it runs its own blocks of the
/// main job, which are those that [`deal`] gives it.
pub struct Shard<'a> {
    engine: &'a dyn Engine,
    target: Target,
    part: Part,
    journal: RefCell<Journal>,
    /// The error that left a job unfinished, after which the shard is of no use.
    failure: RefCell<Option<Error>>,
}

impl<'a> Shard<'a> {
    /// A shard that is to be saved at `path`.
    ///
    /// # Errors
    ///
    /// If the path cannot be written, or holds something other than a shard, or another shard of this run.
    pub fn new(
        path: impl AsRef<Path>,
        part: Part,
        run: Run,
        engine: &'a dyn Engine,
    ) -> Result<Self> {
        let target = Target::for_output(path.as_ref(), Kind::Shard)?;
        let earlier = Journal::read(path.as_ref(), Kind::Shard).ok();
        let sibling = earlier.filter(|earlier| earlier.run.identity() == run.identity());
        if let Some(other) = sibling.and_then(|sibling| sibling.part).filter(|&other| other != part)
        {
            let reason = format_args!("holds shard {other} of this run, so it is not overwritten");
            return Err(Error::file(path.as_ref().display(), reason));
        }
        let journal = RefCell::new(Journal::new(run, Some(part)));
        Ok(Self { engine, target, part, journal, failure: RefCell::default() })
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

    /// Writes the file, which appears whole or not at all.
    ///
    /// # Errors
    ///
    /// If it cannot be written, or if a job was cancelled or failed.
    pub fn save(self) -> Result<()> {
        self.failure.into_inner().map_or(Ok(()), Err)?;
        self.target.publish(&self.journal.into_inner().seal(Kind::Shard))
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

struct Sharing<'a> {
    shard: &'a Shard<'a>,
    finished: Cell<bool>,
}

impl Driver for Sharing<'_> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let summary = self.shard.record(job).inspect_err(|error| {
            self.shard.failure.replace(Some(error.clone()));
        })?;
        // A part of the main job gives no estimate, so the estimator is stopped here.
        self.finished.set(job.stage() == Stage::Main);
        if self.finished.get() { Err(Error::Cancelled) } else { Ok(summary) }
    }
}

impl fmt::Debug for Shard<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Shard");
        fields.field("path", &self.target.name()).field("part", &self.part).finish_non_exhaustive()
    }
}
