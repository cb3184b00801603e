//! Tries settings, and keeps what was found of each.
//!
//! A setting gets cheap batches first. An ordinary run, with its pilots, checks and control variates, is for those that
//! matter. No trial has the seed of the fresh run, so the choice says nothing of how that will fall.

mod batches;
mod budget;
mod runner;

use std::collections::BTreeMap;
use std::time::Instant;

use ubta_core::Request;
use ubta_parallel::Threads;

pub use self::batches::PAIRED;
use self::batches::Shape;
pub use self::budget::{Budget, ESSENTIALS, Effort, Need};
use self::runner::Runner;
pub use self::runner::costless;
use super::score::{self, Check, SURE, Score};
use super::space::{Point, Space};
use crate::error::{Error, Status};
use crate::outcome::Outcome;
use crate::plain::Reading;

/// An ordinary run has at least this much work, in steps of a simple chain, and so many steps.
const LEAST_RUN: (u64, u64) = (1 << 19, 1 << 13);

/// One whose budget is refused is tried again with this many times as much.
pub const GROWTH: u64 = 4;

/// The batches are drawn afresh if a run needs the first of these times their burn-in, or needs the second and differs
/// from them by so many standard errors.
const TOO_SHORT: (u64, u64, f64) = (8, 2, 5.0);

/// Why a search cannot go on.
#[derive(Debug)]
pub enum Halt {
    /// Its budget or its time is spent.
    Spent,
    Cancelled,
}

/// What is known of one setting.
#[derive(Debug, Default)]
pub struct Record {
    /// Why it has no estimate.
    pub refusal: Option<Box<Error>>,
    pub step_cost: u64,
    batches: Vec<Score>,
    pooled: Option<Score>,
    /// Its longest ordinary run, with the budget of that.
    pub run: Option<(Score, u64)>,
    /// What the two say together.
    score: Option<Score>,
}

pub struct Trials<'a> {
    pub space: Space,
    pub checks: Vec<Check>,
    pub budget: Budget,
    pub records: BTreeMap<Point, Record>,
    /// The best setting so far.
    pub best: Option<Point>,
    /// The least budget that an ordinary run is known to take.
    pub least_run: u64,
    shape: Option<Shape>,
    /// The budget of a first batch, where that is an ordinary run.
    first_batch: u64,
    request: Request,
    threads: &'a Threads,
    watch: &'a dyn Fn(&str),
}

impl Record {
    pub fn score(&self) -> Option<&Score> {
        self.score.as_ref().filter(|_| self.refusal.is_none())
    }

    /// Takes in new trials. Batches are a little biased, so where they differ from an ordinary run, that alone counts.
    fn update(&mut self) {
        let together = |run: Reading, batches: Reading| {
            let noise = libm::hypot(run.noise, batches.noise);
            match (batches.value - run.value).abs() < SURE * noise && batches.noise > 0.0 {
                true => Reading {
                    value: run.value + (batches.value - run.value) * (run.noise / noise).powi(2),
                    noise: run.noise * batches.noise / noise,
                },
                false => run,
            }
        };
        self.pooled = (!self.batches.is_empty()).then(|| batches::pooled(&self.batches));
        self.score = match (&self.run, &self.pooled) {
            (Some((run, _)), Some(pooled)) => Some(run.zip(pooled, together)),
            (run, pooled) => run.as_ref().map(|own| &own.0).or(pooled.as_ref()).cloned(),
        };
    }

    /// The level that its batches fill, if it has any.
    pub fn level(&self) -> Option<u32> {
        (0..).take_while(|&level| batches::count(level) <= self.batches.len()).last()
    }

    pub fn is_tried(&self) -> bool {
        self.refusal.is_some() || self.score.is_some()
    }
}

impl<'a> Trials<'a> {
    pub fn new(
        space: Space,
        request: Request,
        budget: Budget,
        (threads, watch): (&'a Threads, &'a dyn Fn(&str)),
    ) -> Self {
        let (checks, records, best, least_run, shape, first_batch) = Default::default();
        Self {
            space,
            checks,
            budget,
            records,
            best,
            least_run,
            shape,
            first_batch,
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
        self.shape.as_ref().map_or(self.first_batch * batches::size(batch), |own| own.steps(batch))
    }

    pub fn note_best(&mut self, point: &[usize]) {
        if self.best.as_deref() != Some(point) {
            (self.watch)(&self.space.label(point));
            self.best = Some(point.to_vec());
        }
    }

    fn runner(&self) -> Runner<'_> {
        Runner { space: &self.space, checks: &self.checks, request: self.request }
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
        let done = done
            .map_err(|_| if self.threads.is_cancelled() { Halt::Cancelled } else { Halt::Spent })?;
        self.budget.charge(
            done.iter().map(|own| own.1).fold(Effort::default(), Effort::plus),
            need,
            began,
        );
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

    /// Gives a setting an ordinary run of at least so many steps, and says whether the batches had to be thrown away.
    pub fn run(&mut self, point: &Point, steps: u64, need: Need) -> Result<bool, Halt> {
        let Some((outcome, steps)) = self.solve(point, None, steps, need)? else {
            return Ok(false);
        };
        let score = Score::of_outcome((&self.space, &self.checks), point, &outcome);
        let record = self.records.entry(point.clone()).or_default();
        let Some(score) = score else {
            record.refusal = Some(costless().into());
            return Ok(false);
        };
        let differs = record.pooled.as_ref().is_some_and(|pooled| {
            let pairs =
                pooled.slacks.iter().zip(&score.slacks).chain([(&pooled.cost, &score.cost)]);
            pairs.into_iter().any(|(a, b)| {
                (a.value - b.value).abs() > TOO_SHORT.2 * libm::hypot(a.noise, b.noise)
            })
        });
        record.run = Some((score, steps));
        record.update();
        let shape = Shape::of(&outcome, record.step_cost);
        let times = if differs { TOO_SHORT.1 } else { TOO_SHORT.0 };
        let is_stale = self
            .shape
            .as_ref()
            .zip(shape.as_ref())
            .is_some_and(|(old, new)| new.burn_in > 0 && new.burn_in >= times * old.burn_in);
        if is_stale {
            self.shape = shape;
            for record in self.records.values_mut() {
                record.batches.clear();
                record.update();
            }
        }
        Ok(is_stale)
    }

    /// The outcome of an ordinary run, of the goal's measures or else of these, with its budget. Where there is none, the
    /// setting is refused.
    pub fn solve(
        &mut self,
        point: &Point,
        measures: Option<&str>,
        steps: u64,
        need: Need,
    ) -> Result<Option<(Outcome, u64)>, Halt> {
        self.admit(std::slice::from_ref(point))?;
        let Record { refusal: None, step_cost, .. } = self.records[point] else { return Ok(None) };
        let least = self.least_run.max(LEAST_RUN.0 / step_cost).max(LEAST_RUN.1);
        let mut steps = steps.max(least);
        let mut is_least = steps == least;
        loop {
            let planned = Effort::new(steps, step_cost);
            let mut done = self.each(1, (planned, need), |_, runner, threads| {
                let outcome = runner.solve(point, measures, steps, threads);
                let spent = outcome.as_ref().map_or(steps / GROWTH, |own| own.steps);
                (outcome, Effort::new(spent, step_cost))
            })?;
            match done.remove(0) {
                Ok(outcome) => {
                    // One slow setting should not lengthen the runs of all the rest.
                    if is_least && self.least_run == 0 {
                        self.least_run = steps;
                    }
                    return Ok(Some((outcome, steps)));
                }
                Err(error) if error.refuses_budget() && self.may_grow(planned) => {
                    (steps, is_least) = (steps * GROWTH, true);
                }
                Err(error) => {
                    self.records.entry(point.clone()).or_default().refusal = Some(error.into());
                    return Ok(None);
                }
            }
        }
    }

    /// With no budget given, a setting that needs more than this is too slow to be worth the search's while.
    fn may_grow(&self, refused: Effort) -> bool {
        self.budget.is_given() || GROWTH as f64 * refused.work <= ESSENTIALS / 10.0
    }

    /// Runs the first of these settings that can run, and shapes the batches by it. There is none if all are refused.
    pub fn anchor(
        &mut self,
        points: &[Point],
        measures: Option<&str>,
    ) -> Result<Option<(Point, Outcome)>, Halt> {
        for point in points {
            if let Some((outcome, steps)) = self.solve(point, measures, 0, Need::Essential)? {
                self.shape = Shape::of(&outcome, self.records[point].step_cost);
                self.first_batch = steps;
                let timetable = outcome.study.cases[0].timetable.as_ref();
                self.checks = score::checks(
                    &self.space,
                    point,
                    timetable.map_or(0, |own| own.arrivals.len()),
                );
                return Ok(Some((point.clone(), outcome)));
            }
        }
        Ok(None)
    }

    /// Goes on in a space with other axes. What was found of each setting is forgotten.
    pub fn move_to(&mut self, space: Space, point: &[usize], intervals: usize) {
        self.checks = score::checks(&space, point, intervals);
        (self.space, self.records, self.best) = (space, BTreeMap::new(), None);
    }

    /// The refusals that say nothing of whether a setting meets the targets, as its being unstable does.
    pub fn unjudged(&self) -> impl Iterator<Item = (&Point, &Error)> {
        let refusals =
            self.records.iter().filter_map(|(point, own)| Some((point, &**own.refusal.as_ref()?)));
        refusals.filter(|(_, own)| own.code != "unstable" && own.status != Status::Interrupted)
    }
}
