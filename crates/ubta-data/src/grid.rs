//! A file's cells, whatever its format, in memory proportional to those that are not empty.

use crate::{Error, ErrorKind, limits, text::is_blank};

/// The rows that hold anything.
#[derive(Default)]
pub(crate) struct Grid {
    text: String,
    entries: Vec<Entry>,
    rows: Vec<RowEntry>,
}

struct Entry {
    /// Where its text ends. The limit on a file's size keeps this within 32 bits.
    end: u32,
    column: u16,
    typed: bool,
}

struct RowEntry {
    first: u32,
    number: u32,
    fields: u32,
    empty_before: u32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Cell<'a> {
    pub text: &'a str,
    /// A workbook stored it as a number, so `text` is in Rust's notation whatever the locale.
    pub typed: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    grid: &'a Grid,
    index: usize,
}

impl Grid {
    /// Adds a cell to the row being built. Columns must come in rising order.
    pub fn push(&mut self, column: usize, text: &str, typed: bool) -> Result<(), Error> {
        let text = text.trim_matches(is_blank);
        if text.is_empty() {
            return Ok(());
        }
        if column >= limits::DATA_COLUMNS {
            let message = format!("has more than {} columns", limits::DATA_COLUMNS);
            return Err(Error::new(ErrorKind::Limit, message));
        }
        // Decoding makes at most three bytes of one, but a workbook can repeat a string at will.
        if (self.text.len() + text.len()) as u64 > 3 * limits::DATA_FILE_BYTES {
            return Err(Error::new(ErrorKind::Limit, "holds too much text"));
        }
        self.text.push_str(text);
        self.entries.push(Entry { end: self.text.len() as u32, column: column as u16, typed });
        Ok(())
    }

    /// How many cells there are so far.
    pub fn cells(&self) -> usize {
        self.entries.len()
    }

    /// Makes a row of the cells from `first` on, if there are any, and says whether there were.
    pub fn end_row(&mut self, first: usize, number: u32, fields: usize, empty_before: u32) -> bool {
        let filled = first < self.entries.len();
        if filled {
            self.rows.push(RowEntry {
                first: first as u32,
                number,
                fields: fields as u32,
                empty_before,
            });
        }
        filled
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        Row { grid: self, index }
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    fn cell(&self, at: usize) -> Cell<'_> {
        let start = at.checked_sub(1).map_or(0, |at| self.entries[at].end);
        let entry = &self.entries[at];
        Cell { text: &self.text[start as usize..entry.end as usize], typed: entry.typed }
    }
}

impl<'a> Row<'a> {
    fn range(self) -> std::ops::Range<usize> {
        let Grid { rows, entries, .. } = self.grid;
        let next = rows.get(self.index + 1);
        rows[self.index].first as usize..next.map_or(entries.len(), |row| row.first as usize)
    }

    /// Its place among the rows that hold anything.
    pub fn index(self) -> usize {
        self.index
    }

    /// The rows before it.
    pub fn above(self) -> impl Iterator<Item = Self> {
        self.grid.rows().take(self.index)
    }

    /// Its line in a text file or its row in a sheet, counted from 1.
    pub fn number(self) -> u32 {
        self.grid.rows[self.index].number
    }

    /// How many cells it has, empty ones included.
    pub fn fields(self) -> usize {
        self.grid.rows[self.index].fields as usize
    }

    pub fn empty_rows_before(self) -> usize {
        self.grid.rows[self.index].empty_before as usize
    }

    /// The cells that are not empty, with their columns. There is at least one.
    pub fn cells(self) -> impl ExactSizeIterator<Item = (usize, Cell<'a>)> + Clone {
        let grid = self.grid;
        self.range().map(|at| (usize::from(grid.entries[at].column), grid.cell(at)))
    }

    /// One more than the column of its last cell that is not empty.
    pub fn width(self) -> usize {
        usize::from(self.grid.entries[self.range().end - 1].column) + 1
    }

    pub fn cell(self, column: usize) -> Cell<'a> {
        let range = self.range();
        self.grid.entries[range.clone()]
            .binary_search_by_key(&column, |entry| usize::from(entry.column))
            .map_or_else(|_| Cell::default(), |at| self.grid.cell(range.start + at))
    }
}
