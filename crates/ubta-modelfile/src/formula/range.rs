//! The least and the greatest value that each node can have, by interval arithmetic.

use super::{Graph, Lookup, Node};
use crate::ops::{Binary, Unary};

pub(crate) type Range = (f64, f64);

pub(crate) const ANY: Range = (f64::NEG_INFINITY, f64::INFINITY);

impl Graph {
    /// One for each node, over all its entries. It may be wider than the truth, and says nothing of NaN.
    pub fn ranges(&self) -> Vec<Range> {
        let mut all: Vec<Range> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let (low, high) = match node {
                Node::Constant(bits) => (f64::from_bits(bits), f64::from_bits(bits)),
                Node::Input(_) | Node::Inputs(..) => {
                    let range = |input| self.facts.get(&input).map_or(ANY, |own| own.range);
                    around(node.inputs().flat_map(|input| <[f64; 2]>::from(range(input))))
                }
                Node::Reduce(Binary::Add, a) => times(self.len(a) as f64, all[a]),
                Node::Slice(a, ..) | Node::Reduce(_, a) | Node::Gather(a, _) => all[a],
                Node::Join(a, b) => around([all[a].0, all[a].1, all[b].0, all[b].1]),
                Node::Product(list, _) if self.list(list).is_route() => ANY,
                Node::Product(list, a) => around(self.list(list).each_row().flat_map(|row| {
                    let total =
                        |end: fn(f64, f64) -> f64| row.iter().map(|&own| end(own, 0.0)).sum();
                    let [up, down] = [f64::max, f64::min].map(|end| times(total(end), all[a]));
                    [up.0 + down.0, up.1 + down.1]
                })),
                Node::Fixed(list) => around(self.list(list).values.iter().copied()),
                Node::Unary(op, a) => of_unary(op, all[a]),
                Node::Binary(op, a, b) => of_binary(op, all[a], all[b]),
                Node::If(c, a, b) => match of_binary(Binary::NotEqual, all[c], (0.0, 0.0)) {
                    (_, 0.0) => all[b],
                    (1.0, _) => all[a],
                    _ => around([all[a].0, all[a].1, all[b].0, all[b].1]),
                },
                Node::Entry(list, ..) => match self.list(list).lookup {
                    Lookup::Pick => (1.0, self.list(list).columns as f64),
                    Lookup::Slope(_) => ANY,
                    _ => around(self.list(list).values.iter().copied()),
                },
            };
            all.push(if low <= high { (low, high) } else { ANY });
        }
        all
    }
}

/// The narrowest that holds these values, or any if one is NaN.
fn around(values: impl IntoIterator<Item = f64>) -> Range {
    let widen = |(low, high): Range, own: f64| {
        if own.is_nan() { ANY } else { (low.min(own), high.max(own)) }
    };
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

fn times(factor: f64, range: Range) -> Range {
    of_binary(Binary::Multiply, (factor, factor), range)
}

fn of_unary(op: Unary, (low, high): Range) -> Range {
    match op {
        Unary::Not => of_binary(Binary::Equal, (low, high), (0.0, 0.0)),
        Unary::Abs if low < 0.0 && high > 0.0 => (0.0, high.max(-low)),
        Unary::Sin | Unary::Cos => (-1.0, 1.0),
        Unary::LogGamma | Unary::Digamma | Unary::Finite => ANY,
        _ => around([low, high].map(|end| op.apply(end))),
    }
}

fn of_binary(op: Binary, a: Range, b: Range) -> Range {
    let corners = [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)];
    let at_corners = || around(corners.map(|(a, b)| op.apply(a, b)));
    let are_points = a.0 == a.1 && b.0 == b.1;
    match op {
        // An end that is infinite is never reached, so 0 times it is 0.
        Binary::Multiply | Binary::Chain => {
            around(corners.map(|(a, b)| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }))
        }
        Binary::Add | Binary::Min | Binary::Max => (op.apply(a.0, b.0), op.apply(a.1, b.1)),
        Binary::Subtract => (a.0 - b.1, a.1 - b.0),
        _ if are_points => at_corners(),
        Binary::Divide if b.0 > 0.0 || b.1 < 0.0 => at_corners(),
        Binary::BitAnd | Binary::BitOr if a.0.min(b.0) >= 0.0 && a.1.max(b.1) <= 1.0 => (0.0, 1.0),
        Binary::Divide
        | Binary::Remainder
        | Binary::Modulo
        | Binary::Power
        | Binary::BitAnd
        | Binary::BitOr => ANY,
        Binary::Equal | Binary::NotEqual if a.1 >= b.0 && b.1 >= a.0 => (0.0, 1.0),
        Binary::And | Binary::Or => {
            let [a, b] = [a, b].map(|own| of_binary(Binary::NotEqual, own, (0.0, 0.0)));
            (op.apply(a.0, b.0), op.apply(a.1, b.1))
        }
        _ => at_corners(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::{Facts, Lowering, Meaning};

    #[test]
    fn a_range_holds_every_value_and_is_a_point_only_for_a_constant() {
        let cases = [
            ("100 * (x > 1 and x < 2)", (0.0, 100.0)),
            ("1 - (x == 3) / 4", (0.75, 1.0)),
            ("(x < 0) * exp(x) + 2", (2.0, 2.0)),
            ("min(x, 5) - if(x != 0, 1, 2)", (-2.0, 4.0)),
            ("abs(1 - x)", (0.0, f64::INFINITY)),
            ("1 / (x - 1)", ANY),
        ];
        for (text, range) in cases {
            let mut lowering = Lowering::new(vec![("x".to_owned(), Meaning::Input(0))]);
            lowering
                .graph
                .facts
                .insert(0, Facts { range: (0.0, f64::INFINITY), ..Facts::default() });
            let id = lowering.formula(&crate::syntax::parse(text).unwrap()).unwrap();
            assert_eq!(lowering.graph.ranges()[id], range, "{text}");
        }
    }
}
