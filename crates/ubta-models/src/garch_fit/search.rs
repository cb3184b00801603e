//! The search for the likelihood's peak.
//!
//! A point holds μ and the square roots of ω, α and β, so the search has no bounds and can reach 0. The root of α + γ may
//! follow, and then a number that is 0 for the most degrees of freedom.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};
use nalgebra::{DMatrix, DVector};

use super::likelihood::{Likelihood, MOST_DF, Parameters};

type Vector = DVector<f64>;

/// The α and β that searches start from. The likelihood can have several peaks.
const STARTS: [(f64, f64); 4] = [(0.1, 0.8), (0.03, 0.96), (0.3, 0.1), (0.05, 0.5)];

/// Below this weight of a shock nothing moves the variance, and the data cannot tell β from ω.
const SMALLEST_ALPHA: f64 = 1e-8;

pub(super) fn peak(own: Likelihood) -> Parameters {
    let constant = own.point((0.0, 0.0));
    let lower = |a, b| if own.cost_at(&b) < own.cost_at(&a) { b } else { a };
    let best =
        STARTS.into_iter().filter_map(|start| own.search(own.point(start))).fold(constant, lower);
    let best = own.parameters(&own.polish(best));
    if best.alpha.max(best.alpha + best.gamma) >= SMALLEST_ALPHA {
        return best;
    }
    let (mu, omega) = match own.has_t {
        true => (best.mu, own.path(&best).map(|own| own.1).sum::<f64>() / own.returns.len() as f64),
        false => (0.0, 1.0),
    };
    Parameters { mu, omega, alpha: 0.0, beta: 0.0, gamma: 0.0, ..best }
}

impl Likelihood<'_> {
    /// One with no asymmetry, a variance of 1, and about 8 degrees of freedom.
    fn point(&self, (alpha, beta): (f64, f64)) -> Vector {
        let squares = [0.0, 1.0 - alpha - beta, alpha, beta].into_iter();
        let squares = squares
            .chain(self.is_asymmetric.then_some(alpha))
            .chain(self.has_t.then_some(1.0 / 6.0));
        Vec::from_iter(squares.map(f64::sqrt)).into()
    }

    fn parameters(&self, point: &Vector) -> Parameters {
        let square = |axis: usize| point[axis] * point[axis];
        let gamma = if self.is_asymmetric { square(4) - square(2) } else { 0.0 };
        let heaviness = if self.has_t { square(point.len() - 1) } else { 0.0 };
        let df = 2.0 + (heaviness + (MOST_DF - 2.0).recip()).recip();
        Parameters { mu: point[0], omega: square(1), alpha: square(2), beta: square(3), gamma, df }
    }

    fn cost_at(&self, point: &Vector) -> f64 {
        Self::cost(self, &self.parameters(point))
    }

    fn gradient_at(&self, point: &Vector) -> Vector {
        let at = self.parameters(point);
        let [mu, omega, alpha, beta, gamma, df] = self.gradient(&at).into();
        let (gamma, df) =
            (self.is_asymmetric.then_some(gamma), -df * (at.df - 2.0) * (at.df - 2.0));
        let in_squares = [omega, alpha - gamma.unwrap_or(0.0), beta].into_iter();
        let in_squares = in_squares.chain(gamma).chain(self.has_t.then_some(df));
        let rest = in_squares.zip(point.iter().skip(1)).map(|(slope, root)| 2.0 * root * slope);
        Vec::from_iter([mu].into_iter().chain(rest)).into()
    }

    /// Nelder and Mead's search, which a ridge or an overflow does not upset.
    fn search(self, mut best: Vector) -> Option<Vector> {
        // A simplex can collapse short of the peak, so a fresh one follows it.
        for size in [0.05, 0.005] {
            let len = best.len();
            let corner = |axis| {
                Point(&best - Vector::from_fn(len, |i, _| if i == axis { size } else { 0.0 }))
            };
            let solver =
                NelderMead::new((0..=len).map(corner).collect()).with_sd_tolerance(1e-11).ok()?;
            let most = 1000 * (len as u64 - 3);
            let result =
                Executor::new(self, solver).configure(|state| state.max_iters(most)).run().ok()?;
            best = result.state().get_best_param()?.0.clone();
        }
        Some(best)
    }

    /// Newton's steps on the gradient. Near the peak the cost itself is level to within rounding, which
    /// leaves half the digits unknown.
    fn polish(&self, mut point: Vector) -> Vector {
        const STEP: f64 = 1e-6;
        for _ in 0..4 {
            let column = |axis| {
                let step = Vector::from_fn(point.len(), |i, _| if i == axis { STEP } else { 0.0 });
                (self.gradient_at(&(&point + &step)) - self.gradient_at(&(&point - &step)))
                    / (2.0 * STEP)
            };
            let columns = Vec::from_iter((0..point.len()).map(column));
            let Some(hessian) = DMatrix::from_columns(&columns).cholesky() else { break };
            let next = &point - hessian.solve(&self.gradient_at(&point));
            if self.cost_at(&next) > self.cost_at(&point) + 1e-12 {
                break;
            }
            point = next;
        }
        point
    }
}

/// argmin's own support for nalgebra is for older versions of it.
#[derive(Clone)]
pub(super) struct Point(Vector);

impl CostFunction for Likelihood<'_> {
    type Param = Point;
    type Output = f64;

    fn cost(&self, point: &Point) -> Result<f64, argmin::core::Error> {
        Ok(self.cost_at(&point.0))
    }
}

impl ArgminAdd<Self, Self> for Point {
    fn add(&self, other: &Self) -> Self {
        Self(&self.0 + &other.0)
    }
}

impl ArgminSub<Self, Self> for Point {
    fn sub(&self, other: &Self) -> Self {
        Self(&self.0 - &other.0)
    }
}

impl ArgminMul<f64, Self> for Point {
    fn mul(&self, factor: &f64) -> Self {
        Self(&self.0 * *factor)
    }
}
