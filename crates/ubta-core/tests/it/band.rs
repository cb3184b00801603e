//! The band of four standard errors around an exact value.

use ubta_core::Estimate;

fn errors(estimate: Estimate, truth: f64) -> f64 {
    (estimate.value - truth).abs() / estimate.std_error.expect("the estimate has a standard error")
}

#[track_caller]
pub fn assert_near(estimate: Estimate, truth: f64) {
    assert!(errors(estimate, truth) < 4.0, "{estimate:?} is not {truth}");
}

#[track_caller]
pub fn assert_far(estimate: Estimate, truth: f64) {
    assert!(errors(estimate, truth) > 4.0, "{estimate:?} cannot be told from {truth}");
}
