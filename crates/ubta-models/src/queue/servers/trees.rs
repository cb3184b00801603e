//! Many servers, as a tournament in each lane.
//!
//! Each node of a tree keeps the loser of its match, and the winner of them all is the first to come free. When that server
//! gets work, only the matches on its own way up are played again. That way is known beforehand, so it takes no branch.
//!
//! A server's number is kept in the last bits of its time, which is rounded to make room. That leaves at least 39 bits.

use std::cell::Cell;

use ubta_core::{LaneCopy, copy_lanes};

use crate::lanes::retain;
use crate::queue::positive_part;
use crate::ticks::Ticks;

/// From so many servers up, this takes under two thirds of the time of a sorted row.
pub(in crate::queue) const MANY: usize = 112;

/// The time of the places that only fill a tree up. No real one may come near it.
const NEVER: f64 = 1e300;

/// A clock that passes so many mean service times is put back to 0.
const SPAN: f64 = 8.0;

pub(in crate::queue) struct Trees {
    servers: usize,
    /// The places in one tree: a power of two.
    size: usize,
    /// The mean service time.
    unit: f64,
    ticks: Ticks,
    /// For each lane: the winner, and then the losers in the order of a heap.
    keys: Vec<f64>,
    clocks: Vec<f64>,
    pub(super) offered: Vec<f64>,
    /// The sum of each lane's times, in ticks.
    totals: Vec<i64>,
    /// Which of a leader's lanes were found equal to their followers, which takes a sort.
    met: Vec<Cell<bool>>,
    pub(super) are_finite: bool,
}

#[inline(always)]
fn key(time: f64, server: usize, size: usize) -> f64 {
    let spare = size as u64 - 1;
    f64::from_bits(time.to_bits().wrapping_add(size as u64 / 2) & !spare | server as u64)
}

#[inline(always)]
fn time(key: f64, size: usize) -> f64 {
    f64::from_bits(key.to_bits() & !(size as u64 - 1))
}

#[inline(always)]
fn server(key: f64, size: usize) -> usize {
    key.to_bits() as usize & (size - 1)
}

/// The winner's server comes free at this time instead.
#[inline(always)]
fn replay(tree: &mut [f64], time: f64) {
    let size = tree.len();
    let server = server(tree[0], size);
    // Without the sum the compiler keeps the winner as bits, and branches where it could take a minimum.
    let (mut winner, mut node) = (key(time, server, size) + 0.0, size + server);
    for _ in 0..size.trailing_zeros() {
        node /= 2;
        let place = &mut tree[node & (size - 1)];
        let other = *place;
        *place = if winner > other { winner } else { other };
        winner = if winner < other { winner } else { other };
    }
    tree[0] = winner;
}

impl Trees {
    pub(in crate::queue) fn new(servers: usize, mean_service: f64, width: usize) -> Self {
        let (size, unit) = (servers.next_power_of_two(), mean_service.max(f64::MIN_POSITIVE));
        let mut trees = Self {
            servers,
            size,
            unit,
            ticks: Ticks::new(unit),
            keys: vec![0.0; size * width],
            clocks: vec![0.0; width],
            offered: vec![0.0; width],
            totals: vec![0; width],
            met: vec![Cell::new(false); width],
            are_finite: true,
        };
        trees.restart();
        trees
    }

    /// The servers have been idle for a while, so that no rounding can make the first customers wait.
    pub(super) fn restart(&mut self) {
        let size = self.size;
        let (idle, servers) = (time(key(-self.unit, 0, size), size), self.servers);
        for (node, place) in self.keys.iter_mut().take(size).enumerate() {
            // The left side of every match wins, so the loser is the first server on its right.
            let server = if node == 0 {
                0
            } else {
                ((2 * node + 1) << (size.ilog2() - 1 - node.ilog2())) - size
            };
            *place = key(if server < servers { idle } else { NEVER }, server, size);
        }
        (1..self.clocks.len()).for_each(|lane| self.keys.copy_within(..size, lane * size));
        self.clocks.fill(0.0);
        self.offered.fill(0.0);
        self.totals.fill(self.ticks.of(idle).wrapping_mul(servers as i64));
        self.met.fill(Cell::new(false));
        self.are_finite = true;
    }

    /// The times from which a leader and its follower take their next steps. They share these, so that they round alike.
    pub(in crate::queue) fn turn_over(&mut self, follower: &Self, clocks: &mut Vec<f64>) {
        clocks.clear();
        for ((&clock, &other), met) in self.clocks.iter().zip(&follower.clocks).zip(&mut self.met) {
            *met.get_mut() &= clock == other;
            clocks.push(if clock > SPAN * self.unit { 0.0 } else { clock });
        }
    }

    /// Gives each lane's present moment this time.
    pub(in crate::queue) fn set_clocks(&mut self, clocks: &[f64]) {
        for (lane, &clock) in clocks.iter().enumerate() {
            if self.clocks[lane] == clock {
                continue;
            }
            let (size, shift, mut total) = (self.size, clock - self.clocks[lane], 0i64);
            for own in &mut self.keys[lane * size..][..size] {
                let server = server(*own, size);
                if server < self.servers {
                    *own = key(time(*own, size) + shift, server, size);
                    total = total.wrapping_add(self.ticks.of(time(*own, size)));
                }
            }
            (self.clocks[lane], self.totals[lane]) = (clock, total);
            self.offered[lane] = positive_part(time(self.keys[lane * size], size) - clock);
        }
    }

    #[inline(always)]
    pub(super) fn serve(&mut self, services: &[f64], gaps: &[f64], full: &mut [f64]) {
        let (size, ticks, mut are_finite) = (self.size, self.ticks, true);
        let states = self.clocks.iter_mut().zip(&mut self.totals).zip(&mut self.offered);
        let lanes = self.keys.chunks_exact_mut(size).zip(states).zip(services.iter().zip(gaps));
        for (lane, ((tree, ((now, total), offered)), (service, gap))) in lanes.enumerate() {
            let free = time(tree[0], size);
            let end = time(key(if free > *now { free } else { *now } + service, 0, size), size);
            replay(tree, end);
            *total = total.wrapping_add(ticks.of(end).wrapping_sub(ticks.of(free)));
            let free = time(tree[0], size);
            if let Some(full) = full.get_mut(lane) {
                *full = positive_part(free - *now);
            }
            *now += gap;
            *offered = positive_part(free - *now);
            are_finite &= (end < NEVER / 2.0) & (*now < NEVER / 2.0);
        }
        self.are_finite &= are_finite;
    }

    #[inline(always)]
    pub(super) fn count_busy(&self, busy: &mut [f64]) {
        let size = self.size;
        for ((busy, tree), &now) in
            busy.iter_mut().zip(self.keys.chunks_exact(size)).zip(&self.clocks)
        {
            let later: usize = tree.iter().map(|&key| usize::from(time(key, size) > now)).sum();
            *busy = later.saturating_sub(size - self.servers) as f64;
        }
    }

    /// The total work, the wait on offer, and that wait or else minus the longest idle time, which tells how many servers
    /// are idle. In the total, too, an idle time counts against the work.
    #[inline(always)]
    pub(super) fn write_features(&self, columns: &mut [f64], len: usize) {
        for (lane, (&now, total)) in self.clocks.iter().zip(&self.totals).enumerate() {
            columns[lane] = total.wrapping_sub(self.ticks.of(now * self.servers as f64)) as f64;
            columns[len + lane] = self.offered[lane];
            columns[2 * len + lane] = time(self.keys[lane * self.size], self.size) - now;
        }
    }

    fn times(&self, lane: usize) -> Vec<f64> {
        let tree = &self.keys[lane * self.size..][..self.size];
        let mut times = Vec::from_iter(tree.iter().map(|&key| time(key, self.size)));
        times.sort_unstable_by(f64::total_cmp);
        times.truncate(self.servers);
        times
    }

    /// Idle times must agree too, since they are among the features.
    pub(super) fn compare(&self, other: &Self, equal: &mut [bool]) {
        for (lane, (equal, met)) in equal.iter_mut().zip(&self.met).enumerate() {
            let summary = |own: &Self| {
                (own.clocks[lane], own.totals[lane], time(own.keys[lane * own.size], own.size))
            };
            met.set(
                summary(self) == summary(other)
                    && (met.get() || self.times(lane) == other.times(lane)),
            );
            *equal &= met.get();
        }
    }

    pub(super) fn work(&self, lane: usize) -> Vec<f64> {
        self.times(lane).into_iter().map(|time| positive_part(time - self.clocks[lane])).collect()
    }

    pub(super) fn copy_lanes(&mut self, copies: &[LaneCopy]) {
        let (size, width) = (self.size, self.clocks.len());
        for [from, to] in copies.iter().map(|own| own.map(|lane| lane as usize * size)) {
            self.keys.copy_within(from..from + size, to);
        }
        copy_lanes(&mut self.clocks, width, copies);
        copy_lanes(&mut self.offered, width, copies);
        copy_lanes(&mut self.totals, width, copies);
        copy_lanes(&mut self.met, width, copies);
    }

    pub(super) fn retain(&mut self, keep: &[bool]) {
        let mut kept = 0;
        for lane in (0..keep.len()).filter(|&lane| keep[lane]) {
            self.keys.copy_within(lane * self.size..(lane + 1) * self.size, kept * self.size);
            kept += 1;
        }
        self.keys.truncate(kept * self.size);
        retain(&mut self.clocks, keep);
        retain(&mut self.offered, keep);
        retain(&mut self.totals, keep);
        retain(&mut self.met, keep);
    }
}
