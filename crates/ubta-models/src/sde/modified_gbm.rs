//! Vihola's test of level allocations.

use super::{Gbm, Sde};
use crate::error::Result;

/// dX = t²X dt + σX dB, whose mean at time T is X₀·e^(T³/3).
///
/// A coarse step misjudges this drift badly, so the levels' means are large beside their spread. That is
/// where stratifying the levels gains most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ModifiedGbm(Gbm);

impl ModifiedGbm {
    /// The process with σ = `volatility`, from X₀ = `start`.
    ///
    /// # Errors
    ///
    /// As for [`Gbm::new`].
    pub fn new(volatility: f64, start: f64) -> Result<Self> {
        Gbm::new(0.0, volatility, start).map(Self)
    }
}

impl Sde for ModifiedGbm {
    fn start(&self) -> f64 {
        self.0.start()
    }

    #[inline(always)]
    fn drift(&self, t: f64, x: f64) -> f64 {
        t * t * x
    }

    #[inline(always)]
    fn diffusion(&self, t: f64, x: f64) -> f64 {
        self.0.diffusion(t, x)
    }

    #[inline(always)]
    fn milstein_term(&self, t: f64, x: f64) -> Option<f64> {
        self.0.milstein_term(t, x)
    }
}
