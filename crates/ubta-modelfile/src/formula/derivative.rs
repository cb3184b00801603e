//! The derivative of a formula, as more nodes of its graph.

use std::f64::consts::{LOG2_E, LOG10_E, TAU};
use std::sync::Arc;

use super::{Graph, Id, Lookup, graph::Node};
use crate::ops::{Binary, Unary};

/// `lgamma` is compared across this fraction of its argument, on each side.
const PROBE: f64 = 1.0 / 65_536.0;

impl Graph {
    /// The derivative of a node in an input, or `None` where that is plainly zero.
    ///
    /// A jump adds nothing, and a root or a power has the slope 0 at 0. So it is finite wherever the node is.
    pub fn derivative(&mut self, id: Id, input: usize) -> Option<Id> {
        self.derivative_along(id, |graph, own| (own == input).then(|| graph.constant(1.0)))
    }

    /// The same in a `direction`, which gives the slope of each input.
    pub fn derivative_along(
        &mut self,
        id: Id,
        mut direction: impl FnMut(&mut Self, usize) -> Option<Id>,
    ) -> Option<Id> {
        self.derivative_by(id, |graph, inputs| direction(graph, inputs.start))
    }

    /// The same where inputs may come as vectors. One slope may serve all the entries of a vector, in the result too.
    pub fn derivative_by(
        &mut self,
        id: Id,
        mut direction: impl FnMut(&mut Self, std::ops::Range<usize>) -> Option<Id>,
    ) -> Option<Id> {
        let needed = self.needed(&[id]);
        let mut slopes: Vec<Option<Id>> = Vec::with_capacity(id + 1);
        for (own, &needed) in needed[..=id].iter().enumerate() {
            slopes.push(match self.nodes[own] {
                _ if !needed => None,
                node @ (Node::Input(_) | Node::Inputs(..)) => direction(self, node.inputs()),
                Node::Unary(op, a) => slopes[self.unless_cut(op, a)].and_then(|slope| {
                    let outer = self.of_unary(op, a, own)?;
                    Some(self.times(outer, slope))
                }),
                Node::Binary(op, a, b) => self.of_binary(op, [a, b], [slopes[a], slopes[b]], own),
                Node::If(condition, a, b) => self.either(condition, slopes[a], slopes[b]),
                Node::Entry(list, row, x) => slopes[x].and_then(|slope| {
                    let outer = self.of_entry(list, row, x)?;
                    Some(self.times(outer, slope))
                }),
                Node::Constant(_) | Node::Fixed(_) => None,
                node => self.of_vector(node, own, &slopes),
            });
        }
        slopes[id]
    }

    /// The slope at `x` of a row of a list, if that is interpolated.
    pub(super) fn of_entry(&mut self, list: usize, row: Id, x: Id) -> Option<Id> {
        let Lookup::Interpolate(grid) = &self.list(list).lookup else { return None };
        let list = self.shared(&Arc::new(self.list(list).with(Lookup::Slope(grid.clone()))));
        Some(self.entry(&Arc::clone(&self.lists[list]), row, x))
    }

    fn of_vector(&mut self, node: Node, own: Id, slopes: &[Option<Id>]) -> Option<Id> {
        node.operands().find_map(|operand| slopes[operand])?;
        let zero = self.constant(0.0);
        let all = node.operands().map(|id| self.widened(slopes[id].unwrap_or(zero), self.len(id)));
        let all = Vec::from_iter(all);
        Some(match node {
            Node::Slice(_, first, len) => self.slice(all[0], first..first + len),
            Node::Reduce(Binary::Add, _) => self.reduce(Binary::Add, all[0]),
            // Entries that tie for the extreme share it.
            Node::Reduce(_, a) => {
                let is_extreme = self.binary(Binary::Equal, a, own);
                let terms = [self.choice(is_extreme, all[0], zero), is_extreme];
                let [total, ties] = terms.map(|own| self.reduce(Binary::Add, own));
                self.binary(Binary::Divide, total, ties)
            }
            Node::Product(list, _) => self.product(&Arc::clone(&self.lists[list]), all[0]),
            Node::Gather(_, index) => self.gather(all[0], index),
            _ => self.joined(&all),
        })
    }

    /// If a node has a fixed slope in an input: that slope, and the input's value where the node is 0.
    pub fn root(&mut self, id: Id, input: usize) -> Option<(f64, Id)> {
        let slope = self.derivative(id, input).and_then(|own| self.value(own));
        let slope = slope.filter(|own| own.is_normal() && !self.may_jump(&[id]))?;
        let (at_zero, back) = ((self.input(input), self.constant(0.0)), self.constant(-slope));
        let rest = self.replacing(id, &[at_zero]);
        Some((slope, self.binary(Binary::Divide, rest, back)))
    }

    /// The node whose slope counts as that of `a`. A root's own is 0 wherever `max(x, 0)` cuts x off.
    fn unless_cut(&self, op: Unary, a: Id) -> Id {
        match (op, self.nodes[a]) {
            (Unary::Sqrt, Node::Binary(Binary::Max, x, low)) if self.value(low) == Some(0.0) => x,
            _ => a,
        }
    }

    /// The slope at `a` of the function whose value there is `own`.
    pub(super) fn of_unary(&mut self, op: Unary, a: Id, own: Id) -> Option<Id> {
        let [zero, half, one, minus] = [0.0, 0.5, 1.0, -1.0].map(|x| self.constant(x));
        Some(match op {
            Unary::Not | Unary::Floor | Unary::Ceil | Unary::Round | Unary::Digamma => return None,
            Unary::Softplus => self.unary(Unary::Logistic, a),
            Unary::Negate => minus,
            Unary::Abs => {
                let is_negative = self.binary(Binary::Less, a, zero);
                self.choice(is_negative, minus, one)
            }
            Unary::Sqrt => {
                let slope = self.binary(Binary::Divide, half, own);
                self.choice(own, slope, zero)
            }
            Unary::Exp => own,
            Unary::Finite => one,
            Unary::Atan | Unary::Log1p => {
                let rise = if op == Unary::Atan { self.times(a, a) } else { a };
                let divisor = self.binary(Binary::Add, rise, one);
                self.binary(Binary::Divide, one, divisor)
            }
            Unary::Logistic => {
                let rest = self.binary(Binary::Subtract, one, own);
                self.times(own, rest)
            }
            Unary::NormalCdf => {
                let (square, [rate, peak]) =
                    (self.times(a, a), [-0.5, TAU.sqrt().recip()].map(|x| self.constant(x)));
                let exponent = self.times(square, rate);
                let shape = self.unary(Unary::Exp, exponent);
                self.times(shape, peak)
            }
            Unary::Log | Unary::Log10 | Unary::Log2 => {
                let unit = self.constant(match op {
                    Unary::Log10 => LOG10_E,
                    Unary::Log2 => LOG2_E,
                    _ => 1.0,
                });
                self.binary(Binary::Divide, unit, a)
            }
            Unary::Cbrt => {
                let (third, square) = (self.constant(1.0 / 3.0), self.times(own, own));
                let slope = self.binary(Binary::Divide, third, square);
                self.choice(own, slope, zero)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.unary(Unary::Negate, sine)
            }
            Unary::Tanh => {
                let square = self.times(own, own);
                self.binary(Binary::Subtract, one, square)
            }
            Unary::LogGamma => {
                let [high, low, width] = [1.0 + PROBE, 1.0 - PROBE, 2.0 * PROBE].map(|factor| {
                    let factor = self.constant(factor);
                    self.times(a, factor)
                });
                let [high, low] = [high, low].map(|end| self.unary(op, end));
                let rise = self.binary(Binary::Subtract, high, low);
                self.binary(Binary::Divide, rise, width)
            }
        })
    }

    pub(super) fn of_binary(
        &mut self,
        op: Binary,
        [a, b]: [Id; 2],
        slopes: [Option<Id>; 2],
        own: Id,
    ) -> Option<Id> {
        let [zero, one, minus] = [0.0, 1.0, -1.0].map(|x| self.constant(x));
        let partials = match op {
            Binary::Add => [one, one],
            Binary::Subtract => [one, minus],
            Binary::Multiply => [b, a],
            Binary::Divide => {
                let inverse = self.binary(Binary::Divide, one, b);
                let ratio = self.times(own, inverse);
                [inverse, self.unary(Unary::Negate, ratio)]
            }
            Binary::Remainder | Binary::Modulo => {
                let taken = self.binary(Binary::Subtract, own, a);
                [one, self.binary(Binary::Divide, taken, b)]
            }
            Binary::Power => {
                let factors = [self.binary(Binary::Divide, b, a), self.unary(Unary::Log, a)];
                factors.map(|factor| {
                    let slope = self.times(own, factor);
                    self.choice(a, slope, zero)
                })
            }
            Binary::Min | Binary::Max => {
                let test = if op == Binary::Min { Binary::Less } else { Binary::Greater };
                let takes_first = self.binary(test, a, b);
                return self.either(takes_first, slopes[0], slopes[1]);
            }
            _ => return None,
        };
        match [0, 1].map(|side| slopes[side].map(|slope| self.times(partials[side], slope))) {
            [Some(a), Some(b)] => Some(self.binary(Binary::Add, a, b)),
            [a, b] => a.or(b),
        }
    }

    fn either(&mut self, condition: Id, a: Option<Id>, b: Option<Id>) -> Option<Id> {
        let zero = self.constant(0.0);
        a.or(b).map(|_| self.choice(condition, a.unwrap_or(zero), b.unwrap_or(zero)))
    }

    /// A product, with no loop for a factor of 1.
    pub fn times(&mut self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(1.0), _) => b,
            (_, Some(1.0)) => a,
            _ => self.binary(Binary::Multiply, a, b),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::formula::{Lowering, Meaning};
    use crate::syntax::parse;

    #[test]
    fn a_derivative_matches_a_difference_and_is_finite_at_a_root_of_zero() {
        let formulas = [
            "-3 * x^3 + x / (1 + x^2) - 2 / x",
            "sqrt(max(x, 0)) + max(x, 0)^0.75 + 2^x + abs(x)^x",
            "log10(abs(x)) + log2(x^2) * cbrt(x) + mod(x, 0.7)",
            "exp(-x) * log(abs(x)) + sin(2 * x) * cos(x) + tanh(x)",
            "if(x > 1, x^2, min(x, 0.5)) + floor(x) + x % 0.7 + 5 % (2 + x^2) + lgamma(3 + x)",
            "atan(3 * x) + log1p(x^2) * logistic(x) + normal_cdf(x) + log_sum_exp(x, -2 * x)",
            "interp(x, [-1, 0.5, 2], [3, 1, 4]) + log_pdf(1, normal(mean=x, sd=x^2))",
        ];
        for (number, text) in formulas.into_iter().enumerate() {
            let mut lowering = Lowering::new(vec![("x".to_owned(), Meaning::Input(0))]);
            let id = lowering.formula(&parse(text).unwrap()).unwrap();
            let slope = lowering.graph.derivative(id, 0).unwrap();
            let at = |x: f64| lowering.graph.evaluate(|_| x);
            for x in [-1.3, 0.31, 0.83, 2.2] {
                let difference = (at(x + 1e-6)[id] - at(x - 1e-6)[id]) / 2e-6;
                assert!((at(x)[slope] - difference).abs() < 1e-6, "{text} at {x}");
            }
            assert!(number != 1 || at(0.0)[slope].is_finite());
        }
    }
}
