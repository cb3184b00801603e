//! What is refused.

use ubta_core::job::{Job, Summary};
use ubta_core::multilevel::{Allocation, Tuning, estimate};
use ubta_core::{Driver, Error, Request, Serial};

use super::*;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
}

#[test]
fn level_probabilities_are_never_patched_up() {
    assert_refused(Levels::new(&[0.7, -0.1], 0.4, 0.4), "level 1 must be positive, but it is -0.1");
    assert_refused(Levels::new(&[0.5, 0.0, 0.4], 0.1, 0.4), "level 1 must be positive");
    assert_refused(Levels::new(&[f64::NAN], 0.5, 0.4), "but it is NaN");
    assert_refused(Levels::new(&[0.5, 0.25], 0.5, 0.4), "must be 1, but it is 1.25");
    assert_refused(Levels::new(&[0.5, 0.5], 0.0, 0.4), "no level may be ruled out");
    for ratio in [0.0, 1.0, f64::NAN] {
        assert_refused(Levels::new(&[0.5], 0.5, ratio), "the ratio of the levels' tail");
    }
    let saved = r#"{"head": [0.5, 0.5], "rest": 0.0, "tail": {"geometric": 0.4}}"#;
    assert!(serde_json::from_str::<Levels>(saved).unwrap_err().to_string().contains("ruled out"));
}

#[test]
fn a_plan_is_checked_again_before_it_runs() {
    let changed = |change: fn(&mut Plan)| {
        let mut plan = geometric(0.4, 10, 10).with_estimator(Estimator::CoupledSum);
        change(&mut plan);
        plan.run(&halving(), &Serial)
    };
    assert_refused(changed(|plan| plan.draws = 0), "the number of draws must be at least 1");
    assert_refused(changed(|plan| plan.draws = u64::MAX), "at most 2^53");
    assert_refused(changed(|plan| plan.repeats = 0), "from 1 to 65536");
    assert_refused(changed(|plan| plan.skipped = vec![2, 2]), "increasing");
    assert_refused(changed(|plan| plan.skipped = vec![u32::MAX]), "below 64");
    assert_refused(changed(|plan| plan.allocation = Allocation::Hybrid { fixed_levels: 65 }), "65");
    assert_refused(
        changed(|plan| (plan.estimator, plan.skipped) = (Estimator::SingleTerm, vec![0])),
        "except for a coupled sum",
    );
    let empty = geometric(0.4, 1, 10).with_allocation(Allocation::BiasedMlmc);
    assert_refused(empty.run(&halving(), &Serial), "enough for ordinary MLMC");
}

#[test]
fn a_source_must_suit_the_estimator() {
    struct Apart;
    impl LevelSource for Apart {
        fn outputs(&self) -> usize {
            1
        }
        fn cost(&self, _: u32) -> Option<u64> {
            Some(1)
        }
        fn sample(&self, _: u32, _: usize, _: &mut Context, _: &mut [f64]) -> Result<()> {
            Ok(())
        }
    }
    let (coupled, request) = (Estimator::CoupledSum, Request::default());
    assert_refused(geometric(0.4, 9, 9).with_estimator(coupled).run(&Apart, &Serial), "one path");
    assert_refused(Tuning::new(&Apart, coupled, &request, &Serial), "one path");
    assert_refused(estimate(&Series(|_, _| [0.0; 0]), &request, &Serial), "number of outputs");
    // One that draws nothing and counts no steps is odd, but valid.
    assert_eq!(
        estimate(&Apart, &request.with_steps(100_000), &Serial).unwrap().estimates[0].value,
        0.0
    );
}

#[test]
fn a_difference_that_is_not_finite_is_named() {
    let source = Series(|level, z: f64| [z, if level == 3 && z > 1.0 { f64::INFINITY } else { z }]);
    for estimator in ESTIMATORS {
        let fixed = geometric(0.4, 1000, 8).with_estimator(estimator).run(&source, &Serial);
        let tuned = Tuning::new(&source, estimator, &Request::default(), &Serial);
        for error in [fixed.unwrap_err(), tuned.unwrap_err()] {
            assert!(
                matches!(error, Error::NonFiniteDifference { output: 1, level: 3, .. }),
                "{error}"
            );
        }
    }
}

#[test]
fn values_whose_squares_are_out_of_range_are_an_error() {
    for size in [1e200, 1e-200] {
        let source = Series(|level, z| size * half(level) * z);
        assert_eq!(geometric(0.4, 100, 8).run(&source, &Serial), Err(Error::OutOfRange));
        assert_eq!(estimate(&source, &Request::steps(100_000), &Serial), Err(Error::OutOfRange));
    }
}

#[test]
fn a_level_that_overflows_or_passes_the_limit_is_an_error() {
    for estimator in ESTIMATORS {
        let error = geometric(0.99, 100, 2).with_estimator(estimator).run(&halving(), &Serial);
        assert!(matches!(error, Err(Error::LevelTooDeep { level: 64.., limit: u64::MAX, .. })));
    }
    let mut plan = geometric(0.4, 1000, 2);
    plan.step_limit = Some(31);
    assert!(matches!(plan.run(&halving(), &Serial), Err(Error::LevelTooDeep { level: 5, .. })));
}

#[test]
fn a_summary_of_another_job_is_refused() {
    /// Gives every job the first one's summary, as a mixed-up file would.
    struct Stale(std::cell::OnceCell<Summary>);
    impl Driver for Stale {
        fn run(&self, job: &Job<'_>) -> Result<Summary> {
            Ok(self.0.get_or_init(|| Serial.run(job).unwrap()).clone())
        }
    }
    // The later jobs have no more blocks than this one, or its summary would pass for a cancelled run's.
    let (stale, plan) = (Stale(Default::default()), geometric(0.4, 500, 32));
    plan.run(&halving(), &stale).unwrap();
    assert_refused(plan.run(&Series(|_, z| [z, z]), &stale), "of this job");
    assert_refused(estimate(&halving(), &Request::default(), &stale), "of this job");
}
