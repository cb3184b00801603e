//! The check that the tests share.

use ubta_core::Estimate;

#[track_caller]
pub fn assert_near(estimate: Estimate, exact: f64) {
    assert!(
        (estimate.value - exact).abs() <= 4.0 * estimate.std_error.unwrap(),
        "{estimate:?} is not {exact}"
    );
}
