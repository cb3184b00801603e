use ubta_core::Stream;

use super::{Distribution, Law};
use crate::error::{Result, positive, require};

/// Probabilities as people type them, such as three times 0.333333, may miss 1 by this much.
const SUM_TOLERANCE: f64 = 1e-5;

#[derive(Debug)]
struct Hyperexponential {
    probabilities: Vec<f64>,
    means: Vec<f64>,
    /// A word chooses the first phase whose threshold is above it, or else the last.
    thresholds: Vec<u64>,
}

impl Distribution {
    /// A mixture of exponentials: with probability `probabilities[i]`, the rate is `rates[i]`.
    ///
    /// # Errors
    ///
    /// If the two differ in length, a rate is not positive, or the probabilities are negative or do not
    /// sum to 1.
    pub fn hyperexponential(probabilities: &[f64], rates: &[f64]) -> Result<Self> {
        let expected = format_args!("as many as the {} probs", probabilities.len());
        require(rates.len() == probabilities.len(), "rates", rates.len(), expected)?;
        for (&probability, &rate) in probabilities.iter().zip(rates) {
            require((0.0..=1.0).contains(&probability), "probs", probability, "from 0 to 1")?;
            positive("rates", rate)?;
        }
        let total: f64 = probabilities.iter().sum();
        require((total - 1.0).abs() <= SUM_TOLERANCE, "probs", total, "1 in sum")?;
        let probabilities: Vec<f64> = probabilities.iter().map(|p| p / total).collect();
        let thresholds = probabilities[..rates.len() - 1].iter().scan(0.0, |sum, p| {
            *sum += p;
            Some((*sum * u64::MAX as f64) as u64)
        });
        let (thresholds, means) =
            (thresholds.collect(), rates.iter().map(|rate| 1.0 / rate).collect());
        Ok(Self::of(Hyperexponential { probabilities, means, thresholds }))
    }
}

impl Hyperexponential {
    fn moment(&self, of_phase: impl Fn(f64) -> f64) -> f64 {
        self.probabilities.iter().zip(&self.means).map(|(p, &mean)| p * of_phase(mean)).sum()
    }
}

impl Law for Hyperexponential {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        if let (&[threshold], &[first, second]) = (&self.thresholds[..], &self.means[..]) {
            return stream.fill(
                out,
                #[inline(always)]
                move |[phase, time]| {
                    time.exponential() * if phase.bits() < threshold { first } else { second }
                },
            );
        }
        const CHUNK: usize = 256;
        let (mut words, mut means) = ([0; CHUNK], [0.0; CHUNK]);
        for out in out.chunks_mut(CHUNK) {
            stream.fill(&mut words[..out.len()], |[word]| word.bits());
            stream.fill(out, |[word]| word.exponential());
            stream.isa().run(
                #[inline(always)]
                || {
                    means.fill(self.means[0]);
                    for (&threshold, &next) in self.thresholds.iter().zip(&self.means[1..]) {
                        for (mean, &word) in means.iter_mut().zip(&words) {
                            *mean = if word < threshold { *mean } else { next };
                        }
                    }
                    out.iter_mut().zip(&means).for_each(|(time, mean)| *time *= mean);
                },
            );
        }
    }

    fn mean(&self) -> f64 {
        self.moment(|mean| mean)
    }

    fn variance(&self) -> f64 {
        self.moment(|mean| 2.0 * mean * mean) - self.mean() * self.mean()
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}
