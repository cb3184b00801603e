//! Each lane's sum of what was measured, and its peak: the greatest size.

/// Adds rows of lanes to their totals, in order.
#[inline(always)]
pub(crate) fn add_rows(rows: &[f64], sums: &mut [f64], peaks: Option<&mut [f64]>) {
    add_rows_of(rows, |value| value, sums, peaks);
}

/// The same for a function of each value.
#[inline(always)]
pub(crate) fn add_rows_of(
    rows: &[f64],
    function: impl Fn(f64) -> f64 + Copy,
    sums: &mut [f64],
    peaks: Option<&mut [f64]>,
) {
    match peaks {
        Some(peaks) => add_all::<true>((rows, function), sums, peaks),
        None => add_all::<false>((rows, function), sums, &mut []),
    }
}

#[inline(always)]
fn add_all<const PEAKS: bool>(
    rows: (&[f64], impl Fn(f64) -> f64 + Copy),
    sums: &mut [f64],
    peaks: &mut [f64],
) {
    let first = add_groups::<PEAKS, 32>(0, rows, sums, peaks);
    let first = add_groups::<PEAKS, 8>(first, rows, sums, peaks);
    add_groups::<PEAKS, 1>(first, rows, sums, peaks);
}

/// Adds up the lanes from `first` on, `N` at a time in registers, and returns the first lane left over.
#[inline(always)]
fn add_groups<const PEAKS: bool, const N: usize>(
    mut first: usize,
    (rows, function): (&[f64], impl Fn(f64) -> f64),
    sums: &mut [f64],
    peaks: &mut [f64],
) -> usize {
    let width = sums.len();
    for slots in sums[first..].as_chunks_mut::<N>().0 {
        let mut sums = *slots;
        let mut greatest = if PEAKS { peaks[first..].as_chunks().0[0] } else { [0.0; N] };
        let mut start = first;
        while let Some(row) = rows.get(start..).and_then(<[_]>::first_chunk::<N>) {
            let mut row = *row;
            for value in &mut row {
                *value = function(*value);
            }
            add_row(&row, &mut sums, &mut greatest);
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
