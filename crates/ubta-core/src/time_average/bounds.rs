//! What follows when the rate at which copies come together is known.

use std::fmt;

use super::series;
use crate::Result;
use crate::error::require;
use crate::multilevel::Levels;

/// Kahalé's bounds for a chain whose ν is known.
///
/// ν(i) bounds E(f(X) − f(X′))² for two copies that have shared their last i steps. It must be positive
/// and decreasing, and Σ √(ν(i)/(i + 1)) must be finite.
///
/// ```
/// // The AR(1) chain X′ = √η·X + U, with f(x) = x.
/// let eta: f64 = 0.9;
/// let bounds = ubta_core::time_average::Bounds::new(move |i| eta.powf(i) / (1.0 - eta))?;
/// assert!(bounds.bias(200, 1000) < 1e-3);
/// # Ok::<(), ubta_core::Error>(())
/// ```
pub struct Bounds {
    nu: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    /// ν̄(0).
    total: f64,
}

impl Bounds {
    /// The bounds for this ν. Its argument is a float, since the sums run far beyond any integer type.
    ///
    /// # Errors
    ///
    /// If ν(0) is not positive, ν rises, or the series does not converge.
    pub fn new(nu: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Result<Self> {
        require(nu(0.0) > 0.0 && nu(0.0).is_finite(), "ν(0)", nu(0.0), "positive and finite")?;
        let mut before = nu(0.0);
        for step in (0..64).map(|power| libm::ldexp(1.0, power)) {
            let now = nu(step);
            require(
                (0.0..=before).contains(&now),
                &format!("ν({step})"),
                now,
                format_args!("from 0 to {before}"),
            )?;
            before = now;
        }
        let mut bounds = Self { nu: Box::new(nu), total: 0.0 };
        bounds.total = bounds.sum_from(0.0);
        require(bounds.total.is_finite(), "the sum of √(ν(i)/(i + 1))", bounds.total, "finite")?;
        Ok(bounds)
    }

    /// The bounds for a chain that contracts, by Kahalé's Proposition 2.2: ν(i) = κ²(κ′ηⁱ)^γ.
    ///
    /// In some metric ρ, a step on shared noise multiplies E ρ² by at most η, `spread` is a κ′ that bounds
    /// E ρ²(X₀, Xᵢ), and the measure has E(f(X) − f(X′))² ≤ κ²(E ρ²(X, X′))^γ. A measure with the Lipschitz
    /// constant κ has γ = 1.
    ///
    /// # Errors
    ///
    /// Unless 0 ≤ η < 1, and the others are positive and finite.
    pub fn contracting(eta: f64, spread: f64, kappa: f64, gamma: f64) -> Result<Self> {
        require((0.0..1.0).contains(&eta), "eta", eta, "at least 0 and below 1")?;
        for (name, value) in [("the spread", spread), ("kappa", kappa), ("gamma", gamma)] {
            require(value > 0.0 && value.is_finite(), name, value, "a positive, finite number")?;
        }
        Self::new(move |steps| {
            kappa * kappa * libm::pow(spread, gamma) * libm::pow(eta, gamma * steps)
        })
    }

    /// ν̄(`from`) = Σ_{i ≥ from} √(ν(i)/(i + 1)).
    pub fn tail_sum(&self, from: u64) -> f64 {
        self.sum_from(from as f64)
    }

    fn sum_from(&self, from: f64) -> f64 {
        series::sum(&*self.nu, from)
    }

    /// A bound on |E f(X_step) − μ|.
    pub fn bias_at(&self, step: u64) -> f64 {
        (self.nu)(step as f64).sqrt()
    }

    /// A bound on the absolute bias of the mean of `terms` values, from step `first` on.
    pub fn bias(&self, first: u64, terms: u64) -> f64 {
        self.tail_sum(first / 2) / (terms as f64).sqrt()
    }

    /// A bound on the standard deviation of a mean of `terms` values.
    pub fn std_dev(&self, terms: u64) -> f64 {
        5.0 * self.total / (terms as f64).sqrt()
    }

    /// A bound on the mean squared error of a mean of `terms` values.
    pub fn mean_squared_error(&self, terms: u64) -> f64 {
        26.0 * self.total * self.total / terms as f64
    }

    /// A bound on E Z² for a correction drawn with [`levels`](Self::levels). Its nominal cost is at most
    /// nine times the length.
    pub fn correction_moment(&self, length: u64, burn_in: u64) -> f64 {
        let tail = self.tail_sum(burn_in / 2);
        20.0 * (tail * tail) / length as f64
    }

    /// The q that goes with [`levels`](Self::levels): ν̄(⌊b/2⌋)/ν̄(0).
    pub fn share(&self, burn_in: u64) -> f64 {
        (self.tail_sum(burn_in / 2) / self.total).clamp(f64::MIN_POSITIVE, 1.0)
    }

    /// The level distribution that the bounds are proved for, at this length.
    ///
    /// Where the paper's probabilities fall below 10⁻³⁰, and would soon round to zero, a geometric tail
    /// takes over, so that every level stays possible.
    ///
    /// # Errors
    ///
    /// If `length` is zero.
    pub fn levels(&self, length: u64) -> Result<Levels> {
        const NEGLIGIBLE: f64 = 1e-30;
        require(length > 0, "the length", length, "at least 1")?;
        let first = self.tail_sum(length);
        let left = |level: i32| match level {
            2 => 1.0,
            _ if first == 0.0 => 0.0,
            _ => self.sum_from(libm::ldexp(length as f64, level - 2)) / first,
        };
        let deep = (2..).map(|level| libm::ldexp(left(level) - left(level + 1), -level));
        let deep: Vec<f64> = deep.take_while(|&p| p > NEGLIGIBLE).collect();
        let shallow = (1.0 - deep.iter().sum::<f64>()) / 3.0;
        Levels::new(&[&[2.0 * shallow, shallow], &deep[..]].concat(), NEGLIGIBLE, 0.25)
    }
}

impl fmt::Debug for Bounds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Bounds").field("total", &self.total).finish_non_exhaustive()
    }
}
