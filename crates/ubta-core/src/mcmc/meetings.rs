//! Meeting times, and what they say about a chain.

use super::pair::Pair;
use super::{CoupledKernel, Schedule};
use crate::job::{Context, Driver, Summary};
use crate::means::{Routine, Sample};
use crate::pilot::{Ledger, Pilot};
use crate::{Error, Estimate, Moments, Request, Result};

/// The pairs in the pilot's last round. Earlier rounds only look for the lag, and have fewer.
const PAIRS: u64 = 128;
const SCOUTS: u64 = 16;

/// m/k. The burn-in then takes a tenth of the steps.
const LENGTH_FACTOR: u64 = 10;

/// The meeting times τ of independent pairs with one lag L.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Meetings {
    lag: u64,
    limit: u64,
    /// τ − L, in increasing order. Never empty.
    waits: Vec<u64>,
    steps: u64,
}

impl Meetings {
    /// Runs `pairs.count` pairs with this lag until they meet.
    ///
    /// # Errors
    ///
    /// [`Error::NoMeeting`] if a pair is still apart after `limit` coupled steps; the kernel's errors; or
    /// if the lag, the limit or the count is zero or too large.
    pub fn draw<K: CoupledKernel>(
        kernel: &K,
        pairs: Sample,
        lag: u64,
        limit: u64,
        driver: &dyn Driver,
    ) -> Result<Self> {
        Waits { kernel, lag, limit }.run(|waits| pairs.kept(waits, driver))
    }

    /// A pilot, which raises the lag until nearly all pairs meet within that many coupled steps. A short
    /// lag would mislead: copies that are both far from the target can meet at once.
    ///
    /// # Errors
    ///
    /// [`Error::NoMeeting`] if a pair outlasts the request's `pilot_limit`, [`Error::BudgetTooSmall`] if
    /// its steps run out, and the kernel's errors.
    pub fn pilot<K: CoupledKernel>(
        kernel: &K,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        Self::on(kernel, &mut Ledger::open(request, kernel.step_cost(), driver)?)
    }

    /// The same on a new ledger.
    pub(super) fn on<K: CoupledKernel>(kernel: &K, ledger: &mut Ledger) -> Result<Self> {
        let (request, budget) = (ledger.request, ledger.budget);
        let (mut lag, mut count) = (1, SCOUTS);
        loop {
            // No pair may wait longer than the whole budget would pay for.
            let limit = request.pilot_limit.min(budget.div_ceil(2));
            let too_small = |needed: u64| Error::BudgetTooSmall { budget, at_least: 2 * needed };
            if ledger.spent() + count * lag > budget {
                return Err(too_small(ledger.spent() + count * lag));
            }
            let waits = Waits { kernel, lag, limit };
            let found =
                match waits.run(|waits| Sample::pilot(count, waits, Pilot::Meetings, ledger)) {
                    Err(Error::NoMeeting { .. }) if limit < request.pilot_limit => {
                        Err(too_small(budget))
                    }
                    found => found,
                }?;

            let long = found.long_wait();
            if count == PAIRS && long <= 2 * lag {
                return Ok(Self { steps: ledger.spent(), limit: request.pilot_limit, ..found });
            } else if long <= lag {
                count = PAIRS;
            } else {
                lag = (long + long / 2).min(request.pilot_limit);
            }
        }
    }

    /// The lag, L.
    pub fn lag(&self) -> u64 {
        self.lag
    }

    /// How many coupled steps each pair took to meet, τ − L, in increasing order.
    pub fn waits(&self) -> &[u64] {
        &self.waits
    }

    /// The steps that it took to find these.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The 99th percentile of τ − L.
    fn long_wait(&self) -> u64 {
        self.waits[(self.waits.len() * 99).div_ceil(100) - 1]
    }

    /// A schedule with k and L at the 99th percentile of τ − L, so that about one value in a hundred has a
    /// correction, and with m = 10k.
    pub fn schedule(&self) -> Schedule {
        let burn_in = self.long_wait().max(1);
        let length = LENGTH_FACTOR * burn_in;
        Schedule { burn_in, length, lag: burn_in, meeting_limit: self.limit }
    }

    /// An estimate of E max(0, ⌈(τ − L − t)/L⌉), which bounds the total-variation distance between the
    /// chain's distribution at step t and its target (Biswas, Jacob and Vanetti 2019).
    ///
    /// Beyond the longest wait it is zero, with no standard error: the sample says nothing there.
    pub fn total_variation_bound(&self, step: u64) -> Estimate {
        let term = |wait: &u64| wait.saturating_sub(step).div_ceil(self.lag) as f64;
        let bound =
            Estimate::mean_of(&Moments::of(&self.waits.iter().map(term).collect::<Vec<_>>()));
        Estimate { std_error: bound.std_error.filter(|_| bound.value > 0.0), ..bound }
    }
}

/// The routine whose value is τ − L.
struct Waits<'a, K> {
    kernel: &'a K,
    lag: u64,
    limit: u64,
}

impl<K: CoupledKernel> Waits<'_, K> {
    fn run(
        &self,
        draw: impl FnOnce(&Self) -> Result<(Vec<Vec<f64>>, Summary)>,
    ) -> Result<Meetings> {
        Schedule { burn_in: 0, length: 0, lag: self.lag, meeting_limit: self.limit }.check()?;
        let (values, summary) = draw(self)?;
        let mut waits: Vec<u64> =
            values.iter().map(|value| (value[0] as u64).min(self.limit)).collect();
        waits.sort_unstable();
        Ok(Meetings { lag: self.lag, limit: self.limit, waits, steps: summary.steps })
    }
}

impl<K: CoupledKernel> Routine for Waits<'_, K> {
    fn outputs(&self) -> usize {
        1
    }

    fn cost(&self) -> u64 {
        2 * self.lag
    }

    fn sample(&self, _: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        for value in values {
            let mut pair = Pair::new(self.kernel, self.lag, self.limit, context)?;
            while !pair.has_met() {
                pair.advance(context)?;
            }
            *value = (pair.time - self.lag) as f64;
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.kernel.step_cost()
    }
}
