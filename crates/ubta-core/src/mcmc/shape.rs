//! The shapes of density on which a random walk is wrong in silence: a power tail, and a narrow region.
//!
//! Pairs meet without going to either place, so neither meeting times nor a sample of values show them.

use super::{CoupledKernel, Position, RandomWalk, Schedule};
use crate::job::{Context, LONGEST_BLOCK};
use crate::means::{Routine, Sample, row};
use crate::pilot::{Ledger, Pilot};
use crate::{Error, Result, Warning};

/// A tail's slope is read between these distances, in lengths of a proposal: where rare trips go, and far beyond.
const NEAR: [f64; 2] = [16.0, 256.0];
const FAR: [f64; 2] = [1e12, 1e18];

/// A density that falls faster than this power is not looked at further.
const STEEP: f64 = 40.0;

/// An interval holds if the sums over single trips have a tail index above this.
const SOUND_INDEX: f64 = 2.5;

/// So many chains are watched, each for this many burn-ins, or for the least number of steps.
const CHAINS: u64 = 8;
const LENGTH: (u64, u64) = (48, 512);

/// Chains that are too long for one block are cut into more, down to this many burn-ins.
const SHORTEST: u64 = 10;

/// They take at most one part in this many of what is left of the budget.
const SHARE: u64 = 12;

/// Runs of rejections are counted by the logarithm of their length.
const BINS: usize = 40;

/// With a steady chance of acceptance, a run this many times the mean length never happens. The density has a narrow
/// region if such runs take this share of the time.
const STUCK: (f64, f64) = (32.0, 0.005);

/// Fills in each of some outputs at a point.
pub(super) type Measure<'a> = &'a dyn Fn(&[f64], &mut [f64]);

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// The reasons to doubt the means of so many outputs on this schedule. One that is infinite is an error.
    pub(super) fn doubts(
        &self,
        outputs: usize,
        measure: Measure,
        schedule: Schedule,
        ledger: &mut Ledger,
    ) -> Result<Vec<Warning>> {
        let mut warnings = Vec::from_iter(self.narrow_region(schedule, ledger)?);
        let rays = (0..self.proposal.dimension()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
        for ray in rays {
            let slopes =
                |between| self.slopes(ray, between, outputs, measure).into_iter().enumerate();
            for (output, (power, degree)) in slopes(FAR) {
                if degree > 0.0 && power - 1.0 <= degree * (1.0 + 1e-3) {
                    return Err(Error::InfiniteMean {
                        output,
                        tail_index: ((power - 1.0) / degree).max(0.0),
                    });
                }
            }
            // A trip reaches x with a chance of x^−(power + 1), and lasts for x² steps.
            for (output, (power, _)) in
                slopes(NEAR).filter(|(_, own)| own.0 + 1.0 < SOUND_INDEX * (own.1 + 2.0))
            {
                if warnings.iter().all(|known| known.output() != Some(output)) {
                    warnings.push(Warning::PowerTail { output, power });
                }
            }
        }
        Ok(warnings)
    }

    /// For each output, the powers of the distance that the density falls like and that the output grows like, between
    /// two points on one side of an axis. There are none if the density falls steeply.
    fn slopes(
        &self,
        (axis, sign): (usize, f64),
        between: [f64; 2],
        outputs: usize,
        measure: Measure,
    ) -> Vec<(f64, f64)> {
        let (start, length) = (&self.starts[0], sign * self.proposal.covariance(axis, axis).sqrt());
        let points = between.map(|reach| {
            let mut point = start.to_vec();
            point[axis] += reach * length;
            point
        });
        let width = libm::log(between[1] / between[0]);
        let power = ((self.log_density)(&points[0]) - (self.log_density)(&points[1])) / width;
        if !(0.0..STEEP).contains(&power) {
            return Vec::new();
        }
        let [here, near, far] = [start, &points[0][..], &points[1]].map(|point| {
            let mut values = vec![0.0; outputs];
            measure(point, &mut values);
            values
        });
        let degree = |output: usize| {
            let [near, far] = [near[output], far[output]].map(|own| (own - here[output]).abs());
            // A logarithm shows as a small slope, and a step as an infinite one.
            Some(libm::log(far / near) / width)
                .filter(|own| *own > 0.1 && near > 0.0)
                .unwrap_or(0.0)
        };
        (0..outputs).map(|output| (power, degree(output))).collect()
    }

    fn narrow_region(&self, schedule: Schedule, ledger: &mut Ledger) -> Result<Option<Warning>> {
        let length = schedule
            .burn_in
            .saturating_mul(LENGTH.0)
            .max(LENGTH.1)
            .min(ledger.left() / SHARE / CHAINS);
        if length == 0 {
            return Ok(None);
        }
        let longest = (LONGEST_BLOCK / self.step_cost())
            .max(schedule.burn_in.saturating_mul(SHORTEST))
            .max(1);
        let (count, length) =
            (CHAINS * length.div_ceil(longest), length / length.div_ceil(longest));
        let (chains, _) =
            Sample::pilot(count, &Rejections { walk: self, length }, Pilot::Rejections, ledger)?;
        let total = |entry: usize| chains.iter().map(|chain| chain[entry]).sum::<f64>();
        let (steps, longest) =
            ((count * length) as f64, chains.iter().map(|chain| chain[1]).fold(0.0, f64::max));
        let usual = steps / total(0);
        let stuck: f64 = (0..BINS)
            .filter(|&bin| libm::exp2(bin as f64 + 0.5) > STUCK.0 * usual)
            .map(|bin| total(2 + bin))
            .sum();
        Ok((stuck > STUCK.1 * steps)
            .then_some(Warning::NarrowRegion { longest: longest as u64, usual }))
    }
}

/// The routine whose value is of one chain: its moves, its longest stay at one point, and the steps in the stays of each bin.
struct Rejections<'a, F> {
    walk: &'a RandomWalk<F>,
    length: u64,
}

impl<F: Fn(&[f64]) -> f64 + Sync> Routine for Rejections<'_, F> {
    fn outputs(&self) -> usize {
        2 + BINS
    }

    fn cost(&self) -> u64 {
        self.length
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        for index in 0..count {
            let (mut at, mut value, mut stay): (Position, _, u64) =
                (self.walk.start(context.stream())?, [0.0; 2 + BINS], 0);
            for step in 1..=self.length {
                stay += 1;
                if self.walk.scaled_step(&mut at, 1.0, context.stream())? || step == self.length {
                    (value[0], value[1]) = (value[0] + 1.0, f64::max(value[1], stay as f64));
                    value[2 + (stay.ilog2() as usize).min(BINS - 1)] += stay as f64;
                    context.spend(std::mem::take(&mut stay))?;
                }
            }
            row(values, count, index).zip(value).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.walk.step_cost()
    }
}
