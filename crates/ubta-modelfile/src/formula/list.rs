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
    pub lookup: Lookup,
}

/// What stands for the column, and how it leads to a value in a row.
#[derive(Debug, PartialEq)]
pub(crate) enum Lookup {
    Index,
    /// The rows are running sums of probabilities, and a uniform number picks a column.
    Pick,
    /// A point among those of this rising grid. The row is joined by straight lines, and is level beyond its ends.
    Interpolate(Vec<f64>),
    /// The slope of that.
    Slope(Vec<f64>),
    /// The values are indices, and stand for the matrix that takes a vector's entry at each.
    Take,
    /// The transpose of that, which adds each entry to the place of its index.
    Scatter,
}

/// Where an index is in a range of this length, if it is one of 1, 2, … `len`.
#[inline(always)]
pub(super) fn position(index: f64, len: usize) -> Option<usize> {
    // A signed conversion takes one instruction, and an unsigned one several.
    let whole = index as i32;
    let position = whole.wrapping_sub(1) as u32 as usize;
    (f64::from(whole) == index && position < len).then_some(position)
}

/// What is wrong with such an index, if anything is.
pub(crate) fn outside(index: f64, len: usize) -> Option<String> {
    position(index, len)
        .is_none()
        .then(|| format!("an index of {}, outside 1 to {len}", figure(index)))
}

/// The cell of a grid that holds `x`, or else the nearest.
#[inline(always)]
fn cell(grid: &[f64], x: f64) -> usize {
    grid[1..grid.len() - 1].partition_point(|&point| point <= x)
}

impl List {
    pub fn of(values: Vec<f64>) -> Self {
        Self { rows: None, columns: values.len(), values, lookup: Lookup::Index }
    }

    /// The matrix that takes these entries from a vector of this length.
    pub fn taking(indices: Vec<f64>, len: usize) -> Self {
        Self { rows: Some(indices.len()), columns: len, values: indices, lookup: Lookup::Take }
    }

    /// Whether it stands for a matrix by its indices. Only a product may read such a list.
    pub fn is_route(&self) -> bool {
        matches!(self.lookup, Lookup::Take | Lookup::Scatter)
    }

    /// The same numbers, looked up in another way.
    pub fn with(&self, lookup: Lookup) -> Self {
        Self { values: self.values.clone(), lookup, ..*self }
    }

    /// The entry, or the column that is picked. It is NaN if there is none.
    #[inline(always)]
    pub fn get(&self, row: f64, column: f64) -> f64 {
        let Some(row) = position(row, self.rows.unwrap_or(1)) else { return f64::NAN };
        let row = &self.values[row * self.columns..][..self.columns];
        match &self.lookup {
            Lookup::Index => position(column, self.columns).map_or(f64::NAN, |column| row[column]),
            Lookup::Pick if (0.0..=1.0).contains(&column) => {
                // The last sum is 1, which counts as never reached.
                let reached = row.iter().map(|&sum| i32::from((sum <= column) & (sum < 1.0)));
                f64::from(1 + reached.sum::<i32>())
            }
            Lookup::Pick | Lookup::Take | Lookup::Scatter => f64::NAN,
            Lookup::Interpolate(grid) => {
                let at = cell(grid, column);
                let share = ((column - grid[at]) / (grid[at + 1] - grid[at])).clamp(0.0, 1.0);
                if share == 1.0 { row[at + 1] } else { row[at] + share * (row[at + 1] - row[at]) }
            }
            Lookup::Slope(grid) => {
                let at = cell(grid, column);
                let slope = (row[at + 1] - row[at]) / (grid[at + 1] - grid[at]);
                if (grid[at]..grid[at + 1]).contains(&column) { slope } else { 0.0 }
            }
        }
    }

    /// What is wrong with these indices, if anything is.
    pub fn stray(&self, row: f64, column: f64) -> Option<String> {
        outside(row, self.rows.unwrap_or(1)).or_else(|| match self.lookup {
            Lookup::Index => outside(column, self.columns),
            Lookup::Pick => (!(0.0..=1.0).contains(&column))
                .then(|| format!("a uniform number of {}, outside 0 to 1", figure(column))),
            _ => None,
        })
    }

    pub fn each_row(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.columns)
    }

    /// One row, counted from 0, times a vector.
    pub fn row_times(&self, row: usize, vector: &[f64]) -> f64 {
        let at = |index: f64| position(index, vector.len()).map_or(f64::NAN, |own| vector[own]);
        let terms = |first: usize| self.values[first..].iter().zip(vector);
        match self.lookup {
            Lookup::Take => at(self.values[row]),
            Lookup::Scatter => {
                terms(0).filter(|own| *own.0 == (row + 1) as f64).map(|own| own.1).sum()
            }
            _ => terms(row * self.columns).map(|(a, b)| a * b).sum(),
        }
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows.unwrap_or(1)).map(|row| self.row_times(row, vector)).collect()
    }

    /// This matrix times the transpose of the `other`.
    pub fn times_transposed(&self, other: &Self) -> Self {
        let values = self.each_row().flat_map(|row| other.times(row)).collect();
        Self { rows: self.rows, columns: other.rows.unwrap_or(1), values, lookup: Lookup::Index }
    }

    pub fn transposed(&self) -> Self {
        let column = |first| self.values.iter().copied().skip(first).step_by(self.columns);
        let (values, lookup) = match self.lookup {
            Lookup::Take => (self.values.clone(), Lookup::Scatter),
            Lookup::Scatter => (self.values.clone(), Lookup::Take),
            _ => ((0..self.columns).flat_map(column).collect(), Lookup::Index),
        };
        Self { rows: Some(self.columns), columns: self.rows.unwrap_or(1), values, lookup }
    }
}
