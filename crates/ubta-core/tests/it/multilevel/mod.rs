//! The multilevel estimators, on series whose sums and variances are known.

mod bad_input;
mod plans;
mod tuning;

use ubta_core::multilevel::{CoupledSource, Estimator, LevelSource, Levels, Plan};
use ubta_core::{Context, Estimate, Output, Report, Result};

const ESTIMATORS: [Estimator; 3] =
    [Estimator::SingleTerm, Estimator::IndependentSum, Estimator::CoupledSum];

/// Δ_l as a function of l and one normal, which all levels on a path share. It counts 2^l steps.
struct Series<F>(F);

impl<F: Fn(u32, f64) -> O + Sync, O: Output> LevelSource for Series<F> {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn cost(&self, level: u32) -> Option<u64> {
        1u64.checked_shl(level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        out: &mut [f64],
    ) -> Result<()> {
        for draw in 0..count {
            let difference = self.0(level, context.stream().normal());
            (0..O::COUNT).for_each(|j| out[j * count + draw] = difference.get(j));
        }
        context.spend((count as u64) << level)
    }

    fn coupled(&self) -> Option<&dyn CoupledSource> {
        Some(self)
    }
}

impl<F: Fn(u32, f64) -> O + Sync, O: Output> CoupledSource for Series<F> {
    fn path_cost(&self, levels: &[u32]) -> Option<u64> {
        levels.iter().map(|&level| self.cost(level)).sum()
    }

    fn sample_paths(
        &self,
        levels: &[u32],
        count: usize,
        context: &mut Context,
        out: &mut [f64],
    ) -> Result<()> {
        for draw in 0..count {
            let z = context.stream().normal();
            for (k, &last) in levels.iter().enumerate() {
                for j in 0..O::COUNT {
                    let sum = (0..=last).map(|level| self.0(level, z).get(j)).sum();
                    out[(k * O::COUNT + j) * count + draw] = sum;
                }
            }
        }
        context.spend(count as u64 * self.path_cost(levels).unwrap())
    }
}

/// 2^−l.
fn half(level: u32) -> f64 {
    1.0 / (1u128 << level) as f64
}

/// Δ_l = 2^−l·(1 + Z/2), whose means add up to 2.
fn halving() -> Series<fn(u32, f64) -> f64> {
    Series(|level, z| half(level) * (1.0 + 0.5 * z))
}

/// A plan with P(N ≥ l) = `ratio`^l.
fn geometric(ratio: f64, draws: u64, repeats: u32) -> Plan {
    Plan::new(Levels::new(&[], 1.0, ratio).unwrap(), draws, repeats).unwrap()
}

/// How many standard errors an estimate is from the truth.
fn errors(estimate: Estimate, truth: f64) -> f64 {
    (estimate.value - truth).abs() / estimate.std_error.unwrap()
}

fn codes<D>(report: &Report<D>) -> Vec<&'static str> {
    report.warnings.iter().map(|warning| warning.code()).collect()
}

/// Checks a count of 95% intervals that held the truth.
fn assert_coverage(covered: usize, runs: u64, what: impl std::fmt::Debug) {
    let (coverage, error) = (covered as f64 / runs as f64, (0.95 * 0.05 / runs as f64).sqrt());
    assert!((coverage - 0.95).abs() < 4.0 * error, "{what:?} covers {coverage}");
}
