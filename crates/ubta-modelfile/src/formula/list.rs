//! Lists and matrices of fixed numbers, which formulas index from 1.

/// A list is a matrix of one row that takes no index for that row.
#[derive(Debug, PartialEq)]
pub(crate) struct List {
    /// `None` for a plain list.
    pub rows: Option<usize>,
    pub columns: usize,
    /// Row by row.
    pub values: Vec<f64>,
}

/// Where an index is in a range of this length, if it is one of 1, 2, … `len`.
#[inline(always)]
fn position(index: f64, len: usize) -> Option<usize> {
    let whole = index as usize;
    (whole as f64 == index && (1..=len).contains(&whole)).then(|| whole - 1)
}

impl List {
    /// The entry, or NaN if there is none.
    #[inline(always)]
    pub fn get(&self, row: f64, column: f64) -> f64 {
        match position(row, self.rows.unwrap_or(1)).zip(position(column, self.columns)) {
            Some((row, column)) => self.values[row * self.columns + column],
            None => f64::NAN,
        }
    }

    /// The first of these indices that is out of range, with the length of its range.
    pub fn stray(&self, row: f64, column: f64) -> Option<(f64, usize)> {
        let ranges = [(row, self.rows.unwrap_or(1)), (column, self.columns)];
        ranges.into_iter().find(|&(index, len)| position(index, len).is_none())
    }

    pub fn each_row(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.columns)
    }
}
