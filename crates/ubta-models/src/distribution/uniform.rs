use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Family};
use crate::error::{Result, finite, require};

#[derive(Debug)]
struct Uniform {
    min: f64,
    max: f64,
}

impl Distribution {
    /// Uniform from `min` to `max`.
    ///
    /// # Errors
    ///
    /// Unless both are finite, and `min` is below `max`.
    pub fn uniform(min: f64, max: f64) -> Result<Self> {
        check_range(min, max)?;
        let variance = (max - min) * (max - min) / 12.0;
        Ok(Self::of(Uniform { min, max }, f64::midpoint(min, max), variance, (min, max)))
    }
}

pub(super) fn check_range(min: f64, max: f64) -> Result<()> {
    finite("min", min)?;
    finite("max", max)?;
    require(min < max, "max", max, format_args!("above min, which is {min}"))?;
    finite("max - min", max - min)
}

impl Family for Uniform {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let (min, width) = (self.min, self.max - self.min);
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| word.uniform().mul_add(width, min),
        );
    }

    fn atoms(&self) -> Atoms {
        let width = self.max - self.min;
        atoms::of_quantiles(|p| self.min + p * width, |p| self.max - p * width)
    }
}
