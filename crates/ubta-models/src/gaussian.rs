//! A chain whose limit is a multivariate normal.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use ubta_core::time_average::Bounds;
use ubta_core::{Chain, Knowledge, NoiseDistribution, Output, Stream, relative_distance};

use crate::error::{finite, require};
use crate::{Error, Result, noise};

/// Entries across the diagonal may differ by this much, as correlations, and are then averaged.
const SYMMETRY_TOLERANCE: f64 = 1e-8;

/// A Cholesky pivot of the correlation matrix below this cannot be told from rounding error.
const SMALLEST_PIVOT: f64 = 1e-12;

/// Kahalé's chain with limit N(0, V). It needs no factor of V to run, and costs O(d) a step.
///
/// From X = 0, a step picks a coordinate j, draws it afresh from its marginal distribution, and moves the others
/// by their regression on it: X′ = X + (√V_jj·G − X_j)·V e_j / V_jj, with G standard normal.
///
/// ```
/// use ubta_core::Chain;
/// use ubta_models::nalgebra::DMatrix;
///
/// let covariance = DMatrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { 0.5 });
/// let all_positive = ubta_models::Gaussian::new(covariance)?.measure(|x| x.min() > 0.0);
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gaussian {
    /// Column j is V e_j / V_jj. Clones share it.
    regressions: Arc<DMatrix<f64>>,
    deviations: DVector<f64>,
    /// One over each of those.
    units: Vec<f64>,
}

impl Gaussian {
    /// The chain for this covariance. Checking it takes one Cholesky factorisation.
    ///
    /// # Errors
    ///
    /// If the matrix is empty, or is not finite, square, symmetric and positive definite.
    pub fn new(covariance: DMatrix<f64>) -> Result<Self> {
        let (rows, columns) = covariance.shape();
        if rows != columns {
            return Err(Error::NotSquare { rows, columns });
        }
        require(rows > 0, "covariance", "empty", "a matrix with at least one row")?;
        covariance.iter().try_for_each(|&entry| finite("covariance", entry))?;
        if let Some(index) = (0..rows).find(|&index| covariance[(index, index)] <= 0.0) {
            let quantity = format!("the variance in row {}", index + 1);
            return Err(Error::NotPositiveDefinite { quantity, value: covariance[(index, index)] });
        }
        let deviations = covariance.diagonal().map(f64::sqrt);
        for (i, j) in (0..rows).flat_map(|i| (i..rows).map(move |j| (i, j))) {
            let (value, mirror) = (covariance[(i, j)], covariance[(j, i)]);
            if (value - mirror).abs() > SYMMETRY_TOLERANCE * deviations[i] * deviations[j] {
                return Err(Error::NotSymmetric { row: i + 1, column: j + 1, value, mirror });
            }
        }
        let regressions = DMatrix::from_fn(rows, rows, |i, j| {
            f64::midpoint(covariance[(i, j)], covariance[(j, i)]) / covariance[(j, j)]
        });
        let units = deviations.iter().map(|sd| 1.0 / sd).collect();
        let chain = Self { regressions: Arc::new(regressions), deviations, units };
        chain.check_definite().map(|()| chain)
    }

    /// The number of coordinates, d.
    pub fn dimension(&self) -> usize {
        self.deviations.len()
    }

    /// The bounds for a measure with E(f(X) − f(X′))² ≤ κ²(E‖X − X′‖²)^γ, where 0 < γ ≤ 1 and each
    /// coordinate is counted in its own standard deviations.
    ///
    /// # Errors
    ///
    /// Unless κ is positive and 0 < γ ≤ 1.
    pub fn bounds(&self, kappa: f64, gamma: f64) -> ubta_core::Result<Bounds> {
        if !(kappa > 0.0 && kappa.is_finite()) {
            return Err(ubta_core::Error::parameter("kappa", kappa, "a positive, finite number"));
        }
        if !(gamma > 0.0 && gamma <= 1.0) {
            return Err(ubta_core::Error::parameter("gamma", gamma, "above 0 and at most 1"));
        }
        let eigenvalues = self.correlation().symmetric_eigenvalues();
        let (least, greatest, d) = (eigenvalues.min(), eigenvalues.max(), self.dimension() as f64);
        Bounds::new(move |steps| {
            let geometric = greatest * d * libm::pow((1.0 - least / d).max(0.0), steps);
            kappa * kappa * libm::pow(geometric.min(d * d / (steps + 1.0)), gamma)
        })
    }

    /// The mean of the coordinates, each in its own standard deviations. The order of the sum suits any vectors.
    #[inline(always)]
    fn average(&self, state: &DVector<f64>) -> f64 {
        let ((rows, rest), (unit_rows, units)) =
            (state.as_slice().as_chunks::<8>(), self.units.as_chunks::<8>());
        let mut total: f64 = rest.iter().zip(units).map(|(x, unit)| x * unit).sum();
        if !rows.is_empty() {
            let mut sums = [0.0; 8];
            for (row, units) in rows.iter().zip(unit_rows) {
                sums = std::array::from_fn(|lane| sums[lane] + row[lane] * units[lane]);
            }
            total += sums.iter().sum::<f64>();
        }
        total / self.units.len() as f64
    }

    fn correlation(&self) -> DMatrix<f64> {
        let (d, sd) = (self.dimension(), &self.deviations);
        DMatrix::from_fn(d, d, |i, j| self.regressions[(i, j)] * sd[j] / sd[i])
    }

    fn check_definite(&self) -> Result<()> {
        let least_pivot =
            self.correlation().cholesky().map(|factor| factor.l_dirty().diagonal().min());
        if least_pivot.is_some_and(|pivot| pivot * pivot > SMALLEST_PIVOT) {
            return Ok(());
        }
        let correlation = self.correlation();
        let (quantity, value) = if correlation.amax() > 1.0 + SYMMETRY_TOLERANCE {
            ("the size of its largest correlation, which cannot exceed 1,", correlation.amax())
        } else {
            // nalgebra's iteration has no limit, and may never end on several eigenvalues of zero.
            // With d added to the diagonal, none is below 1.
            let d = self.dimension();
            let shifted = correlation + DMatrix::from_diagonal_element(d, d, d as f64);
            let least = shifted.symmetric_eigenvalues().min() - d as f64;
            let value = if least.abs() < SMALLEST_PIVOT * d as f64 { 0.0 } else { least };
            ("the smallest eigenvalue of its correlation matrix", value)
        };
        Err(Error::NotPositiveDefinite { quantity: quantity.to_owned(), value })
    }
}

impl Chain for Gaussian {
    type State = DVector<f64>;
    /// The coordinate, and its new value.
    type Noise = (usize, f64);

    fn knowledge(&self) -> Knowledge {
        Knowledge::well_behaved()
    }

    fn start(&self) -> DVector<f64> {
        DVector::zeros(self.dimension())
    }

    #[inline]
    fn draw(&self, stream: &mut Stream) -> (usize, f64) {
        let coordinate = stream.word().index(self.dimension() as u32);
        (coordinate, self.deviations[coordinate] * stream.normal())
    }

    #[inline(always)]
    fn step(&self, state: &mut DVector<f64>, &(coordinate, value): &(usize, f64)) {
        let state = state.as_mut_slice();
        let column = &self.regressions.as_slice()[coordinate * state.len()..][..state.len()];
        let change = value - state[coordinate];
        for (x, regression) in state.iter_mut().zip(column) {
            *x = change.mul_add(*regression, *x);
        }
        // Without the rounding of x + (value − x), copies in a few dimensions become exactly equal sooner.
        state[coordinate] = value;
    }

    /// The new value, and how far the one that it replaces is from the mean of all those that it might have.
    #[inline(always)]
    fn centred_noise(
        &self,
        state: &DVector<f64>,
        &(coordinate, value): &(usize, f64),
    ) -> impl Output {
        let unit = self.units[coordinate];
        (value * unit, state[coordinate] * unit - self.average(state))
    }

    fn noise_distribution(&self, index: usize) -> Arc<dyn NoiseDistribution> {
        if index == 0 { Arc::new(noise::normal()) } else { noise::light_tailed() }
    }

    #[inline(always)]
    fn control_features(&self, state: &DVector<f64>) -> impl Output {
        self.average(state)
    }

    /// The entries of a valid covariance keep every state finite.
    fn is_finite(&self, _: &DVector<f64>) -> bool {
        true
    }

    fn distance(&self, a: &DVector<f64>, b: &DVector<f64>) -> f64 {
        let coordinates = a.iter().zip(b).zip(&self.deviations);
        relative_distance(coordinates.map(|((a, b), sd)| (a / sd, b / sd)))
    }

    #[inline(always)]
    fn step_cost(&self) -> u64 {
        4 + self.dimension() as u64 / 4
    }
}
