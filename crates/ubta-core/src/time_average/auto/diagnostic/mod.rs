//! A diagnostic run: long plain runs with batch means, for what a short pilot cannot see: a slow regime, a rare
//! shock, or no steady state.
//!
//! The variance of an ergodic chain's batch mean falls as one over the batch's length, once that is well past
//! the autocorrelation time. For a random walk or a drift it never does.

mod runs;

use self::runs::{ENDS, LATE, LongRuns, PARTS, PEAKS, RUNS, Shape, at_scale, quarters};
use super::meeting::Meeting;
use crate::checks::{self, CLEAR, branch_counts, outgrows};
use crate::job::Summary;
use crate::pilot::{Ledger, Pilot};
use crate::{Error, Moments, Process, Result};

/// Shorter batches would cost more in bookkeeping than in steps.
const SHORTEST_BATCH: u64 = 128;

/// Where no copies have met, a diagnostic run may go down to this batch, for as many scales as it needs.
const SHORTEST_IN_NEED: u64 = 16;

/// A diagnostic run has at least this many doublings of its batch.
const FEWEST_SCALES: u32 = 3;

/// A scale has been seen to level off only if the runs are this many doublings longer.
const RESOLVED: u32 = 2;

/// And it shows a chain to be ergodic only with this many. A null-recurrent chain's variance can grow as
/// slowly as the root of the scale, and must not pass.
const CONVINCING: u32 = 5;

/// A variance that changes by this factor from the first quarter to the last is not stationary,
const UNSTEADY: f64 = 2.0;

/// if both have this effective sample size.
const WELL_KNOWN: f64 = 100.0;

/// A run must bring the skewness of its mean down to this. For a rare shock that takes 25 hits. It is looser
/// than the rule for a known distribution, since a sample's skewness is mostly noise where it is small.
const TOLERATED_SKEWNESS: f64 = 0.2;

/// A fresh copy has this many of the pilot's windows to join a long run, if the run is [`PARTS`] times as long as that.
const TO_JOIN: u64 = 8;

/// So many copies that fail to, and this share of them, show a part of the state that lasts.
const STAYED_APART: (f64, f64) = (1.5, 0.003);

/// What a diagnostic run saw.
pub(super) struct Diagnostic {
    shape: Shape,
    summary: Summary,
    outputs: usize,
}

impl Diagnostic {
    /// The steps that runs of this length measure together.
    pub(super) const RUNS: u64 = RUNS;

    /// Runs that measure about `length` steps each, in batches of whole periods that cover the window
    /// of copies that have `met` if they can. There is no diagnostic run if they would be too short to compare any scales.
    pub(super) fn run(
        process: &dyn Process,
        length: u64,
        met: Option<&Meeting>,
        period: u64,
        count_branches: bool,
        ledger: &mut Ledger,
    ) -> Result<Option<Self>> {
        let window = met.map_or(0, |own| own.window);
        let shortest = match window {
            0 => (length >> (CONVINCING + RESOLVED)).clamp(SHORTEST_IN_NEED, SHORTEST_BATCH),
            _ => window.min(length >> FEWEST_SCALES).max(SHORTEST_BATCH),
        };
        let shortest = shortest.max(period);
        let Some(scales) =
            (length / shortest).checked_ilog2().filter(|&scales| scales >= FEWEST_SCALES)
        else {
            ledger.next_stage(Pilot::Couplings);
            return Ok(None);
        };
        let late = met.map(|own| (own.pairing, (TO_JOIN * window).next_multiple_of(period)));
        let late = late.filter(|own| PARTS * own.1 <= length);
        let shape =
            Shape { batch: (length >> scales) / period * period, scales, count_branches, late };
        let summary = ledger.run(Pilot::Couplings, &LongRuns { process, shape }, &shape)?;
        Ok(Some(Self { shape, summary, outputs: process.outputs() }))
    }

    /// The steps that it measured.
    pub(super) fn measured(&self) -> u64 {
        RUNS * self.shape.length()
    }

    /// How often it took each branch.
    pub(super) fn branches(&self) -> Vec<u64> {
        branch_counts(&self.summary)
    }

    fn means(&self, output: usize, scale: u32) -> Moments {
        self.summary.get(at_scale(scale), output)
    }

    /// The shortest scale whose batch means predict the variance of all longer ones.
    fn level_scale(&self, output: usize) -> u32 {
        let predicts = |short: u32, long: u32| {
            let means = self.means(output, long);
            let predicted =
                self.means(output, short).variance() / libm::exp2((long - short).into());
            // Means of a constant differ by rounding alone, which does not average out.
            let rounding = (f64::EPSILON * self.shape.batch as f64 * means.mean()).powi(2);
            !outgrows(means.variance(), means.count(), predicted.max(rounding))
        };
        let top = self.shape.scales;
        (0..top).find(|&short| (short + 1..=top).all(|long| predicts(short, long))).unwrap_or(top)
    }

    /// The output that takes longest to level off, and its scale.
    fn slowest(&self) -> (usize, u32) {
        let scales = (0..self.outputs).map(|output| (output, self.level_scale(output)));
        scales.rev().max_by_key(|&(_, scale)| scale).unwrap_or_default()
    }

    /// The output whose correlations last longest.
    pub(super) fn slowest_output(&self) -> usize {
        self.slowest().0
    }

    /// The steps that correlations were seen to last: about five autocorrelation times, or 0 if the shortest
    /// batch showed none.
    pub(super) fn memory(&self) -> u64 {
        match self.slowest().1 {
            0 => 0,
            scale => self.shape.batch << scale,
        }
    }

    /// Whether some fresh copies failed to join the runs. The runs are then in a regime that the start is not, however
    /// little that moves their means.
    pub(super) fn left_copies_behind(&self) -> bool {
        let apart = self.summary.get(LATE, 0);
        apart.sum() > STAYED_APART.0 && apart.mean() > STAYED_APART.1
    }

    pub(super) fn is_heavy_tailed(&self, item: usize) -> bool {
        checks::heavy_tail(&self.summary.get(PEAKS[0], item), item).is_some()
    }

    /// A refusal about `output`, if the mean of this item is clearly infinite.
    pub(super) fn infinite_mean(&self, item: usize, output: usize) -> Option<Error> {
        let [whole, parts] = PEAKS.map(|cell| self.summary.get(cell, item));
        let are_independent = PARTS * self.memory() <= self.shape.length();
        checks::infinite_mean(if are_independent { &parts } else { &whole }, &whole, output)
    }

    /// Whether the runs were long enough to show where the correlations end.
    pub(super) fn is_resolved(&self) -> bool {
        self.slowest().1 + RESOLVED <= self.shape.scales
    }

    /// Whether the averages settle as an ergodic chain's do. Measures that all stand still show nothing.
    pub(super) fn is_ergodic(&self) -> bool {
        let moves = |output| self.means(output, self.shape.scales).exceptions() >= RUNS / 2;
        self.slowest().1 + CONVINCING <= self.shape.scales
            && (0..self.outputs).any(moves)
            && (0..self.outputs).all(|output| self.is_stationary(output))
    }

    /// Whether the first quarter of the runs is like the last, in its mean and in its variance.
    fn is_stationary(&self, output: usize) -> bool {
        let (change, variance) =
            self.summary.covariances(quarters(output)).combination(&[-1.0, 0.0, 0.0, 1.0]);
        let [first, last] = ENDS.map(|cell| self.summary.get(cell, output));
        let known = first.effective_count().min(last.effective_count()) >= WELL_KNOWN;
        let (least, most) =
            (first.variance().min(last.variance()), first.variance().max(last.variance()));
        change.abs() <= CLEAR * (variance / RUNS as f64).sqrt()
            && !(known && most > UNSTEADY * least)
    }

    /// The steps after which no trace of the start was seen, and batch means were uncorrelated.
    pub(super) fn warm_up(&self) -> u64 {
        let (mut end, mut warm_up) = (0, self.memory().max(self.shape.batch));
        for (cell, batches) in self.shape.early_parts() {
            end += batches * self.shape.batch;
            let differs = |output| {
                let (early, steady) =
                    (self.summary.get(cell, output), self.means(output, batches.ilog2()));
                // Runs that all still hold their first value have no spread of their own.
                let variance = early.variance().max(steady.variance());
                (early.mean() - steady.mean()).abs() > CLEAR * (2.0 * variance / RUNS as f64).sqrt()
            };
            if (0..self.outputs).any(differs) {
                warm_up = warm_up.max(end);
            }
        }
        warm_up
    }

    /// The steps that a mean of this output needs for Student's interval, by the skewness that was seen.
    pub(super) fn steps_for_interval(&self, output: usize) -> f64 {
        let scale = self.level_scale(output).min(self.shape.scales - RESOLVED);
        let skewness = self.means(output, scale).skewness();
        // An output that stood still gives NaN, which `max` passes over.
        ((self.shape.batch << scale) as f64 * (skewness / TOLERATED_SKEWNESS).powi(2)).max(0.0)
    }
}
