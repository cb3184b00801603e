//! Plans chosen by a pilot.

use std::cell::RefCell;

use ubta_core::job::{Job, Stage, Summary};
use ubta_core::multilevel::{Tuning, estimate};
use ubta_core::{Confidence, Driver, Precision, Request, Serial};

use super::*;

fn tuned(source: &dyn LevelSource, estimator: Estimator, request: &Request) -> Tuning {
    Tuning::new(source, estimator, request, &Serial).unwrap()
}

fn absolute(half_width: f64) -> Request {
    Request::precision(Precision::Absolute(half_width))
}

#[test]
fn intervals_cover_and_are_about_as_narrow_as_was_asked() {
    let runs = 200;
    for estimator in ESTIMATORS {
        let (mut covered, mut missed) = (0, 0);
        for seed in 0..runs {
            let request = Request::precision(Precision::Relative(0.01)).with_seed(seed);
            let report = tuned(&halving(), estimator, &request).run(&halving(), &Serial).unwrap();
            let half_width = report.estimates[0].half_width(Confidence::default()).unwrap();
            let warned = codes(&report).contains(&"precision-not-reached");
            let excess = half_width / (0.01 * report.estimates[0].value);
            assert_eq!(warned, excess > 1.25);
            assert!(half_width > 0.005, "{estimator:?} overshot, to {half_width}");
            covered += usize::from((report.estimates[0].value - 2.0).abs() < half_width);
            missed += u64::from(excess > 1.1);
        }
        assert_coverage(covered, runs, estimator);
        assert!(missed < runs / 8, "{estimator:?} missed {missed} times");
    }
}

#[test]
fn a_budget_is_spent_at_nearly_the_best_cost_times_variance() {
    let source = Series(|level, z| half(level) * z);
    // (Σ √(variance·cost))², where a coupled sum that keeps every level has three times the variance.
    let best = (1.0 / (1.0 - 0.5f64.sqrt())).powi(2);
    for (estimator, best) in ESTIMATORS.into_iter().zip([best, best, 3.0 * best]) {
        let tuning = tuned(&source, estimator, &Request::steps(4_000_000));
        let (report, plan) = (tuning.run(&source, &Serial).unwrap(), tuning.plan());
        let main = plan.expected_steps(&source).unwrap();
        assert!(
            (3.9e6..=4e6).contains(&(main + report.pilot_steps as f64)),
            "{estimator:?}: {main}"
        );
        assert!(report.pilot_steps < 1_000_000 && report.steps > report.pilot_steps);
        let (variance, cost) = (report.details.repeat_variance[0], main / f64::from(plan.repeats));
        assert!(cost * (variance.value - 4.0 * variance.std_error.unwrap()) < 1.03 * best);
    }
}

#[test]
fn the_tail_follows_the_decay() {
    for variance_ratio in [0.25, 0.35] {
        let source = Series(|level, z| f64::sqrt(variance_ratio).powi(level as i32) * z);
        let tuning = tuned(&source, Estimator::SingleTerm, &Request::steps(10_000_000));
        let ratio = tuning.plan().levels.reach(41) / tuning.plan().levels.reach(40);
        // A fit has a relative error of 0.06 at most, and the root halves that.
        assert!((ratio / f64::sqrt(variance_ratio / 2.0) - 1.0).abs() < 0.12, "{ratio}");
    }
}

#[test]
fn slow_decay_gets_a_warning_and_a_finite_run() {
    for variance_ratio in [0.5, 1.0, 1.5] {
        let source = Series(|level, z| f64::sqrt(variance_ratio).powi(level as i32) * z);
        for estimator in ESTIMATORS {
            let tuning = tuned(&source, estimator, &absolute(0.1).with_steps(1_000_000));
            assert!(tuning.plan().expected_steps(&source).unwrap() <= 1.2e6);
            let codes = codes(&tuning.run(&source, &Serial).unwrap());
            assert!(codes.contains(&"slow-decay"), "{estimator:?}, {variance_ratio}: {codes:?}");
        }
    }
}

#[test]
fn a_coupled_sum_skips_a_level_that_is_far_off() {
    let source = Series(|level, z| match level {
        0 => 9.0 * z,
        1 => -8.0 * z,
        _ => half(2 * level) * z,
    });
    let tuning = tuned(&source, Estimator::CoupledSum, &absolute(0.01));
    assert_eq!(tuning.plan().skipped.first(), Some(&0));
    assert!(errors(tuning.run(&source, &Serial).unwrap().estimates[0], 0.0) < 4.0);
}

#[test]
fn an_independent_sum_pools_levels_whose_variance_rises() {
    let source = Series(|level, z| if level == 2 { 1.0 + 4.0 * z } else { half(level) * z });
    let tuning = tuned(&source, Estimator::IndependentSum, &absolute(0.05));
    assert!(tuning.plan().levels.reach(2) > 0.99 && tuning.plan().levels.reach(3) < 0.1);
    assert!(errors(tuning.run(&source, &Serial).unwrap().estimates[0], 1.0) < 4.0);
}

#[test]
fn every_output_gets_its_precision_whatever_its_scale() {
    let source = Series(|level, z| {
        [1e60 * half(level) * (1.0 + 0.1 * z), 1e-60 * half(level) * (1.0 + 2.0 * z), 0.0]
    });
    let request = Request::precision(Precision::Relative(0.03)).with_steps(2_000_000);
    let report = estimate(&source, &request, &Serial).unwrap();
    for (estimate, truth) in report.estimates.iter().zip([2e60, 2e-60]) {
        assert!(errors(*estimate, truth) < 4.0);
        assert!(estimate.half_width(request.confidence).unwrap() < 0.03 * truth);
    }
    assert_eq!((codes(&report), report.warnings[0].output()), (vec!["never-seen"], Some(2)));
}

#[test]
fn levels_with_no_variance_or_no_difference_are_still_drawn() {
    let sources: [(&dyn LevelSource, f64); 3] = [
        (&Series(|level, z| if level == 0 { 1.0 + z } else { 0.0 }), 1.0),
        (&Series(|level, z| if level == 0 { 1.0 + z } else { half(level) }), 2.0),
        (&Series(|level, z| if level == 0 { 1.0 } else { half(level) * z }), 1.0),
    ];
    for (source, truth) in sources {
        for estimator in ESTIMATORS {
            let report = tuned(source, estimator, &absolute(0.02)).run(source, &Serial).unwrap();
            assert!(errors(report.estimates[0], truth) < 4.0, "{estimator:?}");
            assert!(report.steps < 500_000, "{estimator:?} took {}", report.steps);
        }
    }
}

#[test]
fn a_request_that_cannot_be_met_says_why() {
    let doubts = |source: &dyn LevelSource, request: Request| {
        let report = estimate(source, &request.with_steps(1_000_000), &Serial).unwrap();
        assert!(report.steps < 2_000_000);
        codes(&report)
    };
    assert_eq!(doubts(&halving(), absolute(1e-300)), ["precision-not-reached"]);
    assert_eq!(doubts(&Series(|level, z| half(level) * z), Request::default()), ["mean-near-zero"]);
    assert_eq!(doubts(&Series(|_, z| z > 9.0), Request::default()), ["never-seen"]);
}

#[test]
fn any_budget_gives_an_estimate_or_names_the_least() {
    for estimator in ESTIMATORS {
        for steps in [1, 959, 960, 1500, 10_000] {
            match Tuning::new(&halving(), estimator, &Request::steps(steps), &Serial) {
                Ok(tuning) => {
                    assert!(tuning.plan().expected_steps(&halving()).unwrap() <= steps as f64);
                    assert!(tuning.plan().repeats >= 32 && steps >= 960);
                }
                Err(error) => assert!(
                    steps < 960
                        && matches!(error, ubta_core::Error::NoRoomForPilot { at_least: 960, .. })
                ),
            }
        }
    }
}

#[test]
fn numbered_pilots_come_before_one_main_job() {
    struct Watch(RefCell<Vec<Stage>>);
    impl Driver for Watch {
        fn run(&self, job: &Job<'_>) -> Result<Summary> {
            self.0.borrow_mut().push(job.stage());
            Serial.run(job)
        }
    }
    let watch = Watch(RefCell::default());
    let report = estimate(&halving(), &Request::steps(8_000_000), &watch).unwrap();
    assert_eq!(watch.0.into_inner(), [Stage::Pilot(0), Stage::Pilot(1), Stage::Main]);
    assert_eq!(report.details.plan.run(&halving(), &Serial).unwrap().estimates, report.estimates);
}
