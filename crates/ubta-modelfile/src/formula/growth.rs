//! How fast a formula grows with its variable.

use super::{Graph, Id};

/// The power g for which each of `outputs` grows like x^g, where `input` gives each input from x and its number. It is 0
/// for a bounded formula and infinite for one that outgrows every power.
pub(crate) fn degrees_along(
    graph: &Graph,
    outputs: &[Id],
    input: impl Fn(f64, usize) -> f64,
) -> Vec<f64> {
    degrees(|x| {
        let values = graph.evaluate(|index| input(x, index));
        outputs.iter().map(|&id| values[id]).collect()
    })
}

/// The same for each of the numbers that `at` gives for x.
///
/// The slope is read off between two values of x beyond any threshold that a formula may hold.
/// Unlike rules on the formula's shape, that sees through `x - max(x - 5, 0)` and `x / (1 + x)`.
pub(crate) fn degrees(at: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    const SCALES: [i32; 3] = [50, 100, 200];
    let values = SCALES.map(|scale| at(libm::scalbn(1.0, scale)));
    let of = |output: usize| {
        let [near, middle, far] = [0, 1, 2].map(|i| libm::log2(values[i][output].abs()));
        let slope = match (middle, far) {
            (f64::INFINITY, _) => return f64::INFINITY,
            (_, f64::INFINITY) => (middle - near) / f64::from(SCALES[1] - SCALES[0]),
            _ => (far - middle) / f64::from(SCALES[2] - SCALES[1]),
        };
        // A logarithm shows as a slope of 0.01, and changes no moment's existence but on the edge.
        if slope > 0.025 && slope.is_finite() { (slope * 1e3).round() / 1e3 } else { 0.0 }
    };
    (0..values[0].len()).map(of).collect()
}
