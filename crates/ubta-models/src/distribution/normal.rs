use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Family, REALS, map};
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
        Ok(Self::of(Normal { mean, sd }, mean, sd * sd, REALS))
    }
}

fn density(z: f64) -> f64 {
    libm::exp(-0.5 * z * z) / std::f64::consts::TAU.sqrt()
}

/// The chance that a standard normal is above `z`.
pub(super) fn upper_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z * std::f64::consts::FRAC_1_SQRT_2)
}

impl Family for Normal {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let Self { mean, sd } = *self;
        stream.fill_normal(out);
        if (mean, sd) != (0.0, 1.0) {
            map(
                stream,
                out,
                #[inline(always)]
                move |x| x.mul_add(sd, mean),
            );
        }
    }

    fn atoms(&self) -> Atoms {
        atoms::of_normal(|z| self.mean + self.sd * z)
    }

    fn fourth_moment(&self) -> Option<f64> {
        Some(3.0 * (self.sd * self.sd) * (self.sd * self.sd))
    }

    fn capped_variance(&self, cap: f64) -> Option<f64> {
        let z = cap.sqrt() / self.sd;
        Some(
            (self.sd * self.sd)
                * (1.0 - 2.0 * z * density(z) + 2.0 * (z * z - 1.0) * upper_tail(z)),
        )
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let z = (cap - self.mean) / self.sd;
        Some(self.mean - self.sd * (density(z) - z * upper_tail(z)))
    }
}
