//! A schedule with each station's staffing, cut into steps.
//!
//! A customer cannot be a step, since copies with a head start would never agree on the time of day. So a step is a
//! stretch of the cycle. All of them expect the same number of arrivals, and their number is the chain's period.

use super::schedule::Schedule;
use crate::Lattice;

/// A step expects about as many arrivals as there are intervals, since it has outputs for each. That is kept within the
/// first of these for one station, whose lanes idle less in a long step, and otherwise within the second.
const ARRIVALS_IN_A_STEP: [(f64, f64); 2] = [(64.0, 256.0), (16.0, 64.0)];

pub(super) struct Cycle {
    pub(super) schedule: Schedule,
    /// One for each station.
    pub(super) staffing: Vec<Staffing>,
    /// A power of two, so that the settings of a sweep have a short period in common.
    pub(super) steps: usize,
    /// The schedule's arrivals before each interval, and then all of them.
    before: Vec<f64>,
}

/// What a station has in each interval.
pub(super) struct Staffing {
    pub(super) servers: Vec<usize>,
    /// The factor on the service times of those who enter the network then.
    pub(super) scales: Vec<f64>,
    /// The mean of that factor, over the customers.
    pub(super) mean_scale: f64,
    /// The share that overtime may add to the servers' time.
    pub(super) overtime: f64,
}

impl Staffing {
    pub(super) fn mean_servers(&self) -> f64 {
        self.servers.iter().sum::<usize>() as f64 / self.servers.len() as f64
    }
}

impl Cycle {
    pub(super) fn new(schedule: Schedule, staffing: Vec<Staffing>, is_one_queue: bool) -> Self {
        let sums = schedule.arrivals.iter().scan(0.0, |sum, own| {
            *sum += own;
            Some(*sum)
        });
        let before = [0.0].into_iter().chain(sums).collect();
        let (least, most) = ARRIVALS_IN_A_STEP[usize::from(!is_one_queue)];
        let steps = schedule.expected() / (schedule.arrivals.len() as f64).clamp(least, most);
        let steps = 1 << ((steps * std::f64::consts::SQRT_2) as usize).max(1).ilog2();
        Self { schedule, staffing, steps, before }
    }

    pub(super) fn intervals(&self) -> usize {
        self.schedule.arrivals.len()
    }

    /// The arrivals that a step expects.
    pub(super) fn arrivals_in_a_step(&self) -> f64 {
        self.schedule.expected() / self.steps as f64
    }

    /// The interval in which a step begins, and the share of it that has then passed. The step after the last begins at
    /// the end of the last interval.
    pub(super) fn beginning(&self, step: usize) -> (usize, f64) {
        let last = self.intervals() - 1;
        if step == 0 || step == self.steps {
            return if step == 0 { (0, 0.0) } else { (last, 1.0) };
        }
        let arrived = self.before[last + 1] * step as f64 / self.steps as f64;
        let at = self.before[1..].partition_point(|&own| own <= arrived).min(last);
        (at, ((arrived - self.before[at]) / self.schedule.arrivals[at]).min(1.0))
    }

    /// One that holds the intervals' ends, and times on this lattice as each interval scales them.
    pub(super) fn lattice(&self, own: Lattice) -> Lattice {
        let scales = self.staffing.iter().flat_map(|staffing| &staffing.scales);
        scales.fold(own.with(self.schedule.interval), |all, &scale| {
            all.common(own.scaled(scale)).unwrap_or(all)
        })
    }
}
