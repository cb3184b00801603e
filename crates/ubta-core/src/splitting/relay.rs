//! Drivers that pass a job on to another, and the job that is made of several.

use std::cell::RefCell;

use crate::job::{Context, Job, Simulated, Summary, Work};
use crate::{Driver, Error, Result};

/// Gives each job to a function, and asks the driver beneath whether the run is cancelled.
pub(super) struct Relay<'a, F>(pub(super) &'a dyn Driver, pub(super) F);

impl<'a, F: Fn(&Job) -> Result<Summary>> Relay<'a, F> {
    pub(super) fn new(beneath: &'a dyn Driver, run: F) -> Self {
        Self(beneath, run)
    }
}

impl<F: Fn(&Job) -> Result<Summary>> Driver for Relay<'_, F> {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        self.1(job)
    }

    fn check_cancelled(&self) -> Result<()> {
        self.0.check_cancelled()
    }
}

/// Lays out a main job, and gives that to the driver.
type Simulate<'a> = dyn Fn(&dyn Driver) -> Result<Simulated> + 'a;

/// One part of a run. Shards and checkpoints need all of them in one main job.
pub(super) struct Task<'a> {
    pub(super) simulate: Box<Simulate<'a>>,
    pub(super) terms: Terms<'a>,
}

/// What a task's job means to the whole.
pub(super) struct Terms<'a> {
    /// How many steps each of its own stands for.
    pub(super) steps: u64,
    /// Makes one of its errors one about an estimand of the whole.
    pub(super) blame: Box<dyn Fn(Error) -> Error + Sync + 'a>,
}

/// The blocks of several jobs, one job after another. Each block keeps its own random stream.
struct Together<'a>(&'a [(&'a Job<'a>, &'a Terms<'a>)]);

impl Together<'_> {
    /// The job that holds a block, and the block's index within it.
    fn find(&self, mut block: u64) -> (usize, u64) {
        let mut part = 0;
        while let Some(later) = block.checked_sub(self.0[part].0.blocks()) {
            (part, block) = (part + 1, later);
        }
        (part, block)
    }
}

impl Work for Together<'_> {
    fn blocks(&self) -> u64 {
        self.0.iter().map(|own| own.0.blocks()).sum()
    }

    fn expected_steps(&self, block: u64) -> u64 {
        let (part, block) = self.find(block);
        self.0[part].0.expected_steps(block).saturating_mul(self.0[part].1.steps)
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let (part, block) = self.find(block);
        let (job, terms) = self.0[part];
        let summary = job.run_block(block, context.isa(), context.cancel).map_err(&terms.blame)?;
        context.spend(summary.steps.saturating_mul(terms.steps))?;
        Ok(Summary::of_part(part as u32, summary))
    }
}

/// Gives `run` the work of all the tasks as one, and says what each did.
pub(super) fn together(
    tasks: &[Task],
    driver: &dyn Driver,
    run: &dyn Fn(&dyn Work) -> Result<Summary>,
) -> Result<Vec<Simulated>> {
    gather(tasks, &[], driver, run).map(|(_, all)| all)
}

/// A task's job lives only while its driver runs, so each driver in turn calls on the next task.
fn gather(
    tasks: &[Task],
    jobs: &[(&Job, &Terms)],
    driver: &dyn Driver,
    run: &dyn Fn(&dyn Work) -> Result<Summary>,
) -> Result<(Summary, Vec<Simulated>)> {
    let Some((task, rest)) = tasks.split_first() else {
        return Ok((run(&Together(jobs))?, Vec::new()));
    };
    let later = RefCell::new(None);
    let own = (task.simulate)(&Relay::new(driver, |job: &Job| {
        let result = gather(rest, &[jobs, &[(job, &task.terms)]].concat(), driver, run);
        let own = result
            .as_ref()
            .map(|(all, _)| all.part(jobs.len() as u32))
            .map_err(|_| Error::Cancelled);
        later.replace(Some(result));
        own
    }));
    let later = later.into_inner().transpose()?;
    let own = own.map_err(&task.terms.blame)?;
    let (summary, mut all) = later.unwrap_or_default();
    all.insert(0, own);
    Ok((summary, all))
}
