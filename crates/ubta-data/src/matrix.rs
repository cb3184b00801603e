//! A table of numbers that may have labels above it and to its left.

use crate::{
    DataFile, Error, ErrorKind,
    delimited::Separator,
    grid::{Cell, Grid, Row},
    header::several_sheets,
    limits, number,
    source::{Layout, Source},
    summary,
    wording::{count, quoted},
};

/// A matrix, and a sentence on where it came from.
#[derive(Debug)]
pub struct Matrix {
    /// Row by row.
    pub values: Vec<f64>,
    pub columns: usize,
    pub record: String,
}

fn is_number(cell: Cell<'_>) -> bool {
    number::read_cell(cell).is_some()
}

fn numbers_in(row: Row<'_>) -> usize {
    row.cells().filter(|&(_, cell)| is_number(cell)).count()
}

/// Reads a matrix that ought to be square, which is how labels that are numbers are told from
/// entries. The caller checks that it is.
pub fn read(file: &DataFile) -> Result<Matrix, Error> {
    let mut source = Source::open(&file.path, file.sheet.as_deref())?;
    let layout = layout(&mut source)?;
    let title = source.title(&layout);
    let grid = source.grid(&layout, limits::DIMENSION + limits::HEADER_ROWS + 1)?;
    drop(source);
    let (rows, columns) =
        block(&grid).ok_or_else(|| Error::data(format!("{title} has no rows of numbers")))?;
    if rows.len().max(columns.len()) > limits::DIMENSION {
        let message = format!("{title} has more than {} rows or columns", limits::DIMENSION);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let cells = rows.iter().flat_map(|row| columns.clone().map(|c| row.cell(c)));
    let mark = file.decimal_mark.or_else(|| number::decimal_mark(cells, &grid, &layout));
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    for row in &rows {
        for column in columns.clone() {
            let cell = row.cell(column);
            let bad = |complaint| {
                let what = match cell.text {
                    "" => "the cell is empty".to_owned(),
                    text => format!("{} {complaint}", quoted(text)),
                };
                Error::data(format!("{title}, row {}, column {}: {what}", row.number(), column + 1))
            };
            let reading = number::read_cell(cell).ok_or_else(|| {
                bad("is not a number").with_help("give every entry, on both sides of the diagonal")
            })?;
            values.push(reading.value(mark).ok_or_else(|| {
                let (complaint, help) = number::complaint(mark);
                bad(complaint).with_help(help)
            })?);
        }
    }
    let record = format!(
        "{title}: {} of {}, from row {} and column {}",
        count(rows.len(), "row"),
        count(columns.len(), "number"),
        rows[0].number(),
        columns.start + 1
    );
    Ok(Matrix { values, columns: columns.len(), record })
}

/// The sheet with the most numbers, or the first separator that cuts the last rows into numbers.
fn layout(source: &mut Source) -> Result<Layout, Error> {
    if !source.is_workbook() && source.layouts.len() > 1 {
        source.layouts.push(Layout::Text(Separator::Spaces));
    }
    let (previews, fault) = source.previews();
    let fits = |grid: &Grid| {
        let mut last = grid.rows().rev().take(3);
        last.any(|row| numbers_in(row) > 1)
    };
    let fitting: Vec<_> = previews.iter().filter(|(_, grid)| fits(grid)).collect();
    match (&fitting[..], fault) {
        ([_, _, ..], _) if source.is_workbook() => {
            Err(several_sheets(source, fitting.iter().map(|found| &found.0)))
        }
        ([(layout, _), ..], _) => Ok(layout.clone()),
        ([], Some(fault)) => Err(fault),
        ([], None) => Ok(source.layouts[source.layouts.len().saturating_sub(2)].clone()),
    }
}

/// The rows and columns that hold the entries.
fn block(grid: &Grid) -> Option<(Vec<Row<'_>>, std::ops::Range<usize>)> {
    // Titles and labels are above the first row that is half as full of numbers as any.
    let top = grid.rows().take(limits::HEADER_ROWS);
    let most = top.map(numbers_in).max().filter(|&most| most > 0)?;
    let full = |row: &Row<'_>| 2 * numbers_in(*row) >= most;
    let mut rows: Vec<_> = grid.rows().skip_while(|row| !full(row)).collect();
    let first_number = |row: &Row<'_>| Some(row.cells().find(|&(_, cell)| is_number(cell))?.0);
    let start = rows.iter().filter_map(first_number).min()?;
    let mut columns = start..rows.iter().map(|row| row.width()).max()?;

    // Totals below and remarks to the right are no part of it.
    rows.pop_if(|row| row.cells().next().is_some_and(|(_, label)| summary::is_label(label.text)));
    while columns.len() > rows.len().max(1)
        && !rows.iter().any(|row| is_number(row.cell(columns.end - 1)))
    {
        columns.end -= 1;
    }

    // Data frames label rows and columns 0, 1, 2… or 1, 2, 3…
    let counts = |cells: &mut dyn Iterator<Item = Cell<'_>>| {
        let labels: Vec<_> = cells.map(|cell| cell.text.parse::<usize>().ok()).collect();
        let from = |first| labels.iter().zip(first..).all(|(label, n)| *label == Some(n));
        labels.len() > 1 && (from(0) || from(1))
    };
    let corner = usize::from(!is_number(rows.first()?.cell(start)));
    let above = counts(&mut columns.clone().skip(corner).map(|c| rows[0].cell(c)));
    if above && rows.len() - 1 + corner == columns.len() {
        rows.remove(0);
    }
    if columns.len() == rows.len() + 1 && counts(&mut rows.iter().map(|row| row.cell(start))) {
        columns.start += 1;
    }
    Some((rows, columns))
}
