//! A log's arrivals on one clock, whatever days it joins and whatever the order of its rows.

use super::days;
use crate::cells::time::{DAY, HOUR, Scale, Unit, microseconds};
use crate::columns::dates::Dates;
use crate::columns::moments::{Moments, When};
use crate::columns::numbers::Numbers;
use crate::formats::grid::Rows;
use crate::samples::checks;
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::wording::{count, extend_with_new, quoted};
use crate::{Error, Warning, WarningKind};

/// Stretches in order are taken for days if they have so many rows on average.
const LONG_STRETCH: usize = 12;

/// A float holds whole microseconds up to this, which is 285 years.
const LATEST: f64 = (1u64 << 53) as f64;

/// What has come to light so far.
pub(super) struct Findings {
    pub remarks: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// What tells the days of a log apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Days {
    /// The times themselves: they have dates, or only run on.
    OwnTimes,
    Column(usize),
    /// Only the order of the rows, which pass this many midnights or breaks.
    Rows(usize),
}

pub(super) struct Arrivals {
    /// For each row, in microseconds from the start of the day before the first.
    pub values: Vec<f64>,
    /// The places of the rows in order of time.
    pub order: Vec<u32>,
    /// That day, from 1970.
    pub first_day: Option<i64>,
    pub is_plain: bool,
    pub days: Days,
}

/// Rows may be out of order by the `longest` stay, as they are in a log that is written when customers leave.
pub(super) fn read(
    table: &Table,
    rows: &Rows<'_>,
    (name, date): (&str, Option<usize>),
    longest: f64,
    found: &mut Findings,
) -> Result<Arrivals, Error> {
    let (when, day) = (When { date: None, time: table.column(name)? }, microseconds(DAY));
    let is_plain = !when.holds_moments(table, rows);
    let (mut values, has_dates) = match is_plain {
        true => (numbers(table, rows, when.time, found)?, false),
        false => moments(table, rows, when, found)?,
    };
    let range = |values: &[f64]| {
        values.iter().fold([f64::MAX, f64::MIN], |[a, b], &own| [a.min(own), b.max(own)])
    };
    // Plain numbers may run on from day to day, or start anew with each.
    let stride =
        if is_plain { (range(&values)[1] / day).floor().max(0.0) + 1.0 } else { 1.0 } * day;
    let is_newest_first = 2 * values.array_windows().filter(|[a, b]| b > a).count()
        < values.array_windows().filter(|[a, b]| b < a).count();
    let runs_on = || {
        let back = |[a, b]: &[f64; 2]| if is_newest_first { b - a } else { a - b };
        is_plain && values.array_windows().all(|pair| back(pair) <= longest)
    };
    let (days, is_dated) = match date {
        _ if has_dates || runs_on() => (Days::OwnTimes, has_dates),
        Some(column) => {
            let (numbers, are_dates) = days::numbers(table, rows, column)?;
            values.iter_mut().zip(numbers).for_each(|(time, own)| *time += f64::from(own) * stride);
            found.remarks.push(format!("days from column {}", table.column_title(column)));
            (Days::Column(column), are_dates && stride == day)
        }
        None if table.file.sort => (Days::Rows(0), false),
        None => {
            let steps = (longest, stride, is_newest_first);
            (Days::Rows(unroll(&mut values, steps, (table, rows, when.time), found)?), false)
        }
    };
    let first_day = (range(&values)[0] / day).floor() - 1.0;
    values.iter_mut().for_each(|time| *time -= first_day * day);

    // Those who came at one time were served in the order of the file, or of its reverse.
    let mut order = Vec::from_iter(0..values.len() as u32);
    if is_newest_first {
        order.reverse();
    }
    order.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
    found.remarks.extend((!order.is_sorted()).then(|| "rows put in order of arrival".to_owned()));
    Ok(Arrivals { values, order, first_day: is_dated.then_some(first_day as i64), is_plain, days })
}

fn numbers(
    table: &Table,
    rows: &Rows<'_>,
    column: usize,
    found: &mut Findings,
) -> Result<Vec<f64>, Error> {
    let (unit, mut remarks) = (table.file.unit.unwrap_or(Unit::SECONDS), Vec::new());
    let mut values = Numbers::new(table, column).all(rows, &mut remarks, &mut false)?;
    remarks.push(format!("arrivals read as {} from a midnight", unit.name));
    extend_with_new(&mut found.remarks, remarks);
    let title = table.full_title(column);
    let spacing = (values[values.len() - 1] - values[0]).abs() / values.len() as f64;
    found.warnings.extend(checks::time_unit(values.iter(), spacing, &title, &table.file));
    if values.len() > 1 && values.iter().all(|own| (0.0..1.0).contains(own)) {
        found.warnings.push(parts_of_days(table, &title));
    }
    values.iter_mut().for_each(|own| *own = (*own * microseconds(unit.nanos)).round());
    let mut each = values.iter();
    table.each(rows.iter(), |row| match each.next() {
        Some(own) if own.abs() < LATEST => Ok(()),
        _ => Err(Fault::new(row, column, "is too large for a time in this unit")),
    })?;
    Ok(values)
}

/// The warning about plain numbers that seem to be in days.
pub(super) fn parts_of_days(table: &Table, title: &str) -> Warning {
    let advice = table.file.settle("unit", &["days"], "save them as times");
    let message = format!(
        "{title}: the times look like parts of a day, as a spreadsheet keeps them. If so, {advice}"
    );
    Warning::new(WarningKind::TimeUnit, message)
}

/// The times by the log's own clock, and whether they have dates.
fn moments(
    table: &Table,
    rows: &Rows<'_>,
    when: When,
    found: &mut Findings,
) -> Result<(Vec<f64>, bool), Error> {
    let dates = Dates::of(table, &[when.time]);
    let mut moments = Moments::new(table, &dates, dates.first);
    let (mut values, mut has_dates) = (Vec::with_capacity(rows.len()), false);
    table.each(rows.iter(), |row| {
        let moment = moments.moment(row, when)?;
        let time = microseconds(moment.nanos + moment.offset);
        if time.abs() >= LATEST {
            return Err(Fault::new(row, when.time, "is centuries from today"));
        }
        has_dates = moment.scale != Scale::Clock;
        values.push(time);
        Ok(())
    })?;
    extend_with_new(&mut found.remarks, moments.remark());
    Ok((values, has_dates))
}

/// Starts a new day wherever the times step back by more than the `longest` stay, and says how often they did.
fn unroll(
    values: &mut [f64],
    (longest, stride, is_newest_first): (f64, f64, bool),
    (table, rows, column): (&Table, &Rows<'_>, usize),
    found: &mut Findings,
) -> Result<usize, Error> {
    let (sign, slack) = (if is_newest_first { -1.0 } else { 1.0 }, longest.min(stride / 2.0));
    let (mut passed, mut last, mut breaks) = (0.0, values[0], Vec::new());
    for (place, time) in values.iter_mut().enumerate() {
        let step = sign * (*time - std::mem::replace(&mut last, *time));
        if step < -slack {
            passed += 1.0;
            breaks.extend((step + stride > slack.max(microseconds(HOUR))).then_some(place));
        } else if passed > 0.0 && step > stride - slack {
            passed -= 1.0;
        }
        *time += sign * passed * stride;
    }
    let Some(row) = breaks.first().and_then(|&place| rows.get(place)) else {
        found.remarks.extend((passed > 0.0).then(|| "times taken to run past midnight".to_owned()));
        return Ok(passed as usize);
    };
    let [date, sort] = ["date", "sort"].map(|name| table.file.option(name));
    let seen = format!(
        "{}, row {}: {} is out of order, and the log has {} like it",
        table.full_title(column),
        row.number(),
        quoted(row.cell(column).text),
        count(breaks.len(), "step")
    );
    let advice = format!(
        "if a column tells the days apart, name it with {date}; if the log is of one day, give {sort}"
    );
    if values.len() < LONG_STRETCH * (breaks.len() + 1) {
        return Err(Error::data(seen).with_help(advice));
    }
    let message = format!("{seen}. Each was taken to start a new day. But {advice}");
    found.warnings.push(Warning::new(WarningKind::RowOrder, message));
    Ok(passed as usize)
}
