//! The gradient of one node in all the inputs, as more nodes of its graph: reverse differentiation.

use std::ops::Range;
use std::sync::Arc;

use super::{Graph, Id, List, Node};
use crate::ops::{Binary, Unary};

/// The slope of the result in a node, as a number times a node. Signs and constants then take no loop. A node of one
/// entry may stand for all of a vector's.
type Adjoint = (f64, Id);

struct Sweep<'a> {
    graph: &'a mut Graph,
    adjoints: Vec<Option<Adjoint>>,
}

impl Graph {
    /// Terms that add up to the gradient, each for some of the inputs. There are none if an input decides an index.
    pub fn gradient(&mut self, id: Id) -> Option<Vec<(Range<usize>, Id)>> {
        let (one, mut terms) = (self.constant(1.0), Vec::new());
        let mut sweep = Sweep { adjoints: vec![None; id + 1], graph: self };
        sweep.adjoints[id] = Some((1.0, one));
        for own in (0..=id).rev() {
            let Some(adjoint) = sweep.adjoints[own] else { continue };
            match sweep.graph.nodes[own].inputs() {
                inputs if inputs.is_empty() => sweep.pass_on(own, adjoint)?,
                inputs => {
                    let (slope, factor) =
                        (sweep.widened(own, adjoint.1), sweep.graph.constant(adjoint.0));
                    terms.push((inputs, sweep.graph.times(slope, factor)));
                }
            }
        }
        Some(terms)
    }
}

impl Sweep<'_> {
    /// A slope with as many entries as a node has.
    fn widened(&mut self, own: Id, slope: Id) -> Id {
        self.graph.widened(slope, self.graph.len(own))
    }

    fn add(&mut self, operand: Id, (factor, slope): Adjoint) {
        if self.graph.is_fixed(operand) {
            return;
        }
        let sum = self.adjoints[operand].map(|(known, before)| match factor / known {
            _ if slope == before => (known + factor, before),
            -1.0 => (known, self.graph.binary(Binary::Subtract, before, slope)),
            ratio => {
                let ratio = self.graph.constant(ratio);
                let scaled = self.graph.times(slope, ratio);
                (known, self.graph.binary(Binary::Add, before, scaled))
            }
        });
        self.adjoints[operand] = Some(sum.unwrap_or((factor, slope))).filter(|own| own.0 != 0.0);
    }

    /// Passes the adjoint of a node that goes entry by entry to an operand, in which it has this `partial` slope.
    fn chain(&mut self, own: Id, operand: Id, adjoint: Adjoint, partial: Id) {
        let graph = &mut *self.graph;
        let (factor, slope) = match [adjoint.1, partial].map(|id| (id, graph.value(id))) {
            [(slope, _), (_, Some(value))] | [(_, Some(value)), (slope, _)] => {
                (adjoint.0 * value, slope)
            }
            _ => (adjoint.0, graph.binary(Binary::Chain, adjoint.1, partial)),
        };
        match (graph.len(operand) < graph.len(own), graph.len(slope)) {
            (true, 1) => {
                let entries = graph.len(own) as f64;
                self.add(operand, (factor * entries, slope));
            }
            (true, _) => {
                let total = graph.reduce(Binary::Add, slope);
                self.add(operand, (factor, total));
            }
            (false, _) => self.add(operand, (factor, slope)),
        }
    }

    fn pass_on(&mut self, own: Id, adjoint @ (factor, slope): Adjoint) -> Option<()> {
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        match self.graph.nodes[own] {
            Node::Unary(op, a) => {
                let partial = match op {
                    Unary::LogGamma => Some(self.graph.unary(Unary::Digamma, a)),
                    Unary::Sqrt => {
                        let half = self.graph.constant(0.5);
                        Some(self.graph.binary(Binary::Divide, half, own))
                    }
                    _ => self.graph.of_unary(op, a, own),
                };
                partial.into_iter().for_each(|partial| self.chain(own, a, adjoint, partial));
            }
            Node::Binary(Binary::Multiply, a, b) if a == b => {
                self.chain(own, a, (2.0 * factor, slope), a)
            }
            Node::Binary(op, a, b) => {
                for (operand, slopes) in [(a, [Some(one), None]), (b, [None, Some(one)])] {
                    if !self.graph.is_fixed(operand)
                        && let Some(partial) = self.graph.of_binary(op, [a, b], slopes, own)
                    {
                        self.chain(own, operand, adjoint, partial);
                    }
                }
            }
            Node::If(condition, a, b) => {
                for (operand, [yes, no]) in [(a, [slope, zero]), (b, [zero, slope])] {
                    let masked = self.graph.choice(condition, yes, no);
                    self.chain(own, operand, (factor, masked), one);
                }
            }
            Node::Entry(list, row, x) => {
                let partial = self.graph.of_entry(list, row, x);
                partial.into_iter().for_each(|partial| self.chain(own, x, adjoint, partial));
            }
            Node::Reduce(Binary::Add, a) => self.add(a, adjoint),
            // Entries that tie for the extreme share it.
            Node::Reduce(_, a) => {
                let is_extreme = self.graph.binary(Binary::Equal, a, own);
                let ties = self.graph.reduce(Binary::Add, is_extreme);
                let share = self.graph.binary(Binary::Divide, is_extreme, ties);
                self.chain(a, a, adjoint, share);
            }
            Node::Join(a, b) => {
                let (whole, first) = (self.widened(own, slope), self.graph.len(a));
                for (operand, entries) in [(a, 0..first), (b, first..self.graph.len(own))] {
                    let part = self.graph.slice(whole, entries);
                    self.add(operand, (factor, part));
                }
            }
            Node::Slice(a, first, len) => {
                let indices = (first + 1..=first + len).map(|own| own as f64).collect();
                self.through(&List::taking(indices, self.graph.len(a)), own, a, adjoint);
            }
            Node::Product(list, a) => {
                self.through(&Arc::clone(&self.graph.lists[list]), own, a, adjoint)
            }
            Node::Gather(..) => return None,
            Node::Constant(_) | Node::Fixed(_) | Node::Input(_) | Node::Inputs(..) => {}
        }
        Some(())
    }

    /// Passes on the adjoint of a node that is this `matrix` times its operand.
    fn through(&mut self, matrix: &List, own: Id, operand: Id, (factor, slope): Adjoint) {
        let whole = self.widened(own, slope);
        let back = self.graph.product(&Arc::new(matrix.transposed()), whole);
        self.add(operand, (factor, back));
    }
}
