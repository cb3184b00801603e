//! A network with its measure, on lanes. Each lane runs its own events.

use std::ops::Range;

use ubta_core::{
    Buffer, Internals, Isa, Knowledge, Lanes, Process, RegressorLayout, Regressors, Samples, Side,
    Stream, Transform, Visitor,
};

use super::arrivals::Arrivals;
use super::journey::{Fate, Journey, Reading, Visit};
use super::state::State;
use super::{Model, Network};
use crate::Growth;
use crate::lanes::retain;

/// A block in which so many customers wait is given up, before it fills the memory.
const MOST_WAITING: usize = 1 << 20;

/// Appends some numbers about a customer to a row.
type Read<'a> = Box<dyn Fn(&Journey, &mut Vec<f64>) + Sync + 'a>;

pub(super) struct Measured<'a> {
    network: Network,
    /// How many numbers are read of each customer, and how.
    read: (usize, Read<'a>),
    /// Those that must be taken as it enters.
    found: Vec<Reading>,
    /// What makes the outputs of them, unless they are the outputs.
    function: Option<Box<dyn Transform + 'a>>,
    growth: Vec<Vec<Growth>>,
    /// The outputs of an ordinary customer.
    usual: Vec<f64>,
}

/// The customers who left in some steps.
#[derive(Default)]
struct Departures {
    /// A row of what was read for each, and its step and lane.
    rows: Vec<f64>,
    slots: Vec<u32>,
    /// A column of customers for each number that was read, and for each output.
    inputs: Buffer,
    outputs: Buffer,
    scratch: Buffer,
}

impl<'a> Measured<'a> {
    pub(super) fn new(
        network: Network,
        read: (usize, Read<'a>),
        found: Vec<Reading>,
        function: Option<Box<dyn Transform + 'a>>,
        growth: Vec<Vec<Growth>>,
    ) -> Self {
        let mut measured = Self { network, read, found, function, growth, usual: Vec::new() };
        let (class, visits) = measured.network.0.ordinary_route();
        let service = visits.iter().map(|visit| visit.service).sum();
        let journey = Journey {
            visits: &visits,
            wait: 0.0,
            service,
            fate: Fate::Served,
            class,
            found: &[],
            per_unit: 1.0,
        };
        let mut one = Departures { slots: vec![0], ..Departures::default() };
        measured.read.1(&journey, &mut one.rows);
        measured.evaluate(&mut one, Isa::best());
        measured.usual =
            one.outputs.iter().map(|&own| if own.is_finite() { own } else { 0.0 }).collect();
        measured
    }

    fn evaluate(&self, departures: &mut Departures, isa: Isa) {
        let Departures { rows, slots, inputs, outputs, scratch } = departures;
        let (count, len) = (self.read.0, slots.len());
        let columns = if self.function.is_some() { &mut *inputs } else { &mut *outputs };
        for (index, column) in columns.set_len(count * len).chunks_exact_mut(len.max(1)).enumerate()
        {
            column
                .iter_mut()
                .zip(rows.chunks_exact(count))
                .for_each(|(own, row)| *own = row[index]);
        }
        if let Some(function) = self.function.as_ref().filter(|_| len > 0) {
            function.apply(isa, len, inputs, outputs.set_len(function.outputs() * len), scratch);
        }
    }
}

impl Model {
    /// The commonest class, and its likeliest way through the stations, with no waits and mean services.
    fn ordinary_route(&self) -> (usize, Vec<Visit>) {
        let likeliest = |options: &[(usize, f64)], rest: f64| {
            let most = options.iter().max_by(|a, b| a.1.total_cmp(&b.1));
            most.filter(|most| most.1 > rest).map(|most| most.0)
        };
        let (layout, mut visits) = (&self.layout, Vec::<Visit>::new());
        let class = likeliest(&layout.shares.options, layout.shares.rest)
            .unwrap_or(layout.groups.len() - 1);
        let group = &layout.groups[class];
        let mut next = likeliest(&group.enter.options, 0.0);
        while let Some(at) =
            next.filter(|&at| visits.iter().all(|own| usize::from(own.station) != at))
        {
            let service = layout.service(group, at).mean();
            visits.push(Visit { station: at as u16, service, ..Visit::default() });
            next = likeliest(&group.stops[at].next.options, group.stops[at].next.rest);
        }
        (class, visits)
    }
}

impl Process for Measured<'_> {
    fn outputs(&self) -> usize {
        self.function.as_ref().map_or(self.read.0, |function| function.outputs())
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
    /// So many who wait in one lane show that the network is unstable.
    runaway: usize,
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.states[side as usize].iter_mut().for_each(State::restart);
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
    }

    fn non_finite(&self, _: Side) -> Option<String> {
        (!self.arrivals.are_finite).then(|| "a time".to_owned())
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        Some(self)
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
        let states = &self.states[side as usize];
        let waiting = states.iter().map(State::waiting);
        let (total, longest) = (waiting.clone().sum::<usize>(), waiting.max().unwrap_or(0));
        (total > MOST_WAITING || longest > self.runaway).then(|| {
            let traffic = &self.measured.network.0.traffic;
            let why = traffic.unproven_stability.as_ref().map(|why| format!("{why}, and "));
            format!("{}its queues grew to {longest} customers", why.unwrap_or_default())
        })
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

impl Departures {
    fn of(&self, output: usize) -> Samples<'_> {
        let len = self.slots.len();
        Samples { values: &self.outputs[output * len..][..len], slots: &self.slots }
    }
}
