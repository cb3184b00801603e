//! Heston's model, by Giles and Szpruch's (2014) antithetic scheme.

use ubta_core::Output;

use super::walk::{Scheme, Step};
use super::{Cir, Payoff, Sde};
use crate::error::{Result, finite, positive, require};

/// dS = μS dt + √V·S dB, where the variance V is a [`Cir`] process whose noise is correlated with B.
///
/// Steps are Milstein's without the Lévy areas. A fine path is averaged with its twin, which takes each
/// pair of increments in reverse order, and that cancels the areas' leading term.
///
/// ```
/// use ubta_core::{Request, Serial, multilevel};
/// use ubta_models::sde::{Cir, Heston};
///
/// let heston = Heston::new(0.05, Cir::new(5.0, 0.04, 0.25, 0.04)?, -0.5, 1.0)?;
/// let call = heston.payoff(1.0, |s| (-0.05f64).exp() * (s - 1.0).max(0.0))?.with_coarsest_steps(8)?;
/// let price = multilevel::estimate(&call, &Request::default(), &Serial)?.estimates[0];
/// assert!((price.value - 0.1045967).abs() < 4.0 * price.std_error.unwrap());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heston {
    growth: f64,
    variance: Cir,
    correlation: f64,
    /// √(1 − ρ²).
    independence: f64,
    start: f64,
}

impl Heston {
    /// The model with μ = `growth` and ρ = `correlation`, from S₀ = `start`.
    ///
    /// # Errors
    ///
    /// If a parameter is not finite, the correlation is outside −1 to 1, or the start is not positive.
    pub fn new(growth: f64, variance: Cir, correlation: f64, start: f64) -> Result<Self> {
        finite("growth", growth)?;
        require(correlation.abs() <= 1.0, "correlation", correlation, "from -1 to 1")?;
        positive("start", start)?;
        let independence = (1.0 - correlation * correlation).sqrt();
        Ok(Self { growth, variance, correlation, independence, start })
    }

    /// The source for the mean of `payoff(S)` at the time `horizon`, as in [`Sde::payoff`].
    ///
    /// # Errors
    ///
    /// Unless the horizon is positive and finite.
    pub fn payoff<'a, O: Output>(
        self,
        horizon: f64,
        payoff: impl Fn(f64) -> O + Send + Sync + 'a,
    ) -> Result<Payoff<'a>> {
        Payoff::new(self, horizon, payoff)
    }
}

impl Scheme<2> for Heston {
    const ANTITHETIC: bool = true;

    fn start(&self) -> [f64; 2] {
        [self.start, self.variance.start()]
    }

    #[inline(always)]
    fn step(&self, Step { t, h, .. }: Step, [s, v]: [f64; 2], [b1, other]: [f64; 2]) -> [f64; 2] {
        let b2 = self.correlation * b1 + self.independence * other;
        let (sigma, positive) = (self.variance.volatility, v.max(0.0));
        let root = positive.sqrt();
        let second_order =
            0.5 * positive * (b1 * b1 - h) + 0.25 * sigma * (b1 * b2 - self.correlation * h);
        let noise = sigma * root * b2 + 0.25 * sigma * sigma * (b2 * b2 - h);
        [
            s + s * (self.growth * h + root * b1 + second_order),
            v + self.variance.drift(t, v) * h + noise,
        ]
    }
}
