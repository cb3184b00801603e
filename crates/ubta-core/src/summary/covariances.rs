//! The means and covariances of a sample of vectors, which merge.

use serde::{Deserialize, Serialize};

/// Two merge without loss of accuracy, by the pairwise update of Chan, Golub and LeVeque (1979).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Bits", into = "Bits")]
pub(crate) struct Covariances {
    count: u64,
    means: Vec<f64>,
    /// The sums of products of deviations from the means: the lower triangle, row by row.
    products: Vec<f64>,
}

fn triangle(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

impl Covariances {
    /// Those of `len` vectors, at least one. `values` has a column of `len` numbers for each coordinate.
    pub(crate) fn of(len: usize, values: &[f64]) -> Self {
        let columns: Vec<&[f64]> = values.chunks_exact(len).collect();
        let means: Vec<f64> =
            columns.iter().map(|column| super::Moments::of(column).mean()).collect();
        let product = |(a, b): (usize, usize)| {
            columns[a].iter().zip(columns[b]).map(|(x, y)| (x - means[a]) * (y - means[b])).sum()
        };
        Self { count: len as u64, products: triangle(means.len()).map(product).collect(), means }
    }

    /// Adds another sample of the same dimension.
    pub(super) fn merge(&mut self, other: &Self) {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let shifts: Vec<f64> = other.means.iter().zip(&self.means).map(|(b, a)| b - a).collect();
        let pairs = self.products.iter_mut().zip(&other.products).zip(triangle(shifts.len()));
        for ((ours, theirs), (a, b)) in pairs {
            *ours += theirs + shifts[a] * shifts[b] * self.count as f64 * share;
        }
        self.means.iter_mut().zip(shifts).for_each(|(mean, shift)| *mean += shift * share);
        self.count += other.count;
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The sample mean and the sample variance of Σ weightᵢ·xᵢ.
    pub(crate) fn combination(&self, weights: &[f64]) -> (f64, f64) {
        let mean = self.means.iter().zip(weights).map(|(mean, weight)| mean * weight).sum();
        let terms = self.products.iter().zip(triangle(weights.len())).map(|(product, (a, b))| {
            product * weights[a] * weights[b] * if a == b { 1.0 } else { 2.0 }
        });
        (mean, terms.sum::<f64>().max(0.0) / (self.count as f64 - 1.0))
    }

    pub(super) fn is_finite(&self) -> bool {
        self.means.iter().chain(&self.products).all(|number| number.is_finite())
    }

    /// Whether some sample could have these, as far as merging relies on it.
    pub(super) fn is_possible(&self) -> bool {
        self.count > 0 && self.products.len() == self.means.len() * (self.means.len() + 1) / 2
    }
}

/// The saved form: bit patterns, which no text format can round.
#[derive(Serialize, Deserialize)]
struct Bits(u64, Vec<u64>, Vec<u64>);

impl From<Covariances> for Bits {
    fn from(Covariances { count, means, products }: Covariances) -> Self {
        let bits = |numbers: Vec<f64>| numbers.into_iter().map(f64::to_bits).collect();
        Self(count, bits(means), bits(products))
    }
}

impl From<Bits> for Covariances {
    fn from(Bits(count, means, products): Bits) -> Self {
        let numbers = |bits: Vec<u64>| bits.into_iter().map(f64::from_bits).collect();
        Self { count, means: numbers(means), products: numbers(products) }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::Moments;
    use crate::summary::{Cell, Merger, Summary};

    #[test]
    fn blocks_that_were_merged_and_saved_give_the_moments_of_any_combination() {
        let mut stream = crate::Stream::new(1);
        let x: Vec<f64> = (0..200).map(|_| 1e3 + stream.normal()).collect();
        let y: Vec<f64> = x.iter().map(|x| 2.0 * x + stream.exponential()).collect();
        let mut merger = Merger::default();
        for (block, part) in (0..).zip([0..1, 1..70, 70..200]) {
            let mut summary = Summary { blocks: 1, ..Summary::default() };
            let values = [&x[part.clone()], &y[part.clone()]].concat();
            summary.record_jointly(Cell::Runs, part.len(), &values);
            merger.insert(block, summary);
        }
        let saved: Merger = serde_json::from_str(&serde_json::to_string(&merger).unwrap()).unwrap();
        assert_eq!(saved, merger);
        let whole: Covariances = saved.prefix().covariances(Cell::Runs);
        for [a, b] in [[1.0, 0.0], [0.0, 1.0], [-2.0, 1.0]] {
            let direct = Moments::of(&Vec::from_iter(x.iter().zip(&y).map(|(x, y)| a * x + b * y)));
            let (mean, variance) = whole.combination(&[a, b]);
            assert_relative_eq!(mean, direct.mean(), max_relative = 1e-10);
            assert_relative_eq!(variance, direct.variance(), max_relative = 1e-10);
        }
    }
}
