//! The gradient of one node in all the inputs, as more nodes of its graph: reverse differentiation.

use std::ops::Range;
use std::sync::Arc;

use super::{Graph, Id, List, Node};
use crate::ops::{Binary, Unary};

/// The slope of the result in a node, as a product. Signs and single numbers then take no loop over a vector.
#[derive(Clone, Copy)]
struct Adjoint {
    factor: f64,
    /// One number.
    scale: Id,
    /// A vector, or else the constant 1.
    entries: Id,
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    adjoints: Vec<Option<Adjoint>>,
    one: Id,
}

impl Graph {
    /// Terms that add up to the gradient, each for some of the inputs. There are none if an input decides an index.
    pub fn gradient(&mut self, id: Id) -> Option<Vec<(Range<usize>, Id)>> {
        let (one, mut terms) = (self.constant(1.0), Vec::new());
        let mut sweep = Sweep { adjoints: vec![None; id + 1], graph: self, one };
        sweep.adjoints[id] = Some(Adjoint { factor: 1.0, scale: one, entries: one });
        for own in (0..=id).rev() {
            let Some(adjoint) = sweep.adjoints[own] else { continue };
            match sweep.graph.nodes[own].inputs() {
                inputs if inputs.is_empty() => sweep.pass_on(own, adjoint)?,
                inputs => {
                    let slope = sweep.whole(adjoint);
                    terms.push((inputs.clone(), sweep.graph.widened(slope, inputs.len())));
                }
            }
        }
        Some(terms)
    }
}

impl Sweep<'_> {
    fn product(&mut self, a: Id, b: Id) -> Id {
        match self.graph.value(a).or(self.graph.value(b)) {
            Some(value) if value.is_normal() => self.graph.times(a, b),
            _ => self.graph.binary(Binary::Chain, a, b),
        }
    }

    /// An adjoint as one node.
    fn whole(&mut self, own: Adjoint) -> Id {
        let factor = self.graph.constant(own.factor);
        let scale = self.product(own.scale, factor);
        self.product(own.entries, scale)
    }

    fn times(&mut self, own: Adjoint, slope: Id) -> Adjoint {
        match (self.graph.value(slope), self.graph.len(slope)) {
            (Some(value), _) => Adjoint { factor: own.factor * value, ..own },
            (None, 1) => Adjoint { scale: self.product(own.scale, slope), ..own },
            (None, _) => Adjoint { entries: self.product(own.entries, slope), ..own },
        }
    }

    /// The adjoint of `own`, after a linear `map` of all its entries.
    fn mapped(
        &mut self,
        (own, adjoint): (Id, Adjoint),
        map: impl FnOnce(&mut Graph, Id) -> Id,
    ) -> Adjoint {
        let entries = self.graph.widened(adjoint.entries, self.graph.len(own));
        let mapped = map(self.graph, entries);
        self.times(Adjoint { entries: self.one, ..adjoint }, mapped)
    }

    fn add(&mut self, operand: Id, new: Adjoint) {
        if self.graph.is_fixed(operand) || new.factor == 0.0 {
            return;
        }
        let Some(old) = self.adjoints[operand] else { return self.adjoints[operand] = Some(new) };
        let (mut shared, mut parts) = (old, [old, new]);
        // What the two have in common stays outside their sum.
        if old.scale == new.scale {
            parts.iter_mut().for_each(|own| own.scale = self.one);
        } else {
            shared.scale = self.one;
        }
        let ratio = new.factor / old.factor;
        (shared.entries, parts[0].factor, parts[1].factor) = (self.one, 1.0, ratio.abs());
        let [a, b] = parts.map(|own| self.whole(own));
        let sum = self.graph.binary(if ratio < 0.0 { Binary::Subtract } else { Binary::Add }, a, b);
        self.adjoints[operand] = Some(self.times(shared, sum)).filter(|own| own.factor != 0.0);
    }

    /// Passes on the adjoint of a node that goes entry by entry, to an operand that may serve all its entries.
    fn share(&mut self, own: Id, operand: Id, mut adjoint: Adjoint) {
        if self.graph.len(operand) < self.graph.len(own) {
            adjoint = self.mapped((own, adjoint), |graph, all| graph.reduce(Binary::Add, all));
        }
        self.add(operand, adjoint);
    }

    /// The same where it has this `partial` slope in the operand.
    fn chain(&mut self, own: Id, operand: Id, adjoint: Adjoint, partial: Option<Id>) {
        if let Some(partial) = partial.filter(|_| !self.graph.is_fixed(operand)) {
            let adjoint = self.times(adjoint, partial);
            self.share(own, operand, adjoint);
        }
    }

    fn pass_on(&mut self, own: Id, adjoint: Adjoint) -> Option<()> {
        let (graph, one) = (&mut *self.graph, self.one);
        match graph.nodes[own] {
            Node::Unary(op, a) => {
                let half = graph.constant(0.5);
                let partial = match op {
                    Unary::LogGamma => Some(graph.unary(Unary::Digamma, a)),
                    Unary::Sqrt => Some(graph.binary(Binary::Divide, half, own)),
                    _ => graph.of_unary(op, a, own),
                };
                self.chain(own, a, adjoint, partial);
            }
            Node::Binary(Binary::Multiply, a, b) if a == b => {
                self.chain(own, a, Adjoint { factor: 2.0 * adjoint.factor, ..adjoint }, Some(a));
            }
            Node::Binary(op, a, b) => {
                for (operand, slopes) in [(a, [Some(one), None]), (b, [None, Some(one)])] {
                    let partial = self.graph.of_binary(op, [a, b], slopes, own);
                    self.chain(own, operand, adjoint, partial);
                }
            }
            Node::If(condition, a, b) => {
                let zero = graph.constant(0.0);
                for (operand, [yes, no]) in [(a, [one, zero]), (b, [zero, one])] {
                    let is_taken = self.graph.choice(condition, yes, no);
                    self.chain(own, operand, adjoint, Some(is_taken));
                }
            }
            Node::Entry(list, row, x) => {
                let partial = graph.of_entry(list, row, x);
                self.chain(own, x, adjoint, partial);
            }
            Node::Reduce(Binary::Add, a) => self.add(a, adjoint),
            // Entries that tie for the extreme share it.
            Node::Reduce(_, a) => {
                let is_extreme = graph.binary(Binary::Equal, a, own);
                let ties = graph.reduce(Binary::Add, is_extreme);
                let share = graph.binary(Binary::Divide, is_extreme, ties);
                self.chain(a, a, adjoint, Some(share));
            }
            Node::Join(a, b) => {
                for (operand, entries) in [(a, 0..graph.len(a)), (b, graph.len(a)..graph.len(own))]
                {
                    let part = self.mapped((own, adjoint), |graph, all| graph.slice(all, entries));
                    self.add(operand, part);
                }
            }
            Node::Slice(a, first, len) => {
                let taking = List::taking(
                    (first + 1..=first + len).map(|own| own as f64).collect(),
                    graph.len(a),
                );
                self.through(taking.transposed(), (own, adjoint), a);
            }
            Node::Product(list, a) => {
                let back = graph.list(list).transposed();
                self.through(back, (own, adjoint), a);
            }
            Node::Gather(..) => return None,
            Node::Constant(_) | Node::Fixed(_) | Node::Input(_) | Node::Inputs(..) => {}
        }
        Some(())
    }

    /// Passes on the adjoint of a node that is a matrix times its operand. `back` is the transpose of that.
    fn through(&mut self, back: List, node: (Id, Adjoint), operand: Id) {
        let adjoint = self.mapped(node, |graph, all| graph.product(&Arc::new(back), all));
        self.add(operand, adjoint);
    }
}
