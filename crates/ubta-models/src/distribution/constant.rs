use ubta_core::Stream;

use super::atoms::Atoms;
use super::{Distribution, Law};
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
        Ok(Self::of(Constant(value)))
    }
}

impl Law for Constant {
    fn atoms(&self) -> Atoms {
        vec![(self.0, 1.0)]
    }

    fn fill(&self, _: &mut Stream, out: &mut [f64]) {
        out.fill(self.0);
    }

    fn mean(&self) -> f64 {
        self.0
    }

    fn variance(&self) -> f64 {
        0.0
    }

    fn support(&self) -> (f64, f64) {
        (self.0, self.0)
    }
}
