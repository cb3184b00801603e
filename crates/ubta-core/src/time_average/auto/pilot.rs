//! Finds how long copies of the chain take to come together, in one way of coupling them or in several.
//!
//! Each round starts fresh followers beside leaders that are about L steps old, and runs the pairs for L
//! steps. L doubles until every pair is together at the end. Since the head start grows with L, a chain
//! that never forgets, such as a random walk, looks the same at every scale and never passes.

use serde::Serialize;

use super::long_round::LongRound;
use super::round::Round;
use crate::job::{Context, Job, Stage, Summary, Work, run_whole};
use crate::summary::Cell;
use crate::time_average::Coupling;
use crate::time_average::walker::{LEADER, LONGEST_BLOCK, Walker};
use crate::{Driver, Process, Result, Side};

pub(super) const FIRST_WINDOW: u64 = 32;

/// Below this budget the pilot has half its usual 32 pairs.
const SMALL_BUDGET: u64 = 4_000_000;

/// The first of the cells in which a way that is too slow for one block leaves its next window, and its steps so far.
const UNFINISHED: u32 = 1000;

/// Why the pilot looks on after a pass, which may only mean that nothing has happened yet.
#[derive(Clone, Copy, PartialEq)]
enum Suspicion {
    /// As a matter of course.
    Routine,
    /// A measure stands still in most lanes.
    Still,
    /// The measures agree, but the states stay apart.
    Apart,
}

impl Suspicion {
    const ALL: [Self; 3] = [Self::Routine, Self::Still, Self::Apart];

    fn after(round: &Round) -> Self {
        if round.stuck() || round.far() {
            Self::Apart
        } else if round.lively() {
            Self::Routine
        } else {
            Self::Still
        }
    }

    /// The steps that it is worth: a share of the budget, up to a fixed amount of work.
    fn steps(self, budget: u64, step_cost: u64) -> u64 {
        let (share, work) = match self {
            Self::Routine => (100, 1 << 20),
            Self::Still => (10, 1 << 22),
            Self::Apart => (10, 1 << 25),
        };
        (budget / share).min(work / step_cost.max(1))
    }
}

/// A way to bring copies together: a coupling, and what every head start is a multiple of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) struct Way {
    pub(super) coupling: Coupling,
    pub(super) period: u64,
}

impl Way {
    /// The paper's.
    pub(super) const USUAL: Self = Self { coupling: Coupling::Shared, period: 1 };
}

/// What the pilot found of one way: the last round that failed, or the first of the passes since.
#[derive(Clone, Debug)]
pub(super) struct Meeting {
    pub(super) way: Way,
    /// L: the steps in that round.
    pub(super) window: u64,
    /// How many pairs were not together at its end.
    pub(super) apart: u64,
    /// The mean square of the differences' sum from step L/2 on, over the asymptotic variance, for the worst
    /// output. A correction's variance is about twice this over k², in units of that variance.
    pub(super) exposure: f64,
    /// Whether all the pairs became exactly equal.
    pub(super) equal: bool,
    /// Whether the states of most pairs stayed apart in the very last round.
    pub(super) stuck: bool,
    /// The variance of each output at one step.
    pub(super) variances: Vec<f64>,
    /// For each named variable, how many pairs ended the very last round apart in it.
    pub(super) apart_in: Vec<f64>,
    /// Whether the chain drew any noise.
    pub(super) random: bool,
}

impl Meeting {
    pub(super) fn met(&self) -> bool {
        self.apart == 0
    }

    /// The same, with a window of at least this many steps, and of whole cycles.
    pub(super) fn lasting(&self, steps: u64) -> Self {
        let window = self.window.max(steps).next_multiple_of(self.way.period);
        let exposure = self.exposure * window as f64 / self.window as f64;
        Self { window, exposure, ..self.clone() }
    }

    /// Saved files hold the numbers in these cells, and in this order.
    fn record(&self, index: u32, summary: &mut Summary) {
        let Self { window, apart, exposure, equal, stuck, .. } = *self;
        let verdict = [window as f64, apart as f64, exposure, equal.into(), stuck.into()];
        for (cell, values) in (3 * index..).zip([&verdict[..], &self.variances, &self.apart_in]) {
            if !values.is_empty() {
                summary.record(Cell::Pilot(cell), 1, values);
            }
        }
    }

    fn read(way: Way, index: u32, outputs: usize, summary: &Summary) -> Self {
        let value = |cell, entry| summary.get(Cell::Pilot(3 * index + cell), entry).mean();
        let [window, apart, exposure, equal, stuck] = std::array::from_fn(|entry| value(0, entry));
        Self {
            way,
            window: (window as u64).clamp(4, 1 << 48),
            apart: apart as u64,
            exposure,
            equal: equal > 0.0,
            stuck: stuck > 0.0,
            variances: (0..outputs).map(|output| value(1, output)).collect(),
            apart_in: summary
                .entries(Cell::Pilot(3 * index + 2))
                .iter()
                .map(|count| count.mean())
                .collect(),
            random: summary.random,
        }
    }
}

/// Which ways to try, and for how long.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Attempt {
    pub(super) ways: Vec<Way>,
    /// The first round's window.
    pub(super) first: u64,
    /// A way is given up once it fails at a window this long,
    pub(super) patience: u64,
    /// unless this is set and some of its pairs are still coming together.
    pub(super) persistent: bool,
}

impl Attempt {
    /// One way, for as long as the limit and the budget allow.
    pub(super) fn only(way: Way) -> Self {
        Self { ways: vec![way], first: FIRST_WINDOW, patience: u64::MAX, persistent: false }
    }

    fn is_usual(&self) -> bool {
        *self == Self::only(Way::USUAL)
    }
}

/// The plan of the pilot's job, which has a block for each way.
#[derive(Clone, Serialize)]
pub(super) struct Settings {
    pairs: usize,
    /// The longest window.
    limit: u64,
    /// The most steps for each way.
    steps: u64,
    /// For each [`Suspicion`].
    confirming_steps: [u64; 3],
    #[serde(skip_serializing_if = "Attempt::is_usual")]
    attempt: Attempt,
    /// Whether only pairs that are exactly equal count as together.
    #[serde(skip)]
    exact: bool,
}

impl Settings {
    /// For a run with this budget, of which the pilot may spend `room`.
    pub(super) fn new(
        attempt: Attempt,
        limit: u64,
        (budget, room): (u64, u64),
        (step_cost, exact): (u64, bool),
    ) -> Self {
        Self {
            pairs: pairs(budget) as usize,
            limit,
            steps: room / attempt.ways.len() as u64,
            confirming_steps: Suspicion::ALL.map(|suspicion| suspicion.steps(budget, step_cost)),
            attempt,
            exact,
        }
    }

    /// What each way came to, and the steps of them all. `next_job` gives the seed and the stage of each job.
    pub(super) fn run(
        &self,
        process: &dyn Process,
        mut next_job: impl FnMut() -> (u64, Stage),
        driver: &dyn Driver,
    ) -> Result<(Vec<Meeting>, u64)> {
        let (seed, stage) = next_job();
        let summary =
            run_whole(driver, &Job::new(&Pilot { process, settings: self }, seed, stage, self))?;
        let (mut meetings, mut steps) = (Vec::new(), summary.steps);
        for (index, &way) in (0..).zip(&self.attempt.ways) {
            let mut found = Meeting::read(way, index, process.outputs(), &summary);
            if let [window, spent] = summary.entries(Cell::Pilot(UNFINISHED + index)) {
                let from = ((window.mean() as u64).clamp(4, 1 << 48), spent.mean() as u64);
                steps += self.finish(process, from, &mut found, &mut next_job, driver)?;
            }
            meetings.push(found);
        }
        Ok((meetings, steps))
    }

    /// Goes on with a way that was too slow for one block, from this window and these steps. Gives the steps that it adds.
    fn finish(
        &self,
        process: &dyn Process,
        (mut window, spent): (u64, u64),
        found: &mut Meeting,
        mut next_job: impl FnMut() -> (u64, Stage),
        driver: &dyn Driver,
    ) -> Result<u64> {
        let (way, mut left, mut steps) = (found.way, self.steps.saturating_sub(spent), 0);
        loop {
            let head_start = head_start(window, way.period);
            let plan = LongRound { way, head_start, window, pairs: self.pairs };
            let Some(rest) = left.checked_sub(plan.steps()) else { return Ok(steps) };
            let (round, apart_in, summary) = plan.run(process, next_job(), driver)?;
            (found.apart_in, found.random) = (apart_in, found.random | summary.random);
            steps += summary.steps;
            if self.judge(&round, window, found) || found.met() {
                return Ok(steps);
            }
            (window, left) = (self.limit.min(2 * window), rest);
        }
    }

    /// Adds a round to what was found, and says whether it must be the last.
    fn judge(&self, round: &Round, window: u64, found: &mut Meeting) -> bool {
        found.variances = round.variances();
        let together = |lane: usize| match self.exact {
            true => round.equal[lane],
            false => round.together(lane, &found.variances),
        };
        let apart = (0..self.pairs).filter(|&lane| !together(lane)).count();
        if apart > 0 || !found.met() {
            (found.window, found.apart) = (window, apart as u64);
            found.exposure = round.exposure(&found.variances);
            found.equal = round.equal.iter().all(|&equal| equal);
        }
        found.stuck = round.stuck();
        let Attempt { patience, persistent, .. } = self.attempt;
        let hopeless = window >= patience && !(persistent && round.progressed());
        window >= self.limit || apart > 0 && hopeless
    }
}

/// How many pairs the pilot runs on this budget.
pub(super) fn pairs(budget: u64) -> u64 {
    if budget < SMALL_BUDGET { 16 } else { 32 }
}

struct Pilot<'a> {
    process: &'a dyn Process,
    settings: &'a Settings,
}

impl Work for Pilot<'_> {
    fn blocks(&self) -> u64 {
        self.settings.attempt.ways.len() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.steps
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let Settings { pairs, limit, steps, confirming_steps, ref attempt, .. } = *self.settings;
        let (way, outputs) = (attempt.ways[block as usize], self.process.outputs());
        let mut walker = Walker::new(self.process, pairs, context).coupled(way.coupling);
        let (mut window, mut age) = (attempt.first.min(limit).max(4), 0);
        let mut found = Meeting::read(way, 0, outputs, &Summary::default());
        found.apart = pairs as u64;
        let (mut allowed, mut summary) = (steps, Summary::default());
        loop {
            let head_start = head_start(window.max(age), way.period);
            let total = context.steps() + (head_start - age + 2 * window) * pairs as u64;
            if total > allowed {
                break;
            }
            if !found.met() && total.saturating_mul(self.process.step_cost()) > LONGEST_BLOCK {
                let rest = [window as f64, context.steps() as f64];
                summary.record(Cell::Pilot(UNFINISHED + block as u32), 1, &rest);
                break;
            }
            walker.skip(LEADER, head_start - age, context)?;
            walker.restart(Side::Follower);
            let round = Round::run(&mut walker, outputs, window, context)?;
            let is_over = self.settings.judge(&round, window, &mut found);
            let suspicion = Suspicion::after(&round);
            allowed =
                if found.met() { confirming_steps[suspicion as usize].min(steps) } else { steps };
            let certain = suspicion != Suspicion::Apart && !context.stream.was_used();
            if is_over || found.met() && certain {
                break;
            }
            (age, window) = (head_start + window, limit.min(2 * window));
        }
        walker.count_apart(&mut found.apart_in);
        found.record(block as u32, &mut summary);
        Ok(summary)
    }
}

/// A head start of at least these steps. It is the period times 1 or an odd prime, so a chain with any longer
/// period fails in the end.
fn head_start(at_least: u64, period: u64) -> u64 {
    let is_prime = |n: &u64| *n != 2 && (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    let cycles = at_least.div_ceil(period);
    period * (cycles..).find(is_prime).unwrap_or(cycles)
}
