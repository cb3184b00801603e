//! Tries settings, and keeps what was found of each.
//!
//! A setting gets cheap batches first. An ordinary run, with its pilots, checks and control variates, is for those that
//! matter. No trial has the seed of the fresh run, so the choice says nothing of how that will fall.

mod batches;
mod budget;
mod ordinary;
pub mod rare;
mod record;
mod runner;

use std::collections::BTreeMap;
use std::time::Instant;

use ubta_core::Request;
use ubta_parallel::Threads;

pub use self::batches::PAIRED;
use self::batches::Shape;
pub use self::budget::{Budget, Effort, Need};
pub use self::ordinary::GROWTH;
use self::record::Record;
use self::runner::Runner;
pub use self::runner::costless;
use super::score::{self, Check, Score};
use super::space::{Point, Space};
use crate::error::Error;

/// Why a search cannot go on.
#[derive(Debug)]
pub enum Halt {
    /// Its budget or its time is spent.
    Spent,
    Cancelled,
}

pub struct Trials<'a> {
    pub space: Space,
    pub checks: Vec<Check>,
    pub budget: Budget,
    pub records: BTreeMap<Point, Record>,
    /// The best setting so far.
    pub best: Option<Point>,
    /// The budget that the first ordinary run took. One slow setting later should not lengthen the runs of all the rest.
    pub least_run: u64,
    /// Whether the goal turns on a [rare] event.
    pub is_rare: bool,
    shape: Option<Shape>,
    first_cost: u64,
    request: Request,
    threads: &'a Threads,
    watch: &'a dyn Fn(&str),
}

impl<'a> Trials<'a> {
    pub fn new(
        space: Space,
        request: Request,
        budget: Budget,
        (threads, watch): (&'a Threads, &'a dyn Fn(&str)),
    ) -> Self {
        let (checks, records, best, least_run, shape) = Default::default();
        Self {
            space,
            checks,
            budget,
            records,
            best,
            least_run,
            is_rare: false,
            shape,
            first_cost: 1,
            request,
            threads,
            watch,
        }
    }

    pub fn score(&self, point: &[usize]) -> Option<&Score> {
        self.records.get(point)?.score()
    }

    /// The mean of its batches alone, which share their random numbers with every other setting's.
    pub fn pooled(&self, point: &[usize]) -> Option<&Score> {
        self.records.get(point).filter(|own| own.refusal.is_none())?.pooled.as_ref()
    }

    pub fn level(&self, point: &[usize]) -> Option<u32> {
        self.records.get(point)?.level()
    }

    /// The cost of a setting's step, or else that of the first setting that ran.
    pub fn step_cost(&self, point: &[usize]) -> u64 {
        let own = self.records.get(point).map(|own| own.step_cost).filter(|&own| own > 0);
        own.unwrap_or(self.first_cost)
    }

    pub fn is_tried(&self, point: &[usize]) -> bool {
        self.records.get(point).is_some_and(Record::is_tried)
    }

    pub fn refusal(&self, point: &[usize]) -> Option<&Error> {
        self.records.get(point)?.refusal.as_deref()
    }

    /// The change from one setting to another, on common random numbers, if both have batches.
    pub fn change(&self, from: &[usize], to: &[usize]) -> Option<Score> {
        self.pooled(from).and(self.pooled(to))?;
        Some(batches::paired(&self.records[from].batches, &self.records[to].batches))
    }

    /// The steps that a setting's batches take, up to a level.
    pub fn steps_to(&self, level: u32) -> u64 {
        (0..batches::count(level)).map(|batch| self.steps_of(batch)).sum()
    }

    fn steps_of(&self, batch: usize) -> u64 {
        self.shape.as_ref().map_or(self.least_run * batches::size(batch), |own| own.steps(batch))
    }

    pub fn note_best(&mut self, point: &[usize]) {
        if self.best.as_deref() != Some(point) {
            (self.watch)(&self.space.label(point));
            self.best = Some(point.to_vec());
        }
    }

    pub fn check_cancelled(&self) -> Result<(), Halt> {
        if self.threads.is_cancelled() { Err(Halt::Cancelled) } else { Ok(()) }
    }

    fn runner(&self) -> Runner<'_> {
        Runner {
            space: &self.space,
            checks: &self.checks,
            request: self.request,
            is_rare: self.is_rare,
        }
    }

    /// Does so many pieces of work side by side, if the budget allows what is `planned`.
    fn each<T: Send>(
        &mut self,
        count: usize,
        (planned, need): (Effort, Need),
        work: impl Fn(usize, &Runner, &Threads) -> (T, Effort) + Sync,
    ) -> Result<Vec<T>, Halt> {
        if count == 0 {
            return Ok(Vec::new());
        }
        if planned.steps > 0 && !self.budget.affords(planned, need) {
            return Err(Halt::Spent);
        }
        let (began, runner) = (Instant::now(), self.runner());
        let all = |threads: &Threads| threads.each(count, |at, own| work(at, &runner, own));
        let done = match self.budget.deadline() {
            Some(deadline) => self.threads.until(deadline, all),
            None => all(self.threads),
        };
        let done = done.map_err(|_| self.check_cancelled().err().unwrap_or(Halt::Spent))?;
        self.budget.charge(done.iter().map(|own| own.1).sum(), need, began);
        Ok(done.into_iter().map(|own| own.0).collect())
    }

    /// Builds the models of those that are new, which refuses any that are unstable or not valid.
    pub fn admit(&mut self, points: &[Point]) -> Result<(), Halt> {
        let new = Vec::from_iter(points.iter().filter(|&own| !self.records.contains_key(own)));
        let costs =
            self.each(new.len(), (Effort::default(), Need::Essential), |at, runner, _| {
                (runner.step_cost(new[at]), Effort::default())
            })?;
        for (point, cost) in new.into_iter().zip(costs) {
            let record = match cost {
                Ok(step_cost) => Record { step_cost, ..Record::default() },
                Err(error) => Record { refusal: Some(error.into()), ..Record::default() },
            };
            self.records.insert(point.clone(), record);
        }
        Ok(())
    }

    /// Brings the batches of each setting up to its level.
    pub fn fill(&mut self, wanted: &[(Point, u32)], need: Need) -> Result<(), Halt> {
        let mut levels = BTreeMap::<Point, u32>::new();
        for (point, level) in wanted {
            levels
                .entry(point.clone())
                .and_modify(|own| *own = (*own).max(*level))
                .or_insert(*level);
        }
        self.admit(&Vec::from_iter(levels.keys().cloned()))?;
        let (mut tasks, mut planned) = (Vec::new(), Effort::default());
        for (point, &level) in levels.iter().filter(|own| self.refusal(own.0).is_none()) {
            let record = &self.records[point];
            for batch in record.batches.len()..batches::count(level) {
                let effort = Effort::new(self.steps_of(batch), record.step_cost);
                planned = planned.plus(effort);
                tasks.push((point, batch, effort.steps, record.step_cost));
            }
        }
        let shape = self.shape.clone();
        let scores = self.each(tasks.len(), (planned, need), |at, runner, threads| {
            let (point, batch, steps, step_cost) = tasks[at];
            let (score, steps) = runner.batch(point, (batch, shape.as_ref(), steps), threads);
            (score, Effort::new(steps, step_cost))
        })?;
        for ((point, ..), score) in tasks.into_iter().zip(scores) {
            let record = self.records.entry(point.clone()).or_default();
            match score {
                Ok(score) => record.batches.push(score),
                Err(error) => _ = record.refusal.get_or_insert(error.into()),
            }
        }
        for point in levels.into_keys() {
            self.records.entry(point).or_default().update();
        }
        Ok(())
    }

    /// The same with one level for all.
    pub fn fill_to(&mut self, points: &[Point], level: u32, need: Need) -> Result<(), Halt> {
        self.fill(&Vec::from_iter(points.iter().map(|own| (own.clone(), level))), need)
    }

    /// Goes on in a space with other axes. What was found of each setting is forgotten.
    pub fn move_to(&mut self, space: Space, point: &[usize], intervals: usize) {
        self.checks = score::checks(&space, point, intervals);
        (self.space, self.records, self.best) = (space, BTreeMap::new(), None);
    }
}
