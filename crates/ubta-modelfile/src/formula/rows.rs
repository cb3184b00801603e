//! The loops that move and combine the rows of vectors. A vector has a row of lanes for each entry.

use ubta_core::Isa;

use super::list::{List, Lookup, position};
use crate::ops::Binary;

/// Runs a loop over rows of `len` lanes. With a posterior's few lanes, it is compiled for that very number.
macro_rules! on_short_rows {
    ($isa:ident, $len:ident, $body:expr) => {
        on_short_rows!($isa, $len, $body, 1 8 16)
    };
    ($isa:ident, $len:ident, $body:expr, $($known:literal)+) => {
        $isa.run(
            #[inline(always)]
            move || match $len {
                $($known => {
                    let $len = $known;
                    $body
                })+
                _ => $body,
            },
        )
    };
}

/// Fills each row of `out` from those of `from`, which lie `stride` apart.
pub(crate) fn copy_rows(isa: Isa, len: usize, (from, stride): (&[f64], usize), out: &mut [f64]) {
    if stride == len {
        return out.copy_from_slice(&from[..out.len()]);
    }
    on_short_rows!(isa, len, {
        for (index, row) in out.chunks_exact_mut(len).enumerate() {
            row.copy_from_slice(&from[index * stride..][..len]);
        }
    });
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
    on_short_rows!(isa, len, {
        for (row, &value) in out.chunks_exact_mut(len).zip(values) {
            row.fill(value);
        }
    });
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
    /// The totals stay in registers.
    #[inline(always)]
    fn sum<const N: usize>(vector: &[f64], out: &mut [f64]) {
        let mut totals: [f64; N] = std::array::from_fn(|lane| out[lane]);
        for row in vector.as_chunks::<N>().0 {
            (0..N).for_each(|lane| totals[lane] += row[lane]);
        }
        out.copy_from_slice(&totals);
    }
    let (first, rest) = vector.split_at(out.len());
    out.copy_from_slice(first);
    isa.run(
        #[inline(always)]
        move || match (op, out.len()) {
            (Binary::Min, _) => by(Binary::Min, rest, out),
            (Binary::Max, _) => by(Binary::Max, rest, out),
            (_, 1) => sum::<1>(rest, out),
            (_, 8) => sum::<8>(rest, out),
            (_, 16) => sum::<16>(rest, out),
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

/// A list that [is a route](List::is_route), times a vector.
pub(super) fn route(isa: Isa, len: usize, list: &List, vector: &[f64], out: &mut [f64]) {
    #[inline(always)]
    fn by(len: usize, list: &List, vector: &[f64], out: &mut [f64]) {
        if list.lookup == Lookup::Take {
            for (row, &index) in out.chunks_exact_mut(len).zip(&list.values) {
                match position(index, list.columns) {
                    Some(at) => row.copy_from_slice(&vector[at * len..][..len]),
                    None => row.fill(f64::NAN),
                }
            }
            return;
        }
        out.fill(0.0);
        let entries = out.len() / len;
        for (row, &index) in vector.chunks_exact(len).zip(&list.values) {
            let Some(at) = position(index, entries) else { continue };
            out[at * len..][..len].iter_mut().zip(row).for_each(|(sum, term)| *sum += term);
        }
    }
    on_short_rows!(isa, len, by(len, list, vector, out));
}
