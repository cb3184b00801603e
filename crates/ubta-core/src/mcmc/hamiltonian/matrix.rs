//! Small dense matrices for the pilot. A library's products round differently from one instruction set to another.

/// The geometric mean is taken to this relative change, in at most so many rounds.
const MEAN: (f64, u32) = (1e-2, 40);

/// A square matrix, row after row.
#[derive(Clone)]
pub(super) struct Square {
    pub(super) size: usize,
    pub(super) values: Vec<f64>,
}

/// Over the length of the shorter, in parts that vectorise.
#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<8>(), b[..len].as_chunks::<8>());
    let mut parts = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|at| parts[at] += a[at] * b[at]);
    }
    parts.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Square {
    pub(super) fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, values: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    /// The symmetric matrix of the products of each two `rows`, times `weight`.
    pub(super) fn of_products(rows: &[&[f64]], weight: f64) -> Self {
        let size = rows.len();
        let mut values = vec![0.0; size * size];
        for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            values[a * size + b] = weight * dot(rows[a], rows[b]);
            values[b * size + a] = values[a * size + b];
        }
        Self { size, values }
    }

    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.size + column]
    }

    pub(super) fn rows(&self) -> Vec<&[f64]> {
        self.values.chunks(self.size).collect()
    }

    pub(super) fn transposed(&self) -> Self {
        Self::from_fn(self.size, |row, column| self.at(column, row))
    }

    pub(super) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        self.values.chunks(self.size).map(|row| dot(row, vector)).collect()
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let columns = other.transposed();
        let values = self.values.chunks(self.size).flat_map(|row| columns.apply(row)).collect();
        Self { values, ..*self }
    }

    /// a·self + b·other.
    pub(super) fn mixed(&self, [a, b]: [f64; 2], other: &Self) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(x, y)| a * x + b * y).collect();
        Self { values, ..*self }
    }

    /// The same with its diagonal raised by this share of its mean.
    pub(super) fn ridged(mut self, share: f64) -> Self {
        let trace: f64 = (0..self.size).map(|own| self.at(own, own)).sum();
        let added = share * trace / self.size as f64;
        self.values.iter_mut().step_by(self.size + 1).for_each(|own| *own += added);
        self
    }

    /// The lower factor L of L·Lᵀ, if it is positive definite.
    pub(super) fn cholesky(&self) -> Option<Self> {
        let (size, mut values) = (self.size, vec![0.0; self.values.len()]);
        for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |own| (row, own))) {
            let earlier = dot(&values[row * size..][..column], &values[column * size..]);
            let rest = self.at(row, column) - earlier;
            values[row * size + column] = match column < row {
                true => rest / values[column * size + column],
                false => Some(rest).filter(|own| own.is_finite() && *own > 0.0)?.sqrt(),
            };
        }
        Some(Self { size, values })
    }

    /// Solves in place, where this is a lower factor.
    pub(super) fn solve_lower(&self, vector: &mut [f64]) {
        let first = vector.iter().position(|&own| own != 0.0).unwrap_or(0);
        for (at, row) in self.values.chunks(self.size).enumerate().skip(first) {
            vector[at] = (vector[at] - dot(&row[first..at], &vector[first..])) / row[at];
        }
    }

    /// If it is positive definite.
    pub(super) fn inverse(&self) -> Option<Self> {
        let (factor, mut columns) =
            (self.cholesky()?, Self::from_fn(self.size, |a, b| f64::from(a == b)));
        columns.values.chunks_mut(self.size).for_each(|own| factor.solve_lower(own));
        Some(Self::of_products(&columns.rows(), 1.0))
    }

    /// The S with S·other·S = self, by Denman and Beavers's iteration, and its inverse.
    pub(super) fn over(&self, other: &Self) -> Option<[Self; 2]> {
        let size = self.size as f64;
        let unit = (size / dot(&self.values, &other.values)).sqrt();
        let [mut a, mut b] = [self, other].map(|own| own.mixed([unit, 0.0], own));
        for _ in 0..MEAN.1 {
            (a, b) = (a.mixed([0.5; 2], &b.inverse()?), b.mixed([0.5; 2], &a.inverse()?));
            // No eigenvalue of the product is now below 1, and all tend to that.
            if dot(&a.values, &b.values) - size < MEAN.0 {
                break;
            }
        }
        Some([a, b])
    }

    /// About the largest eigenvalue, if it is positive definite.
    pub(super) fn largest(&self) -> f64 {
        let (mut vector, mut length) =
            (Vec::from_iter((0..self.size).map(|at| self.at(at, at))), 0.0);
        for _ in 0..12 {
            let norm = dot(&vector, &vector).sqrt();
            vector = Vec::from_iter(self.apply(&vector).iter().map(|own| own / norm));
            length = dot(&vector, &vector).sqrt();
        }
        length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_geometric_mean_recovers_a_normals_covariance_from_any_sample() {
        let covariance = Square::from_fn(11, |a, b| 900.0 * 0.99f64.powi(a.abs_diff(b) as i32));
        let precision = covariance.inverse().unwrap();
        let of_points = Square::from_fn(11, |a, b| if a == b { 1.0 + a as f64 } else { 0.3 });
        let of_gradients = precision.times(&of_points).times(&precision);
        let [found, _] = of_points.over(&of_gradients).unwrap();
        let unit = found.times(&precision);
        let errors = unit.mixed([1.0, -1.0], &Square::from_fn(11, |a, b| f64::from(a == b)));
        assert!(errors.values.iter().all(|own| own.abs() < 0.02), "{:?}", errors.values);
    }
}
