//! A GARCH's likelihood, its gradient, and the standard errors that follow from them.

use std::f64::consts::LN_2;

use nalgebra::{DMatrix, DVector, Vector6};

/// Beyond this, a t cannot be told from a normal.
pub(super) const MOST_DF: f64 = 500.0;

/// Derivatives that are not worked out are taken across this share of a parameter, on each side.
const STEP: f64 = 1e-5;

/// A parameter this near to the edge of its range is on it.
const EDGE: f64 = 1e-7;

#[derive(Clone, Copy)]
pub(super) struct Parameters {
    pub mu: f64,
    pub omega: f64,
    pub alpha: f64,
    pub beta: f64,
    pub gamma: f64,
    pub df: f64,
}

impl Parameters {
    fn moved(mut self, axis: usize, by: f64) -> Self {
        let Self { mu, omega, alpha, beta, gamma, df } = &mut self;
        *[mu, omega, alpha, beta, gamma, df][axis] += by;
        self
    }

    /// The weight of a residual's square in the next variance.
    fn weight(&self, residual: f64) -> f64 {
        if residual < 0.0 { self.alpha + self.gamma } else { self.alpha }
    }

    fn persistence(&self) -> f64 {
        self.alpha + self.beta + self.gamma / 2.0
    }

    /// The variance after a residual with its variance.
    pub fn after(&self, (residual, variance): (f64, f64)) -> f64 {
        self.omega + self.weight(residual) * residual * residual + self.beta * variance
    }
}

/// Of returns with mean 0 and variance 1, whose mean squared residual is therefore 1 + μ².
#[derive(Clone, Copy)]
pub(super) struct Likelihood<'a> {
    pub returns: &'a [f64],
    pub is_asymmetric: bool,
    pub has_t: bool,
}

/// −2 × the logarithm of a standardised t's density at 0, less the same of a normal's.
fn of_peak(df: f64) -> f64 {
    libm::log(df - 2.0) - LN_2 - 2.0 * (libm::lgamma((df + 1.0) / 2.0) - libm::lgamma(df / 2.0))
}

/// A sum of logarithms, in which one logarithm serves many terms.
struct Logs(f64, f64);

impl Logs {
    fn add(&mut self, factor: f64) {
        self.1 *= factor;
        if !(1e-100..1e100).contains(&self.1) {
            self.0 += libm::log(std::mem::replace(&mut self.1, 1.0));
        }
    }

    fn total(self) -> f64 {
        self.0 + libm::log(self.1)
    }
}

impl Likelihood<'_> {
    /// Each residual, with its variance.
    pub fn path(&self, at: &Parameters) -> impl Iterator<Item = (f64, f64)> {
        self.returns.iter().scan(at.omega + at.persistence() * (1.0 + at.mu * at.mu), |next, r| {
            let own = (r - at.mu, *next);
            *next = at.after(own);
            Some(own)
        })
    }

    /// −2 × the log-likelihood for each return, without the normal's constant.
    pub fn cost(&self, at: &Parameters) -> f64 {
        let (mut variances, mut tails) = (Logs(0.0, 1.0), Logs(0.0, 1.0));
        for (residual, variance) in self.path(at) {
            let square = residual * residual / variance;
            if self.has_t {
                tails.add(1.0 + square / (at.df - 2.0))
            } else {
                variances.0 += square
            }
            variances.add(variance);
        }
        let count = self.returns.len() as f64;
        let of_t =
            if self.has_t { (at.df + 1.0) * tails.total() / count + of_peak(at.df) } else { 0.0 };
        let cost = variances.total() / count + of_t;
        if cost.is_finite() { cost } else { f64::MAX }
    }

    /// The gradient of each return's cost.
    fn scores(&self, at: &Parameters) -> impl Iterator<Item = Vector6<f64>> {
        let (before, df, has_t) = (1.0 + at.mu * at.mu, at.df, self.has_t);
        let step = 100.0 * STEP * (df - 2.0);
        let rise = |by: f64| of_peak(df + by * step) - of_peak(df - by * step);
        let of_peak = (8.0 * rise(1.0) - rise(2.0)) / (12.0 * step);
        // How the variance depends on each parameter.
        let first =
            Vector6::new(2.0 * at.mu * at.persistence(), 1.0, before, before, before / 2.0, 0.0);
        self.path(at).scan(first, move |slope, (e, variance)| {
            let square = e * e / variance;
            let weight = if has_t { (df + 1.0) / (df - 2.0 + square) } else { 1.0 };
            let mut score = *slope * ((1.0 - weight * square) / variance);
            score[0] -= 2.0 * weight * e / variance;
            if has_t {
                score[5] =
                    of_peak + libm::log1p(square / (df - 2.0)) - weight * square / (df - 2.0);
            }
            let fall = if e < 0.0 { e * e } else { 0.0 };
            *slope = Vector6::new(-2.0 * at.weight(e) * e, 1.0, e * e, variance, fall, 0.0)
                + *slope * at.beta;
            Some(score)
        })
    }

    /// That of the cost, in the order of the parameters.
    pub fn gradient(&self, at: &Parameters) -> Vector6<f64> {
        self.scores(at).sum::<Vector6<f64>>() / self.returns.len() as f64
    }

    /// The roots of the diagonal of H⁻¹·S·H⁻¹/n, with H the cost's Hessian and S the scores' covariance. Those on an edge
    /// are held there.
    pub fn std_errors(&self, at: &Parameters) -> [Option<f64>; 6] {
        let moves = at.alpha > EDGE || at.alpha + at.gamma > EDGE;
        let is_free = [
            true,
            at.omega > EDGE * EDGE,
            at.alpha > EDGE && at.alpha + at.gamma > EDGE,
            moves && at.beta > EDGE,
            self.is_asymmetric && at.alpha + at.gamma > EDGE,
            self.has_t && at.df < MOST_DF - 1.0,
        ];
        let free = Vec::from_iter((0..6).filter(|&axis| is_free[axis]));
        let kept = |all: Vector6<f64>| {
            DVector::from_iterator(free.len(), free.iter().map(|&axis| all[axis]))
        };
        let column = |&axis: &usize| {
            let step = STEP * [1.0, at.omega, 0.1, 0.1, 0.1, at.df - 2.0][axis];
            let [high, low] = [step, -step].map(|by| self.gradient(&at.moved(axis, by)));
            kept((high - low) / (2.0 * step))
        };
        let (hessian, mut errors) =
            (DMatrix::from_columns(&Vec::from_iter(free.iter().map(column))), [None; 6]);
        let Some(hessian) = hessian.cholesky() else { return errors };
        let effects = self.scores(at).map(|score| hessian.solve(&kept(score)).map(|own| own * own));
        let total = effects.fold(DVector::zeros(free.len()), |total, own| total + own);
        for (&axis, total) in free.iter().zip(&total) {
            errors[axis] =
                Some(total.sqrt() / self.returns.len() as f64).filter(|own| own.is_finite());
        }
        errors
    }
}
