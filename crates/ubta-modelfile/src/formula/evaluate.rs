//! A graph's values at one point, and the part that made one of them not finite.

use super::list::{outside, position};
use super::{Graph, Id, Node};
use crate::ops::choose;

impl Graph {
    /// The value of every node at one point. That of a vector is its first entry that is not finite, or else its first.
    /// The [`entries`](Self::entries) of the vectors follow.
    pub fn evaluate(&self, input: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.nodes.len()];
        for (id, &node) in self.nodes.iter().enumerate() {
            if self.len(id) == 1 {
                values[id] = self.entry_of(node, 0, &values, &input);
                continue;
            }
            let first = values.len();
            for i in 0..self.len(id) {
                values.push(self.entry_of(node, i, &values, &input));
            }
            values[id] = *values[first..].iter().find(|x| !x.is_finite()).unwrap_or(&values[first]);
        }
        values
    }

    /// Those of a node, among the `values` of all.
    pub fn entries<'a>(&self, id: Id, values: &'a [f64]) -> &'a [f64] {
        match self.sizes.get(id) {
            Some(&(len @ 2.., end)) => &values[self.nodes.len() + end - len..][..len],
            _ => &values[id..=id],
        }
    }

    /// Entry `i` of a node, or the node itself if it is one number.
    fn at(&self, id: Id, i: usize, values: &[f64]) -> f64 {
        *self.entries(id, values).get(i).unwrap_or(&values[id])
    }

    fn entry_of(&self, node: Node, i: usize, values: &[f64], input: impl Fn(usize) -> f64) -> f64 {
        let all = |id| self.entries(id, values);
        match node {
            Node::Input(first) | Node::Inputs(first, _) => input(first + i),
            Node::Fixed(list) => self.lists[list].values[i],
            Node::Slice(a, first, _) => all(a)[first + i],
            Node::Join(a, b) => *all(a).get(i).unwrap_or_else(|| &all(b)[i - self.len(a)]),
            Node::Reduce(op, a) => all(a)[1..].iter().fold(all(a)[0], |a, &b| op.apply(a, b)),
            Node::Product(list, a) => self.lists[list].row_times(i, all(a)),
            Node::Gather(a, index) => {
                position(self.at(index, i, values), self.len(a)).map_or(f64::NAN, |own| all(a)[own])
            }
            _ => self.operate(node, |id| self.at(id, i, values)),
        }
    }

    /// The same for these nodes only, in their order, where none reads a vector. An input may depend on the `values`
    /// before it.
    #[inline(always)]
    pub fn evaluate_only(
        &self,
        ids: &[Id],
        values: &mut Vec<f64>,
        mut input: impl FnMut(usize, &[f64]) -> f64,
    ) {
        values.resize(values.len().max(self.nodes.len()), 0.0);
        for &id in ids {
            values[id] = match self.nodes[id] {
                Node::Input(index) => input(index, values),
                node => self.operate(
                    node,
                    #[inline(always)]
                    |id| values[id],
                ),
            };
        }
    }

    #[inline(always)]
    fn operate(&self, node: Node, value: impl Fn(Id) -> f64) -> f64 {
        match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Unary(op, a) => op.apply(value(a)),
            Node::Binary(op, a, b) => op.apply(value(a), value(b)),
            Node::If(c, a, b) => choose(value(c), value(a), value(b)),
            Node::Entry(list, row, column) => self.lists[list].get(value(row), value(column)),
            _ => unreachable!("the other nodes do not go entry by entry"),
        }
    }

    /// The nodes from `id`, which is not finite, down to the one that first made it so. `values` has every node's.
    pub fn trail(&self, id: Id, values: &[f64]) -> Vec<Id> {
        let cause = |&id: &Id| {
            let is_alike = |&operand: &Id| {
                !values[operand].is_finite() && values[operand].is_nan() == values[id].is_nan()
            };
            match self.nodes[id] {
                Node::If(c, a, b) if !values[c].is_nan() && self.len(c) == 1 => {
                    Some(if values[c] != 0.0 { a } else { b })
                }
                node => node.operands().find(is_alike),
            }
        };
        std::iter::successors(Some(id), cause).collect()
    }

    /// The entry whose index made node `id` NaN, with what was wrong.
    pub fn stray_index(&self, id: Id, values: &[f64]) -> Option<(Id, String)> {
        let id = *self.trail(id, values).last()?;
        let fault = |i| match self.nodes[id] {
            Node::Entry(list, row, column) => {
                self.lists[list].stray(self.at(row, i, values), self.at(column, i, values))
            }
            Node::Gather(a, index) => outside(self.at(index, i, values), self.len(a)),
            _ => None,
        };
        Some((id, (0..self.len(id)).find_map(fault)?))
    }
}
