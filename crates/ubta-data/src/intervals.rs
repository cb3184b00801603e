//! Lengths of time from columns of moments: from start to end, or from row to row.

use std::collections::HashMap;

use crate::{
    DataFile, Error,
    dates::{self, Dates},
    grid::Row,
    table::Table,
    text::plain,
    time::{DAY, DateOrder, HOUR, Moment, Scale},
    wording::{count, quoted},
};

/// Lengths in nanoseconds, and what had to be assumed to get them.
#[derive(PartialEq)]
pub(crate) struct Intervals {
    pub nanos: Vec<i128>,
    /// The row where each ends, as a place in the grid.
    pub rows: Vec<usize>,
    pub remarks: Vec<String>,
}

/// Runs `measure` in each order of day and month that the file leaves possible. All must agree.
fn in_date_order(
    table: &Table,
    columns: &[usize],
    file: &DataFile,
    measure: impl Fn(Moments<'_>) -> Result<Intervals, Error>,
) -> Result<Intervals, Error> {
    let dates = &Dates::of(table, columns, file);
    let run = |order| measure(Moments { table, dates, order, scale: None });
    let Some((row, column)) = dates.doubtful else {
        return run(dates.first);
    };
    dates.agreed(run).unwrap_or_else(|| Err(dates::ambiguous(table, table.grid.row(row), column)))
}

/// Reads moments, and holds them all to the scale of the first.
struct Moments<'a> {
    table: &'a Table,
    dates: &'a Dates,
    order: DateOrder,
    scale: Option<Scale>,
}

impl Moments<'_> {
    fn get(&mut self, row: Row<'_>, column: usize) -> Result<i128, Error> {
        let bad = |complaint: &str| self.table.bad_cell(row, column, complaint);
        let Some(Moment { scale, nanos, .. }) = self.dates.read(row.cell(column).text, self.order)
        else {
            return Err(bad("is not a clock time or a date like the others"));
        };
        let describe = |scale| match scale {
            Scale::Clock => "no date",
            Scale::Local => "a date and no UTC offset",
            Scale::Universal => "a UTC offset",
        };
        match *self.scale.get_or_insert(scale) {
            first if first == scale => Ok(nanos),
            first => Err(bad(&format!(
                "has {}, but the first time has {}",
                describe(scale),
                describe(first)
            ))),
        }
    }

    fn are_clock_times(&self) -> bool {
        self.scale == Some(Scale::Clock)
    }
}

fn past_midnight(times: usize) -> Vec<String> {
    let remark = format!("{} taken to run past midnight", count(times, "interval"));
    Vec::from_iter((times > 0).then_some(remark))
}

pub(crate) fn before_start(table: &Table, row: Row<'_>, start: usize, end: usize) -> Error {
    let complaint = format!("is before its start, {}", quoted(row.cell(start).text));
    table.bad_cell(row, end, &complaint)
}

/// The time from `start` to `end` in each row.
pub(crate) fn between(
    table: &Table,
    rows: &[Row<'_>],
    [start, end]: [usize; 2],
    file: &DataFile,
) -> Result<Intervals, Error> {
    in_date_order(table, &[start, end], file, |mut moments| {
        let mut nanos = Vec::with_capacity(rows.len());
        let mut wrapped = 0;
        for &row in rows {
            let began = moments.get(row, start)?;
            let mut length = moments.get(row, end)? - began;
            // An end just before its start is a slip, not a service of nearly a day.
            if moments.are_clock_times() && length <= -DAY / 2 {
                length += DAY;
                wrapped += 1;
            }
            if length < 0 {
                return Err(before_start(table, row, start, end));
            }
            nanos.push(length);
        }
        Ok(Intervals {
            nanos,
            rows: rows.iter().map(|row| row.index()).collect(),
            remarks: past_midnight(wrapped),
        })
    })
}

/// The rows that share each value of the column `by`, in any letter case and in the order of the file.
pub(crate) fn groups<'a>(rows: &[Row<'a>], by: Option<usize>) -> Vec<Vec<Row<'a>>> {
    let Some(by) = by else {
        return vec![rows.to_vec()];
    };
    let mut places = HashMap::new();
    let mut groups: Vec<Vec<_>> = Vec::new();
    for &row in rows {
        let place = *places.entry(plain(row.cell(by).text).to_lowercase()).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(row);
    }
    groups
}

pub(crate) fn steps_back(table: &Table, before: Row<'_>, row: Row<'_>, column: usize) -> Error {
    let earlier = quoted(before.cell(column).text);
    let complaint = format!("is earlier than {earlier} in row {}", before.number());
    table.bad_cell(row, column, &complaint).with_help(
        "sort the rows by time; if the file joins several days or sessions, \
         name the column that tells them apart, as in by='date'",
    )
}

/// Turns a log that has its newest row first, and says whether it did.
pub(crate) fn oldest_first<T: PartialOrd>(times: &mut [(T, Row<'_>)]) -> bool {
    let turned = times.len() > 2
        && times.is_sorted_by(|a, b| a.0 >= b.0)
        && times[0].0 > times[times.len() - 1].0;
    if turned {
        times.reverse();
    }
    turned
}

pub(crate) const REORDERED: &str = "rows put in order of time";

/// The time from each row to the next of its group.
pub(crate) fn gaps(
    table: &Table,
    groups: &[Vec<Row<'_>>],
    column: usize,
    file: &DataFile,
) -> Result<Intervals, Error> {
    in_date_order(table, &[column], file, |mut moments| {
        let mut steps = Vec::new();
        let mut reordered = false;
        for group in groups {
            let read = |&row| Ok((moments.get(row, column)?, row));
            let mut times = group.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
            // 23:59, 23:59, 0:01 falls too, but is in order.
            let midnight = times.array_windows().any(|[a, b]| a.0 - b.0 > DAY / 2);
            if !(midnight && moments.are_clock_times()) {
                reordered |= oldest_first(&mut times);
            }
            if !moments.are_clock_times() && !times.is_sorted_by_key(|time| time.0) {
                times.sort_by_key(|time| time.0);
                reordered = true;
            }
            let pairs = times.array_windows();
            steps.extend(pairs.map(|[a, b]| (b.0 - a.0, a.1.index(), b.1.index())));
        }
        // A step back is midnight only if it then looks like the other gaps, and not like a night.
        let mut forward: Vec<_> = steps.iter().map(|step| step.0).filter(|&n| n > 0).collect();
        forward.sort_unstable();
        let median = forward.get(forward.len() / 2).copied().unwrap_or(0);
        let plausible = 0..=(20 * median).clamp(HOUR, DAY / 2);
        let mut wrapped = 0;
        for (length, before, row) in steps.iter_mut().filter(|step| step.0 < 0) {
            *length += DAY;
            wrapped += 1;
            if !plausible.contains(length) {
                let (before, row) = (table.grid.row(*before), table.grid.row(*row));
                return Err(steps_back(table, before, row, column));
            }
        }
        let mut remarks = past_midnight(wrapped);
        remarks.extend(reordered.then(|| REORDERED.to_owned()));
        Ok(Intervals {
            nanos: steps.iter().map(|step| step.0).collect(),
            rows: steps.iter().map(|step| step.2).collect(),
            remarks,
        })
    })
}
