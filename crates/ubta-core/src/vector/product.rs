//! A fixed matrix times a vector in each lane.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::Isa;
use super::isa::Kernel;

/// So many rows of a product are summed at once, which reads the vector that much less often.
const BAND: usize = 5;

/// A matrix in bands of rows. Each band keeps only the columns in which it has a number other than 0.
#[derive(Clone, Debug)]
pub struct Banded(Vec<Vec<(usize, [f64; BAND])>>);

impl Banded {
    /// From its `values`, row by row.
    pub fn new(values: &[f64], columns: usize) -> Self {
        let band = |rows: &[f64]| {
            let at = |row: usize, column| rows.get(row * columns + column).copied();
            let column = |own| (own, std::array::from_fn(|row| at(row, own).unwrap_or(0.0)));
            (0..columns).map(column).filter(|own| own.1 != [0.0; BAND]).collect()
        };
        Self(values.chunks(BAND * columns).map(band).collect())
    }

    /// About as many flat loops over one row take as long as a product.
    pub fn work(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// Both vectors have a row of `len` lanes for each entry. Each sum takes its terms in order, and rounds once for each.
    /// So no grouping of the lanes changes a bit.
    pub fn times(&self, isa: Isa, len: usize, vector: &[f64], out: &mut [f64]) {
        isa.run_explicit(Product { matrix: self, is_wide: isa.is_wide(), len, vector, out });
    }
}

struct Product<'a> {
    matrix: &'a Banded,
    is_wide: bool,
    len: usize,
    vector: &'a [f64],
    out: &'a mut [f64],
}

impl Kernel for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        // Inlining the emulation of a fused instruction on whole vectors takes minutes to compile.
        let is_fused = const { !cfg!(target_arch = "x86_64") || size_of::<S::f64s>() >= 32 };
        let mut lane = 0;
        while lane < self.len {
            lane += match self.len - lane {
                16.. if is_fused && self.is_wide => self.on_vectors::<S, 2>(simd, lane),
                8.. if is_fused => self.on_vectors::<S, 1>(simd, lane),
                _ => self.on_lane(lane),
            };
        }
    }
}

#[allow(clippy::needless_range_loop, reason = "a closure would not be sure to inline")]
impl Product<'_> {
    /// Fills `N` vectors of lanes from the `first` on, and says how many lanes that is.
    #[inline(always)]
    fn on_vectors<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let (len, zero) = (self.len, f64x8::splat(simd, 0.0));
        for (band, out) in self.matrix.0.iter().zip(self.out.chunks_mut(BAND * len)) {
            let mut sums = [[zero; N]; BAND];
            for (column, weights) in band {
                let (lanes, mut entry) = (&self.vector[column * len + first..][..8 * N], [zero; N]);
                for part in 0..N {
                    entry[part] = f64x8::from_slice(simd, &lanes[8 * part..][..8]);
                }
                for row in 0..BAND {
                    let weight = f64x8::splat(simd, weights[row]);
                    for part in 0..N {
                        sums[row][part] = weight.mul_add_precise(entry[part], sums[row][part]);
                    }
                }
            }
            for (row, sums) in sums.into_iter().enumerate() {
                let Some(lanes) = out.get_mut(row * len + first..row * len + first + 8 * N) else {
                    break;
                };
                for part in 0..N {
                    sums[part].store_slice(&mut lanes[8 * part..][..8]);
                }
            }
        }
        8 * N
    }

    #[inline(always)]
    fn on_lane(&mut self, lane: usize) -> usize {
        for (band, out) in self.matrix.0.iter().zip(self.out.chunks_mut(BAND * self.len)) {
            let mut sums = [0.0; BAND];
            for (column, weights) in band {
                let entry = self.vector[column * self.len + lane];
                for (sum, weight) in sums.iter_mut().zip(weights) {
                    *sum = weight.mul_add(entry, *sum);
                }
            }
            out.chunks_mut(self.len).zip(sums).for_each(|(row, sum)| row[lane] = sum);
        }
        1
    }
}
