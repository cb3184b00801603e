//! Columns of cells as numbers or durations.

use crate::{
    DataFile, DecimalMark, Error,
    grid::Row,
    number,
    table::Table,
    time::{self, Duration, TwoParts},
    wording::quoted,
};

/// Reads the cells of one column as numbers, under one decimal mark.
pub(crate) struct Numbers<'a> {
    table: &'a Table,
    column: usize,
    mark: Option<DecimalMark>,
}

impl<'a> Numbers<'a> {
    pub fn new(table: &'a Table, column: usize, file: &DataFile) -> Self {
        let cells = table.rows().map(|row| row.cell(column));
        let found = || number::decimal_mark(cells, &table.grid, &table.layout);
        Self { table, column, mark: file.decimal_mark.or_else(found) }
    }

    /// The cell's value, and whether it had a percent sign.
    fn reading(&self, row: Row<'_>) -> Result<(f64, bool), Error> {
        let bad = |complaint| self.table.bad_cell(row, self.column, complaint);
        let reading = number::read_cell(row.cell(self.column));
        let reading = reading.ok_or_else(|| bad("is not a number"))?;
        let value = reading.value(self.mark).ok_or_else(|| {
            let (complaint, help) = number::complaint(self.mark);
            bad(complaint).with_help(help)
        })?;
        Ok((value, reading.percent))
    }

    pub fn get(&self, row: Row<'_>) -> Result<f64, Error> {
        Ok(self.reading(row)?.0)
    }

    /// The values in `rows`. How they were read goes to `remarks`.
    pub fn all(&self, rows: &[Row<'_>], remarks: &mut Vec<String>) -> Result<Vec<f64>, Error> {
        let mut percent = None;
        let mut values = Vec::with_capacity(rows.len());
        for &row in rows {
            let (value, signed) = self.reading(row)?;
            if value != 0.0 && *percent.get_or_insert(signed) != signed {
                let complaint = "differs from the cells above: only some have a percent sign";
                return Err(self.table.bad_cell(row, self.column, complaint));
            }
            values.push(value);
        }
        let comma = "decimal commas".to_owned();
        if self.mark == Some(DecimalMark::Comma) && !remarks.contains(&comma) {
            remarks.push(comma);
        }
        let grouped = rows.iter().zip(&values).find(|(row, value)| {
            let reading = || number::read_cell(row.cell(self.column));
            value.abs() >= 1000.0 && reading().is_some_and(number::Reading::is_ambiguous)
        });
        if let Some((row, value)) = grouped {
            remarks.push(format!("{} read as {value}", quoted(row.cell(self.column).text)));
        }
        if percent == Some(true) {
            remarks.push("percentages read as fractions".to_owned());
        }
        Ok(values)
    }
}

/// Whether the column holds times, going by its first cell that is not a bare zero.
pub(crate) fn holds_times(rows: &[Row<'_>], column: usize) -> bool {
    let mut cells = rows.iter().map(|row| row.cell(column));
    let first = cells.find(|cell| cell.text != "0");
    first.is_some_and(|cell| number::read_cell(cell).is_none() && time::is_time(cell.text))
}

/// The durations in a column, in nanoseconds.
pub(crate) fn durations(
    table: &Table,
    rows: &[Row<'_>],
    column: usize,
    file: &DataFile,
) -> Result<Vec<i128>, Error> {
    if file.two_parts == Some(TwoParts::MinutesSeconds)
        && let Some(row) = taken_for_hours(rows, column)
    {
        let complaint = "is hours and minutes, though durations='mm:ss' is given";
        return Err(table.bad_cell(row, column, complaint).with_help(
            "a spreadsheet takes 25:30 for 25 hours: enter it as 0:25:30, or keep the column as text",
        ));
    }
    rows.iter().map(|&row| duration(table, row, column, file.two_parts)).collect()
}

/// A row that shows a spreadsheet to have taken minutes and seconds for hours and minutes. It keeps
/// all such cells with no seconds, and in CSV adds `:00` to those from 24:00 up.
fn taken_for_hours<'a>(rows: &[Row<'a>], column: usize) -> Option<Row<'a>> {
    let (mut longest, mut two_parts) = (None, false);
    for &row in rows {
        match time::duration(row.cell(column).text, None) {
            Some(Duration::Known(nanos)) if nanos % time::MINUTE != 0 => return None,
            Some(Duration::Known(nanos)) if longest.is_none_or(|(most, _)| nanos > most) => {
                longest = Some((nanos, row));
            }
            Some(Duration::Ambiguous) => two_parts = true,
            _ => {}
        }
    }
    let least = if two_parts { time::DAY } else { time::HOUR };
    longest.filter(|&(nanos, _)| nanos >= least).map(|(_, row)| row)
}

pub(crate) const AMBIGUOUS_DURATION: &str =
    "is ambiguous: it may be hours and minutes, or minutes and seconds";
pub(crate) const DURATION_ADVICE: &str = "give durations='mm:ss' or durations='hh:mm' in data(…)";

/// The duration in one cell, in nanoseconds.
pub(crate) fn duration(
    table: &Table,
    row: Row<'_>,
    column: usize,
    two_parts: Option<TwoParts>,
) -> Result<i128, Error> {
    let bad = |complaint| table.bad_cell(row, column, complaint);
    let text = row.cell(column).text;
    match time::duration(text, two_parts) {
        Some(Duration::Known(nanos)) => Ok(nanos),
        Some(Duration::Ambiguous) => Err(bad(AMBIGUOUS_DURATION).with_help(DURATION_ADVICE)),
        None if text == "0" => Ok(0),
        None if number::read(text).is_some() => Err(bad("has no unit, unlike the other durations")),
        None if time::is_time(text) => Err(bad("is a point in time, not a duration")
            .with_help("use `gaps` for the time between rows, or `start` and `end`")),
        None => Err(bad("is not a duration")),
    }
}
