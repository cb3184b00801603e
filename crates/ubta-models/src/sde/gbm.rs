//! Geometric Brownian motion.

use super::Sde;
use crate::error::{Result, finite, non_negative, positive};

/// dX = μX dt + σX dB, the price in Black and Scholes's model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gbm {
    growth: f64,
    volatility: f64,
    start: f64,
}

impl Gbm {
    /// The process with μ = `growth` and σ = `volatility`, from X₀ = `start`.
    ///
    /// # Errors
    ///
    /// If a parameter is not finite, the volatility is negative, or the start is not positive.
    pub fn new(growth: f64, volatility: f64, start: f64) -> Result<Self> {
        finite("growth", growth)?;
        non_negative("volatility", volatility)?;
        positive("start", start)?;
        Ok(Self { growth, volatility, start })
    }
}

impl Sde for Gbm {
    fn start(&self) -> f64 {
        self.start
    }

    #[inline(always)]
    fn drift(&self, _: f64, x: f64) -> f64 {
        self.growth * x
    }

    #[inline(always)]
    fn diffusion(&self, _: f64, x: f64) -> f64 {
        self.volatility * x
    }

    #[inline(always)]
    fn milstein_term(&self, _: f64, x: f64) -> Option<f64> {
        Some(self.volatility * self.volatility * x)
    }
}
