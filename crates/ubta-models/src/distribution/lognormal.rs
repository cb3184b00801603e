use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::normal::upper_tail;
use super::{Distribution, Family, NON_NEGATIVE, map};
use crate::error::{Result, finite, positive};

#[derive(Debug)]
struct Lognormal {
    meanlog: f64,
    sdlog: f64,
    mean: f64,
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
        let mean = libm::exp(meanlog + sdlog * sdlog / 2.0);
        positive("the mean, exp(meanlog + sdlog²/2),", mean)?;
        let variance = mean * mean * libm::expm1(sdlog * sdlog);
        Ok(Self::of(Lognormal { meanlog, sdlog, mean }, mean, variance, NON_NEGATIVE))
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

impl Family for Lognormal {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let Self { meanlog, sdlog, .. } = *self;
        stream.fill_normal(out);
        map(
            stream,
            out,
            #[inline(always)]
            move |x| math::exp(x.mul_add(sdlog, meanlog)),
        );
    }

    fn atoms(&self) -> Atoms {
        atoms::of_normal(|z| libm::exp(self.meanlog + self.sdlog * z))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let z = (libm::log(cap) - self.meanlog) / self.sdlog;
        Some(self.mean * upper_tail(self.sdlog - z) + cap * upper_tail(z))
    }
}
