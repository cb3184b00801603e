//! Times within a cycle, and the arrivals between two of them.
//!
//! A clock runs from the start of the cycle. It counts in ticks if the network does, so that a service which ends with a
//! shift does so exactly.

use ubta_core::{Isa, Stream};

use super::{GROUP, Row};
use crate::lattice::Counting;
use crate::network::cycle::Cycle;

/// A piece first draws its expected arrivals and so many standard deviations more. Then it adds so many rows at a time.
const AHEAD: (f64, usize) = (2.0, 8);

#[derive(Clone, Copy)]
pub(super) struct Clockwork<'a> {
    pub(super) cycle: &'a Cycle,
    pub(super) counting: Option<Counting>,
    /// The length of an interval.
    pub(super) interval: f64,
}

/// The part of a step that lies in one interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub(super) interval: usize,
    pub(super) from: f64,
    pub(super) to: f64,
    /// Of arrivals, before any busyness.
    pub(super) rate: f64,
}

/// The arrivals of one piece in one group of lanes.
#[derive(Clone, Copy)]
pub(super) struct Arrived<'a> {
    pub(super) group: usize,
    pub(super) piece: Piece,
    /// As [`Clockwork::draw`] gives them.
    pub(super) times: &'a [Row],
    /// Each lane's busyness, which is 0 if it is not in use.
    pub(super) factors: &'a Row,
    pub(super) is_kept: [bool; GROUP],
}

impl<'a> Clockwork<'a> {
    pub(super) fn new(cycle: &'a Cycle, counting: Option<Counting>) -> Self {
        let interval = cycle.schedule.interval;
        Self { cycle, counting, interval: counting.map_or(interval, |own| own.ticks(interval)) }
    }

    /// When an interval begins. Its number may lie in another cycle.
    #[inline(always)]
    pub(super) fn beginning(self, interval: i64) -> f64 {
        interval as f64 * self.interval
    }

    /// The length of the cycle.
    pub(super) fn end(self) -> f64 {
        self.beginning(self.cycle.intervals() as i64)
    }

    /// The number of the interval that holds this time, counted on through other cycles.
    #[inline(always)]
    pub(super) fn interval_at(self, time: f64) -> i64 {
        let near = ((time / self.interval) as i64).clamp(i64::MIN / 2, i64::MAX / 2);
        near - i64::from(self.beginning(near) > time) + i64::from(self.beginning(near + 1) <= time)
    }

    /// Such a number's place in the schedule.
    #[inline(always)]
    pub(super) fn place(self, interval: i64) -> usize {
        let count = self.cycle.intervals() as i64;
        (if (0..count).contains(&interval) { interval } else { interval.rem_euclid(count) })
            as usize
    }

    pub(super) fn pieces(self, step: usize) -> impl Iterator<Item = Piece> {
        let moment = |(interval, share): (usize, f64)| {
            let [first, last] = [0, 1].map(|next| self.beginning(interval as i64 + next));
            let time = first + share * self.interval;
            if share < 1.0 {
                self.counting.map_or(time, |own| own.placed(time)).min(last)
            } else {
                last
            }
        };
        let [first, last] = [step, step + 1].map(|own| self.cycle.beginning(own));
        let (from, to) = (moment(first), moment(last));
        let piece = move |interval: usize| Piece {
            interval,
            from: from.max(self.beginning(interval as i64)),
            to: to.min(self.beginning(interval as i64 + 1)),
            rate: self.cycle.schedule.arrivals[interval] / self.interval,
        };
        (first.0..=last.0).map(piece).filter(|piece| piece.from < piece.to)
    }

    /// Draws the arrivals of a piece, in lanes with these factors on its rate. A lane that has had its last has the piece's
    /// end from there on. The last row has that in every lane.
    pub(super) fn draw(
        self,
        piece: &Piece,
        factors: &Row,
        stream: &mut Stream,
        times: &mut Vec<Row>,
    ) {
        let (to, isa): (f64, Isa) = (piece.to, stream.isa());
        let most = factors.iter().fold(0.0, |most: f64, own| most.max(*own))
            * piece.rate
            * (to - piece.from);
        let (mut rows, mut now) =
            (1 + (most + AHEAD.0 * most.sqrt()) as usize, [piece.from; GROUP]);
        let gaps = factors.map(|factor| 1.0 / (factor * piece.rate));
        times.clear();
        while most > 0.0 && now.iter().any(|&time| time < to) {
            let first = times.len();
            times.resize(first + rows, [0.0; GROUP]);
            stream.fill_exponential(times[first..].as_flattened_mut());
            let new = &mut times[first..];
            now = isa.run(
                #[inline(always)]
                move || {
                    for row in new {
                        for lane in 0..GROUP {
                            let next = now[lane] + row[lane] * gaps[lane];
                            now[lane] = if next < to { next } else { to };
                        }
                        *row = now;
                    }
                    now
                },
            );
            rows = AHEAD.1;
        }
        times.truncate(times.partition_point(|row| row.iter().any(|&time| time < to)));
        if let Some(counting) = self.counting {
            let placed =
                |time: f64| if time < to { counting.placed(time).max(piece.from) } else { to };
            times.as_flattened_mut().iter_mut().for_each(|time| *time = placed(*time));
        }
        times.push([to; GROUP]);
    }
}
