//! A network with what is measured of each customer who leaves it.

use ubta_core::{Buffer, Isa, Samples, Transform};

use super::journey::{Fate, Journey, Reading, Visit};
use super::{Model, Network};
use crate::Growth;

/// Appends some numbers about a customer to a row.
pub(super) type Read<'a> = Box<dyn Fn(&Journey, &mut Vec<f64>) + Sync + 'a>;

pub(super) struct Measured<'a> {
    pub(super) network: Network,
    /// How many numbers are read of each customer, and how.
    pub(super) read: (usize, Read<'a>),
    /// Those that must be taken as it enters.
    pub(super) found: Vec<Reading>,
    /// What makes the outputs of them, unless they are the outputs.
    pub(super) function: Option<Box<dyn Transform + 'a>>,
    pub(super) growth: Vec<Vec<Growth>>,
    /// The outputs of an ordinary customer.
    pub(super) usual: Vec<f64>,
}

/// The customers who left in some steps.
#[derive(Default)]
pub(super) struct Departures {
    /// A row of what was read for each, and its step and lane.
    pub(super) rows: Vec<f64>,
    pub(super) slots: Vec<u32>,
    /// A column of customers for each number that was read, and for each output.
    pub(super) inputs: Buffer,
    pub(super) outputs: Buffer,
    pub(super) scratch: Buffer,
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
        let journey = Journey::of(&visits, Fate::Served, class, 1.0);
        let mut one = Departures { slots: vec![0], ..Departures::default() };
        measured.read.1(&journey, &mut one.rows);
        measured.evaluate(&mut one, Isa::best());
        measured.usual =
            one.outputs.iter().map(|&own| if own.is_finite() { own } else { 0.0 }).collect();
        measured
    }

    pub(super) fn count(&self) -> usize {
        self.function.as_ref().map_or(self.read.0, |function| function.outputs())
    }

    /// Makes the outputs of these customers' rows.
    pub(super) fn evaluate(&self, departures: &mut Departures, isa: Isa) {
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

impl Departures {
    pub(super) fn of(&self, output: usize) -> Samples<'_> {
        let len = self.slots.len();
        Samples { values: &self.outputs[output * len..][..len], slots: &self.slots, weight: 1.0 }
    }
}
