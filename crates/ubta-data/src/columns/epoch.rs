//! Times that are written as counts: of seconds since 1970, or of a spreadsheet's days.

use super::numbers::Numbers;
use crate::cells::time::{DAY, Moment, SECOND, Scale};
use crate::formats::grid::Row;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::{DecimalMark, limits};

/// A spreadsheet's count for 1 January 1970.
pub(crate) const SPREADSHEET_DAYS: i128 = 25_569;

/// What a column counts.
#[derive(Clone, Copy)]
pub(crate) struct Epoch {
    pub name: &'static str,
    tick: i128,
    mark: Option<DecimalMark>,
}

impl Epoch {
    /// What the column counts, if its first numbers are all times from about 1980 to 2065. They are plain numbers
    /// unless a unit is given for them to be converted to.
    pub fn of(table: &Table, column: usize) -> Option<Self> {
        table.file.unit?;
        let cells = table.rows().take(limits::HEADER_ROWS).map(|row| row.cell(column));
        let readings = cells.filter_map(|cell| cell.number()?.value(table.file.decimal_mark));
        let numbers = Vec::from_iter(readings.filter(|&own| own != 0.0));
        let within = |low: f64, high: f64| numbers.iter().all(|own| (low..high).contains(own));
        let spacing = (numbers.last()? - numbers[0]).abs() / numbers.len() as f64;
        // Seconds since midnight have the same size, but are further apart or have fewer decimals.
        let is_fine = |own: &f64| (own * 1e3 - (own * 1e3).round()).abs() > 1e-3;
        let counts = [
            ("seconds since 1970, in UTC", SECOND),
            ("milliseconds since 1970, in UTC", 1_000_000),
            ("microseconds since 1970, in UTC", 1000),
            ("nanoseconds since 1970, in UTC", 1),
        ];
        let fits = |own: &(_, i128)| within(3e17 / own.1 as f64, 3e18 / own.1 as f64);
        let are_days = within(29_000.0, 60_000.0) && spacing < 0.1 && numbers.iter().any(is_fine);
        let days = are_days.then_some(("a spreadsheet's count of days", DAY));
        let (name, tick) = counts.into_iter().find(fits).or(days)?;
        Some(Self { name, tick, mark: Numbers::new(table, column).mark })
    }

    pub fn read(self, row: Row<'_>, column: usize) -> Result<Moment, Fault> {
        let cell = row.cell(column);
        if !cell.typed && cell.text.contains(['e', 'E']) && cell.text.len() < 14 {
            let remedy =
                Remedy::Advice("save the column with all its digits, or as dates and times");
            return Err(Fault::new(row, column, "has lost its last digits").with(remedy));
        }
        let count = cell.number().and_then(|own| own.value(self.mark));
        let count = count.filter(|own| (own * self.tick as f64).abs() < 1e19);
        let count =
            count.ok_or_else(|| Fault::new(row, column, "is not a time like the others"))?;
        // A float holds days to about a microsecond, and seconds to a fifth of one.
        let grain = if self.tick == DAY { 1_000_000 } else { 1000 };
        let rounded = || (count * (self.tick as f64 / grain as f64)).round() as i128 * grain;
        let nanos = cell.text.parse().map_or_else(|_| rounded(), |whole: i128| whole * self.tick);
        let zero = if self.tick == DAY { SPREADSHEET_DAYS * DAY } else { 0 };
        Ok(Moment::on(Scale::Local, nanos - zero))
    }
}
