//! The names that a queue's formulas see.

use ubta_models::{Distribution, Field, Lattice};

use super::tails::Limits;
use crate::{
    Error,
    document::Item,
    formula::{Facts, Graph, Id, Lowering, Meaning},
    measure::Measures,
    ops::{Binary, Unary},
    wording::quoted,
};

/// A queue's outputs, which are the inputs of its formulas.
const FIELDS: [Field; 6] =
    [Field::Wait, Field::Service, Field::Abandoned, Field::Blocked, Field::Busy, Field::Waiting];

/// Reads the measures of a queue with these times between arrivals and these service times.
pub(super) fn measures(
    table: &Item,
    limits: &Limits,
    [arrivals, service]: [&Distribution; 2],
) -> Result<Measures, Error> {
    let (mut graph, rate) = (Graph::default(), 1.0 / arrivals.mean());
    let others = [arrivals].into_iter().chain(&limits.patience).filter_map(Lattice::of);
    let lattice =
        Lattice::of(service).map(|own| others.fold(own, |all, own| all.common(own).unwrap_or(all)));
    let mut facts = facts("", service.mean() / limits.servers as f64, lattice);
    let (least, greatest) = service.support();
    facts[Field::Service as usize].range =
        (if limits.lose_customers() { 0.0 } else { least }, greatest);
    graph.facts = (0..).zip(facts).collect();
    let fields = FIELDS.map(|field| match field {
        // What cannot happen is a constant, so a condition on it is refused before anything runs.
        Field::Abandoned if limits.patience.is_none() => graph.constant(0.0),
        Field::Blocked if limits.room.is_none() => graph.constant(0.0),
        _ => graph.input(field as usize),
    });
    let (scope, over_time) = of_customer(&mut graph, fields, rate);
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
    rate: f64,
) -> (Named<8>, Named<2>) {
    let [wait, service, abandoned, blocked, busy, waiting] = fields;
    let (sojourn, lost) =
        (graph.binary(Binary::Add, wait, service), graph.binary(Binary::Add, abandoned, blocked));
    let (served, rate) = (graph.unary(Unary::Not, lost), graph.constant(rate));
    // Little's law.
    let over_time = [("waiting", wait), ("busy", service)]
        .map(|(name, time)| (name, graph.binary(Binary::Multiply, time, rate)));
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
