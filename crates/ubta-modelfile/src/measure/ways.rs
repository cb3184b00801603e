//! The ways that a measure's formula can go, each with a margin that splitting can climb.
//!
//! Saved plans know a margin by its place among the columns, so a new kind of way must come after all the others.

use ubta_core::solve::Way;

use crate::formula::{Graph, Id, Node, position_or_push};
use crate::ops::{Binary, Unary};

/// An output's first so many places are watched, and a model's first so many ways.
const MOST: (usize, usize) = (8, 256);

/// Some outputs and their ways, as columns.
pub(crate) struct Ways {
    pub graph: Graph,
    /// The outputs come first.
    pub columns: Vec<Id>,
    pub ways: Vec<Way>,
}

impl Ways {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        let mut own = Self { graph: graph.clone(), columns: outputs.to_vec(), ways: Vec::new() };
        let ranges = graph.ranges();
        for (output, id) in outputs.chunks(1).enumerate() {
            // A test that is a part of another is watched as that part.
            let parts = Vec::from_iter(
                graph
                    .behind(id)
                    .filter(|&(own, _)| is_logic(graph, own))
                    .flat_map(|own| own.1.operands()),
            );
            let places = graph.behind(id).filter(|&(own, node)| {
                let is_kink = matches!(node, Node::Binary(Binary::Min | Binary::Max, ..));
                (is_kink || graph.is_test(own))
                    && !parts.contains(&own)
                    && graph.len(own) == 1
                    && ranges[own].0 < ranges[own].1
            });
            for (place, node) in places.take(MOST.0) {
                if own.ways.len() < MOST.1 {
                    own.add_place(output, place, node);
                }
            }
        }
        own
    }

    fn add_place(&mut self, output: usize, place: Id, node: Node) {
        if let (false, Node::Binary(op, a, b)) = (self.graph.is_test(place), node) {
            for (own, other) in [(a, b), (b, a)] {
                let wins = self.graph.binary(
                    if op == Binary::Max { Binary::Greater } else { Binary::Less },
                    own,
                    other,
                );
                self.add(output, (wins, true), (place, other));
            }
            return;
        }
        for holds in [true, false] {
            let otherwise = self.graph.constant(f64::from(!holds));
            cases(&self.graph, place, holds)
                .into_iter()
                .for_each(|case| self.add(output, case, (place, otherwise)));
        }
    }

    /// The way on which a test has this truth. Off that way, a node of the output has another value.
    fn add(&mut self, output: usize, (test, holds): (Id, bool), otherwise: (Id, Id)) {
        let (graph, id) = (&mut self.graph, self.columns[output]);
        let taken = if holds { graph.truth(test) } else { graph.unary(Unary::Not, test) };
        let (usual, zero) = (graph.replacing(id, &[otherwise]), graph.constant(0.0));
        let gap = graph.binary(Binary::Subtract, id, usual);
        let [term, margin] = [graph.choice(taken, gap, zero), margin(graph, test, holds)]
            .map(|own| graph.unary(Unary::Finite, own));
        let [taken, term, margin] =
            [taken, term, margin].map(|own| position_or_push(&mut self.columns, own));
        self.ways.push(Way { output, taken, term, margin });
    }
}

fn is_logic(graph: &Graph, id: Id) -> bool {
    graph.is_test(id) && !matches!(graph.nodes[id], Node::Binary(op, ..) if op.is_comparison())
}

/// The separate cases in which a test has this truth, such as the two sides of an `or`. Each may need a score of its own.
fn cases(graph: &Graph, id: Id, holds: bool) -> Vec<(Id, bool)> {
    match graph.nodes[id] {
        Node::Unary(Unary::Not, a) => cases(graph, a, !holds),
        Node::Binary(op @ (Binary::And | Binary::Or), a, b) if (op == Binary::Or) == holds => {
            [a, b].into_iter().flat_map(|own| cases(graph, own, holds)).take(MOST.0).collect()
        }
        _ => vec![(id, holds)],
    }
}

/// A number that rises as a node comes nearer to having this truth.
fn margin(graph: &mut Graph, id: Id, holds: bool) -> Id {
    let signed = |graph: &mut Graph, own: Id, is_rising: bool| {
        if is_rising { own } else { graph.unary(Unary::Negate, own) }
    };
    // All of its parts must hold, or any one.
    let joining = |needs_all: bool| if needs_all == holds { Binary::Min } else { Binary::Max };
    if let Some(own) = graph.margin(id) {
        return signed(graph, own, holds);
    }
    match graph.nodes[id] {
        Node::Unary(Unary::Not, a) => margin(graph, a, !holds),
        Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
            let [a, b] = [a, b].map(|own| margin(graph, own, holds));
            graph.binary(joining(op == Binary::And), a, b)
        }
        Node::Binary(op @ (Binary::Equal | Binary::NotEqual), a, b) => {
            let gap = graph.binary(Binary::Subtract, a, b);
            let distance = graph.unary(Unary::Abs, gap);
            signed(graph, distance, (op == Binary::NotEqual) == holds)
        }
        Node::Reduce(op, a) if graph.is_test(id) => {
            let each = margin(graph, a, holds);
            graph.reduce(joining(op == Binary::Min), each)
        }
        Node::Slice(a, first, len) if graph.is_test(id) => {
            let each = margin(graph, a, holds);
            graph.slice(each, first..first + len)
        }
        _ => {
            let size = graph.unary(Unary::Abs, id);
            signed(graph, size, holds)
        }
    }
}
