use std::fmt;

use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Family, TYPED};
use crate::Lattice;
use crate::error::{Result, finite, require};

/// Walker's alias table: one word picks a cell, and another picks one of its two values.
pub(super) struct Discrete {
    cells: Vec<Cell>,
    atoms: Atoms,
}

#[derive(Clone, Copy)]
struct Cell {
    /// A word below this picks the first value.
    threshold: u64,
    values: [f64; 2],
}

impl Distribution {
    /// `values[i]` with probability `probabilities[i]`.
    ///
    /// # Errors
    ///
    /// If the two differ in length, a value is not finite, or the probabilities are negative or do not
    /// sum to 1.
    pub fn discrete(values: &[f64], probabilities: &[f64]) -> Result<Self> {
        let expected = format_args!("as many as the {} values", values.len());
        require(probabilities.len() == values.len(), "probs", probabilities.len(), expected)?;
        values.iter().try_for_each(|&value| finite("values", value))?;
        let atoms = possible(values.iter().copied().zip(normalised(probabilities)?));
        let mean: f64 = atoms.iter().map(|(x, p)| p * x).sum();
        let variance = atoms.iter().map(|(x, p)| p * (x - mean) * (x - mean)).sum();
        let widen = |(least, most): (f64, f64), &(x, _): &(f64, f64)| (least.min(x), most.max(x));
        let support = atoms.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        Ok(Self::of(Discrete::new(atoms), mean, variance, support))
    }
}

/// The probabilities scaled to sum to 1, which they may miss by a little.
pub(super) fn normalised(probabilities: &[f64]) -> Result<Vec<f64>> {
    for &probability in probabilities {
        require((0.0..=1.0).contains(&probability), "probs", probability, "from 0 to 1")?;
    }
    let total: f64 = probabilities.iter().sum();
    require((total - 1.0).abs() <= TYPED, "probs", total, "1 in sum")?;
    Ok(probabilities.iter().map(|p| p / total).collect())
}

/// The values whose probability is not 0.
pub(super) fn possible(atoms: impl Iterator<Item = (f64, f64)>) -> Atoms {
    atoms.filter(|&(_, p)| p > 0.0).collect()
}

impl Discrete {
    /// The table for values with positive probabilities that sum to 1, by Vose's (1991) method.
    pub(super) fn new(atoms: Vec<(f64, f64)>) -> Self {
        let mut cells: Vec<_> =
            atoms.iter().map(|&(x, _)| Cell { threshold: 0, values: [x; 2] }).collect();
        let mut heights: Vec<_> = atoms.iter().map(|(_, p)| p * atoms.len() as f64).collect();
        let (mut low, mut high): (Vec<_>, Vec<_>) =
            (0..atoms.len()).partition(|&i| heights[i] < 1.0);
        while let (Some(short), Some(&tall)) = (low.pop(), high.last()) {
            cells[short].threshold = (heights[short] * u64::MAX as f64) as u64;
            cells[short].values[1] = atoms[tall].0;
            heights[tall] -= 1.0 - heights[short];
            if heights[tall] < 1.0 {
                low.extend(high.pop());
            }
        }
        Self { cells, atoms: atoms::pooled(atoms) }
    }
}

impl fmt::Debug for Discrete {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Discrete").field("count", &self.cells.len()).finish()
    }
}

impl Family for Discrete {
    fn lattice(&self) -> Option<Lattice> {
        Lattice::of_values(self.cells.iter().map(|cell| cell.values[0]))
    }

    fn extra_cost(&self) -> u64 {
        2
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        const CHUNK: usize = 256;
        let count = self.cells.len() as u32;
        let (mut picks, mut words) = ([0; CHUNK], [0; CHUNK]);
        for out in out.chunks_mut(CHUNK) {
            stream.fill(&mut picks[..out.len()], move |[word]| word.index(count));
            stream.fill(&mut words[..out.len()], |[word]| word.bits());
            for (x, (&pick, &word)) in out.iter_mut().zip(picks.iter().zip(&words)) {
                let cell = &self.cells[pick];
                *x = cell.values[usize::from(word >= cell.threshold)];
            }
        }
    }

    fn atoms(&self) -> Atoms {
        self.atoms.clone()
    }
}
