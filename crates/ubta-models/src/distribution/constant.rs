use ubta_core::Stream;

use super::atoms::Atoms;
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, finite};

#[derive(Debug)]
struct Constant(f64);

impl Distribution {
    /// Always `value`.
    ///
    /// # Errors
    ///
    /// If it is not finite.
    pub fn constant(value: f64) -> Result<Self> {
        finite("value", value)?;
        Ok(Self::of(Constant(value), value, 0.0, (value, value)))
    }
}

impl Family for Constant {
    fn lattice(&self) -> Option<Lattice> {
        Lattice::of_values([self.0].into_iter())
    }

    fn atoms(&self) -> Atoms {
        vec![(self.0, 1.0)]
    }

    fn fill(&self, _: &mut Stream, out: &mut [f64]) {
        out.fill(self.0);
    }
}
