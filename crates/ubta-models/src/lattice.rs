//! Numbers that are whole multiples of one fraction, as decimals and whole seconds are.
//!
//! In binary, 0.1 + 0.2 is not 0.3. Where a model's times lie on such a lattice, ties are common, and rounding would
//! settle each of them at random. So the model counts in the lattice's ticks, which add up exactly.

use crate::Distribution;

/// A number this near a fraction, as a share of its size, is taken for it. Typed decimals are far nearer, but a
/// difference of two clock times need not be.
const NEAR: f64 = 1e-10;

/// A number with more ticks than this is on no lattice that could make ties common.
const MOST_TICKS: f64 = (1u64 << 24) as f64;

/// A unit has at most this many ticks.
const FINEST: u64 = 1 << 40;

/// A denominator is one that people use if it is at most this, or has no other prime factors than these.
const USUAL: (u64, [u64; 4]) = (1000, [2, 3, 5, 7]);

/// Among so few values, ties are common even if none is a fraction.
const FEW: usize = 64;

/// The multiples of one over a whole number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lattice(u64);

impl Lattice {
    /// The whole numbers.
    pub const WHOLE: Self = Self(1);

    /// The coarsest that holds this number, by its continued fraction.
    pub fn of_number(number: f64) -> Option<Self> {
        let (size, mut rest) = (number.abs(), number.abs());
        let (mut before, mut denominator) = (0.0, 1.0);
        while rest.is_finite() && denominator <= FINEST as f64 {
            let own = Self(denominator as u64);
            if own.holds(size) && own.is_usual() {
                return Some(own);
            }
            rest = 1.0 / rest.fract();
            (before, denominator) = (denominator, rest.floor() * denominator + before);
            if denominator * size > MOST_TICKS {
                break;
            }
        }
        None
    }

    /// The coarsest that holds most of these values. A few odd ones do not keep the others from tying.
    pub(crate) fn of_values(values: impl ExactSizeIterator<Item = f64>) -> Option<Self> {
        let (count, mut lattice, mut odd) = (values.len(), Self::WHOLE, 0);
        for (index, value) in values.enumerate() {
            if !lattice.holds(value) {
                match Self::of_number(value).and_then(|own| lattice.common(own)) {
                    Some(finer) if value.abs() * finer.per_unit() <= MOST_TICKS => lattice = finer,
                    _ => odd += 1,
                }
            }
            if count > FEW && index >= FEW && 2 * odd > index {
                return None;
            }
        }
        Some(lattice)
    }

    /// That of a distribution's values, if it is discrete.
    pub fn of(distribution: &Distribution) -> Option<Self> {
        distribution.lattice()
    }

    /// The coarsest that holds those of these distributions that have one, as far as it can.
    pub(crate) fn of_all<'a>(all: impl IntoIterator<Item = &'a Distribution>) -> Self {
        all.into_iter()
            .filter_map(Self::of)
            .fold(Self::WHOLE, |all, own| all.common(own).unwrap_or(all))
    }

    fn is_usual(self) -> bool {
        let without = |rest: u64, &prime: &u64| {
            std::iter::successors(Some(rest), |own| own.is_multiple_of(prime).then(|| own / prime))
                .last()
                .unwrap_or(rest)
        };
        self.0 <= USUAL.0 || USUAL.1.iter().fold(self.0, without) == 1
    }

    fn holds(self, number: f64) -> bool {
        let ticks = number * self.per_unit();
        (ticks - ticks.round()).abs() <= (NEAR * ticks.abs()).min(0.01)
    }

    /// The coarsest that holds both, and so their sums.
    pub fn common(self, other: Self) -> Option<Self> {
        Self(self.0 / ubta_core::gcd(self.0, other.0)).times(other)
    }

    /// The one that holds their products.
    pub fn times(self, other: Self) -> Option<Self> {
        self.0.checked_mul(other.0).filter(|&own| own <= FINEST).map(Self)
    }

    /// The one that holds its points times this factor, as far as there is one.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::of_number(factor).and_then(|own| self.times(own)).unwrap_or(self)
    }

    /// The one that also holds this number, as far as there is one.
    pub(crate) fn with(self, number: f64) -> Self {
        Self::of_number(number).and_then(|own| self.common(own)).unwrap_or(self)
    }

    /// Whether floating point has its points exactly.
    pub fn is_binary(self) -> bool {
        self.0.is_power_of_two()
    }

    /// How many ticks a unit has.
    pub fn per_unit(self) -> f64 {
        self.0 as f64
    }
}

/// Turns times into ticks, whose sums are exact.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counting {
    pub(crate) per_unit: f64,
    /// A time between two ticks is rounded to one of this many places, which is a power of two.
    places: f64,
}

impl Counting {
    /// For sums of up to about `longest` units.
    pub(crate) fn new(lattice: Lattice, longest: f64) -> Self {
        let spare_bits = 52.0 - libm::log2(longest * lattice.per_unit()).ceil();
        Self { per_unit: lattice.per_unit(), places: libm::exp2(spare_bits.clamp(0.0, 900.0)) }
    }

    #[inline(always)]
    pub(crate) fn ticks(self, time: f64) -> f64 {
        let ticks = time * self.per_unit;
        let whole = ticks.round_ties_even();
        let between = (ticks * self.places).round_ties_even() / self.places;
        if (ticks - whole).abs() <= NEAR * ticks { whole } else { between }
    }

    /// The place at or below a moment that is given in ticks.
    #[inline(always)]
    pub(crate) fn placed(self, ticks: f64) -> f64 {
        (ticks * self.places).floor() / self.places
    }

    /// A sum of times of about this `size`, without its rounding error if it is on a tick.
    #[inline(always)]
    pub(crate) fn mended(self, sum: f64, size: f64) -> f64 {
        let nearest = (sum * self.per_unit).round_ties_even() / self.per_unit;
        if (sum - nearest).abs() <= 4.0 * NEAR * (size + sum.abs()) { nearest } else { sum }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_and_parts_of_an_hour_are_found_and_other_numbers_are_not() {
        let found =
            [0.0, 3.0, 0.1 + 0.2, 17.0 / 60.0, 61.0 / 3600.0, 3e-9, 1234.56, 86_400.3 - 86_399.1];
        let per_unit = found.map(|number| Lattice::of_number(number).map(|own| own.0));
        assert_eq!(per_unit, [1, 1, 10, 60, 3600, 1_000_000_000, 25, 5].map(Some));
        let others =
            [std::f64::consts::PI, 0.3 + 1e-9, 2f64.sqrt(), f64::NAN, f64::INFINITY, 1e-300];
        assert_eq!(others.map(Lattice::of_number), [None; 6]);
    }

    #[test]
    fn one_odd_value_leaves_the_lattice_and_many_do_not() {
        assert_eq!(Lattice::of_values([0.1, 2f64.sqrt(), 0.25].into_iter()), Some(Lattice(20)));
        assert_eq!(Lattice::of_values((2..200).map(|whole| libm::log(whole.into()))), None);
    }
}
