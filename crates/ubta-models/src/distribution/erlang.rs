use ubta_core::{Stream, Word, math};

use super::atoms::Atoms;
use super::{Distribution, Family, NON_NEGATIVE, gamma};
use crate::error::{Result, positive, require};

/// A few phases, which take one logarithm of a product of uniforms.
#[derive(Debug)]
struct Erlang<const PHASES: usize> {
    phase_mean: f64,
}

impl Distribution {
    /// Erlang: the sum of `shape` exponentials, each with this rate.
    ///
    /// # Errors
    ///
    /// Unless `shape` is at least 1, and the rate and the mean are positive and finite.
    pub fn erlang(shape: u32, rate: f64) -> Result<Self> {
        require(shape >= 1, "shape", shape, "at least 1")?;
        positive("rate", rate)?;
        positive("mean", f64::from(shape) / rate)?;
        let phase_mean = 1.0 / rate;
        let mean = f64::from(shape) * phase_mean;
        let variance = mean * phase_mean;
        match shape {
            1 => Self::exponential(rate),
            2 => Ok(Self::of(Erlang::<2> { phase_mean }, mean, variance, NON_NEGATIVE)),
            3 => Ok(Self::of(Erlang::<3> { phase_mean }, mean, variance, NON_NEGATIVE)),
            4 => Ok(Self::of(Erlang::<4> { phase_mean }, mean, variance, NON_NEGATIVE)),
            _ => Self::gamma(f64::from(shape), phase_mean),
        }
    }
}

impl<const PHASES: usize> Family for Erlang<PHASES> {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let phase_mean = self.phase_mean;
        stream.fill(
            out,
            #[inline(always)]
            move |words: [Word; PHASES]| {
                let mut product = 1.0;
                for word in words {
                    product *= word.uniform();
                }
                -phase_mean * math::ln(product)
            },
        );
    }

    fn gamma(&self) -> Option<(f64, f64)> {
        Some((PHASES as f64, self.phase_mean))
    }

    fn atoms(&self) -> Atoms {
        gamma::atoms(PHASES as f64, self.phase_mean)
    }
}
