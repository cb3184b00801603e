//! Scalar equations, and Milstein's scheme for them.

use ubta_core::Output;

use super::Payoff;
use super::walk::{Scheme, Step};
use crate::error::{Result, finite};

/// Where b·b′ is not given, b is compared across this fraction of a typical step. That has the scale of
/// the problem, is short enough to be a derivative, and loses only ten bits to rounding.
const PROBE: f64 = 1.0 / 1024.0;

/// The equation dX = a(t, X) dt + b(t, X) dB. The [module's page](super) has an example.
///
/// Paths move side by side, so these methods become vector code if they are inlined and call nothing
/// that is not: use [`ubta_core::math`] for logarithms and exponentials. A coarse step can land where
/// the true solution never goes, so they must be finite there too: take roots of `x.max(0.0)`.
pub trait Sde: Send + Sync {
    /// X₀.
    fn start(&self) -> f64;

    /// a(t, x).
    fn drift(&self, t: f64, x: f64) -> f64;

    /// b(t, x).
    fn diffusion(&self, t: f64, x: f64) -> f64;

    /// b·∂b/∂x, if you have it. It saves one call of [`diffusion`](Self::diffusion) a step, from which it
    /// is otherwise found. It multiplies a term of mean zero, so an error in it cannot bias the estimate,
    /// but does slow the fall of the variance.
    #[inline(always)]
    fn milstein_term(&self, _t: f64, _x: f64) -> Option<f64> {
        None
    }

    /// The source for the mean of `payoff(X)` at the time `horizon`. An array or a tuple of payoffs gives
    /// an estimate for each, from the same paths.
    ///
    /// # Errors
    ///
    /// Unless the horizon is positive and finite, and the start is finite.
    fn payoff<'a, O: Output>(
        self,
        horizon: f64,
        payoff: impl Fn(f64) -> O + Send + Sync + 'a,
    ) -> Result<Payoff<'a>>
    where
        Self: Sized + 'a,
    {
        finite("start", self.start())?;
        Payoff::new(Milstein(self), horizon, payoff)
    }
}

struct Milstein<S>(S);

impl<S: Sde> Scheme<1> for Milstein<S> {
    const ANTITHETIC: bool = false;

    fn start(&self) -> [f64; 1] {
        [self.0.start()]
    }

    #[inline(always)]
    fn step(&self, Step { t, h, root_h }: Step, [x]: [f64; 1], [db]: [f64; 1]) -> [f64; 1] {
        let b = self.0.diffusion(t, x);
        let term = match self.0.milstein_term(t, x) {
            Some(term) => term,
            None => {
                let probe = PROBE * root_h;
                (self.0.diffusion(t, x + probe * b) - b) * (1.0 / probe)
            }
        };
        [(x + self.0.drift(t, x) * h) + (b * db + term * (0.5 * (db * db - h)))]
    }
}
