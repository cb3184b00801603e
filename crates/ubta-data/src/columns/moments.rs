//! Cells as points in time, from one column or from a date and a time in two.

use super::clock::Dots;
use super::dates::{self, Dates};
use super::durations;
use super::epoch::{Epoch, SPREADSHEET_DAYS};
use crate::cells::number;
use crate::cells::time::{self, DAY, DateOrder, Moment, Scale};
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::{Error, Warning, WarningKind};

/// The column that holds a time, and any other that holds its date.
#[derive(Clone, Copy)]
pub(crate) struct When {
    pub date: Option<usize>,
    pub time: usize,
}

impl When {
    pub fn find(table: &Table, (date, time): &(Option<String>, String)) -> Result<Self, Error> {
        let date = date.as_ref().map(|name| table.column(name)).transpose()?;
        Ok(Self { date, time: table.column(time)? })
    }

    pub fn title(self, table: &Table) -> String {
        let columns = self.date.into_iter().chain([self.time]);
        let lead = if table.file.has_header { "" } else { "column " };
        Vec::from_iter(columns.map(|own| format!("{lead}{}", table.column_title(own))))
            .join(" and ")
    }

    /// Whether it holds dates or clock times, and not plain numbers.
    pub fn holds_moments(self, table: &Table, rows: &Rows<'_>) -> bool {
        self.date.is_some()
            || table.file.clock.is_some()
            || durations::holds_times(rows, self.time)
            || Epoch::of(table, self.time).is_some()
    }
}

/// Reads moments, and refuses any that is not on the scale of the first.
pub(crate) struct Moments<'a> {
    table: &'a Table,
    dates: &'a Dates,
    order: DateOrder,
    scale: Option<Scale>,
}

/// Runs `measure` in each order of day and month that the file leaves possible. All must agree.
pub(crate) fn in_date_order<T: PartialEq>(
    table: &Table,
    whens: &[When],
    measure: impl Fn(Moments<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let columns = Vec::from_iter(whens.iter().map(|when| when.date.unwrap_or(when.time)));
    let dates = &Dates::of(table, &columns);
    let run = |order| measure(Moments::new(table, dates, order));
    let Some((row, column)) = dates.doubtful else {
        return run(dates.first);
    };
    let ambiguous = || table.refuse(dates::ambiguous(table.grid.row(row), column));
    dates.agreed(run).unwrap_or_else(|| Err(ambiguous()))
}

impl<'a> Moments<'a> {
    pub fn new(table: &'a Table, dates: &'a Dates, order: DateOrder) -> Self {
        Self { table, dates, order, scale: None }
    }

    /// In nanoseconds.
    pub fn get(&mut self, row: Row<'_>, when: When) -> Result<i128, Fault> {
        Ok(self.moment(row, when)?.nanos)
    }

    pub fn moment(&mut self, row: Row<'_>, when: When) -> Result<Moment, Fault> {
        let moment @ Moment { scale, .. } = match when.date {
            Some(date) => self.joined(row, date, when.time)?,
            None => self.dates.cell(row, when.time, self.order)?,
        };
        let describe = |scale| match scale {
            Scale::Clock => "no date",
            Scale::Local => "a date and no UTC offset",
            Scale::Universal => "a UTC offset",
        };
        let first = *self.scale.get_or_insert(scale);
        if first == scale {
            return Ok(moment);
        }
        let complaint =
            format!("has {}, but the first time has {}", describe(scale), describe(first));
        Err(Fault::new(row, when.time, complaint))
    }

    pub fn joined(&self, row: Row<'_>, date: usize, time: usize) -> Result<Moment, Fault> {
        let read = |column, dots| self.dates.read_as(row.cell(column).text, self.order, dots);
        let day = self.day(row.cell(date).text);
        let day = day.ok_or_else(|| Fault::new(row, date, "is not a date alone"))?;
        let clock = self.table.file.clock;
        match read(time, Dots::Clock(clock)) {
            Some(Moment { scale: Scale::Clock, nanos, .. }) => {
                Ok(Moment { nanos: day.nanos + nanos, whole_day: false, ..day })
            }
            _ if clock.is_none() && number::read(row.cell(time).text).is_some() => {
                let remedy =
                    Remedy::Settle("clock", &["hh.mm", "hhmm", "hhmmss"], "write it as 7:25");
                Err(Fault::new(row, time, "is a number, and not a clock time").with(remedy))
            }
            _ => Err(Fault::new(row, time, "is not a clock time alone")),
        }
    }

    /// The start of a date that stands alone.
    pub fn day(&self, text: &str) -> Option<Moment> {
        let day = self.dates.read_as(text, self.order, Dots::Date);
        day.filter(|&day| is_day(day)).or_else(|| serial_day(text))
    }

    /// What the times were taken for, if they are counts.
    pub fn remark(&self) -> Option<String> {
        self.dates.epoch.map(|epoch| format!("times read as {}", epoch.name))
    }

    pub fn are_clock_times(&self) -> bool {
        self.scale == Some(Scale::Clock)
    }
}

/// A date that a spreadsheet shows as its count of days, from about 1950 to 2100.
fn serial_day(text: &str) -> Option<Moment> {
    let days: i128 = text.parse().ok().filter(|days| (18_000..74_000).contains(days))?;
    Some(Moment { whole_day: true, ..Moment::on(Scale::Local, (days - SPREADSHEET_DAYS) * DAY) })
}

/// A workbook keeps a date as its midnight.
fn is_day(moment: Moment) -> bool {
    moment.scale == Scale::Local && moment.nanos.rem_euclid(DAY) == 0
}

/// Whether a cell is a date with no time of day.
pub(crate) fn is_date(text: &str) -> bool {
    time::any_moment(&Dots::Date.respell(text)).is_some_and(is_day)
}

/// The column of dates that is nearest to the left of `column`, or else the first to its right.
pub(crate) fn dates_beside(rows: &Rows<'_>, column: usize) -> Option<usize> {
    let cells = rows.get(0)?.cells().filter(|(_, cell)| !time::is_dotted(cell.text));
    let dated = cells.filter(|(_, cell)| is_date(cell.text)).map(|(at, _)| at);
    dated.min_by_key(|&at| (at > column, at.abs_diff(column)))
}

/// The warning about clock times that were read without the dates beside them, which disagree.
pub(crate) fn unused_dates(table: &Table, date: usize, arguments: &str) -> Warning {
    let message = format!(
        "{}: the clock times were read without the dates in column {}, which change on other rows than \
         those taken to run past midnight. To use them, give {arguments}",
        table.title,
        table.column_title(date),
    );
    Warning::new(WarningKind::UnusedDates, message)
}

/// A date and a time in two columns, as `data(…)` takes them.
pub(crate) fn pair(table: &Table, date: usize, time: usize) -> String {
    let [date, time] = [date, time].map(|column| table.column_name(column).unwrap_or("…"));
    format!("['{date}', '{time}']")
}
