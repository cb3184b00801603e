use ubta_core::Stream;

use super::atoms::Atoms;
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, require};

#[derive(Debug)]
struct Bernoulli {
    p: f64,
}

impl Distribution {
    /// 1 with probability `p`, and otherwise 0.
    ///
    /// # Errors
    ///
    /// Unless `p` is from 0 to 1.
    pub fn bernoulli(p: f64) -> Result<Self> {
        require((0.0..=1.0).contains(&p), "p", p, "from 0 to 1")?;
        if p == 0.0 || p == 1.0 {
            return Self::constant(p.abs());
        }
        Ok(Self::of(Bernoulli { p }, p, p * (1.0 - p), (0.0, 1.0)))
    }
}

impl Family for Bernoulli {
    fn lattice(&self) -> Option<Lattice> {
        Some(Lattice::WHOLE)
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let threshold = (self.p * u64::MAX as f64) as u64;
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| if word.bits() < threshold { 1.0 } else { 0.0 },
        );
    }

    fn atoms(&self) -> Atoms {
        vec![(0.0, 1.0 - self.p), (1.0, self.p)]
    }
}
