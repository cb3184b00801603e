//! The first-order autoregression.

use std::sync::Arc;

use ubta_core::time_average::Bounds;
use ubta_core::{Chain, Knowledge, NoiseDistribution, Output, Stream};

use crate::error::{Result, finite, require};

/// X′ = φ·X + U, with U standard normal. Its limit is normal, with mean 0 and variance 1/(1 − φ²).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ar1 {
    coefficient: f64,
    start: f64,
}

impl Ar1 {
    /// The chain with coefficient φ, which is Kahalé's √η, from X₀ = `start`.
    ///
    /// # Errors
    ///
    /// Unless |φ| < 1 and the start is finite.
    pub fn new(coefficient: f64, start: f64) -> Result<Self> {
        require(coefficient.abs() < 1.0, "coefficient", coefficient, "between -1 and 1")?;
        finite("start", start)?;
        Ok(Self { coefficient, start })
    }

    /// The bounds for f(x) = x, from ν(i) = ηⁱ(X₀² + 1/(1 − η)).
    ///
    /// # Errors
    ///
    /// If the start is so large that its square overflows.
    pub fn bounds(&self) -> ubta_core::Result<Bounds> {
        let eta = self.coefficient * self.coefficient;
        Bounds::contracting(eta, self.start * self.start + 1.0 / (1.0 - eta), 1.0, 1.0)
    }
}

impl Chain for Ar1 {
    type State = f64;
    type Noise = f64;

    fn knowledge(&self) -> Knowledge {
        Knowledge::well_behaved()
    }

    fn start(&self) -> f64 {
        self.start
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }

    fn draw_many(&self, stream: &mut Stream, noise: &mut [f64]) {
        stream.fill_normal(noise);
    }

    #[inline(always)]
    fn step(&self, x: &mut f64, noise: &f64) {
        *x = x.mul_add(self.coefficient, *noise);
    }

    #[inline(always)]
    fn centred_noise(&self, _: &f64, noise: &f64) -> impl Output {
        *noise
    }

    fn noise_distribution(&self, _: usize) -> Arc<dyn NoiseDistribution> {
        Arc::new(crate::noise::normal())
    }
}
