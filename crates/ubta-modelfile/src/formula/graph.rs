//! Formulas as one list of distinct operations, each after its operands.
//!
//! Saved runs hold graphs, so the names of nodes and operations must never change.
//!
//! A node is one number or a vector. An operation on vectors goes entry by entry, and one number serves every entry.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::lattice::Lattices;
use super::{Facts, List, Lookup};
use crate::ops::{Binary, Unary, choose};

/// A node's place in its graph.
pub(crate) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
    /// One of the graph's lists, a row and a column. No saved graph has this node, or any below.
    Entry(usize, Id, Id),
    /// So many inputs, from a first one on.
    Inputs(usize, usize),
    /// All of one of the graph's lists.
    Fixed(usize),
    /// So many entries of a vector, from a first one on.
    Slice(Id, usize, usize),
    /// The entries of one, and then those of the other.
    Join(Id, Id),
    /// The operation on a vector's entries, from the first to the last.
    Reduce(Binary, Id),
    /// One of the graph's lists, as a matrix, times a vector.
    Product(usize, Id),
    /// A vector's entry at each index, counted from 1.
    Gather(Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Constant(_) | Self::Input(_) | Self::Inputs(..) | Self::Fixed(_) => ([0; 3], 0),
            Self::Unary(_, a) | Self::Slice(a, ..) | Self::Reduce(_, a) | Self::Product(_, a) => {
                ([a, 0, 0], 1)
            }
            Self::Binary(_, a, b)
            | Self::Entry(_, a, b)
            | Self::Join(a, b)
            | Self::Gather(a, b) => ([a, b, 0], 2),
            Self::If(c, a, b) => ([c, a, b], 3),
        };
        ids.into_iter().take(count)
    }

    /// The inputs that it is, if any.
    pub fn inputs(self) -> Range<usize> {
        match self {
            Self::Input(input) => input..input + 1,
            Self::Inputs(first, len) => first..first + len,
            _ => 0..0,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    #[serde(skip)]
    known: HashMap<Node, Id>,
    /// For each node, its length and the entries of all the vectors up to it.
    #[serde(skip)]
    pub(super) sizes: Vec<(usize, usize)>,
    #[serde(skip)]
    pub(super) lists: Vec<Arc<List>>,
    /// What is known of the inputs, by number.
    #[serde(skip)]
    pub facts: HashMap<usize, Facts>,
    #[serde(skip)]
    pub(super) lattices: Lattices,
}

/// Any of the four comparisons of a variable with a number, in the one form that vectorises well.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    sign: f64,
    bound: f64,
}

impl Threshold {
    pub fn test(self) -> impl Fn(&f64) -> bool + Sync {
        #[inline(always)]
        move |&x| self.sign * x > self.bound
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes
    }
}

impl Graph {
    /// Whether a graph that was read from a file has this node, and can be evaluated on so many inputs.
    pub fn is_sound(&self, id: Id, inputs: usize) -> bool {
        let sound = |(own, node): (Id, &Node)| match *node {
            Node::Input(index) => index < inputs,
            Node::Constant(_) | Node::Unary(..) | Node::Binary(..) | Node::If(..) => {
                node.operands().all(|operand| operand < own)
            }
            _ => false,
        };
        id < self.nodes.len() && self.nodes.iter().enumerate().all(sound)
    }

    pub(super) fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let (len, before) = (self.len_of(node), self.sizes.last().map_or(0, |own| own.1));
        self.sizes.push((len, before + if len > 1 { len } else { 0 }));
        self.known.insert(node, self.nodes.len());
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant(value.to_bits()))
    }

    pub fn input(&mut self, index: usize) -> Id {
        self.intern(Node::Input(index))
    }

    /// The node's value, if it depends on no input.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        match self.folded([a], |[a]| op.apply(a)) {
            Some(id) => id,
            None => {
                let a = if matches!(op, Unary::Floor | Unary::Ceil | Unary::Round | Unary::Not) {
                    self.mended(a)
                } else {
                    a
                };
                self.intern(Node::Unary(op, a))
            }
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        if op == Binary::Power
            && let Some(id) = self.value(b).and_then(|b| self.simple_power(a, b))
        {
            return id;
        }
        // By a whole number the two agree, and this one is quicker.
        let op = if op == Binary::Modulo && self.value(b).is_some_and(|b| b.fract() == 0.0) {
            Binary::Remainder
        } else {
            op
        };
        if op == Binary::Remainder
            && let Some(id) = self.remainder_in_ticks(a, b)
        {
            return id;
        }
        let [a, b] = if op.is_comparison() { self.compared([a, b]) } else { [a, b] };
        if let Some(id) = self.folded([a, b], |[a, b]| op.apply(a, b)) {
            return id;
        }
        match (self.is_fixed(a), self.is_fixed(b), op.swapped()) {
            // One order for both spellings, with any constant last.
            (true, false, Some(swapped)) => self.intern(Node::Binary(swapped, b, a)),
            (false, false, Some(swapped)) if a > b => self.intern(Node::Binary(swapped, b, a)),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// Square roots and small whole powers, which need no logarithm.
    fn simple_power(&mut self, base: Id, exponent: f64) -> Option<Id> {
        if exponent == 0.5 {
            return Some(self.unary(Unary::Sqrt, base));
        }
        if exponent.fract() != 0.0 || !(1.0..=16.0).contains(&exponent.abs()) {
            return None;
        }
        let n = exponent.abs() as u32;
        let mut product = base;
        for bit in (0..n.ilog2()).rev() {
            product = self.binary(Binary::Multiply, product, product);
            if n >> bit & 1 == 1 {
                product = self.binary(Binary::Multiply, product, base);
            }
        }
        if exponent < 0.0 {
            let one = self.constant(1.0);
            product = self.binary(Binary::Divide, one, product);
        }
        Some(product)
    }

    pub fn choice(&mut self, condition: Id, a: Id, b: Id) -> Id {
        let chosen = match self.value(condition) {
            Some(c) if c.is_nan() => condition,
            Some(0.0) => b,
            Some(_) => a,
            None => {
                let folded = self.folded([condition, a, b], |[c, a, b]| choose(c, a, b));
                return folded.unwrap_or_else(|| self.intern(Node::If(condition, a, b)));
            }
        };
        self.widened(chosen, self.len(a).max(self.len(b)))
    }

    pub(super) fn entry(&mut self, list: &Arc<List>, row: Id, column: Id) -> Id {
        if let Some(id) = self.folded([row, column], |[row, column]| list.get(row, column)) {
            return id;
        }
        let index =
            self.lists.iter().position(|known| Arc::ptr_eq(known, list)).unwrap_or_else(|| {
                self.lists.push(Arc::clone(list));
                self.lists.len() - 1
            });
        let [row, column] = [row, column].map(|own| self.mended(own));
        self.intern(Node::Entry(index, row, column))
    }

    /// 1 where a node is true and 0 where it is false.
    pub fn truth(&mut self, id: Id) -> Id {
        if self.is_test(id) {
            return id;
        }
        let zero = self.constant(0.0);
        self.binary(Binary::NotEqual, id, zero)
    }

    pub fn is_test(&self, id: Id) -> bool {
        match self.nodes[id] {
            Node::Binary(op, ..) => op.is_test(),
            Node::Slice(a, ..) | Node::Reduce(Binary::Min | Binary::Max, a) => self.is_test(a),
            node => matches!(node, Node::Unary(Unary::Not, _)),
        }
    }

    /// A number that is positive where an inequality holds, and negative where it fails.
    pub fn margin(&mut self, id: Id) -> Option<Id> {
        match self.nodes[id] {
            Node::Binary(Binary::Greater | Binary::GreaterEqual, a, b)
            | Node::Binary(Binary::Less | Binary::LessEqual, b, a) => {
                Some(self.binary(Binary::Subtract, a, b))
            }
            _ => None,
        }
    }

    /// Whether a node is a test, or one that counts only under a condition.
    pub fn is_event(&self, id: Id) -> bool {
        match self.nodes[id] {
            Node::If(_, then, otherwise) => {
                self.is_test(then) && self.value(otherwise) == Some(0.0)
            }
            Node::Slice(a, ..) => self.is_event(a),
            _ => self.is_test(id),
        }
    }

    /// Whether a node is an input that is 0 or 1, as `blocked` is.
    pub fn is_flag(&self, id: Id) -> bool {
        let Node::Input(input) = self.nodes[id] else { return false };
        let flag = ((0.0, 1.0), Some(ubta_models::Lattice::WHOLE));
        self.facts.get(&input).is_some_and(|own| (own.range, own.lattice) == flag)
    }

    /// Whether any of these outputs has a comparison or a rounding in it.
    pub fn may_jump(&self, outputs: &[Id]) -> bool {
        self.behind(outputs).any(|(id, node)| match node {
            Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _) => true,
            _ => self.value(id).is_none() && self.is_event(id),
        })
    }

    /// For each node, whether any of `outputs` is computed from it.
    pub fn needed(&self, outputs: &[Id]) -> Vec<bool> {
        let mut needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|&id| needed[id] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if needed[id] {
                node.operands().for_each(|operand| needed[operand] = true);
            }
        }
        needed
    }

    /// The nodes that any of `outputs` is computed from, in order.
    pub fn behind(&self, outputs: &[Id]) -> impl Iterator<Item = (Id, Node)> {
        let needed = self.needed(outputs);
        self.nodes.iter().copied().enumerate().filter(move |&(id, _)| needed[id])
    }

    /// The inputs that any of `outputs` is computed from.
    pub fn inputs(&self, outputs: &[Id]) -> Vec<usize> {
        self.behind(outputs).flat_map(|(_, node)| node.inputs()).collect()
    }

    /// Whether it takes an exponential or a power that is not a fixed one, and so can make any noise skewed.
    pub fn has_exponential(&self) -> bool {
        self.nodes.iter().any(|node| {
            matches!(node, Node::Unary(Unary::Exp, _) | Node::Binary(Binary::Power, ..))
        })
    }

    /// The remainders, sines and cosines that any of `outputs` is computed from.
    pub fn waves(&self, outputs: &[Id]) -> Vec<Id> {
        let wave = |(id, node)| match node {
            Node::Unary(Unary::Sin | Unary::Cos, _)
            | Node::Binary(Binary::Remainder | Binary::Modulo, ..) => Some(id),
            _ => None,
        };
        self.behind(outputs).filter_map(wave).collect()
    }

    /// What the slow operations behind `outputs` cost, in draws of a normal distribution.
    pub fn extra_cost(&self, outputs: &[Id]) -> u64 {
        let cost = |node| match node {
            Node::Unary(
                Unary::Sin
                | Unary::Cos
                | Unary::LogGamma
                | Unary::Log10
                | Unary::Log2
                | Unary::Cbrt
                | Unary::Digamma
                | Unary::Atan,
                _,
            )
            | Node::Binary(Binary::Power | Binary::Modulo, ..) => 8,
            Node::Entry(list, ..) if self.lists[list].lookup != Lookup::Index => 6,
            Node::Entry(..) | Node::Gather(..) | Node::Binary(Binary::Remainder, ..) => 2,
            Node::Unary(
                Unary::Exp
                | Unary::Log
                | Unary::Tanh
                | Unary::NormalCdf
                | Unary::Log1p
                | Unary::Softplus
                | Unary::Logistic,
                _,
            ) => 1,
            _ => 0,
        };
        self.behind(outputs).map(|(id, node)| cost(node) * self.len(id) as u64).sum()
    }

    /// Adds node `id` of `other`, with that graph's inputs replaced by the nodes `inputs`.
    pub fn substitute(&mut self, other: &Self, id: Id, inputs: &[Id]) -> Id {
        let mut copies: Vec<Id> = Vec::with_capacity(id + 1);
        for &node in &other.nodes[..=id] {
            copies.push(match &inputs[node.inputs()] {
                [] => self.copy(node, &other.lists, &copies),
                parts => self.joined(parts),
            });
        }
        copies[id]
    }

    /// Adds what node `id` would be if the first node of each pair were the second.
    pub fn replacing(&mut self, id: Id, pairs: &[(Id, Id)]) -> Id {
        self.replacing_all(&[id], pairs)[0]
    }

    pub fn replacing_all(&mut self, ids: &[Id], pairs: &[(Id, Id)]) -> Vec<Id> {
        let (mut copies, lists, mut needed) =
            (Vec::from_iter(0..self.nodes.len()), self.lists.clone(), self.needed(ids));
        for &(old, new) in pairs {
            (copies[old], needed[old]) = (self.widened(new, self.len(old)), false);
        }
        for own in (0..needed.len()).filter(|&own| needed[own]) {
            if self.nodes[own].operands().any(|operand| copies[operand] != operand) {
                copies[own] = self.copy(self.nodes[own], &lists, &copies);
            }
        }
        ids.iter().map(|&id| copies[id]).collect()
    }

    /// The result of each operation in turn, with the result so far as its first operand.
    pub fn fold(&mut self, first: Id, rest: &[(Binary, Id)]) -> Id {
        rest.iter().fold(first, |a, &(op, b)| self.binary(op, a, b))
    }

    /// Adds the same operation on the `copies` of its operands.
    pub(super) fn copy(&mut self, node: Node, lists: &[Arc<List>], copies: &[Id]) -> Id {
        match node {
            Node::Constant(_) | Node::Input(_) | Node::Inputs(..) => self.intern(node),
            Node::Unary(op, a) => self.unary(op, copies[a]),
            Node::Binary(op, a, b) => self.binary(op, copies[a], copies[b]),
            Node::If(c, a, b) => self.choice(copies[c], copies[a], copies[b]),
            Node::Entry(list, a, b) => self.entry(&lists[list], copies[a], copies[b]),
            Node::Fixed(list) => self.fixed(lists[list].values.clone()),
            Node::Slice(a, first, len) => self.slice(copies[a], first..first + len),
            Node::Join(a, b) => self.joined(&[copies[a], copies[b]]),
            Node::Reduce(op, a) => self.reduce(op, copies[a]),
            Node::Product(list, a) => self.product(&lists[list], copies[a]),
            Node::Gather(a, index) => self.gather(copies[a], copies[index]),
        }
    }

    /// The list that an entry reads.
    pub fn list(&self, index: usize) -> &List {
        &self.lists[index]
    }

    /// The same graph for compiling, with these inputs numbered from 0. Nodes that read any other must not be needed.
    pub fn with_inputs(&self, inputs: &[usize]) -> Self {
        let renumbered = |&node: &Node| match node {
            Node::Input(input) => {
                Node::Input(inputs.iter().position(|&own| own == input).unwrap_or(0))
            }
            _ => node,
        };
        let nodes = self.nodes.iter().map(renumbered).collect();
        Self { nodes, sizes: self.sizes.clone(), lists: self.lists.clone(), ..Self::default() }
    }

    /// What a node is, if it compares the first input with a number.
    pub fn threshold(&self, id: Id) -> Option<Threshold> {
        let Node::Binary(op, input, bound) = self.nodes[id] else { return None };
        let bound = self
            .value(bound)
            .filter(|bound| bound.is_finite() && self.nodes[input] == Node::Input(0))?;
        let (sign, bound) = match op {
            Binary::Greater => (1.0, bound),
            Binary::GreaterEqual => (1.0, bound.next_down()),
            Binary::Less => (-1.0, -bound),
            Binary::LessEqual => (-1.0, (-bound).next_down()),
            _ => return None,
        };
        Some(Threshold { sign, bound })
    }

    /// Whether a node is a constant plus a weighted sum of inputs.
    pub fn is_affine(&self, id: Id) -> bool {
        let mut affine: Vec<bool> = Vec::with_capacity(id + 1);
        for &node in &self.nodes[..=id] {
            affine.push(match node {
                Node::Constant(_) | Node::Input(_) | Node::Inputs(..) | Node::Fixed(_) => true,
                Node::Unary(Unary::Negate, a)
                | Node::Slice(a, ..)
                | Node::Reduce(Binary::Add, a)
                | Node::Product(_, a) => affine[a],
                Node::Binary(Binary::Add | Binary::Subtract, a, b) | Node::Join(a, b) => {
                    affine[a] && affine[b]
                }
                Node::Binary(Binary::Multiply | Binary::Divide, a, b) | Node::Gather(a, b) => {
                    affine[a] && self.is_fixed(b)
                }
                _ => false,
            });
        }
        affine[id]
    }
}
