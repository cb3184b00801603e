use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Law};
use crate::error::{Result, finite, positive};

#[derive(Debug)]
struct Normal {
    mean: f64,
    sd: f64,
}

impl Distribution {
    /// Normal, with this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// Unless both are finite, and `sd` is positive.
    pub fn normal(mean: f64, sd: f64) -> Result<Self> {
        finite("mean", mean)?;
        positive("sd", sd)?;
        Ok(Self::of(Normal { mean, sd }))
    }
}

impl Law for Normal {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let Self { mean, sd } = *self;
        stream.fill_normal(out);
        if (mean, sd) != (0.0, 1.0) {
            stream.isa().run(
                #[inline(always)]
                move || out.iter_mut().for_each(|x| *x = x.mul_add(sd, mean)),
            );
        }
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    fn variance(&self) -> f64 {
        self.sd * self.sd
    }

    fn atoms(&self) -> Atoms {
        atoms::of_normal(|z| self.mean + self.sd * z)
    }

    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}
