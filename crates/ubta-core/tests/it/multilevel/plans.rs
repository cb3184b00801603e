//! Plans chosen by hand.

use std::sync::atomic::AtomicBool;

use ubta_core::job::{Job, Merger, Summary};
use ubta_core::multilevel::Allocation::{self, *};
use ubta_core::{Confidence, Driver, Error, Isa, Serial, Warning};

use super::*;

const UNBIASED: [Allocation; 6] =
    [Iid, Stratified, Systematic, Residual, Poisson, Hybrid { fixed_levels: 2 }];

/// Runs only the first `self.0` blocks, as a driver that is cancelled does, and those backwards.
struct First(u64);

impl Driver for First {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let mut merger = Merger::default();
        for block in (0..job.blocks().min(self.0)).rev() {
            merger.insert(block, job.run_block(block, Isa::best(), &AtomicBool::new(false))?);
        }
        Ok(merger.prefix())
    }
}

#[test]
fn only_ordinary_mlmc_is_biased() {
    for estimator in ESTIMATORS {
        let plan = geometric(0.4, 10, 2000).with_estimator(estimator);
        for allocation in UNBIASED {
            let report = plan.clone().with_allocation(allocation).run(&halving(), &Serial).unwrap();
            assert!(errors(report.estimates[0], 2.0) < 4.0, "{estimator:?}, {allocation:?}");
        }
        let report = plan.with_allocation(BiasedMlmc).run(&halving(), &Serial).unwrap();
        let last = report.details.table.last().unwrap().level;
        assert!(errors(report.estimates[0], 2.0) > 8.0);
        assert!(errors(report.estimates[0], 2.0 - half(last)) < 4.0);
        assert!(matches!(report.warnings[..], [Warning::Truncated { level, .. }] if level == last));
    }
}

#[test]
fn a_coupled_sum_may_skip_levels() {
    let mut plan = geometric(0.4, 100, 200).with_estimator(Estimator::CoupledSum);
    plan.skipped = vec![0, 1, 3];
    let report = plan.run(&halving(), &Serial).unwrap();
    assert!(errors(report.estimates[0], 2.0) < 4.0);
    let rows = report.details.table.iter().map(|row| (row.level, row.cost));
    assert_eq!(Vec::from_iter(rows.take(3)), [(2, 4.0), (4, 20.0), (5, 52.0)]);
    let across = report.details.table[1].differences[0];
    assert!((across.mean() - half(3) - half(4)).abs() < 4.0 * across.std_error());
}

/// The variance of one i.i.d. draw of [`halving`] with P(N ≥ l) = 2^−l, and the limit of n times the
/// variance of n stratified ones.
fn exact_variances(estimator: Estimator) -> (f64, f64) {
    // Σ 4^−l / P(N ≥ l) is 2, and the terms from l on add up to twice the first.
    match estimator {
        Estimator::SingleTerm => (1.25 * 4.0 - 4.0, 0.25 * 4.0),
        Estimator::IndependentSum => (0.25 * 2.0 + 3.0 * 2.0 - 4.0, 0.25 * 2.0),
        _ => (1.25 * 3.0 * 2.0 - 4.0, 0.25 * 3.0 * 2.0),
    }
}

#[test]
fn stratifying_never_raises_the_variance() {
    for estimator in ESTIMATORS {
        let (iid, limit) = exact_variances(estimator);
        for (n, repeats) in [(1, 8000), (3, 8000), (20, 2000), (1000, 200)] {
            let variance = |allocation| {
                let plan = geometric(0.5, n, repeats).with_estimator(estimator);
                let report = plan.with_allocation(allocation).run(&halving(), &Serial).unwrap();
                let found = report.details.repeat_variance[0];
                (n as f64 * found.value, 4.0 * n as f64 * found.std_error.unwrap())
            };
            let (found, band) = variance(Iid);
            assert!((found - iid).abs() < band, "{estimator:?}, n = {n}: {found} against {iid}");
            for allocation in [Stratified, Residual] {
                let (found, band) = variance(allocation);
                let case = format!("{estimator:?}, {allocation:?}, n = {n}: {found} ± {band}");
                assert!(limit - band < found && found < iid + band, "{case}");
                // The single term's means are in proportion to its probabilities: it has nothing to gain.
                assert!(n < 1000 || found < 1.1 * limit + band, "{case}");
            }
        }
    }
}

#[test]
fn intervals_cover_at_their_stated_rate() {
    let runs = 300;
    for estimator in ESTIMATORS {
        for allocation in UNBIASED {
            let plan = geometric(0.4, 30, 32).with_estimator(estimator).with_allocation(allocation);
            let covers = |&seed: &u64| {
                let report = plan.clone().with_seed(seed).run(&halving(), &Serial).unwrap();
                let (low, high) = report.estimates[0].interval(Confidence::default()).unwrap();
                (low..high).contains(&2.0)
            };
            assert_coverage((0..runs).filter(covers).count(), runs, (estimator, allocation));
        }
    }
}

#[test]
fn the_table_has_each_levels_mean_variance_and_cost() {
    let source = Series(|level, z| [half(level) * (1.0 + 0.5 * z), -3.0 * half(level) * z * z]);
    let report = geometric(0.35, 2000, 32).run(&source, &Serial).unwrap();
    assert!(errors(report.estimates[0], 2.0) < 4.0 && errors(report.estimates[1], -6.0) < 4.0);
    for (level, row) in (0..5).zip(&report.details.table) {
        let first = row.differences[0];
        assert_eq!((row.level, row.cost), (level, 1.0 / half(level)));
        assert!((first.mean() - half(level)).abs() < 4.0 * first.std_error());
        let excess = first.variance() / (0.25 * half(2 * level)) - 1.0;
        assert!(excess.abs() < 4.0 * (2.0 / first.count() as f64).sqrt());
    }
    let steps = report.details.table.iter().map(|row| row.differences[0].count() << row.level);
    assert_eq!(report.steps, steps.sum::<u64>());
    let text = report.details.to_string();
    assert_eq!(text.lines().count(), 1 + report.details.table.len());
    assert!(text.lines().all(|line| line.split_whitespace().count() == 7), "{text}");
}

#[test]
fn the_expected_steps_are_the_geometric_sums() {
    for (estimator, each) in ESTIMATORS.into_iter().zip([1.5, 2.0, 2.0]) {
        let plan = geometric(0.25, 100, 10).with_estimator(estimator);
        let steps = plan.expected_steps(&halving()).unwrap();
        approx::assert_relative_eq!(steps, 1000.0 * each, max_relative = 1e-12);
    }
}

#[test]
fn a_saved_plan_gives_the_same_bits_in_any_order() {
    let plan = geometric(0.4, 500, 200).with_allocation(Hybrid { fixed_levels: 3 }).with_seed(9);
    let read: Plan = serde_json::from_str(&serde_json::to_string(&plan).unwrap()).unwrap();
    let report = plan.run(&halving(), &Serial);
    assert_eq!(report, read.run(&halving(), &First(u64::MAX)));
    assert_ne!(
        report.unwrap().estimates,
        plan.with_seed(8).run(&halving(), &Serial).unwrap().estimates
    );
}

#[test]
fn an_interrupted_run_uses_whole_rounds_only() {
    let run = |repeats, blocks| geometric(0.4, 50, repeats).run(&halving(), &First(blocks));
    let first_round = run(128, u64::MAX).unwrap();
    let its_blocks = first_round.details.table.len() as u64;
    assert_eq!(run(300, its_blocks - 1), Err(Error::Cancelled));
    let partial = run(300, its_blocks + 3).unwrap();
    assert_eq!(partial.estimates, first_round.estimates);
    assert_eq!(codes(&partial)[0], "partial");
}

#[test]
fn one_repeat_has_no_interval() {
    let report = geometric(0.4, 1000, 1).run(&halving(), &Serial).unwrap();
    assert_eq!((report.estimates[0].std_error, codes(&report)[0]), (None, "no-interval"));
}

#[test]
fn doubts_are_named() {
    let doubts = |ratio, source: &dyn LevelSource| {
        codes(&geometric(ratio, 10_000, 32).run(source, &Serial).unwrap())
    };
    assert_eq!(doubts(0.35, &halving()), [""; 0]);
    assert_eq!(doubts(0.2, &halving()), ["steep-tail"]);
    assert_eq!(doubts(0.5, &Series(|level, z| half(level).sqrt() * z)), ["slow-decay"]);
    let jumps = Series(|level, z: f64| if level == 2 && z > 3.8 { 1e4 } else { half(level) * z });
    assert!(doubts(0.35, &jumps).contains(&"thin-level"));
    assert_eq!(doubts(0.35, &Series(|level, z| level == 0 && z > 3.9)), ["rare-event"]);
    // Differences that are only rounding error do not decay, and need not.
    let linear = Series(|level, z| if level == 0 { z } else { 1e-16 * z });
    assert_eq!(doubts(0.35, &linear), [""; 0]);
}

#[test]
fn an_event_that_was_never_seen_has_no_interval() {
    let report = geometric(0.4, 100, 32).run(&Series(|_, z| z > 9.0), &Serial).unwrap();
    assert_eq!((report.estimates[0].std_error, codes(&report)), (None, vec!["never-seen"]));
}
