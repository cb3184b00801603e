//! The names that a queue's formulas see.

use ubta_models::{Distribution, Field, Lattice, Quantity, Reading};

use super::tails::Limits;
use crate::{
    Error,
    document::Item,
    formula::{Facts, Graph, Id, Lowering, Meaning},
    measure::Measures,
    model::Inputs,
    ops::{Binary, Unary},
    wording::quoted,
};

/// A queue's outputs, which are the inputs of its formulas.
const FIELDS: [Field; 6] =
    [Field::Wait, Field::Service, Field::Abandoned, Field::Blocked, Field::Busy, Field::Waiting];

/// What is known of a queue's times.
pub(super) struct Times<'a> {
    pub service: &'a Distribution,
    /// Whether a schedule scales those.
    pub is_scaled: bool,
    pub lattice: Option<Lattice>,
    /// That of the arrivals, unless there is a schedule.
    pub rate: Option<f64>,
}

impl<'a> Times<'a> {
    pub fn steady([arrivals, service]: [&'a Distribution; 2], limits: &Limits) -> Self {
        let others = [arrivals].into_iter().chain(&limits.patience).filter_map(Lattice::of);
        let lattice = Lattice::of(service)
            .map(|own| others.fold(own, |all, own| all.common(own).unwrap_or(all)));
        Self { service, is_scaled: false, lattice, rate: Some(1.0 / arrivals.mean()) }
    }
}

/// Where the averages over time come from.
#[derive(Clone, Copy)]
pub(in crate::model) enum Averages {
    /// From the customers' own times, by Little's law.
    Little { rate: f64 },
    /// With a schedule, that law fails within an interval. So these nodes have the numbers waiting and being served.
    Inputs([Id; 2]),
}

/// What is known of such an input.
pub(in crate::model) fn over_time() -> Facts {
    Facts { range: (0.0, f64::INFINITY), ..Facts::default() }
}

/// What the inputs stand for, if there is a schedule: the [`FIELDS`], and then the two averages over time.
pub(super) fn inputs() -> Inputs {
    use Quantity::{Abandoned, Blocked, Busy, Service, Wait, Waiting};
    let readings = [Wait, Service, Abandoned, Blocked, Busy, Waiting, Wait, Service]
        .map(|own| Reading(own, None));
    Inputs { readings: readings.into(), over_time: Vec::from_iter(FIELDS.len()..readings.len()) }
}

/// Reads the measures of a queue.
pub(super) fn measures(
    table: &Item,
    limits: &Limits,
    Times { service, is_scaled, lattice, rate }: Times,
) -> Result<Measures, Error> {
    let mut graph = Graph::default();
    let mut facts = facts("", service.mean() / limits.servers as f64, lattice);
    let (least, greatest) = if is_scaled { (0.0, f64::INFINITY) } else { service.support() };
    facts[Field::Service as usize].range =
        (if limits.lose_customers() { 0.0 } else { least }, greatest);
    graph.facts = (0..).zip(facts).collect();
    let fields = FIELDS.map(|field| match field {
        // What cannot happen is a constant, so a condition on it is refused before anything runs.
        Field::Abandoned if limits.patience.is_none() => graph.constant(0.0),
        Field::Blocked if limits.room.is_none() => graph.constant(0.0),
        _ => graph.input(field as usize),
    });
    let averages = rate.map(|rate| Averages::Little { rate }).unwrap_or_else(|| {
        Averages::Inputs([0, 1].map(|own| {
            graph.facts.insert(FIELDS.len() + own, over_time());
            graph.input(FIELDS.len() + own)
        }))
    });
    let (scope, over_time) = of_customer(&mut graph, fields, averages);
    let scope = scope.map(|(name, id)| (name.to_owned(), Meaning::Node(id)));
    let over_time = over_time.map(|(name, id)| (name.to_owned(), id));
    Measures::with_time_averages(table, Lowering::continuing(graph, scope.into()), over_time.into())
}

/// What is known of a customer's [`FIELDS`], whose names have this prefix. A wait is about so long if it is not 0.
pub(in crate::model) fn facts(prefix: &str, wait: f64, lattice: Option<Lattice>) -> [Facts; 6] {
    let count =
        |greatest, rare| Facts { range: (0.0, greatest), lattice: Some(Lattice::WHOLE), rare };
    let time = |rare| Facts { lattice, ..count(f64::INFINITY, rare) };
    let rare = |name: &str, words: &str, size| {
        Some((format!("{} {words}", quoted(&format!("{prefix}{name}"))), size))
    };
    [
        time(rare("wait", "is not 0", wait)),
        time(None),
        count(1.0, rare("abandoned", "is true", 1.0)),
        count(1.0, rare("blocked", "is true", 1.0)),
        count(f64::INFINITY, None),
        count(f64::INFINITY, rare("waiting", "is not 0", 1.0)),
    ]
}

type Named<const N: usize> = [(&'static str, Id); N];

/// From the nodes of a customer's [`FIELDS`]: its names, and those that have an average over time, each with the node whose
/// mean that is.
pub(in crate::model) fn of_customer(
    graph: &mut Graph,
    fields: [Id; 6],
    averages: Averages,
) -> (Named<8>, Named<2>) {
    let [wait, service, abandoned, blocked, busy, waiting] = fields;
    let (sojourn, lost) =
        (graph.binary(Binary::Add, wait, service), graph.binary(Binary::Add, abandoned, blocked));
    let served = graph.unary(Unary::Not, lost);
    let [in_wait, in_service] = match averages {
        Averages::Little { rate } => {
            let rate = graph.constant(rate);
            [wait, service].map(|time| graph.binary(Binary::Multiply, time, rate))
        }
        Averages::Inputs(own) => own,
    };
    let over_time = [("waiting", in_wait), ("busy", in_service)];
    let scope = [
        ("wait", wait),
        ("service", service),
        ("sojourn", sojourn),
        ("served", served),
        ("abandoned", abandoned),
        ("blocked", blocked),
        ("waiting", waiting),
        ("busy", busy),
    ];
    (scope, over_time)
}

/// The last of the queue's outputs that any measure reads.
pub(super) fn last_field(measures: &Measures) -> Field {
    FIELDS[measures.lowering.graph.inputs(&measures.outputs).into_iter().max().unwrap_or(0)]
}
