//! How much a search may simulate. Work is counted in steps of a simple chain, so that it is the same on every machine.

use std::time::Instant;

use crate::allowance::Allowance;

/// With no budget given, close calls get this much work, which takes a few seconds. A rota has one in every interval, and
/// gets the second figure.
const CLOSE_CALLS: (f64, f64) = (4e8, 1.2e9);

/// All the rest may then take this much.
pub const ESSENTIALS: f64 = 2.4e10;

/// The shortest trial has the first of these amounts of work, or in a small budget one part in so many of that, down to the last.
const SHORTEST: (f64, f64, f64) = (524_288.0, 256.0, 8192.0);

/// Before anything has run, a second is taken to hold this much work.
const SECOND: f64 = 1e8;

/// The shares of a budget that the search has, and that the fresh run has at most. The rest is for what follows that.
const SHARES: (f64, f64) = (0.6, 0.3);

/// Close calls leave this share of a budget for what their outcome makes essential.
const RESERVE: f64 = 0.1;

/// Some simulation, done or planned.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub steps: u64,
    pub work: f64,
}

/// Why something is to be simulated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    /// The search has no sound end without it.
    Essential,
    /// It would tell apart what is nearly equal.
    CloseCall,
}

#[derive(Debug)]
pub struct Budget {
    steps: Option<u64>,
    allowance: Option<Allowance>,
    /// How much of the budget may be gone by the end of the present stage.
    share: f64,
    pub spent: Effort,
    /// The seconds that this took.
    seconds: f64,
    /// With no budget given, the work that close calls get, and what they have had.
    close_calls: (f64, f64),
}

impl Effort {
    pub fn new(steps: u64, step_cost: u64) -> Self {
        Self { steps, work: steps as f64 * step_cost as f64 }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { steps: self.steps.saturating_add(other.steps), work: self.work + other.work }
    }
}

impl std::iter::Sum for Effort {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Self::plus)
    }
}

impl Budget {
    pub fn new(steps: Option<u64>, allowance: Option<Allowance>, has_rota: bool) -> Self {
        let close_calls = (if has_rota { CLOSE_CALLS.1 } else { CLOSE_CALLS.0 }, 0.0);
        Self {
            steps,
            allowance,
            share: SHARES.0,
            spent: Effort::default(),
            seconds: 0.0,
            close_calls,
        }
    }

    pub fn is_given(&self) -> bool {
        self.steps.is_some() || self.allowance.is_some()
    }

    /// The steps of the shortest trial.
    pub fn shortest(&self, step_cost: u64) -> u64 {
        let of_time = self.allowance.map(|own| SECOND * own.time.as_secs_f64());
        let whole = self.steps.map(|own| Effort::new(own, step_cost).work).or(of_time);
        whole.map_or(SHORTEST.0, |own| (own / SHORTEST.1).clamp(SHORTEST.2, SHORTEST.0)) as u64
            / step_cost
    }

    /// The most steps of this cost that there is still room for.
    pub fn room(&self, need: Need, step_cost: u64) -> f64 {
        let share = self.share - if need == Need::CloseCall { RESERVE } else { 0.0 };
        let work = match (self.steps, self.allowance, need) {
            (Some(steps), ..) => return share * steps as f64 - self.spent.steps as f64,
            (_, Some(allowance), _) => {
                let left = share * allowance.time.as_secs_f64() - allowance.spent().as_secs_f64();
                if self.spent.work > 0.0 { left * self.spent.work / self.seconds } else { f64::MAX }
            }
            (.., Need::CloseCall) => self.close_calls.0 - self.close_calls.1,
            (.., Need::Essential) => self.share / SHARES.0 * ESSENTIALS - self.spent.work,
        };
        work / step_cost as f64
    }

    pub fn affords(&self, effort: Effort, need: Need) -> bool {
        let step_cost = (effort.work / effort.steps.max(1) as f64).round().max(1.0);
        effort.steps as f64 <= self.room(need, step_cost as u64)
    }

    pub fn charge(&mut self, effort: Effort, need: Need, since: Instant) {
        self.close_calls.1 += if need == Need::CloseCall { effort.work } else { 0.0 };
        self.spent = self.spent.plus(effort);
        self.seconds += since.elapsed().as_secs_f64();
    }

    /// When trials are given up, since a forecast of their time can be wrong.
    pub fn deadline(&self) -> Option<Instant> {
        self.allowance.map(|own| own.deadline(self.share + SHARES.1 / 2.0))
    }

    /// Ends the search, and gives the most steps of this cost that the fresh run may take.
    pub fn end_search(&mut self, step_cost: u64) -> u64 {
        self.share = SHARES.0 + SHARES.1;
        let steps = match self.is_given() {
            true => self.room(Need::Essential, step_cost),
            false => SHARES.1 / SHARES.0 * self.close_calls.0 / step_cost as f64,
        };
        self.share = 1.0;
        steps as u64
    }
}
