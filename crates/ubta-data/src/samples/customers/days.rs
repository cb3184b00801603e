//! The column that tells a log's days apart, and the order of day and month in its dates.

use std::collections::{HashMap, HashSet};

use crate::Error;
use crate::cells::time::{self, DAY, DateOrder};
use crate::columns::dates::{self, Dates};
use crate::columns::durations::holds_times;
use crate::columns::epoch::Epoch;
use crate::columns::moments::{self, Moments};
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::text::{fold, plain};

/// One reading of the dates is taken if every other spreads the log over so many times as many days.
const TIGHTER: i128 = 4;

/// The column that was named, or else one beside arrivals with no dates of their own that holds or is called dates.
pub(super) fn column(
    table: &Table,
    arrival: &str,
    date: Option<&str>,
) -> Result<Option<usize>, Error> {
    const NAMES: [&str; 8] = ["date", "day", "datum", "tag", "jour", "fecha", "dia", "tanggal"];
    let (rows, arrival) = (table.body(), table.column(arrival)?);
    let is_dated =
        |text| holds_times(&rows, arrival) && time::is_dated(text) && !time::is_dotted(text);
    let has_dates = rows.iter().take(10).any(|row| is_dated(row.cell(arrival).text));
    if has_dates || Epoch::of(table, arrival).is_some() {
        return Ok(None);
    }
    if let Some(name) = date {
        return table.column(name).map(Some);
    }
    let is_named = |&column: &usize| {
        table.column_name(column).is_some_and(|name| NAMES.contains(&&*fold(name)))
    };
    // Dates that differ on most rows may be of birth.
    let is_shared = |&column: &usize| {
        2 * HashSet::<_>::from_iter(rows.iter().map(|row| row.cell(column).text)).len()
            <= rows.len()
    };
    let columns = rows.get(0).into_iter().flat_map(|row| row.cells().map(|own| own.0));
    let named = columns.filter(|&own| own != arrival).find(is_named);
    let beside = moments::dates_beside(&rows, arrival).filter(is_shared);
    Ok(beside.filter(|_| named.is_none_or(|own| !holds_dates(&rows, own))).or(named))
}

fn holds_dates(rows: &Rows<'_>, column: usize) -> bool {
    rows.get(0).is_some_and(|row| moments::is_date(row.cell(column).text))
}

/// Settles whether the day or the month comes first, where the cells leave that open. A log's days lie close together.
pub(super) fn settle_order(
    table: &mut Table,
    date: Option<usize>,
    arrival: &str,
    remarks: &mut Vec<String>,
) -> Result<(), Error> {
    let column = date.map_or_else(|| table.column(arrival), Ok)?;
    let dates = Dates::of(table, &[column]);
    let Some((doubtful, _)) = dates.doubtful else { return Ok(()) };
    let span = |order| {
        let days = table.rows().filter_map(|row| dates.read(row.cell(column).text, order));
        let days = days.map(|own| own.nanos.div_euclid(DAY));
        let (first, last) =
            days.fold((i128::MAX, i128::MIN), |(a, b), day| (a.min(day), b.max(day)));
        (last.checked_sub(first).unwrap_or(i128::MAX), order)
    };
    let mut spans = Vec::from_iter(dates.orders().map(span));
    spans.sort_by_key(|own| own.0);
    let (span, order) = spans[0];
    if spans.get(1).is_some_and(|next| next.0 < span.saturating_mul(TIGHTER)) {
        return Err(table.refuse(dates::ambiguous(table.grid.row(doubtful), column)));
    }
    let first = match order {
        DateOrder::DayMonthYear => "day",
        DateOrder::MonthDayYear => "month",
        DateOrder::YearMonthDay => "year",
    };
    let remark = format!("dates read with the {first} first, which puts them closest together");
    remarks.extend((span > 0).then_some(remark));
    table.file.date_order = Some(order);
    Ok(())
}

/// Each row's day, and whether those count from 1 January 1970. If its cells are no dates, they are labels, and count
/// in the order that they first appear in.
pub(super) fn numbers(
    table: &Table,
    rows: &Rows<'_>,
    column: usize,
) -> Result<(Vec<i32>, bool), Error> {
    let (mut labels, mut days) = (HashMap::new(), Vec::with_capacity(rows.len()));
    table.each(rows.iter(), |row| {
        let (label, next) = (plain(row.cell(column).text).to_lowercase(), labels.len() as i32);
        if label.is_empty() {
            return Err(Fault::new(row, column, ""));
        }
        days.push(labels.entry(label).or_insert((next, row)).0);
        Ok(())
    })?;
    let mut firsts = Vec::from_iter(labels.into_values());
    firsts.sort_unstable_by_key(|own| own.0);
    let dates = Dates::of(table, &[column]);
    let moments = Moments::new(table, &dates, dates.first);
    let day = |text: &str| Some((moments.day(text)?.nanos / DAY) as i32);
    let texts = firsts.iter().map(|own| own.1.cell(column).text);
    // Six digits are a date with the year first only if the days then lie close together.
    let compact = |text: &str| {
        let century = if text < "69" { "20" } else { "19" };
        day(&format!("{century}{text:0>6}")).filter(|_| text.len() == 6)
    };
    let are_close = |all: &Vec<i32>| {
        let span = all.iter().max().zip(all.iter().min()).map_or(0, |(a, b)| a - b);
        span as usize <= 7 * all.len()
    };
    let dated = texts.clone().map(day).collect::<Option<Vec<_>>>();
    match dated.or_else(|| texts.clone().map(compact).collect::<Option<_>>().filter(are_close)) {
        Some(dated) => Ok((days.into_iter().map(|label| dated[label as usize]).collect(), true)),
        None if 2 * texts.filter_map(day).count() > firsts.len() => {
            let bad = |row: Row<'_>| match day(row.cell(column).text) {
                Some(_) => Ok(()),
                None => Err(Fault::new(row, column, "is not a date like the others")),
            };
            table.each(rows.iter(), bad).map(|()| (days, false))
        }
        None => Ok((days, false)),
    }
}
