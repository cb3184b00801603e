//! Politis and Romano's (1994) stationary bootstrap, which keeps the runs of high and low values in a series.
//!
//! Each lane has a row of the data. At every step it goes on to the next, or with a small chance jumps to a random one.
//! That row depends on no state, and starts out at random, so the noise is stationary and both copies of a chain can share it.

use std::fmt;
use std::sync::{Arc, OnceLock};

use ubta_core::{LaneCopy, Moments, Stream, copy_lanes};

use super::atoms::Atoms;
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, require};

/// The row of the data that each lane of a block last drew. It is empty before the first draw of a run.
#[derive(Clone, Debug, Default)]
pub struct Cursors(Vec<u32>);

impl Cursors {
    /// Makes the next draws independent of all before.
    pub fn restart(&mut self) {
        self.0.clear();
    }

    /// Puts some lanes at the rows of others.
    #[doc(hidden)]
    pub fn copy_lanes(&mut self, copies: &[LaneCopy]) {
        let width = self.0.len();
        copy_lanes(&mut self.0, width, copies);
    }

    /// Drops the lanes that are not marked.
    pub fn retain(&mut self, keep: &[bool]) {
        crate::lanes::retain(&mut self.0, keep);
    }
}

/// How a distribution's successive draws depend on each other.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// The mean length of a block.
    pub length: f64,
    /// The variance of a sum of many draws, over their number and the variance of one.
    pub inflation: f64,
}

struct Blocks {
    values: Arc<Vec<f64>>,
    /// That of one draw.
    marginal: Distribution,
    length: f64,
    inflation: OnceLock<f64>,
}

impl Distribution {
    /// These resampled `values` in blocks of this mean length, which go on from the last value to the first.
    #[doc(hidden)]
    pub fn in_blocks(self, values: Arc<Vec<f64>>, length: f64) -> Result<Self> {
        require(length >= 1.0 && length.is_finite(), "block", length, "at least 1")?;
        let Self { mean, variance, support, .. } = self;
        let blocks = Blocks { values, marginal: self, length, inflation: OnceLock::new() };
        Ok(Self::of(blocks, mean, variance, support))
    }

    /// There is none if its draws are independent.
    #[doc(hidden)]
    pub fn memory(&self) -> Option<Memory> {
        self.family.memory()
    }

    /// The variance of a sum of many draws, over their number.
    #[doc(hidden)]
    pub fn long_run_variance(&self) -> f64 {
        self.variance * self.memory().map_or(1.0, |own| own.inflation)
    }

    /// Fills `out` with a row of `width` lanes for each step. Each lane goes on from its earlier draws.
    #[doc(hidden)]
    pub fn fill_lanes(
        &self,
        stream: &mut Stream,
        out: &mut [f64],
        width: usize,
        cursors: &mut Cursors,
    ) {
        self.family.fill_lanes(stream, out, width, cursors);
    }
}

impl Family for Blocks {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.marginal.fill(stream, out);
    }

    fn fill_lanes(
        &self,
        stream: &mut Stream,
        out: &mut [f64],
        width: usize,
        cursors: &mut Cursors,
    ) {
        let (count, chance, Cursors(rows)) = (self.values.len() as u32, 1.0 / self.length, cursors);
        if rows.is_empty() {
            rows.resize(width, 0);
            stream.fill(rows, move |[word]| word.index(count) as u32);
        }
        // A slot holds the row that its lane jumps to, or else one past the last.
        stream.fill(out, move |[jump, target]| {
            let row = if jump.uniform() < chance { target.index(count) } else { count as usize };
            f64::from_bits(row as u64)
        });
        for step in out.chunks_mut(width.max(1)) {
            for (slot, row) in step.iter_mut().zip(&mut *rows) {
                let (target, next) =
                    (slot.to_bits() as u32, if *row + 1 < count { *row + 1 } else { 0 });
                *row = if target < count { target } else { next };
                *slot = self.values[*row as usize];
            }
        }
    }

    fn memory(&self) -> Option<Memory> {
        let inflation = self.inflation.get_or_init(|| {
            // Draws that are k steps apart are of one block with a chance of `stays` to the k.
            let (stays, mean) = (1.0 - 1.0 / self.length, self.marginal.mean);
            let (mut earlier, mut products) = (0.0, 0.0);
            for value in self.values.iter().map(|own| own - mean) {
                products += value * earlier;
                earlier = stays * (earlier + value);
            }
            let squares = self.marginal.variance * self.values.len() as f64;
            if squares > 0.0 { 1.0 + 2.0 * products / squares } else { 1.0 }
        });
        Some(Memory { length: self.length, inflation: *inflation })
    }

    fn extra_cost(&self) -> u64 {
        1
    }

    fn atoms(&self) -> Atoms {
        self.marginal.family.atoms()
    }

    fn lattice(&self) -> Option<Lattice> {
        self.marginal.lattice()
    }
}

impl fmt::Debug for Blocks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Blocks");
        fields.field("count", &self.values.len()).field("length", &self.length).finish()
    }
}

/// The mean length of a block by Politis and White's (2004) rule, in its corrected form. It is a
/// whole number, and is 1 if the values show no correlation.
pub fn block_length(values: &[f64]) -> f64 {
    /// The correlations are those of so many of the first values.
    const SAMPLE: usize = 1 << 18;
    /// They have died out once so many in a row could be chance.
    const QUIET: usize = 5;
    let sample = &values[..values.len().min(SAMPLE)];
    let (mean, size, count) =
        (Moments::of(sample).mean(), sample.len() as f64, values.len() as f64);
    let centred = Vec::from_iter(sample.iter().map(|own| own - mean));
    let product = |lag: usize| -> f64 {
        centred.iter().zip(centred.get(lag..).unwrap_or_default()).map(|(a, b)| a * b).sum()
    };
    let (square, chance) = (product(0), 2.0 * (libm::log10(size) / size).sqrt());
    let (mut correlations, mut last) = (vec![1.0], 0);
    while correlations.len() <= (last + QUIET).min(size.sqrt() as usize + QUIET) {
        let own = product(correlations.len()) / square;
        last = if own.abs() > chance { correlations.len() } else { last };
        correlations.push(own);
    }
    correlations.extend((correlations.len()..=2 * last).map(|lag| product(lag) / square));
    let (mut sum, mut moment) = (1.0, 0.0);
    for (lag, own) in correlations.iter().enumerate().take(2 * last + 1).skip(1) {
        let weighted = 2.0 * own * (2.0 - lag as f64 / last as f64).min(1.0);
        (sum, moment) = (sum + weighted, moment + lag as f64 * weighted);
    }
    let length = libm::cbrt(count * (moment / sum) * (moment / sum));
    length.min(3.0 * count.sqrt()).min(count / 3.0).round().max(1.0)
}
