use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::{Distribution, Family, NON_NEGATIVE, map};
use crate::error::{Result, positive, require};

/// ζ(2), ζ(3) and ζ(4).
const ZETA: [f64; 3] = [1.644_934_066_848_226_4, 1.202_056_903_159_594_2, 1.082_323_233_711_138_1];

#[derive(Debug)]
struct Weibull {
    shape: f64,
    scale: f64,
}

impl Distribution {
    /// Weibull: P(X > x) = exp(−(x/`scale`)^`shape`).
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite, and the mean is within the range of an `f64`.
    pub fn weibull(shape: f64, scale: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        let mean = scale * libm::tgamma(1.0 + 1.0 / shape);
        require(mean.is_finite(), "shape", shape, "large enough for the mean not to overflow")?;
        let log_moment = |order: f64| libm::lgamma(1.0 + order / shape);
        let excess = if shape < 4096.0 {
            log_moment(2.0) - 2.0 * log_moment(1.0)
        } else {
            // The two all but cancel here, and leave Σ ζ(n)·(2ⁿ − 2)·(−1/shape)ⁿ/n over n ≥ 2.
            let x = 1.0 / shape;
            x * x * (ZETA[0] - x * (2.0 * ZETA[1] - x * 3.5 * ZETA[2]))
        };
        Ok(Self::of(
            Weibull { shape, scale },
            mean,
            mean * mean * libm::expm1(excess),
            NON_NEGATIVE,
        ))
    }
}

impl Family for Weibull {
    fn extra_cost(&self) -> u64 {
        2
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let (power, scale) = (1.0 / self.shape, self.scale);
        // One function at a time, so that the processor can work on several draws at once.
        stream.fill(
            out,
            #[inline(always)]
            |[word]| word.exponential(),
        );
        map(
            stream,
            out,
            #[inline(always)]
            move |x| power * math::ln(x),
        );
        map(
            stream,
            out,
            #[inline(always)]
            move |x| scale * math::exp(x),
        );
    }

    fn atoms(&self) -> Atoms {
        atoms::of_exponential(|e| self.scale * libm::pow(e, 1.0 / self.shape))
    }
}
