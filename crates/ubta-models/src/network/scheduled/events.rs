//! Any network with a schedule. Each lane runs its own events.

use ubta_core::Stream;

use super::block::Engine;
use super::clock::{Arrived, Clockwork};
use super::regressors::Noise;
use super::tally::Sink;
use super::{GROUP, Scheduled};
use crate::network::arrivals::{Arrivals, Clock};
use crate::network::journey::Journey;
use crate::network::state::State;

pub(super) struct Events<'a> {
    process: &'a Scheduled<'a>,
    clock: Clockwork<'a>,
    states: Vec<State>,
    customers: Arrivals<'a>,
}

/// Adds a customer who has left to the outputs, if they are wanted.
#[inline(always)]
fn leave(sink: &mut Option<&mut Sink>, lane: usize, clock: Clockwork, journey: &Journey) {
    let Some(sink) = sink else { return };
    sink.add_journey(lane, clock.place(clock.interval_at(journey.entered)), journey);
    if sink.has_time_averages() {
        let mut time = journey.entered;
        for visit in journey.visits {
            sink.add_visit(lane, visit.station.into(), [time, visit.wait, visit.service]);
            time += visit.wait + visit.service;
        }
    }
}

impl<'a> Engine<'a> for Events<'a> {
    fn new(process: &'a Scheduled<'a>, width: usize) -> Self {
        let model = process.model();
        let states =
            vec![State::new(&model.layout, model.time_scales().0 * model.per_unit()); width];
        let customers = Arrivals::new(&model.layout, f64::INFINITY, model.counting, 1);
        Self { process, clock: process.clockwork(), states, customers }
    }

    fn restart(&mut self) {
        self.states.iter_mut().for_each(State::restart);
    }

    fn forget(&mut self) {
        self.customers.forget();
    }

    fn serve(
        &mut self,
        arrived: &Arrived,
        streams: &mut [Stream; 2],
        mut sink: Option<&mut Sink>,
        _: Option<&mut Noise>,
    ) {
        let (Arrived { group, piece, times, .. }, clock) = (*arrived, self.clock);
        let staffing = &clock.cycle.staffing;
        // A shift changes before anything else that happens at its moment.
        let last = piece.to.next_down();
        for (lane, state) in self.states[group * GROUP..]
            .iter_mut()
            .take(GROUP)
            .enumerate()
            .filter(|own| arrived.is_kept[own.0])
        {
            if piece.from == clock.beginning(piece.interval as i64) {
                for (station, own) in staffing.iter().enumerate() {
                    state.restaff(station, own.servers[piece.interval], piece.from);
                }
            }
            let count = times.partition_point(|row| row[lane] < piece.to);
            self.customers
                .draw_customers(streams, count, |station| staffing[station].scales[piece.interval]);
            let mut leaving = None;
            let mut customers = self.customers.of_lane(0, 0..count).iter();
            for row in &times[..=count] {
                state.run(leaving, row[lane].min(last), &mut |journey| {
                    leave(&mut sink, lane, clock, journey)
                });
                leaving = customers.next().and_then(|own| {
                    state.arrive(
                        (row[lane], own.class),
                        self.customers.route(own),
                        &self.process.measured.found,
                    )
                });
            }
        }
    }

    fn end_step(
        &mut self,
        (group, is_kept): (usize, [bool; GROUP]),
        now: f64,
        ends_cycle: bool,
        mut sink: Option<&mut Sink>,
    ) {
        let clock = self.clock;
        for (lane, state) in self.states[group * GROUP..]
            .iter_mut()
            .take(GROUP)
            .enumerate()
            .filter(|own| is_kept[own.0])
        {
            state.pass_to(now);
            if ends_cycle && clock.cycle.schedule.closes {
                state.run(None, f64::INFINITY, &mut |journey| {
                    leave(&mut sink, lane, clock, journey)
                });
                state.restart();
            } else if ends_cycle {
                state.reset_clock(Clock::START);
            }
        }
    }

    fn equal(&self, other: &Self, group: usize) -> [bool; GROUP] {
        let state = |lane| {
            self.states.get(group * GROUP + lane).zip(other.states.get(group * GROUP + lane))
        };
        std::array::from_fn(|lane| state(lane).is_some_and(|(a, b)| a.equals(b)))
    }

    fn distance(&self, other: &Self, lane: usize) -> f64 {
        self.states[lane].distance(&other.states[lane])
    }

    fn waiting(&self, lane: usize) -> usize {
        self.states[lane].waiting()
    }

    fn is_finite(&self) -> bool {
        self.customers.are_finite
    }
}
