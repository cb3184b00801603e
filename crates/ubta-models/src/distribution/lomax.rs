use ubta_core::{Stream, variate};

use super::atoms::{self, Atoms};
use super::{Distribution, Law, map};
use crate::error::{Result, positive};

/// A Lomax law, moved up by `least`.
#[derive(Debug)]
struct Lomax {
    shape: f64,
    scale: f64,
    least: f64,
    variate: variate::Lomax,
}

impl Distribution {
    /// Lomax, the Pareto law from 0 up: P(X > x) = (1 + x/`scale`)^−`shape`.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn lomax(shape: f64, scale: f64) -> Result<Self> {
        Lomax::new(shape, scale, 0.0).map(Self::of)
    }

    /// Pareto, from `scale` up: P(X > x) = (x/`scale`)^−`shape`.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn pareto(shape: f64, scale: f64) -> Result<Self> {
        Lomax::new(shape, scale, scale).map(Self::of)
    }
}

impl Lomax {
    fn new(shape: f64, scale: f64, least: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        let variate = variate::Lomax::new(shape, scale).expect("the parameters were checked");
        Ok(Self { shape, scale, least, variate })
    }

    fn mean_excess(&self) -> f64 {
        self.scale / (self.shape - 1.0).max(0.0)
    }
}

impl Law for Lomax {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.variate.fill(stream, out);
        let least = self.least;
        if least != 0.0 {
            map(
                stream,
                out,
                #[inline(always)]
                move |x| x + least,
            );
        }
    }

    fn mean(&self) -> f64 {
        self.least + self.mean_excess()
    }

    fn variance(&self) -> f64 {
        self.mean_excess() * self.mean_excess() * self.shape / (self.shape - 2.0).max(0.0)
    }

    fn atoms(&self) -> Atoms {
        atoms::of_exponential(|e| self.least + self.scale * libm::expm1(e / self.shape))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let (log, power) = (libm::log1p((cap - self.least) / self.scale), 1.0 - self.shape);
        Some(
            self.least
                + self.scale * if power == 0.0 { log } else { libm::expm1(power * log) / power },
        )
    }

    fn support(&self) -> (f64, f64) {
        (self.least, f64::INFINITY)
    }

    fn tail_index(&self) -> f64 {
        self.shape
    }

    fn power_law(&self) -> Option<&variate::Lomax> {
        Some(&self.variate)
    }
}
