//! The estimator H of Jacob, O'Leary and Atchadé (2020), with a lag.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::CoupledKernel;
use super::pair::Pair;
use crate::error::require;
use crate::job::Context;
use crate::means::{Routine, row};
use crate::{Error, Output, Request, Result};

/// The parameters of a [`Lagged`] estimator. Any choice is unbiased: they decide only its efficiency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// The first step that is averaged, k.
    pub burn_in: u64,
    /// The last step that is averaged, m.
    pub length: u64,
    /// How many steps the leader is ahead, L.
    pub lag: u64,
    /// A pair that is still apart after this many coupled steps is an error. The default is 2²².
    pub meeting_limit: u64,
}

impl Schedule {
    /// The schedule with this k, m and L. [`Meetings::schedule`](super::Meetings::schedule) chooses them.
    ///
    /// # Errors
    ///
    /// Unless k ≤ m, L ≥ 1, and none is above 2⁴⁸.
    pub fn new(burn_in: u64, length: u64, lag: u64) -> Result<Self> {
        let schedule = Self { burn_in, length, lag, meeting_limit: Request::default().pilot_limit };
        schedule.check().map(|()| schedule)
    }

    /// The fields are public, so this runs before every use.
    pub(super) fn check(&self) -> Result<()> {
        require(self.length <= 1 << 48, "the length", self.length, "at most 2^48")?;
        let expected = format_args!("at most the length of {}", self.length);
        require(self.burn_in <= self.length, "the burn-in", self.burn_in, expected)?;
        require((1..=1 << 48).contains(&self.lag), "the lag", self.lag, "from 1 to 2^48")?;
        let limit = self.meeting_limit;
        require((1..=1 << 48).contains(&limit), "the meeting limit", limit, "from 1 to 2^48")
    }

    /// How many of the single-step estimators H_k … H_m hold the difference at step `time`. H_s holds
    /// those at s + L, s + 2L, and so on.
    pub(super) fn multiplicity(&self, time: u64) -> u64 {
        let most = time.saturating_sub(self.burn_in) / self.lag;
        let fewest = time.saturating_sub(self.length).div_ceil(self.lag).max(1);
        (most + 1).saturating_sub(fewest)
    }
}

type Measure<'a, S> = dyn Fn(&S, &mut [f64]) + Send + Sync + 'a;

/// The [`Routine`] whose mean is exactly that of a measure under a kernel's target.
///
/// A value is the leader's average over steps k to m, plus weighted differences between the two copies
/// from step k + L until they meet.
pub struct Lagged<'a, K: CoupledKernel> {
    kernel: K,
    schedule: Schedule,
    outputs: usize,
    measure: Box<Measure<'a, K::State>>,
    corrected: bool,
    /// Whether the last step is known to have left a state as it was, so that its measure still holds.
    pub(super) has_stayed: fn(&K::State) -> bool,
}

impl<'a, K: CoupledKernel> Lagged<'a, K> {
    /// The estimator of the mean of `measure`, which returns one number or several.
    pub fn new<O: Output>(
        kernel: K,
        schedule: Schedule,
        measure: impl Fn(&K::State) -> O + Send + Sync + 'a,
    ) -> Self {
        Self::with_outputs(kernel, schedule, O::COUNT, move |state, values| {
            let measured = measure(state);
            (0..O::COUNT).for_each(|output| values[output] = measured.get(output));
        })
    }

    /// The same where the number of outputs is known only at run time: `measure` fills them all.
    pub fn with_outputs(
        kernel: K,
        schedule: Schedule,
        outputs: usize,
        measure: impl Fn(&K::State, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Self {
            kernel,
            schedule,
            outputs,
            measure: Box::new(measure),
            corrected: true,
            has_stayed: |_| false,
        }
    }

    /// The leader's average alone, with no follower: ordinary MCMC, which is **biased**. For comparison.
    #[must_use]
    pub fn uncorrected(self) -> Self {
        Self { corrected: false, ..self }
    }

    /// Measures a state that has taken `step` steps, and adds that to `sums` with this weight.
    #[inline]
    fn add(&self, state: &K::State, step: u64, weight: f64, sums: &mut Sums) -> Result<()> {
        (self.measure)(state, &mut sums.measured);
        if let Some(output) = sums.measured.iter().position(|own| !own.is_finite()) {
            return Err(Error::NonFiniteMeasure { output, value: sums.measured[output], step });
        }
        sums.add(weight);
        Ok(())
    }

    /// Leaves (m − k + 1)·H in `sums`.
    fn run(&self, sums: &mut Sums, context: &mut Context) -> Result<()> {
        let Schedule { burn_in, length, lag, meeting_limit } = self.schedule;
        let lag = if self.corrected { lag } else { u64::MAX };
        let mut pair = Pair::new(&self.kernel, lag, meeting_limit, context)?;
        sums.totals.fill(0.0);
        let mut was_measured_last = false;
        loop {
            let (time, is_averaged) = (pair.time, (burn_in..=length).contains(&pair.time));
            if is_averaged && was_measured_last && (self.has_stayed)(&pair.leader) {
                sums.add(1.0);
            } else if is_averaged {
                self.add(&pair.leader, time, 1.0, sums)?;
            }
            was_measured_last = is_averaged && pair.follower.is_none();
            if let Some(follower) = &pair.follower
                && let weight @ 1.. = self.schedule.multiplicity(time)
            {
                self.add(&pair.leader, time, weight as f64, sums)?;
                self.add(follower, time - lag, -(weight as f64), sums)?;
            }
            if time >= length && (pair.has_met() || !self.corrected) {
                return Ok(());
            }
            pair.advance(context)?;
        }
    }
}

impl<K: CoupledKernel> fmt::Debug for Lagged<'_, K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Lagged");
        fields.field("schedule", &self.schedule).field("outputs", &self.outputs);
        fields.field("corrected", &self.corrected).finish_non_exhaustive()
    }
}

struct Sums {
    totals: Vec<f64>,
    measured: Vec<f64>,
}

impl Sums {
    /// Adds what was last measured.
    #[inline]
    fn add(&mut self, weight: f64) {
        self.totals.iter_mut().zip(&self.measured).for_each(|(total, own)| *total += weight * own);
    }
}

impl<K: CoupledKernel> Routine for Lagged<'_, K> {
    fn outputs(&self) -> usize {
        self.outputs
    }

    /// With k at a high quantile of the meeting times, a typical pair is apart for about k/4 steps.
    fn cost(&self) -> u64 {
        let Schedule { burn_in, length, lag, .. } = self.schedule;
        let coupled = length.max(lag).saturating_add(burn_in / 4);
        if self.corrected { coupled } else { length.max(1) }
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        self.schedule.check()?;
        let averaged = (self.schedule.length - self.schedule.burn_in + 1) as f64;
        let mut sums = Sums { totals: vec![0.0; self.outputs], measured: vec![0.0; self.outputs] };
        for index in 0..count {
            self.run(&mut sums, context)?;
            let pairs = row(values, count, index).zip(&sums.totals);
            pairs.for_each(|(value, total)| *value = total / averaged);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.kernel.step_cost()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multiplicities_match_a_direct_count() {
        for (burn_in, length, lag) in [(0, 0, 1), (0, 7, 1), (3, 3, 4), (2, 9, 3), (4, 6, 5)] {
            let schedule = Schedule::new(burn_in, length, lag).unwrap();
            for time in 0..40 {
                let holds = |start: &u64| time > *start && (time - start).is_multiple_of(lag);
                let count = (burn_in..=length).filter(holds).count() as u64;
                assert_eq!(schedule.multiplicity(time), count, "{schedule:?} at {time}");
            }
        }
    }
}
