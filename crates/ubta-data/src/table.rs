//! A header and the rows of data below it, with an account of every other row.

use crate::{
    DataFile, Error,
    delimited::Separator,
    grid::{Grid, Row},
    header::{self, columns_named},
    limits,
    name::same_name,
    source::{Layout, Source},
    summary, text,
    wording::{count, list, quoted},
    workbook::UNCOMPUTED,
};

pub(crate) struct Table {
    pub title: String,
    pub layout: Layout,
    pub grid: Grid,
    header: Option<usize>,
    /// The rows of data, as places in the grid.
    pub body: Vec<usize>,
    /// Which rows are not data, and why.
    pub remarks: Vec<String>,
}

impl Table {
    /// Reads the table that has all the `wanted` columns.
    pub fn read(file: &DataFile, wanted: &[&str]) -> Result<Self, Error> {
        let mut source = Source::open(&file.path, file.sheet.as_deref())?;
        let found = header::find(&mut source, wanted)?;
        let (title, grid) = (source.title(&found.layout), source.grid(&found.layout, usize::MAX)?);
        drop(source);
        let header =
            found.row.and_then(|number| grid.rows().position(|row| row.number() >= number));
        let body = (header.map_or(0, |row| row + 1)..grid.len()).collect();
        let mut table =
            Self { title, layout: found.layout, grid, header, body, remarks: Vec::new() };
        table.set_aside();
        table.check_widths()?;
        if file.decimal_mark.is_none() {
            table.check_row_numbers()?;
        }
        if table.body.is_empty() {
            return Err(Error::data(format!("{} has no rows of data", table.title)));
        }
        Ok(table)
    }

    fn header(&self) -> Option<Row<'_>> {
        self.header.map(|row| self.grid.row(row))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.body.iter().map(|&row| self.grid.row(row))
    }

    /// Takes out the rows that plainly are not observations, and says so.
    fn set_aside(&mut self) {
        let mut body = std::mem::take(&mut self.body);
        let mut remarks = Vec::new();
        let grid = &self.grid;
        let inner = body.iter().skip(usize::from(self.header.is_none()));
        let empty: usize = inner.map(|&row| grid.row(row).empty_rows_before()).sum();
        if let Some(header) = self.header() {
            if header.index() > 0 {
                remarks.push(format!("the header is row {}", header.number()));
            }
            let before = body.len();
            body.retain(|&row| !repeats(grid.row(row), header));
            if body.len() < before {
                let repeated = count(before - body.len(), "repeated header");
                remarks.push(format!("{repeated} skipped"));
            }
            if let Some(row) = body.first().map(|&row| grid.row(row))
                && is_units(row)
            {
                remarks.push(format!("row {} skipped as units", row.number()));
                body.remove(0);
            }
        }
        let mut rows = body.into_iter().map(|row| grid.row(row)).collect();
        remarks.extend(summary::take(&mut rows));
        let body = rows.into_iter().map(Row::index).collect();
        if empty > 0 {
            remarks.push(format!("{} skipped", count(empty, "empty row")));
        }
        (self.body, self.remarks) = (body, remarks);
    }

    /// A row longer than the header has had a cell cut in two, so its others have moved.
    fn check_widths(&self) -> Result<(), Error> {
        let Some(header) = self.header() else {
            return Ok(());
        };
        let moved = |row: &Row<'_>| {
            let unnamed = row.width() > header.width();
            row.fields() > header.fields() && (unnamed || header.width() == header.fields())
        };
        // Some programs end every row but the header with a separator.
        let usual = self.rows().map(Row::fields).min().unwrap_or_default();
        let odd = |row: &Row<'_>| row.width() > header.fields() || row.fields() > usual;
        match self.rows().filter(moved).find(odd) {
            None => Ok(()),
            Some(row) => Err(Error::data(format!(
                "{}, row {}: it has {} cells, but the header has {}",
                self.title,
                row.number(),
                row.fields(),
                header.fields()
            ))
            .with_help(match usual == header.fields() + 1 {
                true => {
                    "name every column, row names too; or put quotes round cells such as \"1,5\""
                }
                false => "put quotes round a cell that holds the separator, such as \"1,5\"",
            })),
        }
    }

    /// Under a lone name, `1,15`, `2,30`, `3,45`… may be decimals, or row numbers and values.
    fn check_row_numbers(&self) -> Result<(), Error> {
        const FEWEST: usize = 5;
        let counts_from = |first: usize| {
            let before_comma = |row: Row<'_>| row.cell(0).text.split_once(',')?.0.parse().ok();
            self.rows().zip(first..).all(|(row, number)| before_comma(row) == Some(number))
        };
        let lone = self.layout == Layout::Text(Separator::Nothing);
        if lone && self.body.len() >= FEWEST && (counts_from(0) || counts_from(1)) {
            let complaint = "is ambiguous: the comma may part decimals, or follow the row's number";
            return Err(self.bad_cell(self.grid.row(self.body[0]), 0, complaint).with_help(
                "give decimal=',' in data(…), or start the header with a comma for the row numbers",
            ));
        }
        Ok(())
    }

    /// The one column that goes by `name`.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        let found = self.header().map(|row| columns_named(row, name));
        match found.unwrap_or_default()[..] {
            [column] => Ok(column),
            [] => Err(Error::data(format!("{} has no column {}", self.title, quoted(name)))),
            [a, b, ..] => Err(Error::data(format!(
                "{}: columns {} and {} are both called {}",
                self.title,
                a + 1,
                b + 1,
                quoted(name)
            ))
            .with_help("rename one of them")),
        }
    }

    /// The table's only column, or else the only one with numbers or durations near its top. One with no
    /// name, such as a data frame's index, does not count.
    pub fn only_column(&self) -> Result<usize, Error> {
        let row = self.header().unwrap_or_else(|| self.grid.row(self.body[0]));
        let mut columns: Vec<_> = row.cells().map(|(column, _)| column).collect();
        if columns.len() > 1 {
            let top = self.rows().take(limits::HEADER_ROWS);
            columns.retain(|&c| top.clone().any(|row| header::is_amount(row.cell(c))));
        }
        match columns[..] {
            [column] => Ok(column),
            _ => {
                let names = list(row.cells().map(|(_, cell)| cell.text));
                Err(Error::data(format!("{} has several columns", self.title))
                    .with_help(format!("name one of {names}")))
            }
        }
    }

    /// A column's name as the file spells it, or else its number.
    pub fn column_title(&self, column: usize) -> String {
        match self.header().map(|row| row.cell(column).text) {
            None | Some("") => (column + 1).to_string(),
            Some(name) => quoted(name),
        }
    }

    /// An error about one cell. `complaint` follows the cell's text.
    pub fn bad_cell(&self, row: Row<'_>, column: usize, complaint: &str) -> Error {
        let (number, name) = (row.number(), self.column_title(column));
        let place = format!("{}, row {number}, column {name}", self.title);
        let help = || {
            let name = name.trim_matches('`');
            let name = match text::is_identifier(name) {
                true => name.to_owned(),
                false => format!("`{name}`"),
            };
            format!(
                "fill it in or remove the row; in a model, where=\"{name} != ''\" leaves such rows out"
            )
        };
        match row.cell(column).text {
            "" => Error::data(format!("{place}: the cell is empty")).with_help(help()),
            UNCOMPUTED => Error::data(format!("{place}: its formula has no saved value"))
                .with_help("open the workbook in a spreadsheet, and save it again"),
            text => Error::data(format!("{place}: {} {complaint}", quoted(text))),
        }
    }
}

/// Whether `row` is the header again, as where files were joined.
fn repeats(row: Row<'_>, header: Row<'_>) -> bool {
    let is_digit = |c: char| c.is_ascii_digit() || c == '-';
    let mut pairs = row.cells().zip(header.cells());
    row.cells().len() == header.cells().len()
        && pairs.all(|((_, a), (_, b))| !a.text.starts_with(is_digit) && same_name(a.text, b.text))
}

fn is_units(row: Row<'_>) -> bool {
    const UNITS: &str = "s sec secs second seconds ms min mins minute minutes h hr hrs hour hours \
        d day days % percent $ € £ ¥ ₹ hh:mm:ss h:mm:ss hh:mm mm:ss";
    let is_unit = |text: &str| {
        let bracketed = text.starts_with(['(', '[']) && !text.contains(|c: char| c.is_numeric());
        bracketed || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(text))
    };
    // A lone dash is more likely a missing value.
    let dash = |text: &str| text == "-" && row.cells().len() > 1;
    row.cells().all(|(_, cell)| is_unit(cell.text) || dash(cell.text))
}
