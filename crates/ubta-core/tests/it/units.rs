//! The unit of a measure changes neither the work nor the verdict.

use ubta_core::time_average::{Question, answer, bias_profile, estimate, estimate_function};
use ubta_core::{Chain, Error, Precision, Report, Request, Result, Serial, means};

use crate::support::{assert_near, mm1};

/// `run` gets the unit. Between 1e77 and 1e140 a variance is in range, but its square is not.
/// Beyond that, a refusal will do, and so will the right answer after a longer pilot.
#[track_caller]
fn check<D>(exact: f64, run: impl Fn(f64, &Request) -> Result<Report<D>>) {
    let request = Request::precision(Precision::Relative(0.02)).with_steps(100_000_000);
    let usual = run(1.0, &request).unwrap();
    for unit in [1e-300, 1e-170, 2f64.powi(-400), 2f64.powi(400), 1e170] {
        let in_range = (1e-140..1e140).contains(&unit);
        let report = match run(unit, &request) {
            Err(Error::OutOfRange) if !in_range => continue,
            found => found.unwrap(),
        };
        assert_near(report.estimates[0], exact * unit);
        assert_eq!(report.warnings, [], "{unit:e}");
        let as_much_work = (usual.steps / 2..usual.steps * 2).contains(&report.steps);
        assert!(as_much_work || !in_range, "{unit:e}: {} steps", report.steps);
    }
}

#[test]
fn of_a_time_average() {
    let wait = |unit| mm1(0.5).measure(move |&wait| unit * wait);
    check(1.0, |unit, request| estimate(&wait(unit), request, &Serial));
    check(1.0, |unit, request| bias_profile(&wait(unit), request, &Serial));
    check(2.0, |unit, request| {
        estimate_function(&wait(1.0), &|means: &[f64]| unit * (1.0 + means[0]), request, &Serial)
    });
}

#[test]
fn of_a_routine() {
    let uniform = |unit| means::from_fn(move |stream| unit * stream.uniform());
    check(0.5, |unit, request| means::mean(&uniform(unit), request, &Serial));
    check(0.5, |unit, request| {
        means::estimate(&uniform(unit), &|means: &[f64]| means[0], request, &Serial)
    });
}

#[test]
fn of_a_quantile() {
    // P(wait > t) = ½·e^(−t/2).
    let question = [Question::Quantile { output: 0, probability: 0.9 }];
    check(2.0 * 5f64.ln(), |unit, request| {
        answer(&mm1(0.5).measure(move |&wait| unit * wait), &question, request, &Serial)
    });
}
