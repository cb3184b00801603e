//! Meeting times, and what they say about a chain.

use super::pair::Pair;
use super::{CoupledKernel, Schedule};
use crate::job::{Context, Driver};
use crate::means::{Kept, Routine, Sample};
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

/// How a pilot times its pairs.
pub(super) struct Rounds {
    /// The first that it tries.
    pub(super) lag: u64,
    /// How many the early rounds have, and the last.
    pub(super) pairs: [u64; 2],
    /// In the last, nearly all meet within so many lags.
    pub(super) lags: u64,
    /// The steps of one transition, and how many pairs wait for the slowest among them.
    pub(super) steps: u64,
    pub(super) lanes: u64,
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
        Self::of(lag, limit, || pairs.kept(&Waits { kernel, lag, limit }, driver))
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
        let rounds = Rounds { lag: 1, pairs: [SCOUTS, PAIRS], lags: 2, steps: 1, lanes: 1 };
        Self::raising_lag(rounds, ledger, |count, lag, limit, ledger| {
            Sample::pilot(count, &Waits { kernel, lag, limit }, Pilot::Meetings, ledger)
        })
    }

    /// The same in these rounds. `draw` gets a count, a lag and a limit, and gives values that begin with τ − L.
    pub(super) fn raising_lag(
        Rounds { mut lag, pairs: [scouts, pairs], lags, steps, lanes }: Rounds,
        ledger: &mut Ledger,
        mut draw: impl FnMut(u64, u64, u64, &mut Ledger) -> Result<Kept>,
    ) -> Result<Self> {
        let (request, budget, mut count) = (ledger.request, ledger.budget, scouts);
        // No pair may wait longer than the whole budget would pay for.
        let [most, limit] = [request.pilot_limit, request.pilot_limit.min(budget.div_ceil(2))]
            .map(|own| own.div_ceil(steps * lanes));
        let too_small = |needed: u64| Error::BudgetTooSmall { budget, at_least: 2 * needed };
        loop {
            if ledger.spent() + count * lag * steps > budget {
                return Err(too_small(ledger.spent() + count * lag * steps));
            }
            let found = match Self::of(lag, limit, || draw(count, lag, limit, ledger)) {
                Err(Error::NoMeeting { .. }) if limit < most => Err(too_small(budget)),
                found => found,
            }?;

            let long = found.long_wait();
            if count == pairs && long <= lags * lag {
                return Ok(Self { steps: ledger.spent(), limit: request.pilot_limit, ..found });
            } else if long <= lag {
                count = pairs;
            } else {
                lag = (3 * long / lags).min(request.pilot_limit);
            }
        }
    }

    fn of(lag: u64, limit: u64, draw: impl FnOnce() -> Result<Kept>) -> Result<Self> {
        Schedule { burn_in: 0, length: 0, lag, meeting_limit: limit }.check()?;
        let (values, summary) = draw()?;
        let mut waits = Vec::from_iter(values.iter().map(|value| (value[0] as u64).min(limit)));
        waits.sort_unstable();
        Ok(Self { lag, limit, waits, steps: summary.steps })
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
