//! The loops that move and combine the rows of vectors. A vector has a row of lanes for each entry.

use ubta_core::Isa;

use super::list::position;
use crate::ops::Binary;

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
