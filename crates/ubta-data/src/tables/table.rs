//! A header and the rows of data below it, with an account of every other row.

use std::collections::HashSet;

use super::header::{self, columns_named};
use super::{headerless, summary};
use crate::formats::grid::{Grid, Row, Rows};
use crate::formats::packed::Packed;
use crate::formats::source::{Layout, Source};
use crate::formats::workbook::ZeroFormulas;
use crate::text::same_name;
use crate::wording::{count, list, more_like_it, quoted};
use crate::{DataFile, Error, limits, text};

pub(crate) struct Table {
    pub file: DataFile,
    /// The `where` that was given, as it can follow an `and` in advice.
    pub condition: Option<String>,
    pub title: String,
    pub layout: Layout,
    pub grid: Grid,
    header: Option<usize>,
    /// The rows of data, as places in the grid.
    body: Packed,
    /// Which rows are not data, and why.
    pub remarks: Vec<String>,
    pub zero_formulas: ZeroFormulas,
}

impl Table {
    /// Reads the table that has all the `wanted` columns.
    pub fn read(file: DataFile, wanted: &[&str], condition: Option<String>) -> Result<Self, Error> {
        let mut source = Source::open(&file)?;
        let found = header::find(&mut source, wanted)?;
        let (title, grid) = (source.title(&found.layout), source.grid(&found.layout, usize::MAX)?);
        let zero_formulas = source.close();
        let header =
            found.row.and_then(|number| grid.rows().position(|row| row.number() >= number));
        let body = (header.map_or(0, |row| row + 1) as u32..grid.len() as u32).collect();
        let (layout, remarks) = (found.layout, Vec::new());
        let mut table =
            Self { file, condition, title, layout, grid, header, body, remarks, zero_formulas };
        table.set_aside();
        table.check_widths()?;
        if table.len() == 0 {
            return Err(Error::data(format!("{} has no rows of data", table.title)));
        }
        Ok(table)
    }

    fn header(&self) -> Option<Row<'_>> {
        self.header.map(|row| self.grid.row(row))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.body.iter().map(|row| self.grid.row(row as usize))
    }

    pub fn body(&self) -> Rows<'_> {
        self.grid.select(self.body.clone())
    }

    /// How many rows of data there are.
    pub fn len(&self) -> usize {
        self.body.len()
    }

    /// Takes out the rows that plainly are not observations, and says so.
    fn set_aside(&mut self) {
        let (mut body, mut remarks) = (self.body(), Vec::new());
        let inner = body.iter().skip(usize::from(self.header.is_none()));
        let empty: usize = inner.map(Row::empty_rows_before).sum();
        if let Some(header) = self.header() {
            if header.index() > 0 {
                remarks.push(format!("the header is row {}", header.number()));
            }
            let before = body.len();
            body = body.filter(|row| !repeats(row, header));
            if body.len() < before {
                let repeated = count(before - body.len(), "repeated header");
                remarks.push(format!("{repeated} skipped"));
            }
            if let Some(row) = body.get(0).filter(|&row| is_units(row)) {
                remarks.push(format!("row {} skipped as units", row.number()));
                body = body.filter(|other| other.index() != row.index());
            }
        }
        remarks.extend(summary::take(&mut body));
        if empty > 0 {
            remarks.push(format!("{} skipped", count(empty, "empty row")));
        }
        (self.body, self.remarks) = (body.into_indices(), remarks);
    }

    /// A row longer than the header has had a cell cut in two, so its others have moved.
    fn check_widths(&self) -> Result<(), Error> {
        let Some(header) = self.header() else {
            return Ok(());
        };
        let (named, fields) = (header.width(), header.fields());
        let moved =
            |row: &Row<'_>| row.fields() > fields && (named == fields || row.width() > named);
        // Some programs end every row but the header with a separator.
        let usual = self.rows().map(Row::fields).min().unwrap_or_default();
        let odd = |row: &Row<'_>| row.width() > header.fields() || row.fields() > usual;
        let mut long = self.rows().filter(moved).filter(odd);
        let Some(row) = long.next() else { return Ok(()) };
        let (title, number, more) = (&self.title, row.number(), more_like_it(long.count()));
        let message = format!(
            "{title}, row {number}: it has {} cells, but the header has {fields}{more}",
            row.fields()
        );
        Err(Error::data(message).with_help(match usual == fields + 1 {
            true => "name every column, row names too; or put quotes round cells such as \"1,5\"",
            false => "put quotes round a cell that holds the separator, such as \"1,5\"",
        }))
    }

    /// The one column that goes by `name`.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        if !self.file.has_header {
            return headerless::column(name);
        }
        let found = self.header().map(|row| columns_named(row, name));
        let (title, shown) = (&self.title, quoted(name));
        match found.unwrap_or_default()[..] {
            [column] => Ok(column),
            [] => Err(Error::data(format!("{title} has no column {shown}"))),
            [a, b, ..] => {
                let message =
                    format!("{title}: columns {} and {} are both called {shown}", a + 1, b + 1);
                Err(Error::data(message).with_help("rename one of them"))
            }
        }
    }

    /// The table's only column, or else the only one with numbers or durations near its top. One with no
    /// name, such as a data frame's index, does not count, and nor does one that holds the `dates`.
    pub fn only_column(&self, dates: Option<usize>) -> Result<usize, Error> {
        let row = self.header().unwrap_or_else(|| self.grid.row(0));
        let mut columns: Vec<_> = row.cells().map(|(column, _)| column).collect();
        let top = self.rows().take(limits::HEADER_ROWS).flat_map(Row::cells);
        let amounts =
            HashSet::<_>::from_iter(top.filter(|&(_, cell)| cell.is_amount()).map(|(at, _)| at));
        let others =
            Vec::from_iter(columns.iter().copied().filter(|&column| Some(column) != dates));
        if columns.len() > 1 {
            columns.retain(|column| amounts.contains(column));
        }
        // Dates such as 20240301 are numbers too, and a series may start long before its first value.
        if columns.len() > 1 {
            columns.retain(|&column| Some(column) != dates);
        }
        match (&columns[..], &others[..]) {
            (&[column], _) | ([], &[column]) => Ok(column),
            _ => {
                let (names, option) =
                    (list(row.cells().map(|(_, cell)| cell.text)), self.file.option("column"));
                let help = match self.header {
                    Some(_) => format!("name one of {names} with {option}"),
                    None => format!("give one's number with {option}"),
                };
                Err(Error::data(format!("{} has several columns", self.title)).with_help(help))
            }
        }
    }

    /// A column's name as the file spells it.
    pub fn column_name(&self, column: usize) -> Option<&str> {
        self.header().map(|row| row.cell(column).text).filter(|name| !name.is_empty())
    }

    /// What an argument calls a column: its name, or with no header its number.
    pub fn argument(&self, column: usize) -> Option<String> {
        match self.file.has_header {
            true => self.column_name(column).map(str::to_owned),
            false => Some((column + 1).to_string()),
        }
    }

    /// What messages call a column, with its table.
    pub fn full_title(&self, column: usize) -> String {
        format!("{}, column {}", self.title, self.column_title(column))
    }

    /// What messages call a column: its name, or else its number.
    pub fn column_title(&self, column: usize) -> String {
        self.column_name(column).map_or_else(|| (column + 1).to_string(), quoted)
    }
}

/// Whether `row` is the header again, as where files were joined.
fn repeats(row: Row<'_>, header: Row<'_>) -> bool {
    let is_digit = |c: char| c.is_ascii_digit() || c == '-';
    let mut pairs = row.cells().zip(header.cells());
    pairs.all(|((_, a), (_, b))| !a.text.starts_with(is_digit) && same_name(a.text, b.text))
        && row.filled() == header.filled()
}

fn is_units(row: Row<'_>) -> bool {
    const UNITS: &str = "s sec secs second seconds ms min mins minute minutes h hr hrs hour hours \
        d day days % percent $ € £ ¥ ₹ hh:mm:ss h:mm:ss hh:mm mm:ss";
    let is_unit = |text: &str| {
        let bracketed = text.starts_with(['(', '[']) && !text.contains(|c: char| c.is_numeric());
        bracketed || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(text))
    };
    row.cells().all(|(_, cell)| is_unit(cell.text) || text::plain(cell.text) == "-")
}
