//! Each lane's sum of what was measured, and its peak: the greatest size.

/// Adds rows of lanes to their totals, in order.
#[inline(always)]
pub(crate) fn add_rows(rows: &[f64], sums: &mut [f64], peaks: Option<&mut [f64]>) {
    match peaks {
        Some(peaks) => add_all::<true>(rows, sums, peaks),
        None => add_all::<false>(rows, sums, &mut []),
    }
}

#[inline(always)]
fn add_all<const PEAKS: bool>(rows: &[f64], sums: &mut [f64], peaks: &mut [f64]) {
    let first = add_groups::<PEAKS, 32>(0, rows, sums, peaks);
    let first = add_groups::<PEAKS, 8>(first, rows, sums, peaks);
    add_groups::<PEAKS, 1>(first, rows, sums, peaks);
}

/// Adds up the lanes from `first` on, `N` at a time in registers, and returns the first lane left over.
#[inline(always)]
fn add_groups<const PEAKS: bool, const N: usize>(
    mut first: usize,
    rows: &[f64],
    sums: &mut [f64],
    peaks: &mut [f64],
) -> usize {
    let width = sums.len();
    for slots in sums[first..].as_chunks_mut::<N>().0 {
        let mut sums = *slots;
        let mut greatest = if PEAKS { peaks[first..].as_chunks().0[0] } else { [0.0; N] };
        let mut start = first;
        while let Some(row) = rows.get(start..).and_then(<[_]>::first_chunk) {
            add_row(row, &mut sums, &mut greatest);
            start += width;
        }
        *slots = sums;
        if PEAKS {
            peaks[first..].as_chunks_mut().0[0] = greatest;
        }
        first += N;
    }
    first
}

#[inline(always)]
pub(super) fn add_row<const N: usize>(row: &[f64; N], sums: &mut [f64; N], peaks: &mut [f64; N]) {
    for lane in 0..N {
        sums[lane] += row[lane];
        let size = row[lane].abs();
        peaks[lane] = if peaks[lane] > size { peaks[lane] } else { size };
    }
}
