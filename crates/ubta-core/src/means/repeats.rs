//! A source of levels as a routine, so that functions of its means can be had.

use serde::{Deserialize, Serialize};

use super::Routine;
use crate::job::Context;
use crate::multilevel::{Allocation, LevelSource, Levels};
use crate::{Error, Result};

/// A function needs four moments of its values. Differences that halve at each level have them with this tail,
/// which is heavier than their mean alone calls for.
const TAIL_RATIO: f64 = 0.42;

/// The draws in one value. More would stratify better, and make the smallest run longer.
const DRAWS: u64 = 32;

/// The plan of one stratified repeat of the single-term estimator. Saved files hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Repeat {
    levels: Levels,
    draws: u64,
}

impl Repeat {
    /// The one that draws level 0 about as often as these levels do.
    pub(crate) fn like(levels: &Levels) -> Result<Self> {
        let first = levels.probability(0).clamp(0.25, 0.875);
        Ok(Self { levels: Levels::new(&[first], 1.0 - first, TAIL_RATIO)?, draws: DRAWS })
    }
}

/// The routine whose value is such a repeat.
pub(crate) struct Repeats<'a>(pub(crate) &'a dyn LevelSource, pub(crate) &'a Repeat);

impl Repeats<'_> {
    fn mean_draws(&self, level: u32) -> f64 {
        self.1.draws as f64 * self.1.levels.probability(level)
    }
}

impl Routine for Repeats<'_> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn cost(&self) -> u64 {
        let steps = |level| Some(self.0.cost(level)? as f64 * self.mean_draws(level));
        (0..64).map_while(steps).sum::<f64>() as u64
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let Self(source, Repeat { levels, draws }) = *self;
        let draw = |_| Allocation::Stratified.counts(levels, *draws, &mut context.choices);
        let counts = Vec::from_iter((0..count).map(draw));
        // The draws that all the values have at a level go together, to fill the lanes.
        for level in 0..counts.iter().map(Vec::len).max().unwrap_or(0) as u32 {
            let own = || counts.iter().map(|own| *own.get(level as usize).unwrap_or(&0) as usize);
            let total @ 1.. = own().sum::<usize>() else { continue };
            source.cost(level).ok_or(Error::LevelTooDeep { level, limit: u64::MAX })?;
            let mut differences = vec![0.0; source.outputs() * total];
            source.sample(level, total, context, &mut differences)?;
            let (mut rest, divisor) = (differences.iter(), self.mean_draws(level));
            for column in values.chunks_exact_mut(count) {
                for (value, drawn) in column.iter_mut().zip(own()) {
                    *value += rest.by_ref().take(drawn).sum::<f64>() / divisor;
                }
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }
}
