//! A random choice of a class or a station.

use ubta_core::Stream;

use crate::distribution::TYPED;

/// Some numbered options with their probabilities. What is left over is the chance of none.
#[derive(Clone, Debug, Default)]
pub(super) struct Choice {
    /// As they were given, so some may have no chance.
    pub(super) options: Vec<(usize, f64)>,
    pub(super) rest: f64,
    /// The options that can happen, and the word from which each one after the first is picked.
    pub(super) possible: Vec<usize>,
    bounds: Vec<u64>,
}

impl Choice {
    /// The options' probabilities are from 0 to 1. If they sum to more than 1, the error is that sum.
    pub(super) fn new(mut options: Vec<(usize, f64)>) -> Result<Self, f64> {
        let total: f64 = options.iter().map(|option| option.1).sum();
        if total > 1.0 + TYPED {
            return Err(total);
        }
        let is_whole = total >= 1.0 - if options.len() > 1 { TYPED } else { 0.0 };
        if is_whole {
            options.iter_mut().for_each(|option| option.1 /= total);
        }
        let (mut possible, mut bounds, mut sum) = (Vec::new(), Vec::new(), 0.0);
        for &(option, chance) in options.iter().filter(|option| option.1 > 0.0) {
            sum += chance;
            possible.push(option);
            bounds.push((sum * u64::MAX as f64) as u64);
        }
        bounds.truncate(bounds.len() - usize::from(is_whole));
        Ok(Self { options, rest: if is_whole { 0.0 } else { 1.0 - total }, possible, bounds })
    }

    /// It draws nothing where there is no choice.
    #[inline(always)]
    pub(super) fn pick(&self, stream: &mut Stream) -> Option<usize> {
        let index = match self.bounds[..] {
            [] => 0,
            [bound] => usize::from(bound <= stream.word().bits()),
            _ => {
                let word = stream.word().bits();
                self.bounds.partition_point(|&bound| bound <= word)
            }
        };
        self.possible.get(index).copied()
    }
}
