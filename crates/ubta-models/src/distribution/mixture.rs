use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::discrete::normalised;
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, require};

/// The parts that can be picked, each with its probability.
#[derive(Debug)]
struct Mixture(Vec<(f64, Distribution)>);

impl Distribution {
    /// A draw of `laws[i]` with probability `probabilities[i]`.
    ///
    /// # Errors
    ///
    /// If the two differ in length, or the probabilities are negative or do not sum to 1.
    pub fn mixture(probabilities: &[f64], laws: &[Self]) -> Result<Self> {
        let expected = format_args!("as many as the {} probs", probabilities.len());
        require(laws.len() == probabilities.len(), "laws", laws.len(), expected)?;
        let parts = normalised(probabilities)?.into_iter().zip(laws.iter().cloned());
        let parts = Vec::from_iter(parts.filter(|part| part.0 > 0.0));
        let mean: f64 = parts.iter().map(|(chance, law)| chance * law.mean).sum();
        let square = |law: &Self| law.variance + (law.mean - mean) * (law.mean - mean);
        let variance = parts.iter().map(|(chance, law)| chance * square(law)).sum();
        let support = parts.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |all, (_, law)| {
            (all.0.min(law.support.0), all.1.max(law.support.1))
        });
        Ok(Self::of(Mixture(parts), mean, variance, support))
    }
}

impl Mixture {
    fn laws(&self) -> impl Iterator<Item = &Distribution> + Clone {
        self.0.iter().map(|(_, law)| law)
    }
}

impl Family for Mixture {
    /// Every part is drawn for every place. Settings of a sweep with other probabilities then share their draws.
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        const CHUNK: usize = 256;
        let (mut picks, mut draws) = ([0.0; CHUNK], [0.0; CHUNK]);
        for out in out.chunks_mut(CHUNK) {
            let (picks, draws) = (&mut picks[..out.len()], &mut draws[..out.len()]);
            stream.fill(picks, |[word]| word.uniform());
            let mut before = 0.0;
            for (chance, law) in &self.0 {
                law.fill(stream, draws);
                for (value, (&pick, &draw)) in out.iter_mut().zip(picks.iter().zip(&*draws)) {
                    *value = if pick >= before { draw } else { *value };
                }
                before += chance;
            }
        }
    }

    fn tail_index(&self) -> f64 {
        self.laws().map(Distribution::tail_index).fold(f64::INFINITY, f64::min)
    }

    fn extra_cost(&self) -> u64 {
        self.laws().map(|law| 1 + law.extra_cost()).sum()
    }

    fn atoms(&self) -> Atoms {
        let part = |(share, law): &(f64, Distribution)| {
            let share = *share;
            law.family.atoms().into_iter().map(move |(x, chance)| (x, share * chance))
        };
        atoms::pooled(self.0.iter().flat_map(part).collect())
    }

    fn lattice(&self) -> Option<Lattice> {
        self.laws().any(|law| law.lattice().is_some()).then(|| Lattice::of_all(self.laws()))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        self.0.iter().map(|(chance, law)| Some(chance * law.capped_mean(cap)?)).sum()
    }
}
