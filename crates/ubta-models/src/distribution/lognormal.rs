use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::normal::upper_tail;
use super::{Distribution, Law, map};
use crate::error::{Result, finite, positive};

#[derive(Debug)]
struct Lognormal {
    meanlog: f64,
    sdlog: f64,
}

impl Distribution {
    /// Lognormal, whose logarithm has this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// Unless both are finite, `sdlog` is positive, and the mean is within the range of an `f64`.
    pub fn lognormal(meanlog: f64, sdlog: f64) -> Result<Self> {
        finite("meanlog", meanlog)?;
        positive("sdlog", sdlog)?;
        let law = Lognormal { meanlog, sdlog };
        positive("the mean, exp(meanlog + sdlog²/2),", law.mean())?;
        Ok(Self::of(law))
    }

    /// Lognormal, which itself has this mean and standard deviation.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn lognormal_with_moments(mean: f64, sd: f64) -> Result<Self> {
        positive("mean", mean)?;
        positive("sd", sd)?;
        let variance = libm::log1p((sd / mean) * (sd / mean));
        positive("(sd/mean)²", variance)?;
        Self::lognormal(libm::log(mean) - variance / 2.0, variance.sqrt())
    }
}

impl Law for Lognormal {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let Self { meanlog, sdlog } = *self;
        stream.fill_normal(out);
        map(
            stream,
            out,
            #[inline(always)]
            move |x| math::exp(x.mul_add(sdlog, meanlog)),
        );
    }

    fn mean(&self) -> f64 {
        libm::exp(self.meanlog + self.sdlog * self.sdlog / 2.0)
    }

    fn variance(&self) -> f64 {
        self.mean() * self.mean() * libm::expm1(self.sdlog * self.sdlog)
    }

    fn atoms(&self) -> Atoms {
        atoms::of_normal(|z| libm::exp(self.meanlog + self.sdlog * z))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let z = (libm::log(cap) - self.meanlog) / self.sdlog;
        Some(self.mean() * upper_tail(self.sdlog - z) + cap * upper_tail(z))
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}
