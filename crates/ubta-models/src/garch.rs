//! The GARCH(1,1) variance.

use std::sync::Arc;

use ubta_core::time_average::Bounds;
use ubta_core::{Chain, Knowledge, NoiseDistribution, Output, Shape, Stream, brief};

use crate::error::{non_negative, positive, require};
use crate::{Distribution, Error, Result, noise};

/// The conditional variance of a GARCH(1,1) process: X′ = ω + X·(α·U² + β), with Var U = 1.
///
/// ```
/// use ubta_core::Chain;
///
/// let garch = ubta_models::Garch::new(1.2e-6, 0.05, 0.92)?.with_start(2e-5)?;
/// let volatile = garch.measure(|&variance| variance > 4e-5);
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Garch {
    omega: f64,
    alpha: f64,
    beta: f64,
    start: f64,
    /// `None` is the standard normal.
    innovations: Option<Standardised>,
}

#[derive(Clone, Debug)]
struct Standardised {
    raw: Distribution,
    mean: f64,
    scale: f64,
}

impl Garch {
    /// The process with normal innovations, started at its long-run mean, ω/(1 − α − β).
    ///
    /// # Errors
    ///
    /// Unless ω > 0, α ≥ 0, β ≥ 0, α + β < 1, and the long-run mean is within the range of an `f64`.
    pub fn new(omega: f64, alpha: f64, beta: f64) -> Result<Self> {
        positive("omega", omega)?;
        non_negative("alpha", alpha)?;
        non_negative("beta", beta)?;
        // Decimals that sum to 1 may fall short of it in binary.
        if alpha + beta >= 1.0 - 4.0 * f64::EPSILON {
            return Err(Error::Persistent { sum: alpha + beta });
        }
        let start = omega / (1.0 - alpha - beta);
        require(start.is_finite(), "omega", omega, "small enough for the mean not to overflow")?;
        Ok(Self { omega, alpha, beta, start, innovations: None })
    }

    /// The same process from another variance.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite.
    pub fn with_start(self, start: f64) -> Result<Self> {
        non_negative("start", start)?;
        Ok(Self { start, ..self })
    }

    /// The same process with innovations from this distribution, shifted and scaled to mean 0 and variance 1.
    ///
    /// # Errors
    ///
    /// If the distribution's variance is zero or infinite, or so small that rounding would spoil the scaling.
    pub fn with_innovations(self, innovations: Distribution) -> Result<Self> {
        let (mean, variance) = (innovations.mean(), innovations.variance());
        let expected = "a law with a positive, finite variance";
        let found = format_args!("one with variance {}", brief(variance));
        require(variance > 0.0 && variance.is_finite(), "innovations", found, expected)?;
        let usable = (1e-280..1e280).contains(&variance) && variance.sqrt() > 1e-10 * mean.abs();
        let expected =
            "a law with a standard deviation from 1e-140 to 1e140, and above 1e-10 of its mean";
        let found = format_args!(
            "one with mean {} and standard deviation {}",
            brief(mean),
            brief(variance.sqrt())
        );
        require(usable, "innovations", found, expected)?;
        let innovations = Standardised { mean, scale: 1.0 / variance, raw: innovations };
        Ok(Self { innovations: Some(innovations), ..self })
    }

    /// The bounds for a measure with E(f(X) − f(X′))² ≤ κ²(E(X − X′)²)^γ. For f(x) = x both are 1.
    ///
    /// They are [`Bounds::contracting`] with η = E(α·U² + β)², and κ′ = X₀² + max(X₀, ω/(1 − √η))².
    ///
    /// # Errors
    ///
    /// Unless κ and γ are positive, and η < 1, without which the variance has no second moment.
    pub fn bounds(&self, kappa: f64, gamma: f64) -> ubta_core::Result<Bounds> {
        let kurtosis = self.innovations.as_ref().map_or(Some(3.0), |own| {
            Some(own.raw.expectation(Shape::Fourth)? * own.scale * own.scale)
        });
        let kurtosis = kurtosis.ok_or_else(|| {
            ubta_core::Error::parameter("the innovations' fourth moment", "not", "known and finite")
        })?;
        let Self { omega, alpha, beta, start, .. } = *self;
        let eta = alpha * alpha * kurtosis + beta * (2.0 * alpha + beta);
        let size = start.max(omega / (1.0 - eta.sqrt()));
        Bounds::contracting(eta, start * start + size * size, kappa, gamma)
    }
}

impl Chain for Garch {
    type State = f64;
    /// U².
    type Noise = f64;

    fn knowledge(&self) -> Knowledge {
        Knowledge::well_behaved()
    }

    fn start(&self) -> f64 {
        self.start
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        let mut noise = [0.0];
        self.draw_many(stream, &mut noise);
        noise[0]
    }

    #[inline(always)]
    fn draw_many(&self, stream: &mut Stream, noise: &mut [f64]) {
        let Some(&Standardised { ref raw, mean, scale }) = self.innovations.as_ref() else {
            return stream.fill_squared_normal(noise);
        };
        raw.fill(stream, noise);
        noise.iter_mut().for_each(|u| *u = (*u - mean) * (*u - mean) * scale);
    }

    #[inline(always)]
    fn step(&self, variance: &mut f64, square: &f64) {
        *variance = variance.mul_add(square.mul_add(self.alpha, self.beta), self.omega);
    }

    #[inline(always)]
    fn centred_noise(&self, _: &f64, square: &f64) -> impl Output {
        square - 1.0
    }

    fn noise_distribution(&self, _: usize) -> Arc<dyn NoiseDistribution> {
        let raw = self.innovations.as_ref().map_or_else(noise::normal, |own| own.raw.clone());
        Arc::new(noise::CentredSquare(raw))
    }
}
