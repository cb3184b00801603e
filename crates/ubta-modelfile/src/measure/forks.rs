//! The places where a measure's formula can go two ways, and the probes by which a pilot watches them.

use ubta_core::Fork;

use crate::{
    document::Quote,
    formula::{Graph, Id, Node, Role},
    ops::{Binary, Unary},
};

/// Watching them slows the pilot, so a model's first so many are.
const MOST: usize = 64;

/// Each entry of a vector that is no longer than this is watched by itself.
const SHORT: usize = 16;

/// Some forks, and the nodes of their probes' columns.
pub(crate) struct Probes {
    pub forks: Vec<Fork>,
    pub graph: Graph,
    pub columns: Vec<Id>,
}

/// A node that has one of two values.
#[derive(Clone)]
struct Split {
    node: Id,
    values: [Id; 2],
    /// 1 where it has the second, and a number that is positive there, if there is one.
    taken: Id,
    margin: Option<Id>,
    ways: [Option<String>; 2],
}

impl Probes {
    /// For these outputs, whose formulas have these parts.
    pub fn new(graph: &Graph, outputs: &[Id], quotes: &[Quote]) -> Self {
        let mut own = Self { forks: Vec::new(), graph: graph.clone(), columns: Vec::new() };
        own.graph.set_lattices([]);
        let ranges = graph.ranges();
        // An event's own rarity is plain to see.
        for (output, &id) in outputs.iter().enumerate().filter(|&(_, &id)| !graph.is_event(id)) {
            for (node, _) in
                graph.behind(&[id]).filter(|&(node, _)| ranges[node].0 < ranges[node].1)
            {
                let quote = quotes
                    .iter()
                    .find(|quote| quote.site.id == node && quote.site.role != Role::Part);
                if own.forks.len() >= MOST {
                    return own;
                }
                for split in splits(&mut own.graph, node, quote) {
                    let each = split.by_entry(&mut own.graph, id);
                    each.into_iter().for_each(|split| own.add(output, id, split));
                }
            }
        }
        own
    }

    fn add(
        &mut self,
        output: usize,
        id: Id,
        Split { node, values, taken, margin, mut ways }: Split,
    ) {
        let graph = &mut self.graph;
        let results = values.map(|value| graph.replacing(id, &[(node, value)]));
        let ranges = graph.ranges();
        // A measure that stands still but for one way is judged as a rare event is.
        for (way, other) in ways.iter_mut().zip([results[1], results[0]]) {
            way.take_if(|_| ranges[other].0 == ranges[other].1);
        }
        if ranges[taken].0 < ranges[taken].1 && ways.iter().any(Option::is_some) {
            let gap = graph.binary(Binary::Subtract, results[1], results[0]);
            self.columns.extend([id, taken, gap, margin.unwrap_or_else(|| graph.constant(0.0))]);
            self.forks.push(Fork { output, ways });
        }
    }
}

impl Split {
    /// Splits of one entry each, for this output. Of a long vector, that is the entry which is furthest along each way.
    fn by_entry(self, graph: &mut Graph, output: Id) -> Vec<Self> {
        let (len, zero) = (graph.len(self.node), graph.constant(0.0));
        let entries = match graph.nodes[output] {
            _ if len == 1 => return vec![self],
            Node::Slice(whole, row, _) if graph.len(whole) == len => row..row + 1,
            _ if len <= SHORT => 0..len,
            _ => 0..0,
        };
        let mut marks = Vec::from_iter(entries.map(|entry| {
            let ways =
                self.ways.clone().map(|way| Some(format!("{} in entry {}", way?, entry + 1)));
            (graph.fixed((0..len).map(|own| f64::from(own == entry)).collect()), ways)
        }));
        if marks.is_empty() {
            let score = self.margin.unwrap_or(self.taken);
            for (way, op) in [Binary::Min, Binary::Max].into_iter().enumerate() {
                let (furthest, mut ways) = (graph.reduce(op, score), [None, None]);
                ways[way] = self.ways[way].as_ref().map(|way| format!("{way} in some entry"));
                marks.push((graph.binary(Binary::Equal, score, furthest), ways));
            }
        }
        let split = |(mark, ways)| {
            let lowest = graph.constant(f64::MIN);
            let mut marked = |id, otherwise| {
                let only = graph.choice(mark, id, otherwise);
                graph.reduce(Binary::Max, only)
            };
            let (taken, margin) =
                (marked(self.taken, zero), self.margin.map(|own| marked(own, lowest)));
            let values = self.values.map(|value| graph.choice(mark, value, self.node));
            Self { node: self.node, values, taken, margin, ways }
        };
        marks.into_iter().map(split).collect()
    }
}

fn splits(graph: &mut Graph, node: Id, quote: Option<&Quote>) -> Vec<Split> {
    let [zero, one] = [0.0, 1.0].map(|own| graph.constant(own));
    let way = |words: &str| quote.map(|quote| format!("{} {words}", quote.text));
    // For a node that is usually 0, and otherwise about `size`.
    let off_zero = |graph: &mut Graph, size: Id, margin, way| {
        let taken = graph.truth(node);
        vec![Split {
            node,
            values: [zero, graph.choice(taken, node, size)],
            taken,
            margin,
            ways: [None, way],
        }]
    };
    match (graph.nodes[node], quote.map(|own| &own.site.role)) {
        (Node::Input(input), _) => match graph.facts.get(&input).and_then(|own| own.rare.clone()) {
            Some((text, size)) => {
                let size = graph.constant(size);
                off_zero(graph, size, None, Some(text))
            }
            None => Vec::new(),
        },
        (Node::Binary(..), Some(Role::Test)) => {
            let margin = graph.margin(node);
            vec![Split {
                node,
                values: [zero, one],
                taken: node,
                margin,
                ways: ["is false", "is true"].map(way),
            }]
        }
        (Node::Binary(op, a, b), Some(Role::Kink(ways))) => {
            let (above, below) = if op == Binary::Max { (a, b) } else { (b, a) };
            let [taken, margin] =
                [Binary::Greater, Binary::Subtract].map(|op| graph.binary(op, above, below));
            vec![Split { node, values: [b, a], taken, margin: Some(margin), ways: ways.map(way) }]
        }
        (Node::Unary(op, a), Some(Role::Step)) => {
            let first_step = graph.constant(match op {
                Unary::Floor => 1.0,
                Unary::Round => 0.5,
                _ => 0.0,
            });
            let margin = graph.binary(Binary::Subtract, a, first_step);
            off_zero(graph, one, Some(margin), way("is not 0"))
        }
        (Node::Entry(list, ..), Some(Role::Entry { is_picked: false })) => {
            let mut entries = graph.list(list).values.clone();
            entries.sort_by(f64::total_cmp);
            let [least, middle, greatest] =
                [0, entries.len() / 2, entries.len() - 1].map(|at| graph.constant(entries[at]));
            let ends = [(least, "is its least entry"), (greatest, "is its greatest entry")];
            let split = |(end, words)| {
                let taken = graph.binary(Binary::Equal, node, end);
                Split { node, values: [middle, end], taken, margin: None, ways: [None, way(words)] }
            };
            ends.into_iter().filter(|own| own.0 != middle).map(split).collect()
        }
        _ => Vec::new(),
    }
}
