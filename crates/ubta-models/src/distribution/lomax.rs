use ubta_core::{Stream, variate};

use super::atoms::{self, Atoms};
use super::{Distribution, Family, map};
use crate::error::{Result, positive};

/// A Lomax distribution, moved up by `least`.
#[derive(Debug)]
struct Lomax {
    shape: f64,
    scale: f64,
    least: f64,
    variate: variate::Lomax,
}

impl Distribution {
    /// Lomax, the Pareto distribution from 0 up: P(X > x) = (1 + x/`scale`)^−`shape`.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn lomax(shape: f64, scale: f64) -> Result<Self> {
        Self::shifted_lomax(shape, scale, 0.0)
    }

    /// Pareto, from `scale` up: P(X > x) = (x/`scale`)^−`shape`.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn pareto(shape: f64, scale: f64) -> Result<Self> {
        Self::shifted_lomax(shape, scale, scale)
    }

    fn shifted_lomax(shape: f64, scale: f64, least: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        let variate = variate::Lomax::new(shape, scale).expect("the parameters were checked");
        let excess = scale / (shape - 1.0).max(0.0);
        let variance = excess * excess * shape / (shape - 2.0).max(0.0);
        let lomax = Lomax { shape, scale, least, variate };
        Ok(Self::of(lomax, least + excess, variance, (least, f64::INFINITY)))
    }
}

impl Family for Lomax {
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

    fn atoms(&self) -> Atoms {
        atoms::of_exponential(|e| self.least + self.scale * libm::expm1(e / self.shape))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let (log, power) = (libm::log1p((cap - self.least) / self.scale), 1.0 - self.shape);
        let excess = if power == 0.0 { log } else { libm::expm1(power * log) / power };
        Some(self.least + self.scale * excess)
    }

    fn tail_index(&self) -> f64 {
        self.shape
    }

    fn power_law(&self) -> Option<&variate::Lomax> {
        Some(&self.variate)
    }
}
