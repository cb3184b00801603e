use ubta_core::Stream;
use ubta_core::variate::ExponentialMixture;

use super::atoms::{self, Atoms};
use super::discrete::normalised;
use super::{Distribution, Family, NON_NEGATIVE};
use crate::error::{Result, positive, require};

#[derive(Debug)]
struct Exponentials {
    phases: Vec<(f64, f64)>,
    mixture: ExponentialMixture,
}

impl Distribution {
    /// Exponential, with mean 1/`rate`.
    ///
    /// # Errors
    ///
    /// Unless the rate and the mean are positive and finite.
    pub fn exponential(rate: f64) -> Result<Self> {
        positive("rate", rate)?;
        Self::hyperexponential(&[1.0], &[rate])
    }

    /// A mixture of exponentials: with probability `probabilities[i]`, the rate is `rates[i]`.
    ///
    /// # Errors
    ///
    /// If the two differ in length, a rate is not positive, or the probabilities are negative or do not
    /// sum to 1.
    pub fn hyperexponential(probabilities: &[f64], rates: &[f64]) -> Result<Self> {
        let expected = format_args!("as many as the {} probs", probabilities.len());
        require(rates.len() == probabilities.len(), "rates", rates.len(), expected)?;
        for &rate in rates {
            positive("rates", rate)?;
            positive("mean", 1.0 / rate)?;
        }
        let means = rates.iter().map(|rate| 1.0 / rate);
        let phases: Vec<_> = normalised(probabilities)?.into_iter().zip(means).collect();
        let mixture = ExponentialMixture::new(&phases).expect("the phases were checked");
        let mean: f64 = phases.iter().map(|(chance, mean)| chance * mean).sum();
        let square: f64 = phases.iter().map(|(chance, mean)| chance * mean * mean).sum();
        let variance = 2.0 * square - mean * mean;
        Ok(Self::of(Exponentials { phases, mixture }, mean, variance, NON_NEGATIVE))
    }
}

impl Family for Exponentials {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.mixture.fill(stream, out);
    }

    fn atoms(&self) -> Atoms {
        let phase = |&(probability, mean): &(f64, f64)| {
            atoms::of_exponential(|e| mean * e)
                .into_iter()
                .map(move |(x, chance)| (x, probability * chance))
        };
        atoms::pooled(self.phases.iter().flat_map(phase).collect())
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let phases = self.phases.iter();
        Some(phases.map(|(chance, mean)| -chance * mean * libm::expm1(-cap / mean)).sum())
    }

    fn phases(&self) -> &[(f64, f64)] {
        &self.phases
    }
}
