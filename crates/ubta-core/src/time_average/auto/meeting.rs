//! Finds how long copies of the chain take to come together, in one way of coupling them or in several.
//!
//! Each round starts fresh followers beside leaders that are about L steps old, and runs the pairs for L
//! steps. L doubles until every pair is together at the end. Since the head start grows with L, a chain
//! that never forgets, such as a random walk, looks the same at every scale and never passes.

use serde::Serialize;

use super::long_round::LongRound;
use super::round::{Pairing, Round};
use crate::job::{Context, LONGEST_BLOCK, Summary, Work};
use crate::pilot::{self, Ledger};
use crate::summary::Cell;

use crate::time_average::walker::{LEADER, Walker, lanes_that_fit};
use crate::{Process, Result, Side};

pub(super) const FIRST_WINDOW: u64 = 32;

/// Below this budget the pilot has half its usual 32 pairs.
const SMALL_BUDGET: u64 = 4_000_000;

/// The first of the cells in which a pairing that is too slow for one block leaves its next window, and its steps so far.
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

/// What the pilot found of one pairing: the last round that failed, or the first of the passes since.
#[derive(Clone, Debug)]
pub(super) struct Meeting {
    pub(super) pairing: Pairing,
    /// L: the steps in that round.
    pub(super) window: u64,
    /// How many pairs were not together at its end.
    pub(super) apart: u64,
    /// The mean square of the differences' sum from step L/2 on, over the asymptotic variance, for the worst
    /// output. A correction's variance is about twice this over k², in units of that variance.
    pub(super) relative_variance: f64,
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
        let window = self.window.max(steps).next_multiple_of(self.pairing.period);
        let relative_variance = self.relative_variance * window as f64 / self.window as f64;
        Self { window, relative_variance, ..self.clone() }
    }

    /// Saved files hold the numbers in these cells, and in this order.
    fn record(&self, index: u32, summary: &mut Summary) {
        let Self { window, apart, relative_variance, equal, stuck, .. } = *self;
        let verdict = [window as f64, apart as f64, relative_variance, equal.into(), stuck.into()];
        for (cell, values) in (3 * index..).zip([&verdict[..], &self.variances, &self.apart_in]) {
            if !values.is_empty() {
                summary.record(Cell::Pilot(cell), 1, values);
            }
        }
    }

    fn read(pairing: Pairing, index: u32, outputs: usize, summary: &Summary) -> Self {
        let value = |cell, entry| summary.get(Cell::Pilot(3 * index + cell), entry).mean();
        let [window, apart, relative_variance, equal, stuck] =
            std::array::from_fn(|entry| value(0, entry));
        Self {
            pairing,
            window: (window as u64).clamp(4, 1 << 48),
            apart: apart as u64,
            relative_variance,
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

/// Which pairings to try, and for how long.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Attempt {
    #[serde(rename = "ways")]
    pub(super) pairings: Vec<Pairing>,
    /// The first round's window.
    pub(super) first: u64,
    /// A pairing is given up once it fails at a window this long,
    #[serde(rename = "patience")]
    pub(super) max_time: u64,
    /// unless this is set and some of its pairs are still coming together.
    pub(super) persistent: bool,
}

impl Attempt {
    /// One pairing, for as long as the limit and the budget allow.
    pub(super) fn only(pairing: Pairing) -> Self {
        Self { pairings: vec![pairing], first: FIRST_WINDOW, max_time: u64::MAX, persistent: false }
    }

    fn is_usual(&self) -> bool {
        *self == Self::only(Pairing::USUAL)
    }
}

/// The plan of the pilot's job, which has a block for each pairing.
#[derive(Clone, Serialize)]
pub(super) struct Settings {
    pairs: usize,
    /// The longest window.
    limit: u64,
    /// The most steps for each pairing.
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
        budget: u64,
        room: u64,
        step_cost: u64,
        exact: bool,
    ) -> Self {
        Self {
            pairs: pairs(budget) as usize,
            limit,
            steps: room / attempt.pairings.len() as u64,
            confirming_steps: Suspicion::ALL.map(|suspicion| suspicion.steps(budget, step_cost)),
            attempt,
            exact,
        }
    }

    /// What each pairing came to.
    pub(super) fn run(&self, process: &dyn Process, ledger: &mut Ledger) -> Result<Vec<Meeting>> {
        let summary =
            ledger.run(pilot::Pilot::Couplings, &Pilot { process, settings: self }, self)?;
        let mut meetings = Vec::new();
        for (index, &pairing) in (0..).zip(&self.attempt.pairings) {
            let mut found = Meeting::read(pairing, index, process.outputs(), &summary);
            if let [window, spent] = summary.entries(Cell::Pilot(UNFINISHED + index)) {
                let (window, spent) =
                    ((window.mean() as u64).clamp(4, 1 << 48), spent.mean() as u64);
                self.finish(process, window, self.steps.saturating_sub(spent), &mut found, ledger)?;
            }
            meetings.push(found);
        }
        Ok(meetings)
    }

    /// Goes on with a pairing that was too slow or too large for one block, from this window and with so many steps `left`.
    fn finish(
        &self,
        process: &dyn Process,
        mut window: u64,
        mut left: u64,
        found: &mut Meeting,
        ledger: &mut Ledger,
    ) -> Result<()> {
        let pairing = found.pairing;
        loop {
            let head_start = head_start(window, pairing.period);
            let plan = LongRound { pairing, head_start, window, pairs: self.pairs };
            let Some(rest) = left.checked_sub(plan.steps()) else { return Ok(()) };
            let (round, apart_in, summary) = plan.run(process, ledger)?;
            (found.apart_in, found.random) = (apart_in, found.random | summary.random);
            if self.judge(&round, window, found) || found.met() {
                return Ok(());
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
            found.relative_variance = round.relative_variance(&found.variances);
            found.equal = round.equal.iter().all(|&equal| equal);
        }
        found.stuck = round.stuck();
        let Attempt { max_time, persistent, .. } = self.attempt;
        let hopeless = window >= max_time && !(persistent && round.progressed());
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
        self.settings.attempt.pairings.len() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.steps
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let Settings { pairs, limit, steps, confirming_steps, ref attempt, .. } = *self.settings;
        let (pairing, outputs) = (attempt.pairings[block as usize], self.process.outputs());
        let mut walker = Walker::new(self.process, pairs, context).coupled(pairing.coupling);
        let (mut window, mut age) = (attempt.first.min(limit).max(4), 0);
        let mut found = Meeting::read(pairing, 0, outputs, &Summary::default());
        found.apart = pairs as u64;
        let (mut allowed, mut summary) = (steps, Summary::default());
        loop {
            let head_start = head_start(window.max(age), pairing.period);
            let total = context.steps() + (head_start - age + 2 * window) * pairs as u64;
            if total > allowed {
                break;
            }
            let is_long = total.saturating_mul(self.process.step_cost()) > LONGEST_BLOCK;
            if !found.met() && (is_long || pairs > lanes_that_fit(self.process)) {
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
