//! A table with no header, whose columns go by their numbers.

use crate::cells::number;
use crate::formats::delimited::Separator;
use crate::formats::grid::{Grid, Row};
use crate::formats::source::{Layout, Source};
use crate::wording::{count, quoted};
use crate::{DecimalMark, Error};

/// The column that a name such as `6` stands for.
pub(crate) fn column(name: &str) -> Result<usize, Error> {
    name.trim().parse::<usize>().ok().and_then(|own| own.checked_sub(1)).ok_or_else(|| {
        Error::data(format!("with no header, there is no column {}", quoted(name)))
            .with_help("give its number, from 1. In a condition, put that in backticks")
    })
}

/// The number of cells that nine rows in ten have at least.
fn fields(grid: &Grid) -> usize {
    let mut all = Vec::from_iter(grid.rows().map(Row::fields));
    all.sort_unstable();
    all.get(all.len() / 10).copied().unwrap_or(0)
}

/// The first separator that gives all the `wanted` columns, or the one sheet that has them.
pub(crate) fn layout(source: &mut Source<'_>, wanted: &[&str]) -> Result<Layout, Error> {
    let columns = wanted.iter().map(|name| column(name)).collect::<Result<Vec<_>, _>>()?;
    let needed = columns.into_iter().max().map_or(1, |last| last + 1);
    if source.layouts.len() > 1 && !source.is_workbook() {
        source.layouts.push(Layout::Text(Separator::Byte(b' ')));
    }
    let (previews, fault) = source.previews();
    let is_workbook = source.is_workbook();
    // A date and its time are parted by a space too.
    let splits = |(layout, grid): &&(Layout, Grid)| match layout {
        Layout::Sheet(_) => grid.rows().any(|row| row.width() >= needed),
        Layout::Text(Separator::Byte(b' ')) if needed == 1 => {
            fields(grid) > 1
                && grid.rows().all(|row| row.cell(0).is_amount() && row.cell(1).is_amount())
        }
        Layout::Text(_) => fields(grid) >= needed.max(2),
    };
    let fitting = Vec::from_iter(previews.iter().filter(splits));
    match fitting[..] {
        [_, _, ..] if is_workbook => Err(source.several_sheets(fitting.iter().map(|own| &own.0))),
        [(Layout::Text(Separator::COMMA), grid), ..] if needed == 1 && are_decimals(grid) => {
            match source.file.decimal_mark {
                Some(DecimalMark::Comma) => Ok(Layout::Text(Separator::Nothing)),
                Some(DecimalMark::Point) => Ok(Layout::Text(Separator::COMMA)),
                None => Err(Error::data(format!(
                    "{} is ambiguous: its commas may part decimals, or columns",
                    source.name
                ))
                .with_help(source.file.settle(
                    "decimal",
                    &[",", "."],
                    "add a header",
                ))),
            }
        }
        [(layout, _), ..] => Ok(layout.clone()),
        [] if needed == 1 && !is_workbook => Ok(Layout::Text(Separator::Nothing)),
        [] => Err(fault.unwrap_or_else(|| {
            let most = previews.iter().map(|(_, grid)| fields(grid)).max().unwrap_or(0);
            let (name, most) = (&source.name, count(most, "column"));
            Error::data(format!("{name} has {most}, and so no column {needed}"))
        })),
    }
}

/// Whether each row is one number with a comma in it.
fn are_decimals(grid: &Grid) -> bool {
    grid.rows().all(|row| {
        row.fields() == 2
            && number::read(&format!("{},{}", row.cell(0).text, row.cell(1).text)).is_some()
    })
}

/// Whether the first row seems to be data: it has values, and in the same columns as the next.
pub(crate) fn is_likely(previews: &[(Layout, Grid)]) -> bool {
    let values = |row: Row<'_>| {
        Vec::from_iter(row.cells().filter(|(_, cell)| cell.is_value()).map(|(at, _)| at))
    };
    previews.iter().filter(|(_, grid)| grid.len() > 1 && fields(grid) > 1).any(|(_, grid)| {
        let first = values(grid.row(0));
        !first.is_empty() && first == values(grid.row(1))
    })
}
