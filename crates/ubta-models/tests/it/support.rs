//! The check that the tests share.

use ubta_core::Estimate;

/// Asserts that it is within four standard errors of `exact`, and that one of those is at most 5% of `exact`, or 0.05 if that is 0.
#[track_caller]
pub fn assert_near(estimate: Estimate, exact: f64) {
    let widest = 0.05 * if exact == 0.0 { 1.0 } else { exact.abs() };
    assert!(estimate.std_error.unwrap() <= widest, "{estimate:?} is too vague to be {exact}");
    assert!(
        (estimate.value - exact).abs() <= 4.0 * estimate.std_error.unwrap(),
        "{estimate:?} is not {exact}"
    );
}
