//! A log's days: where one ends and the next begins, and whether the day of the week matters.

use std::ops::Range;

use ubta_data::Customers;

use super::statistics::{Groups, Squares};

/// Times are in microseconds.
pub const SECOND: f64 = 1e6;
pub const MINUTE: f64 = 60.0 * SECOND;
pub const HOUR: f64 = 60.0 * MINUTE;
pub const DAY: f64 = 24.0 * HOUR;

/// Hours with no arrival on any day count as closed if chance would leave them empty less often than this.
const BY_CHANCE: f64 = 1e-3;

/// They must also be so many times as long as a usual stay, or the next day would not start empty.
const STAYS: f64 = 5.0;

/// Each of the two tests of the weekday has this level.
const LEVEL: f64 = 0.005;

/// The days that had any arrival.
#[derive(Clone, Debug)]
pub struct Calendar {
    /// The time of day at which a day starts. It is midnight, unless that falls in the opening hours of a queue that closes.
    pub origin: f64,
    pub closes: bool,
    pub days: Vec<Day>,
    /// Whether days of the week differ by more than days do anyway.
    pub is_weekly: bool,
}

#[derive(Clone, Debug)]
pub struct Day {
    pub start: f64,
    /// Its customers.
    pub rows: Range<usize>,
    /// From 0 for Monday, if the log has dates.
    pub weekday: Option<usize>,
}

impl Calendar {
    pub fn new(log: &Customers) -> Self {
        let opening = opening(log);
        let origin = opening.unwrap_or(0.0);
        let number = |time: &f64| ((time - origin) / DAY).floor();
        let mut days = Vec::<Day>::new();
        for own in log.arrivals.chunk_by(|a, b| number(a) == number(b)) {
            let (first, number) = (days.last().map_or(0, |day| day.rows.end), number(&own[0]));
            // 1 January 1970 was a Thursday.
            let weekday = log.first_day.map(|day| (day + number as i64 + 3).rem_euclid(7) as usize);
            days.push(Day {
                start: origin + number * DAY,
                rows: first..first + own.len(),
                weekday,
            });
        }
        // The first and the last day of a log that never closes are seldom whole.
        let whole = if opening.is_some() {
            &days[..]
        } else {
            days.get(1..days.len() - 1).unwrap_or_default()
        };
        let is_weekly = weekday_matters(log, whole);
        Self { origin, closes: opening.is_some(), days, is_weekly }
    }
}

/// If the queue closes, a time of day at which it is closed. A log of under a day is of one opening.
fn opening(log: &Customers) -> Option<f64> {
    let (count, first) = (log.arrivals.len(), log.arrivals[0]);
    let last = log.arrivals[count - 1];
    if last - first < DAY - HOUR {
        return Some(if (last / DAY).floor() == (first / DAY).floor() {
            0.0
        } else {
            (first % DAY / HOUR).floor() * HOUR
        });
    }
    let mut is_open = [false; 1440];
    log.arrivals.iter().for_each(|time| is_open[(time % DAY / MINUTE) as usize] = true);
    let open = Vec::from_iter((0..1440).filter(|&minute| is_open[minute]));
    let next = open[1..].iter().copied().chain([open[0] + 1440]);
    let (closing, opening) = open.iter().zip(next).max_by_key(|(from, to)| to - *from)?;
    let closed = (opening - closing - 1) as f64 * MINUTE;
    let stays = log.waits.iter().zip(&log.services).map(|(wait, service)| wait + service.max(0.0));
    let chance = count as f64 * libm::pow(1.0 - closed / DAY, count as f64 - 1.0);
    (closed >= HOUR.max(STAYS * stays.sum::<f64>() / count as f64) && chance < BY_CHANCE)
        .then_some(if opening >= 1440 { 0.0 } else { (opening / 60) as f64 * HOUR })
}

/// Whether the weekday explains how many come in a day, or when they do. The root of a count has a steady variance.
fn weekday_matters(log: &Customers, days: &[Day]) -> bool {
    const PARTS: usize = 12;
    if days.first().is_none_or(|day| day.weekday.is_none()) {
        return false;
    }
    let count = |day: &Day| {
        let mut counts = [0.0; PARTS];
        let parts = log.arrivals[day.rows.clone()]
            .iter()
            .map(|time| (time - day.start) / DAY * PARTS as f64);
        parts.for_each(|part| counts[part as usize] += 1.0);
        counts
    };
    let counts = Vec::from_iter(days.iter().map(count));
    let by_weekday = |value: &dyn Fn(usize) -> f64| {
        Groups::of(
            7,
            days.iter().enumerate().map(|(at, day)| (day.weekday.unwrap_or(0), value(at))),
        )
    };
    let total = |at: usize| days[at].rows.len() as f64;
    let (all, mut between, mut within) =
        ((0..days.len()).map(total).sum::<f64>(), Squares::default(), Squares::default());
    for part in 0..PARTS {
        let share = counts.iter().map(|own| own[part]).sum::<f64>() / all;
        // A part with fewer arrivals than days would only add noise.
        if share * all >= days.len() as f64 {
            let own = by_weekday(&|at| counts[at][part].sqrt() - (share * total(at)).sqrt());
            between.add(own.between.sum, own.between.degrees);
            within.add(own.within.sum, own.within.degrees);
        }
    }
    let totals = by_weekday(&|at| total(at).sqrt());
    // The parts of one day are not independent, so only half of their degrees of freedom are counted.
    let [between, within] =
        [between, within].map(|own| Squares { sum: own.sum / 2.0, degrees: own.degrees / 2.0 });
    totals.between.chance(totals.within).min(between.chance(within)) < LEVEL
}
