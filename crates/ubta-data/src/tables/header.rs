//! Finding the separator or sheet, and the row, that hold the wanted columns' names.

use super::headerless;
use crate::cells::{Cell, is_missing, number};
use crate::formats::delimited::Separator;
use crate::formats::grid::{Grid, Row};
use crate::formats::source::{Layout, Source};
use crate::text::fold;
use crate::wording::{list, nearest, quoted};
use crate::{Error, ErrorKind, limits};

/// Where a table's header is.
pub(crate) struct Header {
    pub layout: Layout,
    /// Its number in the file, which is the same in every layout. A single column may have no header.
    pub row: Option<u32>,
}

/// The columns of `row` that go by `name`: those spelled exactly so, if there are any.
pub(crate) fn columns_named(row: Row<'_>, name: &str) -> Vec<usize> {
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let cells = row.cells().filter(|(_, cell)| test(cell.text));
        cells.map(|(column, _)| column).collect()
    };
    let exact = matching(&|text| text == name.trim());
    if !exact.is_empty() {
        return exact;
    }
    let folded = fold(name);
    // Folding would make the number 1.2 into the name 12.
    matching(&|text| fold(text) == folded && number::read(text).is_none())
}

/// The header that names all of `wanted`, or, when that is empty, the likeliest header.
pub(crate) fn find(source: &mut Source<'_>, wanted: &[&str]) -> Result<Header, Error> {
    if !source.file.has_header {
        return Ok(Header { layout: headerless::layout(source, wanted)?, row: None });
    }
    let (previews, fault) = source.previews();
    named(source, (&previews, fault), wanted).map_err(|error| {
        match headerless::is_likely(&previews) {
            true if error.kind() == ErrorKind::Data => {
                error.with_help(source.file.without_header())
            }
            _ => error,
        }
    })
}

fn named(
    source: &mut Source<'_>,
    (previews, fault): (&[(Layout, Grid)], Option<Error>),
    wanted: &[&str],
) -> Result<Header, Error> {
    let mut found = Vec::new();
    for (layout, grid) in previews {
        let row = match wanted {
            [] => likeliest(grid),
            // A title may hold a column's name too, but has fewer cells than the header.
            _ => widest(grid.rows().filter(|&row| names_all(row, wanted))),
        };
        found.extend(row.map(|row| (layout, row)));
    }
    if source.is_workbook() && found.len() > 1 {
        return Err(source.several_sheets(found.iter().map(|found| found.0)));
    }
    let most = |(_, row): &(_, Row<'_>)| (row.filled(), row.fields());
    let Some((layout, row)) = found.into_iter().rev().max_by_key(most) else {
        let header = match wanted {
            [] => lone_column(source, previews),
            _ => Err(missing(source, previews, wanted)),
        };
        return header.map_err(|error| {
            fault.or_else(|| too_far_down(source, previews, wanted)).unwrap_or(error)
        });
    };
    if let Some(earlier) = table_above(row, wanted) {
        let (title, a, b) = (source.title(layout), earlier.number(), row.number());
        return Err(Error::data(format!("{title}: rows {a} and {b} are different headers"))
            .with_help("keep one table in the file, or give both the same columns"));
    }
    // Commas under a header of one name are decimal or thousands marks.
    let layout = if row.fields() == 1 { Layout::Text(Separator::Nothing) } else { layout.clone() };
    Ok(Header { layout, row: Some(row.number()) })
}

/// The error for a header that is below the rows that are searched.
fn too_far_down(
    source: &mut Source<'_>,
    previews: &[(Layout, Grid)],
    wanted: &[&str],
) -> Option<Error> {
    // Searching the whole of a large file would make a slip in a name slow to report.
    const ROWS: usize = 100 * limits::HEADER_ROWS;
    let mut long = previews.iter().filter(|(_, grid)| grid.len() + 2 >= limits::HEADER_ROWS);
    long.find_map(|(layout, _)| {
        let grid = source.grid(layout, ROWS).ok()?;
        let header = match wanted {
            [] => grid.rows().position(|row| row.cells().any(|(_, cell)| cell.is_amount()))?.checked_sub(1)?,
            _ => grid.rows().position(|row| names_all(row, wanted))?,
        };
        (header + 1 >= limits::HEADER_ROWS).then(|| {
            let message = format!(
                "{}: the header seems to be row {}, but it and a row of data must be among the first {} rows that \
                 are not empty",
                source.title(layout),
                grid.row(header).number(),
                limits::HEADER_ROWS
            );
            Error::new(ErrorKind::Limit, message).with_help("delete the rows above it")
        })
    })
}

fn names_all(row: Row<'_>, wanted: &[&str]) -> bool {
    let named = |name: &&str| !columns_named(row, name).is_empty();
    wanted.iter().all(named)
}

/// The header of a narrower table with the same columns, whose rows would pass for titles.
fn table_above<'a>(header: Row<'a>, wanted: &[&str]) -> Option<Row<'a>> {
    let above: Vec<_> = header.above().collect();
    let heads_values = |&&[row, next]: &&[Row<'_>; 2]| {
        let has_value =
            |name: &&str| columns_named(row, name).iter().any(|&c| next.cell(c).is_value());
        row.filled() > 1 && names_all(row, wanted) && wanted.iter().any(has_value)
    };
    above.array_windows().find(heads_values).map(|&[row, _]| row)
}

/// The first of the rows with the most names. A row of data may hold a column's name too.
fn widest<'a>(rows: impl DoubleEndedIterator<Item = Row<'a>>) -> Option<Row<'a>> {
    let names = |row: &Row<'_>| row.cells().filter(|&(_, cell)| !cell.is_value()).count();
    rows.rev().max_by_key(|row| (names(row), row.filled()))
}

/// The widest row of names that has rows of several cells below it.
fn likeliest(grid: &Grid) -> Option<Row<'_>> {
    let several = |row: Row<'_>| row.filled() > 1;
    let last = grid.rows().next_back().filter(|&row| several(row));
    let last = last.or_else(|| grid.rows().nth_back(1).filter(|&row| several(row)))?;
    let is_data =
        |cell: Cell<'_>| cell.is_value() || ["NA", "NaN", "#N/A", "null", "."].contains(&cell.text);
    let is_header = |&row: &Row<'_>| {
        // A data frame leaves its index unnamed, and pandas calls a column with no name 0.
        let index = grid.row(row.index() + 1).cell(0).text;
        let indexed = row.cell(0).text.is_empty() && row.width() == 2 && !index.is_empty();
        let unnamed = indexed && row.index() == 0 && row.cell(1).text == "0" && index == "0";
        unnamed || ((several(row) || indexed) && !row.cells().any(|(_, cell)| is_data(cell)))
    };
    widest(grid.rows().take(last.index()).filter(is_header))
}

/// The header of a file with one column: the last row above its first number.
fn lone_column(source: &mut Source<'_>, previews: &[(Layout, Grid)]) -> Result<Header, Error> {
    let has_number = |row: Row<'_>| row.cells().any(|(_, cell)| cell.is_amount());
    let first_number = |grid: &Grid| grid.rows().position(has_number);
    let layout = if source.is_workbook() {
        let filled = previews.iter().filter(|(_, grid)| first_number(grid).is_some());
        let filled: Vec<_> = filled.map(|(layout, _)| layout).collect();
        match filled[..] {
            [] => source.layouts[0].clone(),
            [only] => only.clone(),
            _ => return Err(source.several_sheets(filled.into_iter())),
        }
    } else {
        // Every line may end in a separator, for an empty column.
        let trailing = previews.iter().find(|(_, grid)| {
            let padded = |row: Row<'_>| row.fields() > 1 && row.filled() == 1;
            grid.len() > 0 && grid.rows().all(padded)
        });
        trailing.map_or(Layout::Text(Separator::Nothing), |found| found.0.clone())
    };
    let grid = source.grid(&layout, limits::HEADER_ROWS)?;
    let title = source.title(&layout);
    let Some(first) = first_number(&grid) else {
        return Err(Error::data(format!("{title} has no column of numbers"))
            .with_help("a table with several columns needs a header that names them"));
    };
    // A bad first value must be reported, and not pass for the header.
    let text = |index| grid.row(index).cells().next().map_or("", |(_, cell)| cell.text);
    let is_bad_value = |&index: &usize| {
        let adjoins = index > 0 && grid.row(index).empty_rows_before() == 0;
        let follows_name = adjoins && !text(index - 1).contains(['#', ':']);
        let has_number = text(index).split(' ').any(|word| word.starts_with(char::is_numeric));
        is_missing(text(index))
            || (follows_name && (has_number || !text(index).starts_with(char::is_alphabetic)))
    };
    let row = (0..first).rev().find(|index| !is_bad_value(index));
    let comma = |row: Row<'_>| row.cells().any(|(_, cell)| cell.text.contains(','));
    if row.is_none() && grid.rows().any(|row| comma(row) || row.filled() > 1) {
        return Err(Error::data(format!("{title} has no header, and may have several columns"))
            .with_help(source.file.without_header()));
    }
    Ok(Header { layout, row: row.map(|index| grid.row(index).number()) })
}

fn missing(source: &Source<'_>, previews: &[(Layout, Grid)], wanted: &[&str]) -> Error {
    let rows = previews.iter().flat_map(|(_, grid)| {
        let names = |row: &Row<'_>| !row.cells().any(|(_, cell)| cell.is_value());
        let header = likeliest(grid).or_else(|| widest(grid.rows().filter(names)));
        header.or_else(|| grid.rows().next())
    });
    let fit = |row: &Row<'_>| {
        let named = wanted.iter().filter(|name| names_all(*row, &[name]));
        let values = row.cells().any(|(_, cell)| cell.is_value());
        (named.count(), !values, row.filled())
    };
    let Some(row) = rows.rev().max_by_key(fit) else {
        return Error::data(format!("{} is empty", source.name));
    };
    let absent = wanted.iter().find(|name| !names_all(row, &[name]));
    let absent = absent.copied().unwrap_or_default();
    let names = row.cells().map(|(_, cell)| cell.text);
    let help = match nearest(absent, names.clone()) {
        _ if row.cells().all(|(_, cell)| cell.is_value()) => source.file.without_header(),
        Some(name) => format!("did you mean {}? Its columns are {}", quoted(name), list(names)),
        None => format!("its columns are {}", list(names)),
    };
    Error::data(format!("{} has no column {}", source.name, quoted(absent))).with_help(help)
}
