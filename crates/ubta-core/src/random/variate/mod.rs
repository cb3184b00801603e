//! The variates that most chains spend their time on, as explicit vector kernels.
//!
//! Each takes all 64 bits of a word for the part that makes its tail, so an exponential is right out to
//! 44 and a normal to 9.4, beyond which lies a probability of 2⁻⁶⁴.

mod exponential;
mod lomax;
#[cfg(test)]
mod tests;

pub use self::exponential::ExponentialMixture;
pub use self::lomax::{Lomax, LomaxDifference};

/// The logarithm of a number that is positive, finite and normal, which is quicker than [`ln`](crate::math::ln).
/// Any other gives nonsense.
#[inline(always)]
pub fn ln_of_normal(x: f64) -> f64 {
    0.0 - crate::math::minus_ln_scaled(x, 0.0)
}
