use ubta_core::Stream;

use super::{Distribution, Law};
use crate::error::{Result, positive};

#[derive(Debug)]
struct Exponential {
    mean: f64,
}

impl Distribution {
    /// Exponential, with mean 1/`rate`.
    ///
    /// # Errors
    ///
    /// Unless the rate and the mean are positive and finite.
    pub fn exponential(rate: f64) -> Result<Self> {
        positive("rate", rate)?;
        positive("mean", 1.0 / rate)?;
        Ok(Self::of(Exponential { mean: 1.0 / rate }))
    }
}

impl Law for Exponential {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let mean = self.mean;
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| mean * word.exponential(),
        );
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    fn variance(&self) -> f64 {
        self.mean * self.mean
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}
