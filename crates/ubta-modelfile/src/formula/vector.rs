//! The nodes that make, cut and combine vectors. A vector of one entry is a number like any other.

use std::ops::Range;
use std::sync::Arc;

use super::list::position;
use super::{Graph, Id, List, Node};
use crate::ops::Binary;

/// Fixed indices that rise by one in at most so many runs are slices, which need no look-up.
const RUNS: usize = 8;

impl Graph {
    /// How many entries a node has.
    pub fn len(&self, id: Id) -> usize {
        self.sizes.get(id).map_or(1, |own| own.0)
    }

    pub(super) fn len_of(&self, node: Node) -> usize {
        match node {
            Node::Inputs(_, len) | Node::Slice(_, _, len) => len,
            Node::Fixed(list) => self.lists[list].values.len(),
            Node::Join(a, b) => self.len(a) + self.len(b),
            Node::Reduce(..) => 1,
            Node::Product(list, _) => self.lists[list].rows.unwrap_or(1),
            Node::Gather(_, index) => self.len(index),
            _ => node.operands().map(|id| self.len(id)).max().unwrap_or(1),
        }
    }

    /// Whether a node is a constant, or a vector of them.
    pub fn is_fixed(&self, id: Id) -> bool {
        matches!(self.nodes[id], Node::Constant(_) | Node::Fixed(_))
    }

    /// The entries of such a node.
    pub fn numbers(&self, id: Id) -> Option<Vec<f64>> {
        match self.nodes[id] {
            Node::Fixed(list) => Some(self.lists[list].values.clone()),
            _ => self.value(id).map(|value| vec![value]),
        }
    }

    /// What an operation gives for each entry, if its operands are all fixed.
    pub(super) fn folded<const N: usize>(
        &mut self,
        operands: [Id; N],
        apply: impl Fn([f64; N]) -> f64,
    ) -> Option<Id> {
        operands.iter().all(|&id| self.is_fixed(id)).then(|| {
            let all = operands.map(|id| self.numbers(id).unwrap_or_default());
            let entry = |i: usize| apply(all.each_ref().map(|own| own[i.min(own.len() - 1)]));
            self.fixed((0..all.iter().map(Vec::len).max().unwrap_or(1)).map(entry).collect())
        })
    }

    /// The graph's own copy of a list with the same numbers, which is this one if there is none yet.
    pub(super) fn shared(&mut self, list: &Arc<List>) -> usize {
        let is_same = |known: &Arc<List>| Arc::ptr_eq(known, list) || known == list;
        self.lists.iter().position(is_same).unwrap_or_else(|| {
            self.lists.push(Arc::clone(list));
            self.lists.len() - 1
        })
    }

    pub fn fixed(&mut self, values: Vec<f64>) -> Id {
        if let [value] = values[..] {
            return self.constant(value);
        }
        let list = self.shared(&Arc::new(List::of(values)));
        self.intern(Node::Fixed(list))
    }

    pub fn input_vector(&mut self, inputs: Range<usize>) -> Id {
        match inputs.len() {
            1 => self.input(inputs.start),
            len => self.intern(Node::Inputs(inputs.start, len)),
        }
    }

    /// A vector of this length: the node itself, or one number over and over.
    pub fn widened(&mut self, id: Id, len: usize) -> Id {
        if self.len(id) >= len {
            return id;
        }
        let ones = self.fixed(vec![1.0; len]);
        self.binary(Binary::Multiply, id, ones)
    }

    pub fn slice(&mut self, id: Id, entries: Range<usize>) -> Id {
        let shifted = |by: usize| by + entries.start..by + entries.end;
        match self.nodes[id] {
            _ if entries.len() == self.len(id) => id,
            Node::Inputs(first, _) => self.input_vector(shifted(first)),
            Node::Fixed(list) => self.fixed(self.lists[list].values[entries].to_vec()),
            Node::Slice(a, first, _) => self.slice(a, shifted(first)),
            Node::Join(a, _) if entries.end <= self.len(a) => self.slice(a, entries),
            Node::Join(a, b) if entries.start >= self.len(a) => {
                self.slice(b, entries.start - self.len(a)..entries.end - self.len(a))
            }
            _ => self.intern(Node::Slice(id, entries.start, entries.len())),
        }
    }

    /// The entries of all these, in order. There is at least one.
    pub fn joined(&mut self, parts: &[Id]) -> Id {
        if let [only] = *parts {
            return only;
        }
        if parts.iter().all(|&id| self.is_fixed(id)) {
            return self.fixed(parts.iter().filter_map(|&id| self.numbers(id)).flatten().collect());
        }
        let (first, second) = parts.split_at(parts.len() / 2);
        let (a, b) = (self.joined(first), self.joined(second));
        let (before, after) = (self.nodes[a].inputs(), self.nodes[b].inputs());
        match (self.nodes[a], self.nodes[b]) {
            _ if !before.is_empty() && before.end == after.start => {
                self.input_vector(before.start..after.end)
            }
            (Node::Slice(whole, first, len), Node::Slice(other, next, more))
                if whole == other && first + len == next =>
            {
                self.slice(whole, first..next + more)
            }
            _ => self.intern(Node::Join(a, b)),
        }
    }

    /// What was joined to make a node, or else the node itself.
    pub fn parts(&self, id: Id) -> Vec<Id> {
        let (mut parts, mut open) = (Vec::new(), vec![id]);
        while let Some(id) = open.pop() {
            match self.nodes[id] {
                Node::Join(a, b) => open.extend([b, a]),
                _ => parts.push(id),
            }
        }
        parts
    }

    pub fn reduce(&mut self, op: Binary, id: Id) -> Id {
        match self.numbers(id).and_then(|all| all.into_iter().reduce(|a, b| op.apply(a, b))) {
            Some(value) => self.constant(value),
            None if self.len(id) == 1 => id,
            None => self.intern(Node::Reduce(op, id)),
        }
    }

    /// A matrix, or one row, times a vector.
    pub fn product(&mut self, matrix: &Arc<List>, id: Id) -> Id {
        if let Some(vector) = self.numbers(id) {
            return self.fixed(matrix.times(&vector));
        }
        let matrix = self.shared(matrix);
        self.intern(Node::Product(matrix, id))
    }

    /// The index of a node that is an entry of a vector or of a list, and the length of that.
    pub fn indexed(&self, id: Id) -> Option<(Id, usize)> {
        match self.nodes[id] {
            Node::Gather(whole, index) => Some((index, self.len(whole))),
            Node::Entry(list, _, index) => Some((index, self.lists[list].columns)),
            _ => None,
        }
    }

    pub fn gather(&mut self, id: Id, index: Id) -> Id {
        if let Some(values) = self.numbers(id) {
            let (list, row) = (self.shared(&Arc::new(List::of(values))), self.constant(1.0));
            return self.entry(&Arc::clone(&self.lists[list]), row, index);
        }
        let places = self.numbers(index).and_then(|indices| {
            indices.into_iter().map(|own| position(own, self.len(id))).collect::<Option<Vec<_>>>()
        });
        let runs = Vec::from_iter(places.iter().flat_map(|all| all.chunk_by(|a, b| a + 1 == *b)));
        if (1..=RUNS).contains(&runs.len()) {
            let slices = runs.iter().map(|run| self.slice(id, run[0]..run[0] + run.len()));
            let slices = Vec::from_iter(slices);
            return self.joined(&slices);
        }
        let index = self.mended(index);
        self.intern(Node::Gather(id, index))
    }
}
