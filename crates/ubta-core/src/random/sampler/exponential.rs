//! Standard exponentials, and the logarithm behind them.

use std::f64::consts::{LN_2, SQRT_2};

use fearless_simd::Simd;

use super::Variate;
use crate::math::{ATANH, TWO_64};
use crate::vector::Pack;

/// −ln U, half done, where U = (word + ½)/2⁶⁴.
///
/// With √2·U = 2^e·m and m in [1, 2), it is 2·atanh(s) − e·ln 2, for s = (√2 − m)/(√2 + m).
#[derive(Clone, Copy)]
pub(crate) struct Logarithm<S: Simd, const N: usize> {
    s: Pack<S, N>,
    whole: Pack<S, N>,
}

impl<S: Simd, const N: usize> Logarithm<S, N> {
    #[inline(always)]
    pub(crate) fn start(word: Pack<S, N>) -> Self {
        let x =
            word.to_float().mul_add(word.splat(SQRT_2 / TWO_64), word.splat(0.5 * SQRT_2 / TWO_64));
        let (m, centre) = (x.mantissa(), x.splat(SQRT_2));
        Self { s: (centre - m) / (centre + m), whole: x.exponent() * x.splat(-LN_2) }
    }

    #[inline(always)]
    pub(crate) fn finish(self) -> Pack<S, N> {
        self.s.mul_add((self.s * self.s).horner(&ATANH), self.whole)
    }
}

/// Exponential with mean 1.
pub(crate) struct Exponential;

impl Variate<1, 1> for Exponential {
    type Started<S: Simd, const N: usize> = Logarithm<S, N>;

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [word]: [Pack<S, N>; 1]) -> Logarithm<S, N> {
        Logarithm::start(word)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, started: Logarithm<S, N>) -> [Pack<S, N>; 1] {
        [started.finish()]
    }
}
