//! The square-root process of Cox, Ingersoll and Ross.

use super::Sde;
use crate::error::{Result, non_negative};

/// dX = κ(θ − X) dt + σ√X dB.
///
/// A step can land below zero, where the root is taken as 0. A payoff may be given such a value too.
/// Where 2κθ < σ² the process reaches zero, and the variance of the levels falls more slowly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cir {
    reversion: f64,
    mean: f64,
    pub(super) volatility: f64,
    start: f64,
}

impl Cir {
    /// The process with κ = `reversion`, θ = `mean` and σ = `volatility`, from X₀ = `start`.
    ///
    /// # Errors
    ///
    /// If a parameter is negative or not finite.
    pub fn new(reversion: f64, mean: f64, volatility: f64, start: f64) -> Result<Self> {
        non_negative("reversion", reversion)?;
        non_negative("mean", mean)?;
        non_negative("volatility", volatility)?;
        non_negative("start", start)?;
        Ok(Self { reversion, mean, volatility, start })
    }
}

impl Sde for Cir {
    fn start(&self) -> f64 {
        self.start
    }

    #[inline(always)]
    fn drift(&self, _: f64, x: f64) -> f64 {
        self.reversion * (self.mean - x)
    }

    #[inline(always)]
    fn diffusion(&self, _: f64, x: f64) -> f64 {
        self.volatility * x.max(0.0).sqrt()
    }

    /// The same below zero too: a step that is continuous there keeps fine and coarse paths closer.
    #[inline(always)]
    fn milstein_term(&self, _: f64, _: f64) -> Option<f64> {
        Some(0.5 * self.volatility * self.volatility)
    }
}
