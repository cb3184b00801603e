//! A file's cells, whatever its format, in little more memory than their text.

use super::packed::Packed;
use crate::cells::Cell;
use crate::text::is_blank;
use crate::{Error, ErrorKind, limits};

/// The rows that hold anything.
#[derive(Default)]
pub(crate) struct Grid {
    /// Every cell that is not empty: a count that holds its length and two flags, a count of the empty cells
    /// before it if there are any, and its text.
    text: String,
    /// Where each row ends in the text. The limit on a file's size keeps this within 32 bits.
    ends: Vec<u32>,
    numbers: Packed,
    fields: Packed,
    empty_before: Packed,
    /// The column after the last cell of the row being built.
    next_column: usize,
}

const TYPED: usize = 1;
const FOLLOWS_EMPTY_CELLS: usize = 2;
const FLAG_BITS: u32 = 2;

/// A count is written in ASCII, so that the text stays valid: six bits a character, and this one if more follow.
const MORE: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    grid: &'a Grid,
    index: usize,
}

/// Some of a grid's rows, in any order.
#[derive(Clone)]
pub(crate) struct Rows<'a> {
    grid: &'a Grid,
    indices: Packed,
}

impl Grid {
    /// With room for so much text and so many rows, since growing by doubling would ask for twice the memory.
    pub fn with_capacity(bytes: usize, rows: usize) -> Self {
        let (text, ends) = (String::with_capacity(bytes), Vec::with_capacity(rows));
        Self { text, ends, ..Self::default() }
    }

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
        // Decoding makes at most three bytes of one, but a workbook can repeat a string.
        if (self.text.len() + text.len()) as u64 > 3 * limits::DATA_FILE_BYTES {
            return Err(Error::new(ErrorKind::Limit, "holds too much text"));
        }
        let skipped = column - self.next_column;
        let flags = usize::from(typed) * TYPED + usize::from(skipped > 0) * FOLLOWS_EMPTY_CELLS;
        self.push_count(text.len() << FLAG_BITS | flags);
        if skipped > 0 {
            self.push_count(skipped);
        }
        self.text.push_str(text);
        self.next_column = column + 1;
        Ok(())
    }

    fn push_count(&mut self, mut count: usize) {
        while count >= MORE {
            self.text.push(char::from((MORE + count % MORE) as u8));
            count /= MORE;
        }
        self.text.push(char::from(count as u8));
    }

    /// Makes a row of the cells since the last, if there are any, and says whether there were.
    pub fn end_row(&mut self, number: u32, fields: usize, empty_before: u32) -> bool {
        let filled = std::mem::take(&mut self.next_column) > 0;
        if filled {
            self.ends.push(self.text.len() as u32);
            self.numbers.push(number);
            self.fields.push(fields as u32);
            self.empty_before.push(empty_before);
        }
        filled
    }

    /// The same grid, with these `names` for the row at `index`, and none of the rows above it.
    pub fn with_header(self, index: usize, names: &[String]) -> Result<Self, Error> {
        let mut grid = Self::with_capacity(self.text.len(), self.len());
        names.iter().enumerate().try_for_each(|(column, name)| grid.push(column, name, false))?;
        grid.end_row(self.row(index).number(), self.row(0).fields(), 0);
        for row in self.rows().skip(index + 1) {
            row.cells().try_for_each(|(column, cell)| grid.push(column, cell.text, cell.typed))?;
            grid.end_row(row.number(), row.fields(), row.empty_rows_before() as u32);
        }
        Ok(grid)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        Row { grid: self, index }
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    /// The rows with these indices.
    pub fn select(&self, indices: Packed) -> Rows<'_> {
        Rows { grid: self, indices }
    }
}

fn take_count(text: &mut &str) -> usize {
    let length = 1 + text.bytes().take_while(|&byte| usize::from(byte) >= MORE).count();
    let (digits, rest) = text.split_at(length);
    *text = rest;
    digits.bytes().rfold(0, |count, digit| count * MORE + usize::from(digit) % MORE)
}

impl<'a> Row<'a> {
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
        self.grid.numbers.get(self.index).unwrap_or_default()
    }

    /// How many cells it has, empty ones included.
    pub fn fields(self) -> usize {
        self.grid.fields.get(self.index).unwrap_or_default() as usize
    }

    pub fn empty_rows_before(self) -> usize {
        self.grid.empty_before.get(self.index).unwrap_or_default() as usize
    }

    /// The cells that are not empty, with their columns. There is at least one.
    pub fn cells(self) -> impl Iterator<Item = (usize, Cell<'a>)> + Clone {
        let Grid { text, ends, .. } = self.grid;
        let start = self.index.checked_sub(1).map_or(0, |above| ends[above]);
        let (mut rest, mut next) = (&text[start as usize..ends[self.index] as usize], 0);
        std::iter::from_fn(move || {
            let head = (!rest.is_empty()).then(|| take_count(&mut rest))?;
            let skipped = if head & FOLLOWS_EMPTY_CELLS == 0 { 0 } else { take_count(&mut rest) };
            let (text, column);
            (text, rest) = rest.split_at(head >> FLAG_BITS);
            (column, next) = (next + skipped, next + skipped + 1);
            Some((column, Cell { text, typed: head & TYPED != 0 }))
        })
    }

    /// How many cells are not empty.
    pub fn filled(self) -> usize {
        self.cells().count()
    }

    /// One more than the column of its last cell that is not empty.
    pub fn width(self) -> usize {
        self.cells().last().map_or(0, |(column, _)| column + 1)
    }

    /// This scans every cell to its left, so use [`span`](Self::span) for many.
    pub fn cell(self, column: usize) -> Cell<'a> {
        self.span(column..column + 1).next().unwrap_or_default()
    }

    /// The cell of each of these columns, empty or not.
    pub fn span(self, columns: std::ops::Range<usize>) -> impl Iterator<Item = Cell<'a>> {
        let first = columns.start;
        let mut cells = self.cells().skip_while(move |&(column, _)| column < first).peekable();
        columns.map(move |column| cells.next_if(|cell| cell.0 == column).unwrap_or_default().1)
    }
}

impl<'a> Rows<'a> {
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn get(&self, place: usize) -> Option<Row<'a>> {
        self.indices.get(place).map(|index| self.grid.row(index as usize))
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.indices.iter().map(|index| self.grid.row(index as usize))
    }

    /// From the last to the first.
    pub fn backward(&self) -> impl Iterator<Item = Row<'a>> {
        (0..self.len()).rev().filter_map(|place| self.get(place))
    }

    pub fn push(&mut self, row: Row<'a>) {
        self.indices.push(row.index as u32);
    }

    /// Those that pass the test.
    pub fn filter(&self, mut keep: impl FnMut(Row<'a>) -> bool) -> Self {
        self.grid.select(self.iter().filter(|&row| keep(row)).map(|row| row.index as u32).collect())
    }

    /// Those that are not among the `others`, which are some of these in the same order.
    pub fn without(&self, others: &Self) -> Self {
        let mut others = others.iter().peekable();
        self.filter(|row| others.next_if(|other| other.index == row.index).is_none())
    }

    /// Their [numbers](Row::number).
    pub fn numbers(&self) -> Packed {
        self.iter().map(Row::number).collect()
    }

    pub fn into_indices(self) -> Packed {
        self.indices
    }
}
