//! A column of text as the numbers 1, 2, …

use std::collections::BTreeMap;

use crate::Error;
use crate::cells::{Cell, UNCOMPUTED, is_missing};
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::text::plain;
use crate::wording::quoted;

/// A run lists at most so many.
const LISTED: usize = 200;

/// Each row's place among the column's sorted texts, in any letter case, and a remark that lists those.
pub(crate) fn read(
    table: &Table,
    rows: &Rows<'_>,
    column: usize,
) -> Result<(Vec<f64>, String), Error> {
    let key = |row: Row<'_>| plain(row.cell(column).text).to_lowercase();
    let mut seen = BTreeMap::new();
    table.each(rows.iter(), |row| {
        let cell = row.cell(column);
        // `None` and `NA` may be categories, as of a treatment or a region.
        if cell.text == UNCOMPUTED || (is_missing(cell.text) && cell.text.starts_with('#')) {
            return Err(Fault::new(row, column, "is an error, and no category"));
        } else if cell.text.is_empty() {
            return Err(Fault::new(row, column, ""));
        }
        seen.entry(key(row)).or_insert((cell, 0.0));
        Ok(())
    })?;
    let mut sorted = Vec::from_iter(seen.values_mut());
    let number = |own: &(Cell<'_>, f64)| own.0.number()?.value(None);
    if sorted.iter().all(|own| number(own).is_some()) {
        sorted.sort_by(|a, b| number(a).unwrap_or(0.0).total_cmp(&number(b).unwrap_or(0.0)));
    }
    sorted.iter_mut().zip(1..).for_each(|(own, place)| own.1 = f64::from(place));
    let names =
        sorted.iter().take(LISTED).map(|own| format!("{} is {}", own.1, quoted(own.0.text)));
    let more =
        if sorted.len() > LISTED { format!(", up to {}", sorted.len()) } else { String::new() };
    let remark = format!("{}{more}", Vec::from_iter(names).join(", "));
    Ok((rows.iter().map(|row| seen[&key(row)].1).collect(), remark))
}
