use ubta_core::{Stream, math};

use super::{Distribution, Law};
use crate::error::{Result, positive};

#[derive(Debug)]
struct Pareto {
    shape: f64,
    scale: f64,
}

impl Distribution {
    /// Pareto, from `scale` up: P(X > x) = (x/`scale`)^−`shape`. See also [`lomax`](Self::lomax).
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn pareto(shape: f64, scale: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        Ok(Self::of(Pareto { shape, scale }))
    }
}

impl Law for Pareto {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let (power, scale) = (1.0 / self.shape, self.scale);
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| scale * math::exp(power * word.exponential()),
        );
    }

    fn mean(&self) -> f64 {
        self.scale * self.shape / (self.shape - 1.0).max(0.0)
    }

    fn variance(&self) -> f64 {
        self.mean() * self.mean() / (self.shape * (self.shape - 2.0).max(0.0))
    }

    fn support(&self) -> (f64, f64) {
        (self.scale, f64::INFINITY)
    }

    fn tail_index(&self) -> f64 {
        self.shape
    }
}
