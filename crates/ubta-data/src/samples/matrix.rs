//! A table of numbers that may have labels above it and to its left.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use crate::cells::Cell;
use crate::columns::numbers;
use crate::formats::delimited::Separator;
use crate::formats::grid::{Grid, Row};
use crate::formats::source::{Layout, Source};
use crate::tables::summary;
use crate::text::fold;
use crate::wording::{count, quoted};
use crate::{DataFile, Error, ErrorKind, limits};

fn is_number(cell: Cell<'_>) -> bool {
    cell.number().is_some()
}

fn numbers_in(row: Row<'_>) -> usize {
    row.cells().filter(|&(_, cell)| is_number(cell)).count()
}

/// Numeric labels are told from entries by the matrix being square. The caller checks that it is.
pub(crate) fn read(file: &DataFile) -> Result<(Vec<f64>, usize, String), Error> {
    let mut source = Source::open(file)?;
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
    let order = column_order(&rows, &columns).map_err(|labels| {
        Error::data(format!("{title}: the labels of its rows and columns differ, as {labels} do"))
            .with_help("give both the same labels")
    })?;
    let cells = rows.iter().flat_map(|row| row.span(columns.clone()));
    let mark = file.decimal_mark.or_else(|| numbers::decimal_mark(cells, &grid, &layout));
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    for row in &rows {
        let cells = Vec::from_iter(row.span(columns.clone()));
        for &place in &order {
            let (column, cell) = (columns.start + place, cells[place]);
            let bad = |complaint| {
                let what = match cell.text {
                    "" => "the cell is empty".to_owned(),
                    text => format!("{} {complaint}", quoted(text)),
                };
                Error::data(format!("{title}, row {}, column {}: {what}", row.number(), column + 1))
            };
            let reading = cell.number().ok_or_else(|| {
                bad("is not a number").with_help("give every entry, on both sides of the diagonal")
            })?;
            values.push(reading.value(mark).ok_or_else(|| {
                let (complaint, remedy) = numbers::mark_complaint(mark, file);
                bad(complaint).with_help(remedy.advice(file))
            })?);
        }
    }
    let mut record = format!(
        "{title}: {} of {}, from row {} and column {}",
        count(rows.len(), "row"),
        count(columns.len(), "number"),
        rows[0].number(),
        columns.start + 1
    );
    if !order.is_sorted() {
        record += "; columns put in the order of the rows, by their labels";
    }
    Ok((values, columns.len(), record))
}

/// For each row in turn, the place among `columns` of the one with its label. Where rows and columns have no label
/// in common, as R's `1` and `V1` have not, they are taken as they come. An error names two that do not match.
fn column_order(rows: &[Row<'_>], columns: &Range<usize>) -> Result<Vec<usize>, String> {
    let as_they_come = Vec::from_iter(0..columns.len());
    let Some(header) = rows[0].above().last().filter(|_| rows.len() == columns.len()) else {
        return Ok(as_they_come);
    };
    let above = Vec::from_iter(header.span(columns.clone()).map(|cell| cell.text));
    let places = HashMap::<_, _>::from_iter(above.iter().map(|label| fold(label)).zip(0..));
    let place = |label: &str| places.get(&fold(label)).copied().filter(|_| !label.is_empty());
    // Labels may be on either side of the entries, and beside remarks.
    let sides =
        rows[0].cells().map(|(column, _)| column).filter(|column| !columns.contains(column));
    let labels = sides.map(|side| Vec::from_iter(rows.iter().map(|row| row.cell(side).text)));
    let labels = labels
        .max_by_key(|labels| labels.iter().filter_map(|label| place(label)).count())
        .unwrap_or_default();
    let Some(moved) =
        (0..labels.len()).find(|&row| place(labels[row]).is_some_and(|place| place != row))
    else {
        return Ok(as_they_come);
    };
    let order = Vec::from_iter(labels.iter().filter_map(|label| place(label)));
    match HashSet::<_>::from_iter(&order).len() {
        matched if matched == columns.len() => Ok(order),
        // Labels that repeat in the same places say nothing.
        _ if labels.iter().zip(&above).all(|(a, b)| fold(a) == fold(b)) => Ok(as_they_come),
        _ => Err(format!("{} and {}", quoted(labels[moved]), quoted(above[moved]))),
    }
}

/// The sheet with the most numbers, or the first separator that cuts the last rows into numbers.
fn layout(source: &mut Source<'_>) -> Result<Layout, Error> {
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
            Err(source.several_sheets(fitting.iter().map(|found| &found.0)))
        }
        ([(layout, _), ..], _) => Ok(layout.clone()),
        ([], Some(fault)) => Err(fault),
        ([], None) => Ok(source.layouts[source.layouts.len().saturating_sub(2)].clone()),
    }
}

/// The rows and columns that hold the entries.
fn block(grid: &Grid) -> Option<(Vec<Row<'_>>, Range<usize>)> {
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
    let numbers =
        rows.iter().filter_map(|row| row.cells().filter(|&(_, cell)| is_number(cell)).last());
    let past_numbers = numbers.map(|(column, _)| column + 1).max()?;
    columns.end = columns.end.min(past_numbers.max(start + rows.len()));

    // Data frames label rows and columns 0, 1, 2… or 1, 2, 3…
    let counts = |cells: &mut dyn Iterator<Item = Cell<'_>>| {
        let labels: Vec<_> = cells.map(|cell| cell.text.parse::<usize>().ok()).collect();
        let from = |first| labels.iter().zip(first..).all(|(label, n)| *label == Some(n));
        labels.len() > 1 && (from(0) || from(1))
    };
    let corner = usize::from(!is_number(rows.first()?.cell(start)));
    let above = counts(&mut rows[0].span(columns.clone()).skip(corner));
    if above && rows.len() - 1 + corner == columns.len() {
        rows.remove(0);
    }
    if columns.len() == rows.len() + 1 && counts(&mut rows.iter().map(|row| row.cell(start))) {
        columns.start += 1;
    }
    Some((rows, columns))
}
