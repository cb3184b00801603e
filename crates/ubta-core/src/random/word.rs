//! The variates that one random word makes.

use crate::math::minus_ln_scaled;

/// 64 random bits. Use each word for one variate only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(pub(super) u64);

impl Word {
    /// The bits themselves.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// Uniform on the open interval (0, 1): the midpoint of one of 2⁵² equal cells.
    #[inline(always)]
    pub fn uniform(self) -> f64 {
        f64::from_bits(self.0 >> 12 | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
    }

    /// Exponential with mean 1. All 64 bits count, so the tail is right out to 44.
    #[inline(always)]
    pub fn exponential(self) -> f64 {
        minus_ln_scaled((self.0 | 1) as f64, 64.0)
    }

    /// Uniform on `0..count`, to within a relative error of `count`/2⁶⁴.
    #[inline(always)]
    pub fn index(self, count: u32) -> usize {
        // The top of the 96-bit product, from the 32-bit multiplications that vectors have.
        let count = u64::from(count);
        let low = (self.0 & 0xffff_ffff).wrapping_mul(count);
        let high = (self.0 >> 32).wrapping_mul(count);
        (high.wrapping_add(low >> 32) >> 32) as usize
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn extreme_words_give_finite_variates_in_range() {
        assert!(Word(0).uniform() > 0.0 && Word(u64::MAX).uniform() < 1.0);
        assert_relative_eq!(Word(0).exponential(), 64.0 * std::f64::consts::LN_2);
        assert_eq!(Word(u64::MAX).exponential(), 0.0);
        assert_eq!((Word(0).index(7), Word(u64::MAX).index(7)), (0, 6));
    }
}
