//! Lists and matrices of fixed numbers, which formulas index from 1.

use crate::wording::figure;

/// A list is a matrix of one row that takes no index for that row.
#[derive(Debug, PartialEq)]
pub(crate) struct List {
    /// `None` for a plain list.
    pub rows: Option<usize>,
    pub columns: usize,
    /// Row by row.
    pub values: Vec<f64>,
    /// Whether its rows are running sums of probabilities, and a uniform number stands in for the column.
    pub is_picked: bool,
}

/// Where an index is in a range of this length, if it is one of 1, 2, … `len`.
#[inline(always)]
fn position(index: f64, len: usize) -> Option<usize> {
    // A signed conversion takes one instruction, and an unsigned one several.
    let whole = index as i32;
    let position = whole.wrapping_sub(1) as u32 as usize;
    (f64::from(whole) == index && position < len).then_some(position)
}

impl List {
    /// The entry, or the column that is picked. It is NaN if there is none.
    #[inline(always)]
    pub fn get(&self, row: f64, column: f64) -> f64 {
        let Some(row) = position(row, self.rows.unwrap_or(1)) else { return f64::NAN };
        let row = &self.values[row * self.columns..][..self.columns];
        if !self.is_picked {
            position(column, self.columns).map_or(f64::NAN, |column| row[column])
        } else if (0.0..=1.0).contains(&column) {
            // The last sum is 1, which counts as never reached.
            let reached = row.iter().map(|&sum| i32::from((sum <= column) & (sum < 1.0)));
            f64::from(1 + reached.sum::<i32>())
        } else {
            f64::NAN
        }
    }

    /// What is wrong with these indices, if anything is.
    pub fn stray(&self, row: f64, column: f64) -> Option<String> {
        let outside = |index: f64, len: usize| {
            position(index, len)
                .is_none()
                .then(|| format!("an index of {}, outside 1 to {len}", figure(index)))
        };
        outside(row, self.rows.unwrap_or(1)).or_else(|| match self.is_picked {
            false => outside(column, self.columns),
            true => (!(0.0..=1.0).contains(&column))
                .then(|| format!("a uniform number of {}, outside 0 to 1", figure(column))),
        })
    }

    pub fn each_row(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.columns)
    }
}
