//! A first-come, first-served queue on the log's own clock, for replaying it and for making logs like it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cycle::Cycle;

/// Customers' total wait and their number, in each of some groups, such as the intervals of arrival.
#[derive(Clone, Debug)]
pub struct Waits(pub Vec<(f64, f64)>);

impl Waits {
    pub fn new(cycle: &Cycle) -> Self {
        Self(vec![(0.0, 0.0); cycle.len()])
    }

    pub fn add(&mut self, interval: usize, wait: f64) {
        let (total, count) = &mut self.0[interval];
        (*total, *count) = (*total + wait, *count + 1.0);
    }

    pub fn totals(&self) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |all, own| (all.0 + own.0, all.1 + own.1))
    }

    pub fn mean(&self) -> f64 {
        let (total, count) = self.totals();
        total / count.max(1.0)
    }

    pub fn mean_in(&self, group: usize) -> Option<f64> {
        Some(self.0[group]).filter(|own| own.1 > 0.0).map(|own| own.0 / own.1)
    }
}

/// It keeps a schedule's rules: when staffing falls nobody is interrupted, and a day's last servers stay.
pub struct Desk<'a> {
    cycle: &'a Cycle,
    /// For each interval.
    servers: &'a [usize],
    has_shifts: bool,
    closes: bool,
    day: usize,
    /// The bits of the times at which services end, which are in the same order as those times.
    ends: BinaryHeap<Reverse<u64>>,
    /// No service can start before this.
    free: f64,
}

impl<'a> Desk<'a> {
    pub fn new(cycle: &'a Cycle, servers: &'a [usize], closes: bool) -> Self {
        let has_shifts = servers.iter().any(|&own| own != servers[0]);
        Self { cycle, servers, has_shifts, closes, day: 0, ends: BinaryHeap::new(), free: 0.0 }
    }

    /// Those who come from now on are of this day.
    pub fn open(&mut self, day: usize) {
        self.day = day;
        if self.closes {
            self.ends.clear();
            self.free = 0.0;
        }
    }

    /// How long the next customer would wait, if it came at this time and had the patience.
    pub fn offer(&mut self, arrival: f64) -> f64 {
        let Cycle { interval, calendar, .. } = self.cycle;
        self.free = self.free.max(arrival);
        loop {
            let next_end = |ends: &BinaryHeap<Reverse<u64>>| {
                ends.peek().map_or(f64::INFINITY, |own| f64::from_bits(own.0))
            };
            while next_end(&self.ends) <= self.free {
                self.ends.pop();
            }
            let place = if self.has_shifts {
                self.cycle.place_later(self.day, self.free, self.closes)
            } else {
                0
            };
            if self.ends.len() < self.servers[place] {
                return self.free - arrival;
            }
            let next_shift = calendar.origin
                + (((self.free - calendar.origin) / interval).floor() + 1.0) * interval;
            let has_next = self.has_shifts && next_shift > self.free;
            self.free = next_end(&self.ends).min(if has_next { next_shift } else { f64::INFINITY });
        }
    }

    /// That customer stays, and is served for this long.
    pub fn serve(&mut self, service: f64) {
        self.ends.push(Reverse((self.free + service).to_bits()));
    }
}
