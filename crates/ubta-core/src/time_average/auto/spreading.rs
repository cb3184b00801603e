//! The pilot that finds a drift or a random walk which is too small for a look to see beside the noise.
//!
//! Shared noise cancels in the difference between two copies, so what is left of it shows far more than one run
//! does. In an ergodic chain that difference stops growing once the start has worn off. Under a drift or a
//! random walk it grows with the head start for ever.

use serde::Serialize;

use super::round::Round;
use crate::job::{Context, Job, Stage, Summary, Work, run_whole};
use crate::summary::Cell;
use crate::time_average::walker::{LEADER, Walker};
use crate::{Driver, Process, Result, Side};

const PAIRS: usize = 32;

/// The long head start is from the first to the second of these times the short one. A random walk's squared
/// difference grows by the same factor.
const FACTORS: (u64, u64) = (16, 64);

/// A pair has spread if its squared difference is this many times the mean at the short head start. By Markov's
/// inequality, at most a quarter of an ergodic chain's pairs do.
const SPREAD: f64 = 4.0;

/// Pairs with a short head start and pairs with a long one, for equally many steps.
#[derive(Clone, Copy, Serialize)]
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
    pub(super) fn steps(self) -> u64 {
        self.short.saturating_mul(2 * 3 * self.factor * PAIRS as u64)
    }

    /// Whether most pairs spread in some output.
    pub(super) fn is_seen(
        self,
        process: &dyn Process,
        (seed, stage): (u64, Stage),
        driver: &dyn Driver,
    ) -> Result<bool> {
        let job = Pairs { process, plan: self };
        let summary = run_whole(driver, &Job::new(&job, seed, stage, &self))?;
        Ok(summary.entries(Cell::Pilot(0)).iter().any(|share| share.mean() > 0.5))
    }
}

struct Pairs<'a> {
    process: &'a dyn Process,
    plan: Spreading,
}

impl Pairs<'_> {
    /// For each output, a row of the pairs' mean squared differences.
    fn differences(&self, head_start: u64, context: &mut Context) -> Result<Vec<Vec<f64>>> {
        let mut walker = Walker::new(self.process, PAIRS, context);
        walker.skip(LEADER, head_start, context)?;
        walker.restart(Side::Follower);
        Ok(Round::run(&mut walker, self.process.outputs(), head_start, context)?.differences())
    }
}

impl Work for Pairs<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.plan.steps()
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let Spreading { short, factor } = self.plan;
        let mut usual = vec![0.0; self.process.outputs()];
        for _ in 0..factor {
            for (mean, pairs) in usual.iter_mut().zip(self.differences(short, context)?) {
                *mean += pairs.iter().sum::<f64>() / (factor as f64 * PAIRS as f64);
            }
        }
        let long = self.differences(short * factor, context)?;
        let shares = long.iter().zip(usual).map(|(pairs, usual)| {
            pairs.iter().filter(|&&pair| pair > SPREAD * usual).count() as f64 / PAIRS as f64
        });
        let mut summary = Summary::default();
        summary.record(Cell::Pilot(0), 1, &Vec::from_iter(shares));
        Ok(summary)
    }
}
