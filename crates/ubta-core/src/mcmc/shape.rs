//! The shapes of density on which a sampler is wrong in silence: a power tail, and a narrow region.
//!
//! Pairs meet without going to either place, so neither meeting times nor a sample of values show them.

use std::collections::BTreeMap;

use super::{CoupledKernel, Position, RandomWalk, Schedule};
use crate::job::{Context, LONGEST_BLOCK};
use crate::means::{Routine, Sample, row};
use crate::pilot::{Ledger, Pilot};
use crate::warning::HEAVY_INDEX;
use crate::{Error, Result, Warning};

/// A tail's slope is read between these distances, in lengths of a proposal: where rare trips go, and far beyond.
const NEAR: [f64; 2] = [16.0, 256.0];
const FAR: [f64; 2] = [1e12, 1e18];

/// For a variable with a bound, it is read between these factors on its distance from that.
const NEAR_A_BOUND: [f64; 2] = [1e6, 1e10];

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

/// A density around a typical point, with what is measured on it.
pub(super) struct Tails<'a> {
    pub(super) log_density: &'a dyn Fn(&[f64]) -> f64,
    /// Whether a coordinate is a logarithm. Distances are then those of the variable itself.
    pub(super) is_bounded: &'a dyn Fn(usize) -> bool,
    pub(super) centre: &'a [f64],
    /// A typical move along each axis.
    pub(super) lengths: Vec<f64>,
    pub(super) measure: (usize, Measure<'a>),
}

impl Tails<'_> {
    /// The reasons to doubt the outputs' means. One that is infinite is an error, unless it `may_be_infinite`.
    pub(super) fn doubts(&self, may_be_infinite: impl Fn(usize) -> bool) -> Result<Vec<Warning>> {
        let mut warnings = BTreeMap::new();
        for ray in (0..self.centre.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let slopes = |between| self.slopes(ray, between).into_iter().enumerate();
            for (output, (power, degree)) in slopes(FAR).filter(|(_, own)| own.1 > 0.0) {
                let tail_index = ((power - 1.0) / degree).max(0.0);
                if tail_index <= 1.0 + 1e-3 && !may_be_infinite(output) {
                    return Err(Error::InfiniteMean { output, tail_index });
                } else if tail_index <= 1.0 + 1e-3
                    || (self.is_bounded)(ray.0) && tail_index < HEAVY_INDEX
                {
                    warnings.insert(output, Warning::HeavyTail { output, tail_index });
                }
            }
            // A trip reaches x with a chance of x^−(power + 1), and lasts for x² steps. One in a logarithm is short.
            let is_slow = |own: &(f64, f64)| own.0 + 1.0 < SOUND_INDEX * (own.1 + 2.0);
            if !(self.is_bounded)(ray.0) {
                for (output, (power, _)) in slopes(NEAR).filter(|own| is_slow(&own.1)) {
                    warnings.entry(output).or_insert(Warning::PowerTail { output, power });
                }
            }
        }
        Ok(warnings.into_values().collect())
    }

    /// For each output, the powers of the distance that the density falls like and that the output grows like, between
    /// two points on one side of an axis. There are none if the density falls steeply.
    fn slopes(&self, (axis, sign): (usize, f64), between: [f64; 2]) -> Vec<(f64, f64)> {
        let (is_bounded, (outputs, measure)) = ((self.is_bounded)(axis), self.measure);
        // Further out, a variable would be rounded to its bound.
        let between = if is_bounded { NEAR_A_BOUND } else { between };
        let points = between.map(|reach| {
            let mut point = self.centre.to_vec();
            point[axis] +=
                sign * if is_bounded { libm::log(reach) } else { reach * self.lengths[axis] };
            point
        });
        let width = libm::log(between[1] / between[0]);
        let fall = (self.log_density)(&points[0]) - (self.log_density)(&points[1]);
        let power = fall / width + f64::from(is_bounded);
        if !(0.0..STEEP).contains(&power) {
            return Vec::new();
        }
        let [here, near, far] = [self.centre, &points[0][..], &points[1]].map(|point| {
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
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// The length of a proposal along each axis.
    pub(super) fn lengths(&self) -> Vec<f64> {
        (0..self.proposal.dimension())
            .map(|axis| self.proposal.covariance(axis, axis).sqrt())
            .collect()
    }

    pub(super) fn narrow_region(
        &self,
        schedule: Schedule,
        ledger: &mut Ledger,
    ) -> Result<Option<Warning>> {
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
