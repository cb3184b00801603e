//! Formulas of numbers that lie on a [`Lattice`], such as tenths.
//!
//! Sums and products of such numbers lie on a lattice too, but for rounding error. Before one is compared or rounded,
//! that error is taken out, so that `0.1 + 0.2 <= 0.3` holds.

use std::collections::HashSet;

use ubta_models::Lattice;

use super::{Graph, Id, Lookup, Node};
use crate::ops::{Binary, Unary};

/// A value within this share of a tick from one is on it.
const ROUNDING: f64 = 1e-7;

#[derive(Clone, Debug, Default)]
pub(super) struct Lattices {
    /// For the first nodes, the lattice of each that has one.
    of_nodes: Vec<Option<Lattice>>,
    /// The nodes that are the nearest float to their point of it.
    exact: HashSet<Id>,
}

impl Graph {
    /// Where a node's values lie, by what is known of the inputs.
    pub fn lattice(&mut self, id: Id) -> Option<Lattice> {
        for own in self.lattices.of_nodes.len()..=id {
            let (node, all) = (self.nodes[own], &self.lattices.of_nodes);
            let common = |a: Id, b: Id| all[a]?.common(all[b]?);
            let of_list = |list| {
                let mut values = self.list(list).values.iter();
                values.try_fold(Lattice::WHOLE, |all, &own| all.common(Lattice::of_number(own)?))
            };
            let lattice = match node {
                Node::Constant(bits) => Lattice::of_number(f64::from_bits(bits)),
                Node::Input(_) | Node::Inputs(..) => {
                    let each = node.inputs().map(|input| self.facts.get(&input)?.lattice);
                    each.reduce(|a, b| a?.common(b?)).flatten()
                }
                Node::Slice(a, ..) | Node::Reduce(_, a) | Node::Gather(a, _) => all[a],
                Node::Fixed(list) => of_list(list),
                Node::Product(list, a) => all[a].and_then(|a| a.times(of_list(list)?)),
                Node::Unary(Unary::Negate | Unary::Abs, a) => all[a],
                Node::Unary(Unary::Not | Unary::Floor | Unary::Ceil | Unary::Round, _) => {
                    Some(Lattice::WHOLE)
                }
                Node::Binary(op, ..) if op.is_test() => Some(Lattice::WHOLE),
                Node::Binary(Binary::BitAnd | Binary::BitOr, ..) => Some(Lattice::WHOLE),
                Node::Binary(Binary::Modulo, a, b) => common(a, b).filter(|own| own.is_binary()),
                Node::Binary(Binary::Multiply, a, b) => {
                    all[a].zip(all[b]).and_then(|(a, b)| a.times(b))
                }
                Node::Binary(Binary::Divide, a, b) => {
                    let inverse = self.value(b).and_then(|b| Lattice::of_number(1.0 / b));
                    all[a].zip(inverse).and_then(|(a, b)| a.times(b))
                }
                Node::Unary(..) | Node::Binary(Binary::Power, ..) => None,
                Node::Binary(_, a, b) | Node::If(_, a, b) | Node::Join(a, b) => common(a, b),
                Node::Entry(list, ..) => match self.list(list).lookup {
                    Lookup::Index => of_list(list),
                    Lookup::Pick => Some(Lattice::WHOLE),
                    _ => None,
                },
            };
            self.lattices.of_nodes.push(lattice);
        }
        self.lattices.of_nodes[id]
    }

    /// Forgets what followed from the facts so far, and goes by these.
    pub fn set_lattices(&mut self, inputs: impl IntoIterator<Item = Option<Lattice>>) {
        self.facts.values_mut().for_each(|own| own.lattice = None);
        inputs
            .into_iter()
            .enumerate()
            .for_each(|(input, own)| self.facts.entry(input).or_default().lattice = own);
        self.lattices = Lattices::default();
    }

    /// The lattice of a node, if the graph has any input on one.
    fn known_lattice(&mut self, id: Id) -> Option<Lattice> {
        if self.facts.values().any(|own| own.lattice.is_some()) { self.lattice(id) } else { None }
    }

    /// The same value without its rounding error, if it is on a lattice.
    pub fn mended(&mut self, id: Id) -> Id {
        let is_exact =
            matches!(self.nodes[id], Node::Input(_) | Node::Inputs(..) | Node::Entry(..))
                || self.lattices.exact.contains(&id);
        let Some(lattice) = self.known_lattice(id).filter(|own| !own.is_binary() && !is_exact)
        else {
            return id;
        };
        let per_unit = lattice.per_unit();
        match self.folded([id], |[value]| (value * per_unit).round() / per_unit) {
            Some(id) => id,
            None => {
                let ticks = self.ticks(id, lattice);
                self.in_units(ticks, lattice)
            }
        }
    }

    /// The sides of a comparison. They can tie only if both are on a lattice.
    pub(super) fn compared(&mut self, sides: [Id; 2]) -> [Id; 2] {
        let may_tie = sides.iter().all(|&side| self.known_lattice(side).is_some());
        if may_tie && sides.iter().any(|&side| !self.is_fixed(side)) {
            sides.map(|side| self.mended(side))
        } else {
            sides
        }
    }

    /// A remainder, unless floating point gets it right as it is.
    pub(super) fn remainder_in_ticks(&mut self, a: Id, b: Id) -> Option<Id> {
        let lattice =
            self.known_lattice(a)?.common(self.known_lattice(b)?).filter(|own| !own.is_binary())?;
        if self.is_fixed(a) && self.is_fixed(b) {
            return None;
        }
        let [a, b] = [a, b].map(|own| self.ticks(own, lattice));
        let rest = self.intern(Node::Binary(Binary::Remainder, a, b));
        Some(self.in_units(rest, lattice))
    }

    /// A value in ticks. A time that is only sometimes on the lattice stays where it is otherwise.
    fn ticks(&mut self, id: Id, lattice: Lattice) -> Id {
        if let Some(id) = self.folded([id], |[value]| (value * lattice.per_unit()).round()) {
            return id;
        }
        let [per_unit, rounding] = [lattice.per_unit(), ROUNDING].map(|own| self.constant(own));
        let ticks = self.intern(Node::Binary(Binary::Multiply, id, per_unit));
        let whole = self.intern(Node::Unary(Unary::Round, ticks));
        let error = self.intern(Node::Binary(Binary::Subtract, ticks, whole));
        let size = self.intern(Node::Unary(Unary::Abs, error));
        let is_near = self.intern(Node::Binary(Binary::Less, size, rounding));
        self.intern(Node::If(is_near, whole, ticks))
    }

    fn in_units(&mut self, ticks: Id, lattice: Lattice) -> Id {
        let per_unit = self.constant(lattice.per_unit());
        let id = self.intern(Node::Binary(Binary::Divide, ticks, per_unit));
        self.lattice(id);
        self.lattices.of_nodes[id] = Some(lattice);
        self.lattices.exact.insert(id);
        id
    }
}
