//! The noise of a network: customers who bring their whole routes.

use std::ops::Range;

use ubta_core::Stream;

use super::journey::Visit;
use super::layout::Layout;
use crate::lattice::Counting;
use crate::{Cursors, Distribution};

/// A distribution's draws are made so many at a time.
const BATCH: usize = 64;

/// No sum of times below this overflows.
pub(super) const LONGEST: f64 = 1e290;

/// A moment in a lane. Both copies share it, so that they round alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Clock {
    pub(super) time: f64,
    /// The number of the customer who arrives then.
    pub(super) serial: u32,
}

impl Clock {
    /// Whoever is there when the clock is put back gets a lower number.
    pub(super) const START: Self = Self { time: 0.0, serial: 1 << 31 };
}

pub(super) struct Arrival {
    pub(super) at: Clock,
    /// The time until the next one.
    pub(super) gap: f64,
    pub(super) class: usize,
    route: Range<usize>,
}

/// Draws of one distribution, made ahead of need.
#[derive(Default)]
struct Reserve(Vec<f64>);

impl Reserve {
    #[inline(always)]
    fn take(&mut self, times: &Distribution, stream: &mut Stream) -> f64 {
        self.0.pop().unwrap_or_else(|| self.refill(times, stream))
    }

    #[cold]
    fn refill(&mut self, times: &Distribution, stream: &mut Stream) -> f64 {
        self.0.resize(BATCH, 0.0);
        times.fill(stream, &mut self.0);
        self.0.pop().unwrap_or_default()
    }
}

pub(super) struct Arrivals<'a> {
    layout: &'a Layout,
    /// A clock that passes this is put back to 0, which keeps short times accurate.
    span: f64,
    counting: Option<Counting>,
    /// When each lane's next customer comes.
    pub(super) clocks: Vec<Clock>,
    /// Those last drawn: all of one lane's, and then all of the next one's.
    drawn: Vec<Arrival>,
    visits: Vec<Visit>,
    /// For each visit, the numbers of its distributions of service and patience.
    numbers: Vec<(u16, Option<u16>)>,
    gaps: Vec<f64>,
    /// For each lane, where any gaps that come in blocks have got to in their data.
    pub(super) cursors: Vec<Cursors>,
    reserves: Vec<Reserve>,
    /// Whether every time so far was finite, and small enough to add up.
    pub(super) are_finite: bool,
}

impl<'a> Arrivals<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        span: f64,
        counting: Option<Counting>,
        width: usize,
    ) -> Self {
        let (drawn, visits, numbers, gaps) = Default::default();
        let reserves = layout.distributions.iter().map(|_| Reserve::default()).collect();
        let clocks = vec![Clock::START; width];
        Self {
            layout,
            span,
            counting,
            clocks,
            drawn,
            visits,
            numbers,
            gaps,
            cursors: vec![Cursors::default(); layout.arrivals.memory().map_or(0, |_| width)],
            reserves,
            are_finite: true,
        }
    }

    /// Routes come first, so that settings of a sweep with other distributions still have the same ones.
    pub(super) fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.draw_routes(stream, steps);
        self.draw_gaps(stream, steps);
        self.draw_times(stream, |_| 1.0);
    }

    /// Draws so many customers for each lane, who come at no time in particular. `scale` gives the factor on the service
    /// times of each station.
    pub(super) fn draw_customers(
        &mut self,
        [routes, times]: &mut [Stream; 2],
        count: usize,
        scale: impl Fn(usize) -> f64,
    ) {
        self.draw_routes(routes, count);
        self.draw_times(times, scale);
    }

    /// Drops the draws that were made ahead of need.
    pub(super) fn forget(&mut self) {
        self.reserves.iter_mut().for_each(|reserve| reserve.0.clear());
    }

    fn draw_routes(&mut self, stream: &mut Stream, steps: usize) {
        let layout = self.layout;
        self.drawn.clear();
        self.visits.clear();
        self.numbers.clear();
        for _ in 0..steps * self.clocks.len() {
            let class = layout.shares.pick(stream).unwrap_or(layout.groups.len() - 1);
            let (group, first) = (&layout.groups[class], self.visits.len());
            let mut next = group.enter.pick(stream);
            while let Some(station) = next {
                let stop = &group.stops[station];
                let (station, rank) = (station as u16, stop.rank);
                self.visits.push(Visit { station, rank, ..Visit::default() });
                self.numbers.push((stop.service.unwrap_or_default(), stop.patience));
                next = stop.next.pick(stream);
            }
            let route = first..self.visits.len();
            self.drawn.push(Arrival { at: Clock::START, gap: 0.0, class, route });
        }
    }

    fn draw_gaps(&mut self, stream: &mut Stream, steps: usize) {
        self.gaps.resize(self.drawn.len(), 0.0);
        if self.cursors.is_empty() {
            self.layout.arrivals.fill(stream, &mut self.gaps);
        }
        for (gaps, cursors) in self.gaps.chunks_mut(steps.max(1)).zip(&mut self.cursors) {
            self.layout.arrivals.fill_lanes(stream, gaps, 1, cursors);
        }
        if let Some(counting) = self.counting {
            self.gaps.iter_mut().for_each(|gap| *gap = counting.ticks(*gap));
        }
        let lanes = self.drawn.chunks_mut(steps.max(1)).zip(self.gaps.chunks(steps.max(1)));
        for (clock, (arrivals, gaps)) in self.clocks.iter_mut().zip(lanes) {
            for (arrival, &gap) in arrivals.iter_mut().zip(gaps) {
                if clock.time > self.span || clock.serial == u32::MAX {
                    *clock = Clock::START;
                }
                (arrival.at, arrival.gap) = (*clock, gap);
                *clock = Clock { time: clock.time + gap, serial: clock.serial + 1 };
                self.are_finite &= gap < LONGEST;
            }
        }
    }

    fn draw_times(&mut self, stream: &mut Stream, scale: impl Fn(usize) -> f64) {
        let layout = self.layout;
        for (visit, &(service, patience)) in self.visits.iter_mut().zip(&self.numbers) {
            let mut take = |at: usize| self.reserves[at].take(&layout.distributions[at], stream);
            visit.service = take(service.into()) * scale(visit.station.into());
            visit.patience = if let Some(at) = patience { take(at.into()) } else { f64::INFINITY };
            self.are_finite &= visit.service < LONGEST;
        }
        if let Some(counting) = self.counting {
            for Visit { service, patience, .. } in &mut self.visits {
                (*service, *patience) = (counting.ticks(*service), counting.ticks(*patience));
            }
        }
    }

    /// A lane's customers at these of the steps last drawn.
    #[inline(always)]
    pub(super) fn of_lane(&self, lane: usize, steps: Range<usize>) -> &[Arrival] {
        &self.drawn[lane * (self.drawn.len() / self.clocks.len())..][steps]
    }

    #[inline(always)]
    pub(super) fn route(&self, arrival: &Arrival) -> &[Visit] {
        &self.visits[arrival.route.clone()]
    }
}
