use ubta_core::{Stream, Word, math};

use super::atoms::Atoms;
use super::{Distribution, Law, gamma};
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
        match shape {
            1 => Self::exponential(rate),
            2 => Ok(Self::of(Erlang::<2> { phase_mean })),
            3 => Ok(Self::of(Erlang::<3> { phase_mean })),
            4 => Ok(Self::of(Erlang::<4> { phase_mean })),
            _ => Self::gamma(f64::from(shape), phase_mean),
        }
    }
}

impl<const PHASES: usize> Law for Erlang<PHASES> {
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

    fn mean(&self) -> f64 {
        PHASES as f64 * self.phase_mean
    }

    fn variance(&self) -> f64 {
        self.mean() * self.phase_mean
    }

    fn gamma(&self) -> Option<(f64, f64)> {
        Some((PHASES as f64, self.phase_mean))
    }

    fn atoms(&self) -> Atoms {
        gamma::atoms(PHASES as f64, self.phase_mean)
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}
