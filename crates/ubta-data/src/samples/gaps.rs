//! The time from each row to the next, in logs that may be out of order or join several periods.

use std::cmp::Ordering;

use super::intervals::{Intervals, past_midnight};
use super::periods::Periods;
use crate::cells::time::{DAY, HOUR};
use crate::columns::moments::{self, When};
use crate::columns::numbers::Numbers;
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::wording::quoted;
use crate::{Error, Warning, WarningKind};

const HALF_A_DAY: f64 = (DAY / 2) as f64;

/// A shuffled log is in order for two rows at a time. One that is in order for this many may join periods.
const LONG_STRETCH: usize = 12;

/// The rows of a log, and what the user said of them.
pub(crate) struct Log<'a> {
    pub table: &'a Table,
    pub rows: &'a Rows<'a>,
    pub when: When,
    pub by: Option<usize>,
    /// The rows that share each value of `by`. No gap spans two periods.
    pub periods: Periods<'a>,
}

/// Nanoseconds, or a plain number.
trait Time: Copy {
    fn since(self, earlier: Self) -> f64;
}

impl Time for i128 {
    fn since(self, earlier: Self) -> f64 {
        (self - earlier) as f64
    }
}

impl Time for f64 {
    fn since(self, earlier: Self) -> f64 {
        self - earlier
    }
}

/// Packed, since alignment would make 32 bytes of 20.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Event<T> {
    time: T,
    /// Its index in the grid.
    row: u32,
}

fn steps<T: Time>(events: &[Event<T>]) -> impl Iterator<Item = f64> + Clone {
    events.array_windows().map(|&[a, b]| { b.time }.since(a.time))
}

/// What a log's times are, which decides what a step back may mean.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Dated,
    Clock,
    Plain,
}

impl Log<'_> {
    /// The gaps, where the times are dates or clock times.
    pub fn of_moments(&self) -> Result<Intervals, Error> {
        moments::in_date_order(self.table, &[self.when], |mut moments| {
            let events = self.events(|row| moments.get(row, self.when))?;
            let kind = if moments.are_clock_times() { Kind::Clock } else { Kind::Dated };
            let mut found = self.gaps(events, kind)?;
            found.remarks.extend(moments.remark());
            Ok(found)
        })
    }

    pub fn of_numbers(&self, numbers: &Numbers<'_>) -> Result<Intervals, Error> {
        self.gaps(self.events(|row| numbers.get(row))?, Kind::Plain)
    }

    /// Every row's time, period after period.
    fn events<T>(
        &self,
        mut read: impl FnMut(Row<'_>) -> Result<T, Fault>,
    ) -> Result<Vec<Event<T>>, Error> {
        let mut events = Vec::with_capacity(self.rows.len());
        self.table.each(self.periods.rows.iter(), |row| {
            events.push(Event { time: read(row)?, row: row.index() as u32 });
            Ok(())
        })?;
        Ok(events)
    }

    fn gaps<T: Time>(&self, mut events: Vec<Event<T>>, kind: Kind) -> Result<Intervals, Error> {
        let mut rest = &mut events[..];
        let cut = |&size| rest.split_off_mut(..size as usize);
        let mut periods = Vec::from_iter(self.periods.sizes.iter().filter_map(cut));
        let mut reordered = false;
        for period in &mut periods {
            reordered |= turn_if_newest_first(period, kind);
        }
        let dates = if kind == Kind::Clock { self.dates() } else { None };
        let mut found =
            Intervals { lengths: Vec::with_capacity(self.rows.len()), ..Intervals::default() };
        reordered |= self.sort_if_need_be(&mut periods, kind, dates, &mut found.warnings)?;
        let mut wrapped = 0;
        for period in periods {
            for (step, later) in steps(period).zip(&period[1..]) {
                wrapped += usize::from(step < 0.0);
                found.lengths.push(if step < 0.0 { step + DAY as f64 } else { step });
                found.rows.push(self.table.grid.row(later.row as usize).number());
            }
        }
        found.remarks.extend(past_midnight(wrapped));
        found.remarks.extend(reordered.then(|| self.reordered()));
        // Dates that change on most rows are no part of the times: they may be of birth.
        if let Some((date, _)) = dates.filter(|&(_, changes)| {
            ![0, wrapped].contains(&changes) && 2 * changes < self.rows.len()
        }) {
            found.warnings.push(moments::unused_dates(self.table, date, &self.with_dates(date)));
        }
        Ok(found)
    }

    /// Sorts every period, unless each step back is a midnight, and says whether it did. Without `by` or dates,
    /// steps back could also be where one day's rows end and the next day's begin, and so are refused.
    fn sort_if_need_be<T: Time>(
        &self,
        periods: &mut [&mut [Event<T>]],
        kind: Kind,
        dates: Option<(usize, usize)>,
        warnings: &mut Vec<Warning>,
    ) -> Result<bool, Error> {
        let longest = if kind == Kind::Clock { longest_gap_over_midnight(periods) } else { -1.0 };
        let is_back = |step: f64| step < 0.0 && !(0.0..=longest).contains(&(step + DAY as f64));
        let disorder = periods.iter().filter_map(|period| {
            let first = steps(period).position(is_back)?;
            let count = steps(period).filter(|&step| is_back(step)).count();
            Some(([period[first].row, period[first + 1].row], count, period.len()))
        });
        let Some((place, count, _)) = disorder.clone().next() else { return Ok(false) };
        let is_date = |(row, by): (Row<'_>, _)| moments::is_date(row.cell(by).text);
        let are_days = self.rows.get(0).zip(self.by).is_some_and(is_date)
            || dates.is_some_and(|(_, changes)| changes == 0);
        if !(kind == Kind::Dated || are_days || self.table.file.sort) {
            if self.by.is_none() {
                return Err(self.steps_back(place, count, dates.map(|dates| dates.0)));
            }
            let joined =
                disorder.clone().find(|&(_, count, rows)| rows >= LONG_STRETCH * (count + 1));
            warnings.extend(joined.map(|(place, ..)| self.may_join_periods(place)));
        }
        periods.iter_mut().for_each(|period| sort(period, kind == Kind::Clock && !are_days));
        Ok(true)
    }

    /// A column of dates that the user has not named, and how often it changes from row to row.
    fn dates(&self) -> Option<(usize, usize)> {
        let date =
            moments::dates_beside(self.rows, self.when.time).filter(|_| self.by.is_none())?;
        let days = self.rows.iter().map(|row| row.cell(date).text);
        Some((date, days.clone().zip(days.skip(1)).filter(|(a, b)| a != b).count()))
    }

    fn with_dates(&self, date: usize) -> String {
        let name = self.table.column_name(date).unwrap_or("…");
        let both = moments::pair(self.table, date, self.when.time);
        format!(
            "by='{name}' for the gaps within each day, or gaps={both} for those over nights too"
        )
    }

    fn reordered(&self) -> String {
        let within = if self.by.is_some() { ", within each period" } else { "" };
        format!("rows put in order of time{within}")
    }

    fn step_back(&self, place: [u32; 2]) -> String {
        let [before, row] = place.map(|row| self.table.grid.row(row as usize));
        let [earlier, later] = [before, row].map(|row| quoted(row.cell(self.when.time).text));
        let column = self.table.column_title(self.when.time);
        let (title, number) = (&self.table.title, row.number());
        format!(
            "{title}, row {number}, column {column}: {later} is earlier than {earlier} in row {}",
            before.number()
        )
    }

    fn steps_back(&self, place: [u32; 2], times: usize, date: Option<usize>) -> Error {
        let often = if times == 1 {
            "the only step back".to_owned()
        } else {
            format!("the first of {times} steps back")
        };
        Error::data(format!("{} ({often})", self.step_back(place))).with_help(match date {
            Some(date) => format!("give {}", self.with_dates(date)),
            None => "if the file joins several days or sessions, name the column that tells them apart, as in \
                by='date'; if it is one period out of order, give sort=true"
                .to_owned(),
        })
    }

    fn may_join_periods(&self, place: [u32; 2]) -> Warning {
        let message = format!(
            "{}, after a long stretch in order. The rows were sorted as one period, which makes the gaps too \
             short if they are of different days. If so, tell those apart in the column of `by`; if not, give \
             sort=true",
            self.step_back(place)
        );
        Warning::new(WarningKind::RowOrder, message)
    }
}

/// Reverses a period whose times only fall, and says whether it did.
fn turn_if_newest_first<T: Time>(period: &mut [Event<T>], kind: Kind) -> bool {
    // 23:59, 23:59, 0:01 falls too, but is in order.
    let midnight = kind == Kind::Clock && steps(period).any(|step| step < -HALF_A_DAY);
    let falls = steps(period).all(|step| step <= 0.0) && steps(period).any(|step| step < 0.0);
    let turned = period.len() > 2 && falls && !midnight;
    if turned {
        period.reverse();
    }
    turned
}

/// A step back is midnight only if it then looks like the other gaps, and not like a night.
fn longest_gap_over_midnight<T: Time>(periods: &[&mut [Event<T>]]) -> f64 {
    let mut forward = Vec::with_capacity(periods.iter().map(|period| period.len()).sum());
    forward.extend(periods.iter().flat_map(|period| steps(period)).filter(|&step| step > 0.0));
    let middle = forward.len() / 2;
    let median = if forward.is_empty() {
        0.0
    } else {
        *forward.select_nth_unstable_by(middle, f64::total_cmp).1
    };
    (20.0 * median).clamp(HOUR as f64, HALF_A_DAY)
}

/// If `may_be_a_night`, clock times on both sides of an empty half of the day are taken to run past midnight.
fn sort<T: Time>(period: &mut [Event<T>], may_be_a_night: bool) {
    period.sort_unstable_by(|&a, &b| {
        let by_time = { a.time }.since(b.time).partial_cmp(&0.0).unwrap_or(Ordering::Equal);
        by_time.then({ a.row }.cmp(&{ b.row }))
    });
    let is_one_day = { period[period.len() - 1].time }.since(period[0].time) < DAY as f64;
    let empty_half = steps(period).position(|step| step > HALF_A_DAY);
    if let Some(last) = empty_half.filter(|_| may_be_a_night && is_one_day) {
        period.rotate_left(last + 1);
    }
}
