//! Normal steps with one covariance, and their reflection-maximal coupling.

use crate::error::require;
use crate::{Result, Stream};

/// Normal distributions that differ only in their means: the steps of a random walk.
#[derive(Clone, Debug, PartialEq)]
pub struct NormalStep {
    dimension: usize,
    /// The lower Cholesky factor of the covariance, row after row, without the zeros.
    pub(super) factor: Vec<f64>,
}

impl NormalStep {
    /// Independent coordinates, with these standard deviations.
    ///
    /// # Errors
    ///
    /// If there are none, or one is not positive and finite.
    pub fn independent(deviations: &[f64]) -> Result<Self> {
        require(!deviations.is_empty(), "the dimension", 0, "at least 1")?;
        let mut factor = Vec::new();
        for (row, &deviation) in deviations.iter().enumerate() {
            let usable = deviation > 0.0 && deviation.is_finite();
            require(usable, "a standard deviation", deviation, "a positive, finite number")?;
            factor.extend(std::iter::repeat_n(0.0, row).chain([deviation]));
        }
        Ok(Self { dimension: deviations.len(), factor })
    }

    /// The distribution with this covariance matrix, given row after row.
    ///
    /// # Errors
    ///
    /// Unless it is square, finite, symmetric and positive definite.
    pub fn with_covariance(covariance: &[f64]) -> Result<Self> {
        let (entries, dimension) = (covariance.len(), covariance.len().isqrt());
        let square = dimension > 0 && dimension * dimension == entries;
        require(square, "the covariance's number of entries", entries, "a positive square")?;
        let mut factor: Vec<f64> = Vec::new();
        for row in 0..dimension {
            for column in 0..=row {
                let at = |row: usize, column: usize| covariance[row * dimension + column];
                let (entry, mirror) = (at(row, column), at(column, row));
                let size = at(row, row).abs().sqrt() * at(column, column).abs().sqrt();
                let expected =
                    format_args!("finite, and equal to the {mirror} across the diagonal");
                require(
                    (entry - mirror).abs() <= 1e-9 * size,
                    "a covariance entry",
                    entry,
                    expected,
                )?;
                let (ours, theirs) = (&factor[start(row)..], &factor[start(column)..]);
                let rest = entry - dot(&ours[..column], theirs);
                let next = if column < row { rest / theirs[column] } else { rest.sqrt() };
                let name = "each conditional variance of a positive definite covariance";
                require(column < row || rest > 0.0, name, rest, "positive")?;
                factor.push(next);
            }
        }
        Ok(Self { dimension, factor })
    }

    /// How many coordinates a point has.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The same distribution with every standard deviation times `scale`.
    pub(super) fn scaled(&self, scale: f64) -> Self {
        Self { factor: self.factor.iter().map(|entry| entry * scale).collect(), ..*self }
    }

    /// The proposals that suit a normal target with this covariance, by Roberts, Gelman and Gilks (1997).
    pub(super) fn for_a_walk(&self) -> Self {
        self.scaled(2.38 / (self.dimension as f64).sqrt())
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.factor[start(row)..][..=row]
    }

    pub(super) fn covariance(&self, row: usize, column: usize) -> f64 {
        dot(self.row(row), self.row(column))
    }

    /// The standard deviation of a coordinate, given those before it.
    pub(super) fn conditional_deviation(&self, row: usize) -> f64 {
        self.row(row)[row]
    }

    /// Turns standard normals into a draw around `mean`, with the covariance times `scale`².
    #[inline(always)]
    fn colour(&self, mean: &[f64], scale: f64, draw: &mut [f64]) {
        // From the last row up, since each row reads the standard normals at and before it.
        for row in (0..self.dimension).rev() {
            draw[row] = mean[row] + scale * dot(self.row(row), draw);
        }
    }

    #[inline]
    pub(super) fn sample_scaled(
        &self,
        mean: &[f64],
        scale: f64,
        draw: &mut [f64],
        stream: &mut Stream,
    ) {
        draw.iter_mut().for_each(|normal| *normal = stream.normal());
        self.colour(mean, scale, draw);
    }

    /// Fills `draw` from the distribution with this mean.
    ///
    /// # Panics
    ///
    /// If a slice is shorter than the dimension.
    #[inline]
    pub fn sample(&self, mean: &[f64], draw: &mut [f64], stream: &mut Stream) {
        self.sample_scaled(mean, 1.0, &mut draw[..self.dimension], stream);
    }

    /// The reflection-maximal coupling: fills each of `draws` from the distribution with its mean. They are equal
    /// as often as they can be, 2Φ(−Δ/2) at a Mahalanobis distance Δ, and otherwise mirror images.
    ///
    /// # Panics
    ///
    /// If a slice is shorter than the dimension.
    pub fn sample_coupled(&self, means: [&[f64]; 2], draws: [&mut [f64]; 2], stream: &mut Stream) {
        let [first, second] = draws.map(|draw| &mut draw[..self.dimension]);
        // `second` first holds the gap between the means, in standard units.
        for row in 0..self.dimension {
            let explained = dot(&self.row(row)[..row], second);
            second[row] = (means[0][row] - means[1][row] - explained) / self.row(row)[row];
        }
        first.iter_mut().for_each(|normal| *normal = stream.normal());
        let (along, squared) = (dot(first, second), dot(second, second));
        let meet = along + 0.5 * squared <= stream.exponential();
        if !meet {
            let reflect =
                |(gap, normal): (&mut f64, &f64)| *gap = normal - 2.0 * along / squared * *gap;
            second.iter_mut().zip(&*first).for_each(reflect);
            self.colour(means[1], 1.0, second);
        }
        self.colour(means[0], 1.0, first);
        if meet {
            second.copy_from_slice(first);
        }
    }
}

/// Where a row of the factor starts.
#[inline]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

/// Over the length of the shorter.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
