//! The sum of √(ν(i)/(i + 1)), however slowly it converges.
//!
//! For ν(i) = i^−1.05 a part in ten million of it lies beyond the range of a float, and for slower ν far more.

/// Terms that add less than this share, over a range as long as all before them, end the sum.
const NEGLIGIBLE: f64 = 1e-13;

/// Terms are added up to this many times the first index, and integrated from there.
const NEAR: f64 = 1e7;

/// The integral's step, in the logarithm of the index.
const STEP: f64 = 1.0 / 64.0;

/// Beyond an index this large, or a ν this small, the terms are extrapolated.
const RANGE: f64 = 1e280;

/// A fitted exponent is known to about this.
const ROUNDING: f64 = 1e-9;

/// The sum from `index` on, which is infinite if it diverges.
pub(super) fn sum(nu: &dyn Fn(f64) -> f64, mut index: f64) -> f64 {
    let term = |index: f64| nu(index).sqrt() / (index + 1.0).sqrt();
    let (mut sum, near) = (0.0, NEAR * index.max(1.0));
    // Term by term at first, then by the midpoint rule on stretches that grow with the index.
    while index < near {
        let stretch = (index / 2048.0).floor().max(1.0);
        let middle = term(index + (stretch - 1.0) / 2.0);
        sum += stretch * middle;
        if middle * (index + 1.0) <= NEGLIGIBLE * sum {
            return sum;
        }
        index += stretch;
    }
    // In u = ln i, a power of i is an exponential, which Simpson's rule takes in few steps.
    let density = |u: f64| libm::exp(u) * term(libm::exp(u));
    let mut u = libm::log(index - 0.5);
    while u < libm::log(RANGE) && nu(libm::exp(u)) > 1.0 / RANGE {
        sum += simpson(density, u, STEP);
        u += STEP;
        if density(u) <= NEGLIGIBLE * sum {
            return sum;
        }
    }
    sum + beyond(density, u)
}

fn simpson(of: impl Fn(f64) -> f64, from: f64, step: f64) -> f64 {
    step / 6.0 * (of(from) + 4.0 * of(from + step / 2.0) + of(from + step))
}

/// The integral from `end` on of the curve C·u^−q·e^−εu that meets the density at three points up to there.
fn beyond(density: impl Fn(f64) -> f64, end: f64) -> f64 {
    const RATIO: f64 = 0.75;
    let last = density(end);
    if last == 0.0 {
        return 0.0;
    }
    let [a, b, c] = [RATIO * RATIO, RATIO, 1.0].map(|share| libm::log(density(share * end)));
    // ε·end, which is the fall over a range as long as all before it.
    let fall = ((b - c) - (a - b)) / (1.0 - RATIO).powi(2);
    let power = ((b - c) - fall * (1.0 - RATIO)) / -libm::log(RATIO);
    if fall <= ROUNDING {
        let converges = power > 1.0 + ROUNDING;
        return if converges { last * end / (power - 1.0) } else { f64::INFINITY };
    }
    let scaled = |v: f64| libm::exp((1.0 - power) * v - fall * libm::expm1(v));
    let (mut v, mut integral, step) = (0.0, 0.0, STEP / (1.0 + fall + power.abs()));
    while scaled(v) > NEGLIGIBLE * integral && integral.is_finite() {
        integral += simpson(scaled, v, step);
        v += step;
    }
    last * end * integral
}
