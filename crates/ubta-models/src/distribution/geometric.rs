use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Family, NON_NEGATIVE};
use crate::Lattice;
use crate::error::{Result, require};

#[derive(Debug)]
struct Geometric {
    /// The whole part of an exponential with this mean is the count.
    scale: f64,
}

impl Distribution {
    /// Geometric: the failures before the first success, in trials that each succeed with probability `p`. It
    /// starts at 0, and its mean is (1 − p)/p.
    ///
    /// # Errors
    ///
    /// Unless `p` is from 10⁻¹⁵ to 1.
    pub fn geometric(p: f64) -> Result<Self> {
        require((1e-15..=1.0).contains(&p), "p", p, "from 1e-15 to 1")?;
        if p == 1.0 {
            return Self::constant(0.0);
        }
        let mean = (1.0 - p) / p;
        Ok(Self::of(Geometric { scale: -1.0 / libm::log1p(-p) }, mean, mean / p, NON_NEGATIVE))
    }
}

impl Family for Geometric {
    fn lattice(&self) -> Option<Lattice> {
        Some(Lattice::WHOLE)
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let scale = self.scale;
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| (scale * word.exponential()).floor(),
        );
    }

    fn atoms(&self) -> Atoms {
        atoms::of_exponential(|e| (self.scale * e).floor())
    }
}
