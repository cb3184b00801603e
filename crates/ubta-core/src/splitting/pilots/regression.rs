//! Least squares on a few regressors.

use crate::Moments;

/// Least squares are found by so many sweeps over the coordinates, which features that are all but equal do not upset.
const SWEEPS: usize = 200;

/// The coefficients of these regressors for a target, beside an intercept.
pub(super) fn least_squares(regressors: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    let centred = |values: &[f64]| {
        let mean = Moments::of(values).mean();
        Vec::from_iter(values.iter().map(|own| own - mean))
    };
    let (columns, target) =
        (Vec::from_iter(regressors.iter().map(|own| centred(own))), centred(target));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let products =
        Vec::from_iter(columns.iter().map(|a| Vec::from_iter(columns.iter().map(|b| dot(a, b)))));
    let with_target = Vec::from_iter(columns.iter().map(|own| dot(own, &target)));
    let mut weights = vec![0.0; columns.len()];
    for own in (0..SWEEPS).flat_map(|_| 0..columns.len()).filter(|&own| products[own][own] > 0.0) {
        weights[own] += (with_target[own] - dot(&products[own], &weights)) / products[own][own];
    }
    weights
}
