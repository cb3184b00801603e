//! A fixed number of a routine's values, as a job.

use serde::{Deserialize, Serialize};

use super::routine::{CHUNK, Routine, check_finite};
use crate::checks::{self, Evidence};
use crate::error::{require, require_outputs};
use crate::estimands::{Parts, Solution};
use crate::job::{Choices, Context, Driver, Job, Simulated, Stage, Summary, Work, run_whole};
use crate::pilot::{Ledger, Pilot};
use crate::problem::Pair;
use crate::request::DEFAULT_SEED;
use crate::summary::Cell;
use crate::{Error, Estimate, Moments, Report, Result};

/// A block aims at this much work, in steps of a simple chain.
const BLOCK_WORK: u64 = 1 << 21;

/// Bounds the memory of a job that keeps every value.
const MAX_KEPT: u64 = 1 << 22;

/// Values, each with a number for each output, and the summary of their job.
pub(crate) type Kept = (Vec<Vec<f64>>, Summary);

/// The plan of a plain sample: so many independent values of a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// The seed. The default is 1.
    pub seed: u64,
    /// How many values to draw.
    pub count: u64,
}

impl Sample {
    /// A sample of `count` values.
    pub fn new(count: u64) -> Self {
        Self { seed: DEFAULT_SEED, count }
    }

    /// The same plan with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Estimates the mean of each of the routine's outputs.
    ///
    /// # Errors
    ///
    /// If the count is zero, the routine fails or gives a value that is not finite, the values are too
    /// large or too small to square, or the driver is cancelled before there is an estimate.
    pub fn mean(&self, routine: &dyn Routine, driver: &dyn Driver) -> Result<Report<Self>> {
        self.mean_with(routine, &[], driver)
    }

    /// The same, where saved files are to hold these choices beside the plan.
    pub(super) fn mean_with(
        &self,
        routine: &dyn Routine,
        choices: &Choices,
        driver: &dyn Driver,
    ) -> Result<Report<Self>> {
        let simulated = self.simulate(routine, choices, &[], driver)?;
        Ok(Self::solution(routine.outputs(), &simulated)?.map_details(|_| *self))
    }

    /// Runs the main job, which keeps the differences between the `compared` outputs.
    pub(crate) fn simulate(
        &self,
        routine: &dyn Routine,
        choices: &Choices,
        compared: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        let work = Blocks::new(routine, self.count, false)?;
        let job = Job::new(&work, self.seed, Stage::Main, &("mean", self)).with_choices(choices);
        let summary = driver.run(&job.comparing(compared))?;
        if summary.blocks == 0 {
            return Err(Error::Cancelled);
        }
        Ok(Simulated { summary, repeats: 1, runs: 0, planned_blocks: work.blocks() })
    }

    /// The same from the summary of a whole main job that ran elsewhere.
    pub(crate) fn whole(&self, outputs: usize, summary: &Summary) -> Result<Simulated> {
        let drawn = summary.get(Cell::Runs, outputs.saturating_sub(1)).count();
        require(drawn == self.count, "the summary", "of other draws", "of this plan")?;
        Ok(Simulated::whole(summary, 1))
    }

    /// An estimate of each of so many columns.
    pub(crate) fn solution(columns: usize, simulated: &Simulated) -> Result<Solution> {
        let summary = &simulated.summary;
        let evidence = |values: Moments| Evidence::of_values(values, summary.steps);
        let contrast = |values: &Moments| evidence(*values).contrast(Estimate::of_contrast(values));
        let contrasts = summary.entries(Cell::RunContrasts).iter().map(contrast);
        let mut report =
            Report::begin(simulated, Parts { contrasts: contrasts.collect(), ..Parts::default() });
        for column in 0..columns {
            let values = summary.get(Cell::Runs, column);
            checks::in_range(&values)?;
            let evidence = if summary.random { evidence(values) } else { Evidence::default() };
            report.push(Estimate::mean_of(&values), evidence.warnings(column))?;
        }
        Ok(report)
    }

    /// The values themselves, each with a number for each output: for histograms and the like.
    ///
    /// # Errors
    ///
    /// As for [`mean`](Self::mean), if the count is above 2²², and on any cancellation.
    pub fn values(&self, routine: &dyn Routine, driver: &dyn Driver) -> Result<Vec<Vec<f64>>> {
        Ok(self.kept(routine, driver)?.0)
    }

    /// The same, with the summary of their job.
    pub(crate) fn kept(&self, routine: &dyn Routine, driver: &dyn Driver) -> Result<Kept> {
        self.keep(routine, |work, plan| {
            run_whole(driver, &Job::new(work, self.seed, Stage::Main, plan))
        })
    }

    /// So many values, as the next job of a pilot.
    pub(crate) fn pilot(
        count: u64,
        routine: &dyn Routine,
        pilot: Pilot,
        ledger: &mut Ledger,
    ) -> Result<Kept> {
        let sample = Self::new(count).with_seed(ledger.request.seed);
        sample.keep(routine, |work, plan| ledger.run(pilot, work, plan))
    }

    fn keep(
        &self,
        routine: &dyn Routine,
        run: impl FnOnce(&dyn Work, &(&str, &Self, u64)) -> Result<Summary>,
    ) -> Result<Kept> {
        require(self.count <= MAX_KEPT, "the number of values kept", self.count, "at most 2^22")?;
        let work = Blocks::new(routine, self.count, true)?;
        let summary = run(&work, &("values", self, routine.cost()))?;
        let value = |index| {
            let outputs = 0..routine.outputs();
            outputs.map(|output| summary.get(Cell::Pilot(index), output).mean()).collect()
        };
        Ok(((0..self.count as u32).map(value).collect(), summary))
    }
}

/// Values with more numbers than this are drawn fewer at a time, to save memory.
const WIDE: usize = 4096;

struct Blocks<'a> {
    routine: &'a dyn Routine,
    count: u64,
    per_block: u64,
    /// Whether each value gets a cell of its own.
    keep: bool,
}

impl<'a> Blocks<'a> {
    fn new(routine: &'a dyn Routine, count: u64, keep: bool) -> Result<Self> {
        require_outputs(routine.outputs())?;
        require((1..=1 << 53).contains(&count), "the number of values", count, "from 1 to 2^53")?;
        let work = routine.cost().saturating_mul(routine.step_cost()).max(1);
        // Cheap steps are those of vector lanes, which a block of a few values would leave empty.
        let least = (32 / routine.step_cost().max(1)).max(1);
        let per_block = (BLOCK_WORK / work).max(least).next_multiple_of(routine.multiple().max(1));
        Ok(Self { routine, count, per_block, keep })
    }

    fn in_block(&self, block: u64) -> u64 {
        self.per_block.min(self.count - block * self.per_block)
    }
}

impl Work for Blocks<'_> {
    fn blocks(&self) -> u64 {
        self.count.div_ceil(self.per_block)
    }

    fn expected_steps(&self, block: u64) -> u64 {
        self.in_block(block).saturating_mul(self.routine.cost())
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let mut summary = Summary::default();
        let (first, total) = (block * self.per_block, self.in_block(block));
        let mut values = Vec::new();
        let chunk = if self.routine.outputs() > WIDE { CHUNK / 8 } else { CHUNK };
        for done in (0..total).step_by(chunk) {
            let count = chunk.min((total - done) as usize);
            values.clear();
            values.resize(self.routine.outputs() * count, 0.0);
            self.routine.sample(count, context, &mut values)?;
            check_finite(&values, count, context)?;
            if !self.keep {
                summary.record(Cell::Runs, count, &values);
                summary.record_contrasts(Cell::RunContrasts, context.compared, |output| {
                    &values[output * count..][..count]
                });
                continue;
            }
            for index in 0..count {
                let value: Vec<f64> = values.iter().copied().skip(index).step_by(count).collect();
                summary.record(Cell::Pilot((first + done) as u32 + index as u32), 1, &value);
            }
        }
        Ok(summary)
    }
}
