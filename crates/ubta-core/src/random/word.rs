//! The variates that one or two random words make.

use crate::math::{horner, minus_ln_scaled};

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
    std::f64::consts::SQRT_2,
];

/// 64 random bits. Use each word for one variate only.
#[derive(Clone, Copy, Debug)]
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
        self.one_to_two() - (1.0 - f64::EPSILON / 2.0)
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

    /// Two independent standard normals, by Box and Muller's method. The tail is right out to 9.4.
    #[inline(always)]
    pub(super) fn normal_pair(self, angle: Self) -> (f64, f64) {
        // The top bits give an angle within a quarter turn, and the two lowest choose the quarter.
        let radius = self.exponential().sqrt();
        let t = angle.one_to_two() - 1.5;
        let sine = t * horner(t * t, SINE);
        let cosine = f64::from_bits(horner(t * t, COSINE).to_bits() ^ angle.0 << 63);
        let (x, y) = if angle.0 & 2 == 0 { (sine, cosine) } else { (cosine, sine) };
        (radius * x, radius * y)
    }

    #[inline(always)]
    fn one_to_two(self) -> f64 {
        f64::from_bits(self.0 >> 12 | 1f64.to_bits())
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
        assert_eq!(Word(u64::MAX).normal_pair(Word(0)), (0.0, 0.0));
    }

    #[test]
    fn the_normal_pair_matches_the_library_functions() {
        for step in 0..4096u64 {
            let (radius, angle) = (Word(1 << (step % 63)), Word(step << 52));
            let length = (-2.0 * ((radius.0 | 1) as f64 / 2f64.powi(64)).ln()).sqrt();
            let turn = (step as f64 / 4096.0 - 0.5) * std::f64::consts::FRAC_PI_2;
            let (x, y) = radius.normal_pair(angle);
            assert_relative_eq!(x, length * turn.sin(), max_relative = 1e-15);
            assert_relative_eq!(y, length * turn.cos(), max_relative = 1e-15);
        }
    }
}
