//! Standard normals, and their squares.

use std::f64::consts::SQRT_2;

use fearless_simd::Simd;

use super::Variate;
use super::exponential::Logarithm;
use crate::vector::Pack;

/// Uniform on [−½, ½), from a word's low 52 bits.
#[inline(always)]
fn centred<S: Simd, const N: usize>(word: Pack<S, N>) -> Pack<S, N> {
    word.mantissa() - word.splat(1.5)
}

/// Standard normals, by Box and Muller's method.
pub(crate) struct Normal;

/// √2·sin(πt/2)/t and √2·cos(πt/2) in powers of t², for |t| ≤ ½.
const SINE: [f64; 7] = [
    7.967585563362772e-8,
    -5.089250235931372e-6,
    0.00022689805134235255,
    -0.006621000189652891,
    0.1127023928582841,
    -0.9135311874994271,
    2.221441469079183,
];
const COSINE: [f64; 7] = [
    6.583583005207542e-7,
    -3.563837306438805e-5,
    0.0013000298886953307,
    -0.029505417413671225,
    0.3587428584324977,
    -1.7447160499096936,
    SQRT_2,
];

impl Variate<2, 2> for Normal {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [radius, angle]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        (Logarithm::start(radius), angle)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(
        &self,
        (radius, angle): Self::Started<S, N>,
    ) -> [Pack<S, N>; 2] {
        // The low bits give an angle within a quarter turn, and the two highest choose the quarter.
        let radius = radius.finish().sqrt();
        let (t, top) = (centred(angle), angle.bits(1 << 63));
        let sine = t * (t * t).horner(&SINE);
        let cosine = (t * t).horner(&COSINE) ^ (angle & top);
        let swap = angle.shift_left(1);
        [radius * swap.if_below(top, sine, cosine), radius * swap.if_below(top, cosine, sine)]
    }
}

/// Squares of standard normals. Box and Muller's pair squares to E(1 ± sin φ), with E exponential and φ
/// uniform, which needs no square root and only one polynomial.
pub(crate) struct SquaredNormal;

/// sin(πt)/t in powers of t², for |t| ≤ ½.
const WIDE_SINE: [f64; 9] = [
    7.697826768224191e-07,
    -2.1903497074626018e-05,
    0.0004662998161898394,
    -0.007370430505916944,
    0.0821458865731029,
    -0.5992645293189447,
    2.5501640398773007,
    -5.167712780049969,
    std::f64::consts::PI,
];

impl Variate<2, 2> for SquaredNormal {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [radius, angle]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        (Logarithm::start(radius), centred(angle))
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, (mean, t): Self::Started<S, N>) -> [Pack<S, N>; 2] {
        let (mean, sine) = (mean.finish(), t * (t * t).horner(&WIDE_SINE));
        [mean.mul_add(sine, mean), (-mean).mul_add(sine, mean)]
    }
}
