//! The vector kernels that a stream is built on: what one is, and those of the standard distributions.

mod exponential;
mod normal;

use fearless_simd::Simd;

pub(super) use self::exponential::{Exponential, Logarithm};
pub(super) use self::normal::{Normal, SquaredNormal};
use crate::vector::Pack;

/// Turns `WORDS` random words into `OUT` independent variates, in every lane.
///
/// The work is cut in two, after the slowest operation, so that the caller can overlap the halves.
pub(super) trait Variate<const WORDS: usize, const OUT: usize> {
    /// What the first half hands to the second.
    type Started<S: Simd, const N: usize>: Copy;

    fn start<S: Simd, const N: usize>(&self, words: [Pack<S, N>; WORDS]) -> Self::Started<S, N>;

    fn finish<S: Simd, const N: usize>(&self, started: Self::Started<S, N>) -> [Pack<S, N>; OUT];
}
