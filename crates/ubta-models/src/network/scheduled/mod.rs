//! A network with a schedule, as a periodic chain.
//!
//! `clock` cuts a step into pieces, each within one interval, and `block` draws their arrivals. An `Engine` serves those:
//! `station` on vector lanes, or `events` for any network. `tally` adds what they measure to each interval's outputs.

mod block;
mod clock;
mod events;
mod regressors;
mod samples;
mod station;
mod tally;
#[cfg(test)]
mod tests;

use ubta_core::{Isa, Knowledge, Lanes, Process, Skew, Slow};

use self::block::Block;
use self::clock::Clockwork;
use self::events::Events;
use self::station::Recursion;
use super::Model;
use super::cycle::Cycle;
use super::journey::Reading;
use super::measured::Measured;

/// Lanes move in groups of so many, which idle together until the last has had its arrivals.
const GROUP: usize = 8;

/// A number for each lane of a group.
type Row = [f64; GROUP];

/// The place of a lane that was dropped, or that only fills its group.
const NOWHERE: u32 = u32::MAX;

/// About the time of a customer at one station, where a simple chain's step takes 1, and what each server adds.
const CUSTOMER_TIME: (f64, f64) = (6.0, 1.0 / 16.0);

/// What else is wanted of a network's outputs, if it has a schedule.
#[derive(Clone, Debug, Default)]
pub struct Breakdown {
    /// Whether each interval has outputs too.
    pub by_interval: bool,
    /// Whether each customer's values are kept for a while, as a quantile needs.
    pub has_samples: bool,
    /// Terms to add to outputs, each with the number of its output: this factor times the number who are in a wait or
    /// in a service, averaged over the clock's time.
    pub over_time: Vec<(usize, f64, Reading)>,
}

pub(super) struct Scheduled<'a> {
    measured: Measured<'a>,
    /// The inputs of its function, if it has one.
    readings: Option<Vec<Reading>>,
    breakdown: Breakdown,
}

impl<'a> Scheduled<'a> {
    pub(super) fn new(
        measured: Measured<'a>,
        readings: Option<Vec<Reading>>,
        breakdown: Breakdown,
    ) -> Self {
        Self { measured, readings, breakdown }
    }

    fn model(&self) -> &Model {
        &self.measured.network.0
    }

    fn cycle(&self) -> &Cycle {
        self.model().layout.cycle.as_ref().expect("only a network with a schedule is scheduled")
    }

    fn clockwork(&self) -> Clockwork<'_> {
        Clockwork::new(self.cycle(), self.model().counting)
    }

    /// The arrivals that each set of outputs expects in a cycle: all of them, and then those of any intervals.
    fn expected(&self) -> impl Iterator<Item = f64> {
        let schedule = &self.cycle().schedule;
        let intervals = schedule.arrivals.iter().filter(|_| self.breakdown.by_interval);
        [schedule.expected()].into_iter().chain(intervals.map(|own| own * schedule.mean_busyness()))
    }

    /// About the time of a step, apart from its outputs.
    fn step_time(&self) -> f64 {
        let layout = &self.model().layout;
        let customer = match layout.is_one_queue() {
            true => CUSTOMER_TIME.0 + CUSTOMER_TIME.1 * layout.stations[0].servers as f64,
            false => self.model().step_time(),
        };
        // Each interval takes about as long as a customer, even if nobody comes.
        customer
            * (self.cycle().arrivals_in_a_step()
                + (self.cycle().intervals() / self.cycle().steps) as f64)
    }
}

impl Process for Scheduled<'_> {
    fn outputs(&self) -> usize {
        self.measured.count()
            * (1 + if self.breakdown.by_interval { self.cycle().intervals() } else { 0 })
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        match self.model().layout.is_one_queue() {
            true => Box::new(Block::<Recursion>::new(self, width, isa)),
            false => Box::new(Block::<Events>::new(self, width, isa)),
        }
    }

    fn step_cost(&self) -> u64 {
        self.step_time() as u64 + self.outputs() as u64
    }

    fn least_width(&self) -> usize {
        if self.model().layout.is_one_queue() { GROUP } else { 1 }
    }

    /// That of the same network with even arrivals, in this one's steps.
    fn knowledge(&self) -> Knowledge {
        let (even, cycle) = (self.model().knowledge(&self.measured.growth), self.cycle());
        let (each, repeats) = (cycle.arrivals_in_a_step(), !cycle.schedule.closes);
        let skews = |arrivals: f64| {
            let of = move |own: &Skew| {
                (arrivals > 0.0).then(|| own.with_draws(arrivals / cycle.steps as f64))
            };
            even.skews.iter().map(move |own| of(own.as_ref()?))
        };
        Knowledge {
            period: Some(cycle.steps as u64),
            may_not_meet: even.may_not_meet && repeats,
            relaxation_time: if repeats { even.relaxation_time / each } else { 0.0 },
            slowest: even
                .slowest
                .clone()
                .filter(|_| repeats)
                .map(|own| Slow { steps: own.steps / each, ..own }),
            skews: self.expected().flat_map(skews).collect(),
            details: Vec::from_iter(std::iter::once(self.measured.count()..self.outputs())),
            ..even.clone()
        }
    }
}
