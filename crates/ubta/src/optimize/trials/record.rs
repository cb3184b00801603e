//! What is known of one setting.

use super::batches;
use crate::error::Error;
use crate::optimize::score::{SURE, Score};
use crate::plain::Reading;

#[derive(Debug, Default)]
pub struct Record {
    /// Why it has no estimate.
    pub refusal: Option<Box<Error>>,
    pub step_cost: u64,
    pub(super) batches: Vec<Score>,
    pub(super) pooled: Option<Score>,
    /// Its longest ordinary run, with the budget of that.
    pub run: Option<(Score, u64)>,
    /// What the two say together.
    pub(super) score: Option<Score>,
    /// Whether later runs have been compared with its batches.
    pub(super) is_probed: bool,
}

impl Record {
    pub fn score(&self) -> Option<&Score> {
        self.score.as_ref().filter(|_| self.refusal.is_none())
    }

    /// Takes in new trials. Batches are a little biased, so where they differ from an ordinary run, that alone counts.
    pub(super) fn update(&mut self) {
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
