//! Moments of a sample, which merge.

use serde::{Deserialize, Serialize};

/// The count, mean, central moments and extremes of a sample. Two merge without loss of accuracy, by
/// Pébay's (2008) formulas.
///
/// ```
/// use ubta_core::Moments;
///
/// let mut moments = Moments::of(&[1.0, 2.0]);
/// moments.merge(&Moments::of(&[6.0]));
/// assert_eq!((moments.mean(), moments.variance()), (3.0, 7.0));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Bits", into = "Bits")]
pub struct Moments {
    count: u64,
    mean: f64,
    /// The sums of the second, third and fourth powers of the deviations from the mean.
    powers: [f64; 3],
    least: Extreme,
    greatest: Extreme,
}

/// An extreme value, and how many draws equal it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Extreme {
    value: f64,
    ties: u64,
}

/// Folds every eighth value into each of eight totals: a fixed order, and one that vectorises.
fn fold(values: &[f64], start: f64, combine: impl Fn(f64, f64) -> f64) -> [f64; 8] {
    let mut totals = [start; 8];
    let mut add = |row: &[f64]| {
        totals.iter_mut().zip(row).for_each(|(total, &x)| *total = combine(*total, x))
    };
    let (rows, rest) = values.as_chunks::<8>();
    rows.iter().for_each(|row| add(row));
    add(rest);
    totals
}

fn sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    fold(values, 0.0, |sum, x| sum + term(x)).iter().sum()
}

impl Extreme {
    fn of(values: &[f64], pick: impl Fn(f64, f64) -> f64) -> Self {
        let value = fold(values, values[0], &pick).into_iter().fold(values[0], &pick);
        Self { value, ties: values.iter().filter(|&&other| other == value).count() as u64 }
    }

    fn merge(&mut self, other: Self, other_wins: bool) {
        if other.value == self.value {
            self.ties += other.ties;
        } else if other_wins {
            *self = other;
        }
    }
}

impl Moments {
    /// The moments of these values.
    pub fn of(values: &[f64]) -> Self {
        let Some(&first) = values.first() else {
            return Self::default();
        };
        // Measured from the first value, a constant sample has an exact mean.
        let offset = sum(values, |x| x - first);
        let mean = first + offset / values.len() as f64;
        Self {
            count: values.len() as u64,
            mean,
            powers: [
                sum(values, |x| (x - mean) * (x - mean)),
                sum(values, |x| (x - mean) * (x - mean) * (x - mean)),
                sum(values, |x| ((x - mean) * (x - mean)) * ((x - mean) * (x - mean))),
            ],
            least: Extreme::of(values, |a, b| if a < b { a } else { b }),
            greatest: Extreme::of(values, |a, b| if a > b { a } else { b }),
        }
    }

    /// The moments of `count` zeros.
    pub(crate) fn zeros(count: u64) -> Self {
        let zero = Extreme { value: 0.0, ties: count };
        Self { count, least: zero, greatest: zero, ..Self::default() }
    }

    /// Adds another sample to this one.
    pub fn merge(&mut self, other: &Self) {
        if other.count == 0 {
            return;
        }
        if self.count == 0 {
            *self = *other;
            return;
        }
        let total = (self.count + other.count) as f64;
        let (a, b) = (self.count as f64 / total, other.count as f64 / total);
        let delta = other.mean - self.mean;
        let between = delta * delta * total * a * b;
        let ([a2, a3, a4], [b2, b3, b4]) = (self.powers, other.powers);
        self.powers = [
            a2 + b2 + between,
            a3 + b3 + delta * (between * (a - b) + 3.0 * (a * b2 - b * a2)),
            a4 + b4
                + delta * delta * between * (a * a - a * b + b * b)
                + 6.0 * delta * delta * (a * a * b2 + b * b * a2)
                + 4.0 * delta * (a * b3 - b * a3),
        ];
        self.count += other.count;
        self.mean += delta * b;
        self.least.merge(other.least, other.least.value < self.least.value);
        self.greatest.merge(other.greatest, other.greatest.value > self.greatest.value);
    }

    /// The moments of the same sample times a positive `factor`.
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.mean *= factor;
        self.least.value *= factor;
        self.greatest.value *= factor;
        let mut power = factor;
        for sum in &mut self.powers {
            power *= factor;
            *sum = if *sum == 0.0 { 0.0 } else { *sum * power };
        }
        self
    }

    /// How many values there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean, or 0 if there are none.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Their sample variance, with divisor n − 1, or NaN if there are fewer than two.
    pub fn variance(&self) -> f64 {
        if self.count < 2 { f64::NAN } else { self.powers[0] / (self.count - 1) as f64 }
    }

    /// The standard error of their mean, if they are independent.
    pub fn std_error(&self) -> f64 {
        (self.variance() / self.count as f64).sqrt()
    }

    pub(crate) fn sum(&self) -> f64 {
        self.mean * self.count as f64
    }

    pub(crate) fn skewness(&self) -> f64 {
        let [second, third, _] = self.powers;
        third * (self.count as f64).sqrt() / (second * second.sqrt())
    }

    /// The effective sample size of the variance, n / kurtosis = (Σd²)²/Σd⁴. The sample variance has a
    /// relative variance of about one over this. It is n/3 for a normal sample, and the number of hits for
    /// a rare event. Where the fourth powers are out of range, the sample is taken as normal.
    #[doc(hidden)]
    pub fn effective_count(&self) -> f64 {
        let [second, _, fourth] = self.powers;
        if fourth.is_normal() { second * (second / fourth) } else { self.count as f64 / 3.0 }
    }

    /// The least and the greatest value.
    pub fn range(&self) -> (f64, f64) {
        (self.least.value, self.greatest.value)
    }

    /// How many values differ from the commoner of the two extremes: 0 for a constant sample.
    pub(crate) fn exceptions(&self) -> u64 {
        self.count.saturating_sub(self.least.ties.max(self.greatest.ties))
    }

    /// Whether some sample could have these moments, as far as the estimators rely on it.
    pub(super) fn is_possible(&self) -> bool {
        self.powers[0] >= 0.0 && self.least.ties.max(self.greatest.ties) <= self.count
    }

    /// Whether the values differ, but their squares underflow: their interval would have no width.
    pub(crate) fn underflows(&self) -> bool {
        self.exceptions() > 0 && self.variance() < f64::MIN_POSITIVE
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.mean.is_finite() && self.powers[0].is_finite()
    }
}

/// The saved form: bit patterns, which no text format can round and which hold infinities too.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Bits([u64; 9]);

impl From<Moments> for Bits {
    fn from(moments: Moments) -> Self {
        let Moments { count, mean, powers, least, greatest } = moments;
        let [second, third, fourth] = powers.map(f64::to_bits);
        let [mean, low, high] = [mean, least.value, greatest.value].map(f64::to_bits);
        Self([count, mean, second, third, fourth, low, least.ties, high, greatest.ties])
    }
}

impl From<Bits> for Moments {
    fn from(Bits([count, mean, second, third, fourth, low, at_low, high, at_high]): Bits) -> Self {
        Self {
            count,
            mean: f64::from_bits(mean),
            powers: [second, third, fourth].map(f64::from_bits),
            least: Extreme { value: f64::from_bits(low), ties: at_low },
            greatest: Extreme { value: f64::from_bits(high), ties: at_high },
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn merged_parts_equal_the_whole() {
        let mut stream = crate::Stream::new(1);
        let values: Vec<f64> = (0..200).map(|_| 1e3 + stream.exponential().floor()).collect();
        let whole = Moments::of(&values);
        for cut in 0..=values.len() {
            let mut merged = Moments::of(&values[..cut]);
            merged.merge(&Moments::of(&values[cut..]));
            assert_eq!(
                (merged.count, merged.least, merged.greatest),
                (200, whole.least, whole.greatest)
            );
            assert_relative_eq!(merged.mean, whole.mean, max_relative = 1e-14);
            assert_relative_eq!(merged.powers[..], whole.powers[..], max_relative = 1e-10);
        }
    }

    #[test]
    fn the_effective_count_of_a_rare_event_is_its_hits() {
        let mut moments = Moments::of(&[1.0; 5]);
        moments.merge(&Moments::zeros(100_000));
        assert_eq!(moments.exceptions(), 5);
        assert_relative_eq!(moments.effective_count(), 5.0, max_relative = 1e-3);
    }
}
