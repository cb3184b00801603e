//! The loops that move and combine the rows of vectors. A vector has a row of lanes for each entry.

use ubta_core::Isa;

use super::List;
use super::list::position;
use crate::ops::Binary;

/// So many rows of a product are summed at once, which reads the vector that much less often.
const BAND: usize = 4;

/// A matrix in bands of rows. Each band keeps only the columns in which it has a number other than 0.
#[derive(Clone, Debug)]
pub(super) struct Banded(Vec<Vec<(usize, [f64; BAND])>>);

impl Banded {
    pub fn new(matrix: &List) -> Self {
        let band = |rows: &[f64]| {
            let at = |row: usize, column| rows.get(row * matrix.columns + column).copied();
            let column = |own| (own, std::array::from_fn(|row| at(row, own).unwrap_or(0.0)));
            (0..matrix.columns).map(column).filter(|own| own.1 != [0.0; BAND]).collect()
        };
        Self(matrix.values.chunks(BAND * matrix.columns).map(band).collect())
    }

    /// About as many flat loops over one row take as long as a product.
    pub fn work(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// Each sum takes its terms in order, and rounds once for each. So no grouping of the lanes changes a bit.
    pub fn times(&self, isa: Isa, len: usize, vector: &[f64], out: &mut [f64]) {
        let has_room = isa.name() == "avx512";
        isa.run(
            #[inline(always)]
            move || {
                let mut lane = 0;
                while lane < len {
                    let vector = &vector[lane..];
                    lane += match len - lane {
                        16.. if has_room => self.on_lanes::<16>(len, vector, &mut out[lane..]),
                        8.. => self.on_lanes::<8>(len, vector, &mut out[lane..]),
                        _ => self.on_lanes::<1>(len, vector, &mut out[lane..]),
                    };
                }
            },
        );
    }

    /// Fills the first `N` lanes of each row, and says how many that is.
    #[inline(always)]
    fn on_lanes<const N: usize>(&self, len: usize, vector: &[f64], out: &mut [f64]) -> usize {
        for (band, out) in self.0.iter().zip(out.chunks_mut(BAND * len)) {
            let mut sums = [[0.0; N]; BAND];
            for (column, weights) in band {
                let entry =
                    *vector[column * len..].first_chunk::<N>().expect("a row has its lanes");
                for row in 0..BAND {
                    for lane in 0..N {
                        sums[row][lane] = weights[row].mul_add(entry[lane], sums[row][lane]);
                    }
                }
            }
            for (row, sums) in out.chunks_mut(len).zip(sums) {
                row[..N].copy_from_slice(&sums);
            }
        }
        N
    }
}

/// Fills each row of `out` from those of `from`, which lie `stride` apart.
pub(crate) fn copy_rows(isa: Isa, len: usize, (from, stride): (&[f64], usize), out: &mut [f64]) {
    if stride == len {
        return out.copy_from_slice(&from[..out.len()]);
    }
    isa.run(
        #[inline(always)]
        move || {
            for (index, row) in out.chunks_exact_mut(len).enumerate() {
                copy_row(&from[index * stride..][..len], row);
            }
        },
    );
}

/// A row may be so short that a call of `memcpy` would take most of the time.
#[inline(always)]
pub(crate) fn copy_row(from: &[f64], to: &mut [f64]) {
    match (from.first_chunk::<16>(), to.as_chunks_mut::<16>()) {
        (Some(from), ([to], [])) => *to = *from,
        _ => to.copy_from_slice(from),
    }
}

pub(super) fn fill(isa: Isa, len: usize, values: &[f64], out: &mut [f64]) {
    isa.run(
        #[inline(always)]
        move || out.chunks_exact_mut(len).zip(values).for_each(|(row, &value)| row.fill(value)),
    );
}

/// The sum, the least or the greatest of the rows of `vector`.
pub(super) fn reduce(isa: Isa, op: Binary, vector: &[f64], out: &mut [f64]) {
    #[inline(always)]
    fn by(op: Binary, vector: &[f64], out: &mut [f64]) {
        for row in vector.chunks_exact(out.len()) {
            for (total, &entry) in out.iter_mut().zip(row) {
                *total = op.apply(*total, entry);
            }
        }
    }
    let (first, rest) = vector.split_at(out.len());
    out.copy_from_slice(first);
    isa.run(
        #[inline(always)]
        move || match op {
            Binary::Min => by(Binary::Min, rest, out),
            Binary::Max => by(Binary::Max, rest, out),
            _ => by(Binary::Add, rest, out),
        },
    );
}

/// Each lane's entry of `vector` at each of its `indices`.
pub(super) fn gather(len: usize, vector: &[f64], indices: &[f64], out: &mut [f64]) {
    let entries = vector.len() / len;
    for (row, indices) in out.chunks_exact_mut(len).zip(indices.chunks(len)) {
        for (lane, (value, &index)) in row.iter_mut().zip(indices).enumerate() {
            *value = position(index, entries).map_or(f64::NAN, |own| vector[own * len + lane]);
        }
    }
}
