//! Fits a GARCH(1,1) to returns by Gaussian maximum likelihood.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};
use nalgebra::{Matrix4, Vector4};

use crate::error::{finite, require};
use crate::{Garch, Result};

/// With fewer returns the likelihood is too flat to say anything about four parameters.
const FEWEST_RETURNS: usize = 30;

/// The α and β that searches start from. The likelihood can have several peaks.
const STARTS: [(f64, f64); 4] = [(0.1, 0.8), (0.03, 0.96), (0.3, 0.1), (0.05, 0.5)];

/// Below this α nothing moves the variance, and the data cannot tell β from ω.
const SMALLEST_ALPHA: f64 = 1e-8;

/// The maximum-likelihood GARCH(1,1) for returns r = μ + σU, with U standard normal.
///
/// The variance and the squared residual before the first return are both taken to be the mean squared
/// residual, as in Fiorentini, Calzolari and Panattoni (1996). Returns may be on any scale.
///
/// The fit is not forced to have α + β < 1, which would hide that the data show no long-run variance:
/// [`model`](Self::model) then fails. Where α comes out as 0, the fit is a constant variance, with β = 0.
///
/// ```
/// let (mut stream, mut variance) = (ubta_core::Stream::new(1), 1.0f64);
/// let returns = [(); 5000].map(|()| {
///     let shock = variance.sqrt() * stream.normal();
///     variance = 0.1 + 0.2 * shock * shock + 0.7 * variance;
///     shock
/// });
/// let fit = ubta_models::GarchFit::new(&returns)?;
/// assert!((fit.alpha - 0.2).abs() < 0.07);
/// let garch = fit.model()?;
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GarchFit {
    /// The mean return, μ.
    pub mu: f64,
    /// ω, in the square of the returns' unit.
    pub omega: f64,
    /// α, the weight of the last squared residual.
    pub alpha: f64,
    /// β, the weight of the last variance.
    pub beta: f64,
    /// The log-likelihood, with its constant.
    pub log_likelihood: f64,
}

impl GarchFit {
    /// Fits `returns`, the oldest first.
    ///
    /// # Errors
    ///
    /// If there are fewer than 30, one is not finite, all are equal, or the likelihood has no maximum, as
    /// when the returns end in a long stretch of one value.
    pub fn new(returns: &[f64]) -> Result<Self> {
        let (count, expected) = (returns.len(), format_args!("at least {FEWEST_RETURNS}"));
        require(count >= FEWEST_RETURNS, "the number of returns", count, expected)?;
        returns.iter().try_for_each(|&value| finite("a return", value))?;
        let varied = returns.iter().any(|&value| value != returns[0]);
        require(varied, "the variance of the returns", 0, "positive")?;
        let mean = returns.iter().sum::<f64>() / count as f64;
        let variance = returns.iter().map(|r| (r - mean) * (r - mean)).sum::<f64>() / count as f64;
        let (usable, found) = ((1e-200..1e200).contains(&variance), format_args!("{variance:e}"));
        require(usable, "the variance of the returns", found, "from 1e-200 to 1e200")?;

        // The search sees the same numbers whether returns are percentages or fractions.
        let sd = variance.sqrt();
        let scaled: Vec<_> = returns.iter().map(|r| (r - mean) / sd).collect();
        let likelihood = Likelihood(&scaled);
        let constant = Vector4::new(0.0, 1.0, 0.0, 0.0);
        let lower = |a, b| if likelihood.cost_at(&b) < likelihood.cost_at(&a) { b } else { a };
        let best =
            STARTS.into_iter().filter_map(|start| likelihood.search(start)).fold(constant, lower);
        let best = likelihood.polish(best);
        let best = if best[2] * best[2] < SMALLEST_ALPHA { constant } else { best };

        let [mu, omega, alpha, beta] = parameters(&best);
        let least = likelihood.path(&best).map(|(_, variance)| variance).fold(1.0, f64::min);
        let found = "unbounded, since the variance can shrink to 0 on a stretch of equal returns";
        require(least > 1e-12, "the likelihood", found, "bounded")?;
        let per_return = likelihood.cost_at(&best) + libm::log(std::f64::consts::TAU * variance);
        let log_likelihood = -0.5 * count as f64 * per_return;
        Ok(Self { mu: mean + sd * mu, omega: variance * omega, alpha, beta, log_likelihood })
    }

    /// The fitted process, with normal innovations.
    ///
    /// # Errors
    ///
    /// If α + β ≥ 1.
    pub fn model(&self) -> Result<Garch> {
        Garch::new(self.omega, self.alpha, self.beta)
    }
}

/// A point holds μ and the square roots of ω, α and β, so the search has no bounds and can reach 0.
fn parameters(point: &Vector4<f64>) -> [f64; 4] {
    [point[0], point[1] * point[1], point[2] * point[2], point[3] * point[3]]
}

/// Returns with mean 0 and variance 1, whose mean squared residual is therefore 1 + μ².
#[derive(Clone, Copy)]
struct Likelihood<'a>(&'a [f64]);

impl Likelihood<'_> {
    /// Each residual, with its variance.
    fn path(&self, point: &Vector4<f64>) -> impl Iterator<Item = (f64, f64)> {
        let [mu, omega, alpha, beta] = parameters(point);
        self.0.iter().scan(omega + (alpha + beta) * (1.0 + mu * mu), move |next, r| {
            let (residual, variance) = (r - mu, *next);
            *next = omega + alpha * residual * residual + beta * variance;
            Some((residual, variance))
        })
    }

    /// −2 × the log-likelihood for each return, without its constant.
    fn cost_at(&self, point: &Vector4<f64>) -> f64 {
        // One logarithm serves many variances.
        let (mut sum, mut product) = (0.0, 1.0);
        for (residual, variance) in self.path(point) {
            sum += residual * residual / variance;
            product *= variance;
            if !(1e-100..1e100).contains(&product) {
                sum += libm::log(std::mem::replace(&mut product, 1.0));
            }
        }
        let cost = (sum + libm::log(product)) / self.0.len() as f64;
        if cost.is_finite() { cost } else { f64::MAX }
    }

    fn gradient(&self, point: &Vector4<f64>) -> Vector4<f64> {
        let [mu, _, alpha, beta] = parameters(point);
        let before = 1.0 + mu * mu;
        // How the variance depends on μ, ω, α and β.
        let mut slope = Vector4::new(2.0 * mu * (alpha + beta), 1.0, before, before);
        let mut sum = Vector4::zeros();
        for (e, variance) in self.path(point) {
            sum += slope * ((1.0 - e * e / variance) / variance);
            sum[0] -= 2.0 * e / variance;
            slope = Vector4::new(-2.0 * alpha * e, 1.0, e * e, variance) + slope * beta;
        }
        let chain_rule = Vector4::new(1.0, 2.0 * point[1], 2.0 * point[2], 2.0 * point[3]);
        sum.component_mul(&chain_rule) / self.0.len() as f64
    }

    /// Nelder and Mead's search, which a ridge or an overflow does not upset.
    fn search(self, (alpha, beta): (f64, f64)) -> Option<Vector4<f64>> {
        let mut best = Vector4::new(0.0, 1.0 - alpha - beta, alpha, beta).map(f64::sqrt);
        // A simplex can collapse short of the peak, so a fresh one follows it.
        for size in [0.05, 0.005] {
            let corner =
                |axis| Point(best - Vector4::from_fn(|i, _| if i == axis { size } else { 0.0 }));
            let solver =
                NelderMead::new((0..=4).map(corner).collect()).with_sd_tolerance(1e-11).ok()?;
            let result =
                Executor::new(self, solver).configure(|state| state.max_iters(1000)).run().ok()?;
            best = result.state().get_best_param()?.0;
        }
        Some(best)
    }

    /// Newton's steps on the gradient. Near the peak the cost itself is level to within rounding, which
    /// leaves half the digits unknown.
    fn polish(&self, mut point: Vector4<f64>) -> Vector4<f64> {
        const STEP: f64 = 1e-6;
        for _ in 0..4 {
            let column = |axis| {
                let step = Vector4::ith(axis, STEP);
                (self.gradient(&(point + step)) - self.gradient(&(point - step))) / (2.0 * STEP)
            };
            let Some(hessian) = Matrix4::from_columns(&[0, 1, 2, 3].map(column)).cholesky() else {
                break;
            };
            let next = point - hessian.solve(&self.gradient(&point));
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
struct Point(Vector4<f64>);

impl CostFunction for Likelihood<'_> {
    type Param = Point;
    type Output = f64;

    fn cost(&self, point: &Point) -> Result<f64, argmin::core::Error> {
        Ok(self.cost_at(&point.0))
    }
}

impl ArgminAdd<Self, Self> for Point {
    fn add(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl ArgminSub<Self, Self> for Point {
    fn sub(&self, other: &Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl ArgminMul<f64, Self> for Point {
    fn mul(&self, factor: &f64) -> Self {
        Self(self.0 * *factor)
    }
}
