use ubta_core::{Stream, math};

use super::{Distribution, Law};
use crate::error::{Result, positive};

#[derive(Debug)]
struct Lomax {
    shape: f64,
    scale: f64,
}

impl Distribution {
    /// Lomax, the Pareto law from 0 up: P(X > x) = (1 + x/`scale`)^−`shape`.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn lomax(shape: f64, scale: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        Ok(Self::of(Lomax { shape, scale }))
    }
}

impl Law for Lomax {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let (power, scale) = (1.0 / self.shape, self.scale);
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| scale * math::exp_m1(power * word.exponential()),
        );
    }

    fn mean(&self) -> f64 {
        self.scale / (self.shape - 1.0).max(0.0)
    }

    fn variance(&self) -> f64 {
        self.mean() * self.mean() * self.shape / (self.shape - 2.0).max(0.0)
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn tail_index(&self) -> f64 {
        self.shape
    }
}
