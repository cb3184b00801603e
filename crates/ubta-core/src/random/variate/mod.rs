//! The variates that most chains spend their time on, as explicit vector kernels.
//!
//! Each takes all 64 bits of a word for the part that makes its tail, so an exponential is right out to
//! 44 and a normal to 9.4, beyond which lies a probability of 2⁻⁶⁴.

mod exponential;
mod lomax;
mod normal;
#[cfg(test)]
mod tests;

use fearless_simd::Simd;

pub(super) use self::exponential::Exponential;
pub use self::exponential::ExponentialMixture;
pub use self::lomax::{Lomax, LomaxDifference};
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
