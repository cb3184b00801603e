//! A network with no schedule, on lanes. Each lane runs its own events.

use std::ops::Range;

use ubta_core::{
    Internals, Isa, Knowledge, Lanes, Process, RegressorLayout, Regressors, Samples, Side, Stream,
    Visitor,
};

use super::arrivals::Arrivals;
use super::journey::Journey;
use super::measured::{Departures, Measured};
use super::state::State;
use crate::Cursors;
use crate::lanes::retain;

impl Process for Measured<'_> {
    fn outputs(&self) -> usize {
        self.count()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        let model = &*self.network.0;
        let (unit, span) = model.time_scales();
        let [unit, span] = [unit, span].map(|time| time * model.per_unit());
        Box::new(Block {
            measured: self,
            isa,
            arrivals: Arrivals::new(&model.layout, span, model.counting, width),
            states: [(); 2].map(|()| vec![State::new(&model.layout, unit); width]),
            departures: Departures::default(),
            runaway: model.runaway(),
        })
    }

    fn step_cost(&self) -> u64 {
        self.network.0.step_cost()
    }

    fn knowledge(&self) -> Knowledge {
        self.network.0.knowledge(&self.growth)
    }
}

struct Block<'a> {
    measured: &'a Measured<'a>,
    isa: Isa,
    arrivals: Arrivals<'a>,
    states: [Vec<State>; 2],
    departures: Departures,
    runaway: usize,
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.states[side as usize].iter_mut().for_each(State::restart);
        if side == Side::Leader {
            self.arrivals.cursors.iter_mut().for_each(Cursors::restart);
        }
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.arrivals.draw(stream, steps);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.advance_recording(side, steps, values.unwrap_or_default(), &mut []);
    }

    fn samples(&self, output: usize) -> Option<Samples<'_>> {
        Some(self.departures.of(output))
    }

    fn compare(&self, equal: &mut [bool]) {
        let pairs = self.states[0].iter().zip(&self.states[1]);
        equal.iter_mut().zip(pairs).for_each(|(equal, (a, b))| *equal = a.equals(b));
    }

    fn distance(&self, lane: usize) -> f64 {
        self.states[0][lane].distance(&self.states[1][lane])
    }

    fn retain(&mut self, keep: &[bool]) {
        self.states.iter_mut().for_each(|states| retain(states, keep));
        retain(&mut self.arrivals.clocks, keep);
        retain(&mut self.arrivals.cursors, keep);
    }

    fn non_finite(&self, _: Side) -> Option<String> {
        (!self.arrivals.are_finite).then(|| "a time".to_owned())
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        // Gaps that come in blocks can be foreseen, so they are no noise for control variates.
        self.measured.network.0.layout.arrivals.memory().is_none().then_some(self)
    }

    fn internals(&mut self, visit: &mut Visitor) {
        visit(self, None);
    }
}

impl Regressors for Block<'_> {
    fn layout(&mut self) -> RegressorLayout {
        self.measured.network.0.source().layout(self.measured.outputs())
    }

    /// `values` and `regressors` are filled unless they are empty.
    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        let (measured, states) = (self.measured, &mut self.states[side as usize]);
        let (model, width) = (&*measured.network.0, states.len());
        let (len, Departures { rows, slots, .. }) = (steps.len() * width, &mut self.departures);
        rows.clear();
        slots.clear();
        let per_unit = model.per_unit();
        for (lane, state) in states.iter_mut().enumerate() {
            for (step, arrival) in self.arrivals.of_lane(lane, steps.clone()).iter().enumerate() {
                let (slot, route) = (step * width + lane, self.arrivals.route(arrival));
                if !regressors.is_empty() {
                    model.write_regressors(
                        state,
                        (arrival.gap, route),
                        (&mut regressors[slot..], len),
                    );
                }
                state.step((arrival, route), &measured.found, &mut |journey| {
                    if !values.is_empty() {
                        measured.read.1(&Journey { per_unit, ..*journey }, rows);
                        slots.push(slot as u32);
                    }
                });
            }
        }
        measured.evaluate(&mut self.departures, self.isa);
        for (output, column) in values.chunks_exact_mut(len.max(1)).enumerate() {
            self.departures.of(output).add_up(measured.usual[output], column);
        }
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        let states = &self.states[side as usize];
        for (lane, state) in states.iter().enumerate() {
            self.measured.network.0.write_features(state, (&mut features[lane..], states.len()));
        }
    }
}

impl Internals for Block<'_> {
    fn outgrown(&self, side: Side) -> Option<String> {
        let waiting = self.states[side as usize].iter().map(State::waiting);
        self.measured.network.0.outgrown(waiting, self.runaway)
    }

    fn count_apart(&self, counts: &mut Vec<f64>) {
        let first = counts.len();
        counts.resize(first + self.measured.network.loads().len(), 0.0);
        for (a, b) in self.states[0].iter().zip(&self.states[1]) {
            for (count, apart) in counts[first..].iter_mut().zip(a.apart_at(b)) {
                *count += f64::from(apart);
            }
        }
    }
}
