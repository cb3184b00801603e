//! The intervals of a day or a week, the part of each day that the log covers, and the arrivals that each interval expects.

use std::ops::Range;

use ubta_data::Customers;
use ubta_models::Schedule;

use super::calendar::{Calendar, DAY, Day, MINUTE, SECOND};

pub const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

/// A day's log is taken to have stopped if, at the usual rates, more than so many would have come after its last arrival,
/// besides the logarithm of the number of days. So it is before its first.
const MISSED: f64 = 7.0;

#[derive(Clone, Debug)]
pub struct Cycle {
    pub calendar: Calendar,
    pub interval: f64,
    /// Those of every day, or of each weekday that the log has.
    pub hours: Vec<Hours>,
    /// For each day, its hours, and the times from its start that the log covers.
    pub covered: Vec<(usize, [f64; 2])>,
    /// For each interval, the arrivals that it expects on a day that is covered.
    pub arrivals: Vec<f64>,
    /// For each interval, on how many days it was covered, with any part of one.
    pub exposures: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Hours {
    pub weekday: Option<usize>,
    /// The times from a day's start at which it opens and closes.
    pub open: [f64; 2],
    /// Its intervals, counted from a day's start.
    pub within_day: Range<usize>,
    /// The place of the first of them in the cycle.
    pub first: usize,
}

/// An interval of one day.
pub struct Cell {
    /// Its place in the cycle.
    pub interval: usize,
    /// The part of it that is asked for, from the day's start.
    pub span: [f64; 2],
    /// That part's share of the time in which the interval is open.
    pub share: f64,
}

impl Cycle {
    /// Arrivals are rounded to this `resolution`.
    pub fn new(log: &Customers, calendar: &Calendar, interval: f64, resolution: f64) -> Self {
        let per_day = (DAY / interval) as usize;
        let is_weekly = calendar.is_weekly && 7 * per_day <= Schedule::MAX_INTERVALS;
        let (days, kind) = (&calendar.days, |day: &Day| day.weekday.filter(|_| is_weekly));
        let seen = |day: &Day| {
            let [first, last] =
                [day.rows.start, day.rows.end - 1].map(|row| log.arrivals[row] - day.start);
            [first, (last + resolution).min(DAY)]
        };
        let mut kinds = Vec::from_iter(days.iter().map(kind));
        kinds.sort_unstable();
        kinds.dedup();
        let mut hours = Vec::<Hours>::new();
        for &weekday in &kinds {
            let own = days.iter().filter(|day| kind(day) == weekday);
            let widest = |all: [f64; 2], own: [f64; 2]| [all[0].min(own[0]), all[1].max(own[1])];
            let open = if calendar.closes {
                own.clone().map(seen).fold([DAY, 0.0], widest)
            } else {
                [0.0, DAY]
            };
            // Within a week, each day needs time after it closes for its last customers.
            let departure = |day: &Day, row: usize| {
                log.arrivals[row] + log.waits[row] + log.services[row].max(0.0) - day.start
            };
            let last = own
                .flat_map(|day| day.rows.clone().map(move |row| departure(day, row)))
                .fold(0.0, f64::max);
            let closing = (open[1] / interval).ceil() as usize;
            let end = match weekday == kinds[kinds.len() - 1] {
                true => closing,
                false => ((last / interval).ceil() as usize).max(closing + 1).min(per_day),
            };
            let first = hours.last().map_or(0, |own| own.first + own.within_day.len());
            hours.push(Hours {
                weekday,
                open,
                within_day: (open[0] / interval) as usize..end,
                first,
            });
        }
        // A log runs for about one more gap before its first arrival, and after its last.
        let watched = |day: &Day| {
            let (place, [first, last]) = (kinds.partition_point(|&own| own < kind(day)), seen(day));
            let gap = if day.rows.len() > 1 {
                (last - first) / (day.rows.len() - 1) as f64
            } else {
                interval
            };
            (
                place,
                [(first - gap).max(hours[place].open[0]), (last + gap).min(hours[place].open[1])],
            )
        };
        let covered = days.iter().map(watched).collect();
        let (arrivals, exposures) = Default::default();
        let mut cycle =
            Self { calendar: calendar.clone(), interval, hours, covered, arrivals, exposures };

        let mut counts = vec![0.0; cycle.len()];
        for (number, day) in days.iter().enumerate() {
            log.arrivals[day.rows.clone()]
                .iter()
                .for_each(|&time| counts[cycle.place(number, time)] += 1.0);
        }
        // Rates between each day's first and last arrival are too high, and fall as more hours are seen to be covered.
        for _ in 0..3 {
            cycle.estimate(&counts);
            (0..days.len()).for_each(|day| cycle.extend(day));
        }
        cycle.estimate(&counts);
        cycle
    }

    pub fn len(&self) -> usize {
        self.hours.last().map_or(0, |own| own.first + own.within_day.len())
    }

    /// The interval of a time on this day. One that is outside its hours belongs to the nearest.
    pub fn place(&self, day: usize, time: f64) -> usize {
        let Hours { within_day, first, .. } = &self.hours[self.covered[day].0];
        let own = ((time - self.calendar.days[day].start) / self.interval) as usize;
        first + own.clamp(within_day.start, within_day.end - 1) - within_day.start
    }

    /// The same for a customer of this day, whose stay may reach into later ones unless the queue `closes`.
    pub fn place_later(&self, day: usize, time: f64, closes: bool) -> usize {
        let later = &self.calendar.days[day + 1..];
        let is_later = !closes && later.first().is_some_and(|own| own.start <= time);
        self.place(
            day + if is_later { later.partition_point(|own| own.start <= time) } else { 0 },
            time,
        )
    }

    /// The open intervals of a day between two times from its start.
    pub fn cells(&self, day: usize, [from, to]: [f64; 2]) -> impl Iterator<Item = Cell> {
        let Hours { open, within_day, first, .. } = &self.hours[self.covered[day].0];
        let touched = ((from / self.interval) as usize).max(within_day.start)
            ..((to / self.interval).ceil() as usize).min(within_day.end);
        touched.filter_map(move |at| {
            let whole = [
                (at as f64 * self.interval).max(open[0]),
                ((at + 1) as f64 * self.interval).min(open[1]),
            ];
            let span = [whole[0].max(from), whole[1].min(to)];
            let share = (span[1] - span[0]) / (whole[1] - whole[0]);
            (span[0] < span[1]).then(|| Cell {
                interval: first + at - within_day.start,
                span,
                share,
            })
        })
    }

    fn expected(&self, day: usize, span: [f64; 2]) -> f64 {
        self.cells(day, span).map(|cell| cell.share * self.arrivals[cell.interval]).sum()
    }

    /// The arrivals that a day expects in the hours that the log covers.
    pub fn expected_on(&self, day: usize) -> f64 {
        self.expected(day, self.covered[day].1)
    }

    fn estimate(&mut self, counts: &[f64]) {
        let mut exposures = vec![0.0; counts.len()];
        for (day, &(_, span)) in self.covered.iter().enumerate() {
            self.cells(day, span).for_each(|cell| exposures[cell.interval] += cell.share);
        }
        let rate =
            |(&count, exposure): (&f64, &f64)| if count > 0.0 { count / exposure } else { 0.0 };
        (self.arrivals, self.exposures) =
            (counts.iter().zip(&exposures).map(rate).collect(), exposures);
    }

    /// Takes a day's log to reach to its opening and its closing, unless too many would then be missing.
    fn extend(&mut self, day: usize) {
        let (hours, [from, to]) = self.covered[day];
        let busyness = self.calendar.days[day].rows.len() as f64 / self.expected_on(day);
        let (open, most) = (self.hours[hours].open, MISSED + libm::log(self.covered.len() as f64));
        let is_likely = |span| busyness.min(1.0) * self.expected(day, span) <= most;
        self.covered[day].1 = [
            if is_likely([open[0], from]) { open[0] } else { from },
            if is_likely([to, open[1]]) { open[1] } else { to },
        ];
    }

    /// How many days the log covers only in part.
    pub fn partial_days(&self) -> usize {
        self.covered.iter().filter(|(hours, span)| *span != self.hours[*hours].open).count()
    }

    /// A time from a day's start, as a clock shows it.
    pub fn clock(&self, time: f64) -> String {
        let seconds = ((self.calendar.origin + time) % DAY / SECOND) as u32;
        let rest = if self.interval % MINUTE > 0.0 {
            format!(":{:02}", seconds % 60)
        } else {
            String::new()
        };
        format!("{:02}:{:02}{rest}", seconds / 3600, seconds / 60 % 60)
    }

    pub fn labels(&self) -> Vec<String> {
        let label = |hours: &Hours, at: usize| {
            let time = at as f64 * self.interval;
            let later = usize::from(self.calendar.origin + time >= DAY);
            hours.weekday.map(|own| format!("{} ", WEEKDAYS[(own + later) % 7])).unwrap_or_default()
                + &self.clock(time)
        };
        self.hours
            .iter()
            .flat_map(|hours| hours.within_day.clone().map(move |at| label(hours, at)))
            .collect()
    }
}
