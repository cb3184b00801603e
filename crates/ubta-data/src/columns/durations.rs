//! A column as durations.

use super::clock::Dots;
use crate::Error;
use crate::cells::number;
use crate::cells::time::{self, Duration, TwoParts};
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;

/// Whether the column holds times, going by its first cell that is neither a bare zero nor without a value.
pub(crate) fn holds_times(rows: &Rows<'_>, column: usize) -> bool {
    let mut cells = rows.iter().map(|row| row.cell(column));
    let first = cells.find(|cell| cell.text != "0" && cell.is_value());
    first.is_some_and(|cell| cell.number().is_none())
}

/// Reads the cells of one column as durations.
pub(crate) struct Durations<'a> {
    table: &'a Table,
    column: usize,
    dots: Dots,
}

pub(crate) const AMBIGUOUS: &str =
    "is ambiguous: it may be hours and minutes, or minutes and seconds";
pub(crate) const SETTLE: Remedy =
    Remedy::Settle("durations", &["mm:ss", "hh:mm"], "write all three parts, as in 0:03:20");

impl<'a> Durations<'a> {
    pub fn new(table: &'a Table, column: usize) -> Self {
        // A format is that of the file's clock times, and leaves plain numbers in this column as they are.
        let dots = match Dots::of(table, &[column]) {
            Dots::Clock(_) => Dots::Clock(None),
            other => other,
        };
        Self { table, column, dots }
    }

    /// In nanoseconds.
    pub fn all(&self, rows: &Rows<'_>) -> Result<Vec<f64>, Error> {
        if self.table.file.two_parts == Some(TwoParts::MinutesSeconds)
            && let Some(row) = self.taken_for_hours(rows)
        {
            let complaint = "is hours and minutes, though durations='mm:ss' is given";
            let remedy = Remedy::Advice(
                "a spreadsheet takes 25:30 for 25 hours: enter it as 0:25:30, or keep the column as text",
            );
            return Err(self.table.refuse(Fault::new(row, self.column, complaint).with(remedy)));
        }
        let mut nanos = Vec::with_capacity(rows.len());
        self.table.each(rows.iter(), |row| self.get(row).map(|own| nanos.push(own as f64)))?;
        Ok(nanos)
    }

    /// A row that shows a spreadsheet to have taken minutes and seconds for hours and minutes. It keeps
    /// all such cells with no seconds, and in CSV adds `:00` to those from 24:00 up.
    fn taken_for_hours<'r>(&self, rows: &Rows<'r>) -> Option<Row<'r>> {
        let (mut longest, mut two_parts) = (None, false);
        for row in rows.iter() {
            match time::duration(row.cell(self.column).text, None) {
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

    /// In nanoseconds.
    pub fn get(&self, row: Row<'_>) -> Result<i128, Fault> {
        let bad = |complaint| Fault::new(row, self.column, complaint);
        let text = &*self.dots.respell(row.cell(self.column).text);
        match time::duration(text, self.table.file.two_parts) {
            Some(Duration::Known(nanos)) => Ok(nanos),
            Some(Duration::Ambiguous) => Err(bad(AMBIGUOUS).with(SETTLE)),
            None if text == "0" => Ok(0),
            None if number::read(text).is_some() => {
                Err(bad("has no unit, unlike the other durations"))
            }
            None if time::is_time(text) => {
                Err(self.dots.ambiguity(row, self.column).unwrap_or_else(|| {
                    let remedy = Remedy::Advice(
                        "use `gaps` for the time between rows, or `start` and `end`",
                    );
                    bad("is a point in time, not a duration").with(remedy)
                }))
            }
            None => Err(bad("is not a duration")),
        }
    }
}
