//! The time from a start to an end in each row.

use crate::cells::time::{self, DAY};
use crate::columns::moments::{self, When};
use crate::formats::grid::{Row, Rows};
use crate::formats::packed::Packed;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::wording::{count, quoted};
use crate::{Error, Warning};

/// Lengths of time, and what had to be assumed to get them.
#[derive(Default, PartialEq)]
pub(crate) struct Intervals {
    /// In nanoseconds, unless the times were plain numbers.
    pub lengths: Vec<f64>,
    /// The number of the row where each ends.
    pub rows: Packed,
    pub remarks: Vec<String>,
    pub warnings: Vec<Warning>,
}

pub(crate) fn past_midnight(times: usize) -> Option<String> {
    (times > 0).then(|| format!("{} taken to run past midnight", count(times, "interval")))
}

pub(crate) fn before_start(row: Row<'_>, start: usize, end: usize) -> Fault {
    let complaint = format!("is before its start, {}", quoted(row.cell(start).text));
    Fault::new(row, end, complaint).with(Remedy::LeaveOutBefore(start))
}

/// The intervals, where the times are dates or clock times.
pub(crate) fn between(
    table: &Table,
    rows: &Rows<'_>,
    [start, end]: [When; 2],
) -> Result<Intervals, Error> {
    // With one date for both, the end may yet be past midnight, as with no date at all.
    let is_dated =
        |row: Row<'_>| [start, end].iter().any(|when| time::is_dated(row.cell(when.time).text));
    let two_dates = start.date.zip(end.date).is_some_and(|(a, b)| a != b);
    let keep = two_dates || rows.get(0).is_some_and(is_dated);
    let [start, end] = [start, end].map(|when| When { date: when.date.filter(|_| keep), ..when });
    moments::in_date_order(table, &[start, end], |mut moments| {
        let mut found =
            Intervals { lengths: Vec::with_capacity(rows.len()), ..Intervals::default() };
        let mut wrapped = 0;
        let read = table.each(rows.iter(), |row| {
            let began = moments.get(row, start)?;
            let mut length = moments.get(row, end)? - began;
            // An end just before its start is a slip, not a service of nearly a day.
            if moments.are_clock_times() && length <= -DAY / 2 {
                length += DAY;
                wrapped += 1;
            }
            if length >= 0 || table.file.allows_negative_times() {
                found.lengths.push(length as f64);
                return Ok(());
            }
            let fault = before_start(row, start.time, end.time);
            let remedy = Remedy::Advice("correct the dates and times, or remove such rows");
            Err(if end.date.or(start.date).is_some() { fault.with(remedy) } else { fault })
        });
        if moments.are_clock_times() {
            found.warnings.extend(other_days(table, rows, [start.time, end.time], wrapped));
        }
        read.map_err(|error| error.beside(&found.warnings))?;
        found.remarks.extend(moments.remark().into_iter().chain(past_midnight(wrapped)));
        Ok(Intervals { rows: rows.numbers(), ..found })
    })
}

/// A warning if each clock time has a date of its own, and those differ in other than the `wrapped` rows.
fn other_days(
    table: &Table,
    rows: &Rows<'_>,
    times: [usize; 2],
    wrapped: usize,
) -> Option<Warning> {
    let (from, to) =
        (moments::dates_beside(rows, times[0])?, moments::dates_beside(rows, times[1])?);
    let differing = rows.iter().filter(|row| row.cell(from).text != row.cell(to).text).count();
    (from != to && differing != wrapped).then(|| {
        let (start, end) =
            (moments::pair(table, from, times[0]), moments::pair(table, to, times[1]));
        moments::unused_dates(table, to, &format!("start={start}, end={end}"))
    })
}
