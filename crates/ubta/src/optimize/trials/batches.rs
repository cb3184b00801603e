//! Batches of short runs, and their means. A batch with a given number has the same random numbers at every setting.

use ubta_core::time_average::Plan;

use crate::error::Result;
use crate::optimize::score::Score;
use crate::outcome::Outcome;
use crate::plain::Reading;

/// From this many batches on, their spread gives the standard error of a difference. From twice as many, it gives any.
const ENOUGH: usize = 4;

/// The first level that has so many.
pub const PAIRED: u32 = 2;

/// How many batches a level has. Each level has twice the steps of the one before.
pub fn count(level: u32) -> usize {
    if level <= 3 { 1 << level } else { ENOUGH * (level as usize - 1) }
}

/// A batch's length, in lengths of the first.
pub fn size(batch: usize) -> u64 {
    1 << (batch / ENOUGH).saturating_sub(1)
}

/// The shape of a chain's batches, which an ordinary run of it suggests.
#[derive(Clone, Debug)]
pub struct Shape {
    like: Plan,
    /// That run's own. A short batch has less.
    pub burn_in: u64,
    runs: u64,
    /// The steps that each run of the first batch averages.
    length: u64,
}

impl Shape {
    /// There is none unless the run was of a chain. The first batch has at least so many `steps`.
    pub fn of(outcome: &Outcome, steps: u64) -> Option<Self> {
        let like = outcome.plan.runs.as_ref()?.runs().clone();
        let timetable = outcome.timetable();
        let burn_in = if timetable.is_some_and(|own| own.closes) { 0 } else { like.burn_in };
        // A cycle is long, and the tuner's burn-in is several.
        let (runs, least) = if timetable.is_some() { (8, 1) } else { (16, burn_in + burn_in / 2) };
        let length = (steps / runs).max(least).next_multiple_of(like.period);
        Some(Self { like, burn_in, runs, length })
    }

    /// The same with at least this burn-in in every batch.
    pub fn with_burn_in(self, burn_in: u64) -> Self {
        let length = self.length.max(3 * burn_in).next_multiple_of(self.like.period);
        Self { burn_in, length, ..self }
    }

    /// The same, whose runs average nothing from as near their start as this one's first do.
    pub fn later(&self) -> Self {
        self.clone().with_burn_in(self.burn_in + self.length)
    }

    /// The burn-in of a batch's runs, and their whole length.
    fn lengths(&self, batch: usize) -> (u64, u64) {
        let measured = self.length * size(batch);
        let burn_in = self.burn_in.min(measured / 3);
        (burn_in, burn_in + measured)
    }

    pub fn plan(&self, batch: usize) -> Result<Plan> {
        let (burn_in, length) = self.lengths(batch);
        Ok(self.like.plain(length, burn_in, self.runs)?)
    }

    pub fn steps(&self, batch: usize) -> u64 {
        self.runs * self.lengths(batch).1
    }
}

/// The mean of one reading from each batch. Its noise comes from their spread, if there are so many.
fn mean(readings: impl Iterator<Item = Reading> + Clone, enough: usize) -> Reading {
    let weighted = readings.enumerate().map(|(batch, own)| (size(batch) as f64, own));
    let weighted = weighted.filter(|(_, own)| !own.value.is_nan());
    let Some((_, first)) = weighted.clone().next() else {
        return Reading { value: f64::NAN, noise: 0.0 };
    };
    let sum = |term: &dyn Fn(f64, Reading) -> f64| -> f64 {
        weighted.clone().map(|(weight, own)| term(weight, own)).sum()
    };
    let (count, total) = (weighted.clone().count(), sum(&|weight, _| weight));
    let value = first.value + sum(&|weight, own| weight * (own.value - first.value)) / total;
    let squares = sum(&|weight, own| weight * (own.value - value).powi(2));
    if count < enough || squares == 0.0 {
        let noise = sum(&|weight, own| (weight * own.noise).powi(2)).sqrt() / total;
        return Reading { value, noise };
    }
    // The factor stands for Student's t.
    let degrees = (count - 1) as f64;
    Reading { value, noise: (1.0 + 2.0 / degrees) * (squares / degrees / total).sqrt() }
}

fn means(scores: &[Score], enough: usize) -> Score {
    let slack = |check: usize| mean(scores.iter().map(|own| own.slacks[check]), enough);
    Score {
        cost: mean(scores.iter().map(|own| own.cost), enough),
        slacks: (0..scores[0].slacks.len()).map(slack).collect(),
    }
}

/// The mean of one setting's batches, of which there is at least one.
pub fn pooled(batches: &[Score]) -> Score {
    means(batches, 2 * ENOUGH)
}

/// The change from one setting to another, over the batches that both have.
pub fn paired(from: &[Score], to: &[Score]) -> Score {
    let are_few = from.len().min(to.len()) < ENOUGH;
    let less = |a: Reading, b: Reading| Reading {
        value: b.value - a.value,
        noise: if are_few { (a.noise.powi(2) + b.noise.powi(2)).sqrt() } else { 0.0 },
    };
    means(&Vec::from_iter(from.iter().zip(to).map(|(a, b)| a.zip(b, less))), ENOUGH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_level_doubles_the_steps() {
        for level in 0..20 {
            assert_eq!((0..count(level)).map(size).sum::<u64>(), 1 << level);
        }
    }

    #[test]
    fn noise_that_two_settings_share_leaves_their_difference() {
        let score = |value| Score { cost: Reading { value, noise: 3.0 }, slacks: Vec::new() };
        let [from, to] =
            [0.0, 0.5].map(|shift| [4.0, -2.0, 1.0, 5.0].map(|own| score(own + shift)));
        assert_eq!(pooled(&from).cost, Reading { value: 2.0, noise: 1.5 });
        assert_eq!(paired(&from, &to).cost, Reading { value: 0.5, noise: 0.0 });
        assert!(paired(&from[..1], &to).cost.noise > 4.0);
    }
}
