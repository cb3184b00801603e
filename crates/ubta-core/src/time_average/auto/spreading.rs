//! The pilot that finds a drift or a random walk which is too small for a diagnostic run to see beside the noise.
//!
//! Shared noise cancels in the difference between two copies, so what is left of it shows far more than one run
//! does. In an ergodic chain that difference stops growing once the start has worn off. Under a drift or a
//! random walk it grows with the head start for ever.

use super::long_round::LongRound;
use super::round::Pairing;
use crate::pilot::Ledger;
use crate::{Process, Result};

const PAIRS: usize = 32;

/// The long head start is from the first to the second of these times the short one. A random walk's squared
/// difference grows by the same factor.
const FACTORS: (u64, u64) = (16, 64);

/// A pair has spread if its squared difference is this many times the mean at the short head start. By Markov's
/// inequality, at most a quarter of an ergodic chain's pairs do.
const SPREAD: f64 = 4.0;

/// Pairs with a short head start and pairs with a long one, for equally many steps.
#[derive(Clone, Copy)]
pub(super) struct Spreading {
    short: u64,
    factor: u64,
}

impl Spreading {
    /// For a chain that seemed to forget its start in `short` steps, which are whole cycles. There is none if
    /// a head start of `longest`, or `room` steps in all, would be too few to tell.
    pub(super) fn new(short: u64, longest: u64, room: u64) -> Option<Self> {
        let each = Self { short, factor: 1 }.steps();
        let factor = (longest / short).min(room / each).min(FACTORS.1);
        (factor >= FACTORS.0).then_some(Self { short, factor })
    }

    /// At each of the two lengths, a leader takes its head start and then both copies take as many steps again.
    fn steps(self) -> u64 {
        self.short.saturating_mul(2 * 3 * self.factor * PAIRS as u64)
    }

    /// Whether most pairs spread in some output.
    pub(super) fn is_seen(self, process: &dyn Process, ledger: &mut Ledger) -> Result<bool> {
        // For each output, a row of the pairs' mean squared differences.
        let mut differences = |window: u64, pairs: usize| {
            let plan = LongRound { pairing: Pairing::USUAL, head_start: window, window, pairs };
            plan.run(process, ledger).map(|(round, ..)| round.differences())
        };
        let usual = differences(self.short, PAIRS * self.factor as usize)?;
        let long = differences(self.short * self.factor, PAIRS)?;
        Ok(long.iter().zip(usual).any(|(pairs, usual)| {
            let usual = usual.iter().sum::<f64>() / usual.len() as f64;
            2 * pairs.iter().filter(|&&pair| pair > SPREAD * usual).count() > PAIRS
        }))
    }
}
