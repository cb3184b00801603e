//! The seam between estimators and whatever runs them.
//!
//! An estimator turns its plan into [`Job`]s, and hands each to a [`Driver`]. A job is a numbered list
//! of blocks. A block's random stream depends only on the seed, the job's stage and the block's index,
//! and a [`Merger`] fixes the order in which blocks are added up. So every driver gives the same bits.

mod context;

use std::sync::atomic::AtomicBool;

pub use context::Context;
use serde_json::Value;

pub use crate::summary::{Clash, Merger, Summary};
use crate::{Error, Isa, Result};

/// A checkpoint keeps only whole blocks. This much work, in steps of a simple chain, takes about a second.
pub(crate) const LONGEST_BLOCK: u64 = 1 << 28;

/// Which of an estimator's jobs this is. Each stage has random streams of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Stage {
    /// A job that only informs a later plan, numbered from 0.
    Pilot(u32),
    /// The job that gives the estimate, and the last that an estimator runs.
    Main,
}

impl Stage {
    /// The ChaCha key for one purpose within this stage.
    pub(crate) fn key(self, seed: u64, purpose: Purpose) -> [u64; 4] {
        match self {
            Self::Main => [seed, 1, 0, purpose as u64],
            Self::Pilot(number) => [seed, 2, number.into(), purpose as u64],
        }
    }
}

/// Such a field is left out of saved files, so that a plan which does not use it has its released text.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What a stream is for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// A block's noise and choices.
    Block = 0,
    /// The levels, drawn before any block runs.
    Levels = 1,
    /// The scrambles of nets, which may span many blocks.
    Scrambles = 2,
}

/// What an estimator supplies to make a [`Job`].
pub(crate) trait Work: Sync {
    fn blocks(&self) -> u64;

    fn expected_steps(&self, block: u64) -> u64;

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary>;

    /// The number of a block's random stream. Blocks that serve different settings of a sweep may share one.
    fn stream(&self, block: u64) -> u64 {
        block
    }
}

/// What a tuner chose besides a plan, by name.
pub type Choices = [(&'static str, Value)];

/// What a main job did. If it was interrupted, only whole rounds count.
#[derive(Debug)]
pub struct Simulated {
    pub(crate) summary: Summary,
    pub(crate) planned_blocks: u64,
    /// How many independent groups of levels are whole.
    pub(crate) repeats: u32,
    /// How many of a time average's runs those stand for.
    pub(crate) runs: u64,
}

impl Simulated {
    /// That of a job that ran to its end, with so many groups.
    pub(crate) fn whole(summary: &Summary, repeats: u32) -> Self {
        Self { summary: summary.clone(), planned_blocks: summary.blocks, repeats, runs: 0 }
    }
}

/// A fixed list of independent blocks.
pub struct Job<'a> {
    work: &'a dyn Work,
    seed: u64,
    stage: Stage,
    plan: String,
    compared: &'a [[usize; 2]],
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        work: &'a dyn Work,
        seed: u64,
        stage: Stage,
        plan: &impl serde::Serialize,
    ) -> Self {
        let plan = serde_json::to_string(plan).expect("plans are plain data");
        Self { work, seed, stage, plan, compared: &[] }
    }

    /// The same job, whose blocks also keep the differences between these pairs of outputs. That changes no draw,
    /// and so is no part of its identity.
    pub(crate) fn comparing(self, compared: &'a [[usize; 2]]) -> Self {
        Self { compared, ..self }
    }

    /// The same job, with these keys added to its plan. Saved files hold the keys.
    ///
    /// What a tuner builds into a routine is no part of that routine's plan, and a version with another
    /// tuner needs it to finish a saved run.
    pub(crate) fn with_choices(self, choices: &Choices) -> Self {
        if choices.is_empty() {
            return self;
        }
        let mut plan = match serde_json::from_str(&self.plan).expect("a job's plan is JSON") {
            plan @ Value::Object(_) => plan,
            other => serde_json::json!({ "job": other }),
        };
        choices.iter().for_each(|(key, choice)| plan[key] = choice.clone());
        // A feature of serde_json that any crate may turn on would otherwise decide the order.
        plan.sort_all_objects();
        Self { plan: plan.to_string(), ..self }
    }

    /// The same job at another stage, and so on other random streams.
    pub(crate) fn at(&self, stage: Stage) -> Self {
        Self { stage, plan: self.plan.clone(), ..*self }
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Which of the estimator's jobs this is.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The plan, as JSON. With the model, the seed and the stage, it determines every block.
    pub fn plan(&self) -> &str {
        &self.plan
    }

    /// How many blocks there are.
    pub fn blocks(&self) -> u64 {
        self.work.blocks()
    }

    /// About how many steps a block takes, for showing progress and for sharing work out. It is 0 for a
    /// block that the job lacks.
    pub fn expected_steps(&self, block: u64) -> u64 {
        if block < self.blocks() { self.work.expected_steps(block) } else { 0 }
    }

    /// Runs one block.
    ///
    /// # Errors
    ///
    /// [`Error::Cancelled`] soon after `cancel` is set, or whatever makes the block's values unusable.
    pub fn run_block(&self, block: u64, isa: Isa, cancel: &AtomicBool) -> Result<Summary> {
        crate::error::require(block < self.blocks(), "the block", block, "one of the job's")?;
        let attempt = |careful| -> Result<Summary> {
            let key = self.stage.key(self.seed, Purpose::Block);
            let mut context = Context::new(key, self.work.stream(block), isa, cancel, careful);
            context.compared = self.compared;
            let mut summary = self.work.run(block, &mut context)?;
            summary.merge(std::mem::take(&mut context.observed));
            (summary.blocks, summary.steps) = (1, context.steps());
            summary.random = context.stream.was_used();
            Ok(summary)
        };
        match attempt(false) {
            Ok(summary) if summary.is_finite() => Ok(summary),
            // The fast path notices NaN late. A block can be replayed exactly, so look again.
            Ok(_) | Err(Error::OutOfRange) => attempt(true).and(Err(Error::OutOfRange)),
            Err(error) => Err(error),
        }
    }
}

impl std::fmt::Debug for Job<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Job");
        fields.field("seed", &self.seed).field("stage", &self.stage).field("plan", &self.plan);
        fields.finish_non_exhaustive()
    }
}

/// What runs an estimator's work: [`Serial`], or the threads, checkpoints, shards and MPI ranks of
/// `ubta-parallel`. All give the same bits. Only ubta's own crates implement it.
pub trait Driver {
    /// Runs every block, and returns their [`Merger::prefix`]. If it is cancelled, that prefix is short.
    ///
    /// # Errors
    ///
    /// The error of the first block, by index, that fails.
    #[doc(hidden)]
    fn run(&self, job: &Job<'_>) -> Result<Summary>;

    /// Lets long work between two jobs stop early.
    ///
    /// # Errors
    ///
    /// [`Error::Cancelled`], if the driver has been cancelled. A checkpoint saves first.
    fn check_cancelled(&self) -> Result<()> {
        Ok(())
    }
}

/// Runs a job of which a part is no use.
pub(crate) fn run_whole(driver: &dyn Driver, job: &Job<'_>) -> Result<Summary> {
    let summary = driver.run(job)?;
    if summary.blocks < job.blocks() { Err(Error::Cancelled) } else { Ok(summary) }
}

/// The driver that runs every block on the calling thread. `ubta-parallel` has one for all cores.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serial;

impl Driver for Serial {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let mut merger = Merger::default();
        for block in 0..job.blocks() {
            merger.insert(block, job.run_block(block, Isa::best(), &AtomicBool::new(false))?);
        }
        Ok(merger.into_prefix())
    }
}
