//! The pilot that fits a random walk's proposals to its target.

use super::{CoupledKernel, NormalStep, Position, RandomWalk};
use crate::job::{Context, Driver};
use crate::means::{Routine, Sample, row};
use crate::pilot::{Ledger, Pilot};
use crate::{Error, Moments, Request, Result, math};

const CHAINS: u64 = 8;

/// A target with no covariance never settles. Its last proposals are as valid as any.
const MAX_ROUNDS: u32 = 24;

/// The shape has settled when no conditional deviation changes by more than this factor.
const SETTLED: f64 = 1.5;

/// How much of the old proposal's covariance is added to the sample's, to keep it positive definite.
const INERTIA: f64 = 0.02;

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// Fits the proposals' covariance to the target, and moves the start to where the pilot's eight chains
    /// ended. Returns the steps that it took. The kernel is fixed afterwards, so this adds no bias.
    ///
    /// # Errors
    ///
    /// If the log-density is NaN or +∞ somewhere, the chains run off to infinity, as they do where it has
    /// no finite integral, or the request's budget runs out.
    pub fn tune(&mut self, request: &Request, driver: &dyn Driver) -> Result<u64> {
        let mut ledger = Ledger::open(request, self.step_cost(), driver)?;
        self.adapt(&mut ledger).map(|_| ledger.spent())
    }

    /// The same on a new ledger. Gives the last round's values of [`Chains`].
    pub(super) fn adapt(&mut self, ledger: &mut Ledger) -> Result<Vec<Vec<f64>>> {
        let (dimension, mut seen) = (self.proposal.dimension(), Vec::new());
        for round in 0..MAX_ROUNDS {
            let chains = Chains { walk: self };
            let needed = ledger.spent() + CHAINS * chains.cost();
            if needed > ledger.budget {
                return Err(Error::NoRoomForPilot { budget: ledger.budget, at_least: 4 * needed });
            }
            (seen, _) = Sample::pilot(CHAINS, &chains, Pilot::Proposals, ledger)?;
            self.starts = seen.iter().map(|chain| self.end(chain)).collect::<Result<_>>()?;
            let mut scales: Vec<f64> = seen.iter().map(|chain| chain[0]).collect();
            scales.sort_by(f64::total_cmp);
            let (used, scale) = (self.proposal.clone(), scales[scales.len() / 2]);
            self.proposal = used.scaled(scale);
            // Rounding can spoil a nearly singular covariance. The next round then has the old shape.
            let Ok(fitted) = NormalStep::with_covariance(&self.pooled(&seen)) else { continue };
            let fitted = fitted.for_a_walk();
            let settled = (0..dimension).all(|row| {
                let change = fitted.conditional_deviation(row) / used.conditional_deviation(row);
                (1.0 / SETTLED..=SETTLED).contains(&change)
            });
            if (settled && round > 0) || round + 1 == MAX_ROUNDS {
                break;
            }
            self.proposal = fitted;
        }
        Ok(seen)
    }

    pub(super) fn end(&self, chain: &[f64]) -> Result<Position> {
        self.position(&chain[1..=self.proposal.dimension()])
    }

    /// The covariance within the chains plus that between them.
    pub(super) fn pooled(&self, seen: &[Vec<f64>]) -> Vec<f64> {
        let dimension = self.proposal.dimension();
        let average = |of: &dyn Fn(&[f64]) -> f64| {
            Moments::of(&seen.iter().map(|chain| of(&chain[1 + dimension..])).collect::<Vec<_>>())
                .mean()
        };
        let centre: Vec<f64> = (0..dimension).map(|row| average(&|chain| chain[row])).collect();
        let entry = |index: usize| {
            let (a, b) = (index / dimension, index % dimension);
            let (row, column) = (a.max(b), a.min(b));
            let within = dimension + row * (row + 1) / 2 + column;
            let between = |chain: &[f64]| (chain[a] - centre[a]) * (chain[b] - centre[b]);
            average(&|chain| chain[within] + between(chain))
                + INERTIA * self.proposal.covariance(row, column)
        };
        (0..dimension * dimension).map(entry).collect()
    }
}

/// Chains that spend half their steps finding a scale, and then measure the target.
///
/// A value is that scale, the last point, the mean, and the covariance's lower triangle.
pub(super) struct Chains<'a, F> {
    pub(super) walk: &'a RandomWalk<F>,
}

impl<F: Fn(&[f64]) -> f64 + Sync> Chains<'_, F> {
    pub(super) fn run(&self, context: &mut Context) -> Result<Vec<f64>> {
        let (dimension, half) = (self.walk.proposal.dimension(), self.cost() / 2);
        let wanted = 0.234 + 0.2 / dimension as f64;
        let mut position = self.walk.start(context.stream())?;
        let mut scale = 1.0;
        let (mut mean, mut gap) = (vec![0.0; dimension], vec![0.0; dimension]);
        let mut products = vec![0.0; dimension * (dimension + 1) / 2];
        for step in 0..2 * half {
            let moved = self.walk.scaled_step(&mut position, scale, context.stream())?;
            context.spend(1)?;
            if position.iter().any(|coordinate| coordinate.abs() > 1e60) {
                return Err(Error::ImproperDensity);
            }
            if step < half {
                let gain = if step < half / 2 { 0.5 } else { 0.05 };
                scale *= math::exp(gain * (f64::from(u8::from(moved)) - wanted));
                scale = scale.clamp(1e-30, 1e30);
                continue;
            }
            // Welford's update.
            let count = (step - half + 1) as f64;
            for ((mean, gap), coordinate) in mean.iter_mut().zip(&mut gap).zip(position.iter()) {
                *gap = coordinate - *mean;
                *mean += *gap / count;
            }
            let weight = (count - 1.0) / count / half as f64;
            let pairs = (0..dimension).flat_map(|row| (0..=row).map(move |column| (row, column)));
            products
                .iter_mut()
                .zip(pairs)
                .for_each(|(sum, (a, b))| *sum += weight * gap[a] * gap[b]);
        }
        Ok([&[scale][..], &position, &mean, &products].concat())
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> Routine for Chains<'_, F> {
    fn outputs(&self) -> usize {
        let dimension = self.walk.proposal.dimension();
        1 + 2 * dimension + dimension * (dimension + 1) / 2
    }

    /// A walk takes O(d) steps for an independent point, and a covariance takes O(d) of those.
    fn cost(&self) -> u64 {
        400 + 24 * (self.walk.proposal.dimension() as u64).pow(2)
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        for index in 0..count {
            row(values, count, index).zip(self.run(context)?).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.walk.step_cost()
    }
}
