//! Formulas of rows of data as formulas of whole vectors. A column becomes a fixed vector, and a `sum` its total.

use std::sync::Arc;

use super::{Graph, Id, List, Lookup, Node, Totals};
use crate::Error;
use crate::ops::{Binary, Unary};

/// A graph whose only inputs are variables, with the copy in it of each node. One that was not needed has `Id::MAX`.
pub(crate) struct WithData {
    pub graph: Graph,
    pub copies: Vec<Id>,
}

impl WithData {
    /// For these `outputs`. If it `is_rewritten`, some forms make way for equal ones that are quicker or cannot overflow.
    pub fn new(
        (rows, outputs): (&Graph, &[Id]),
        totals: &Totals,
        data: &[&[f64]],
        is_rewritten: bool,
    ) -> Result<Self, Error> {
        let mut own = Self { graph: Graph::default(), copies: vec![Id::MAX; rows.nodes.len()] };
        for (id, node) in rows.behind(&totals.behind(rows, outputs)) {
            let lens = Vec::from_iter(
                node.operands().map(|id| [rows.len(id), own.graph.len(own.copies[id])]),
            );
            let longest = lens.iter().map(|own| own[1]).max().unwrap_or(1);
            let fits = match node {
                Node::Unary(..) | Node::Binary(..) | Node::If(..) | Node::Entry(..) => {
                    lens.iter().all(|own| [1, longest].contains(&own[1]))
                }
                Node::Gather(..) => lens[0][0] == lens[0][1],
                _ => lens.iter().all(|[before, after]| before == after),
            };
            if !fits {
                return Err(Error::invalid("a vector here does not have an entry for each row of the data")
                    .with_help("a vector goes with a column row by row, or else within `sum`, `max`, `min` or `log_sum_exp`"));
            }
            own.copies[id] = match node {
                Node::Input(input) if let Some(column) = totals.column(input) => {
                    own.graph.fixed(data[column].to_vec())
                }
                Node::Input(input) if let Some(total) = input.checked_sub(totals.first) => {
                    let (term, rows) = totals.terms[total];
                    let term = own.graph.widened(own.copies[term], rows);
                    if is_rewritten {
                        own.graph.total(term, 0)
                    } else {
                        own.graph.reduce(Binary::Add, term)
                    }
                }
                _ => {
                    let copy = own.graph.copy(node, &rows.lists, &own.copies);
                    let rewritten = is_rewritten.then(|| own.graph.rewritten(copy));
                    rewritten.map_or(copy, |id| own.graph.hoisted(id.unwrap_or(copy)))
                }
            };
        }
        Ok(own)
    }
}

impl Graph {
    /// The sum of a vector, with any numbers that all its entries share taken outside.
    fn total(&mut self, id: Id, depth: u32) -> Id {
        const DEEPEST: u32 = 32;
        let len = self.len(id);
        let (op, sides) = match self.nodes[id] {
            Node::Binary(op, a, b) if len > 1 && depth < DEEPEST => (op, [a, b]),
            _ => return self.reduce(Binary::Add, id),
        };
        let is_shared = sides.iter().any(|&own| self.len(own) == 1);
        let [a, b] = match op {
            Binary::Add | Binary::Subtract => sides.map(|own| match self.len(own) {
                1 => {
                    let entries = self.constant(len as f64);
                    self.binary(Binary::Multiply, own, entries)
                }
                _ => self.total(own, depth + 1),
            }),
            Binary::Multiply if is_shared => sides.map(|own| self.total(own, depth + 1)),
            _ => return self.reduce(Binary::Add, id),
        };
        self.binary(op, a, b)
    }

    /// The same node, with work on groups done before their entries are taken for the rows, and single factors last.
    fn hoisted(&mut self, id: Id) -> Id {
        let (node, mut copies) = (self.nodes[id], Vec::from_iter(0..self.nodes.len()));
        let taking = |own: Id| match self.nodes[own] {
            Node::Product(list, a)
                if self.list(list).lookup == Lookup::Take && self.len(a) < self.len(own) =>
            {
                Some((list, a))
            }
            _ => None,
        };
        let taken =
            node.operands().filter(|&own| self.len(own) > 1).map(|own| Some((own, taking(own)?)));
        if let (
            Node::Unary(..) | Node::Binary(..) | Node::If(..),
            Some(taken @ [(_, (list, _)), ..]),
        ) = (node, taken.collect::<Option<Vec<_>>>().as_deref())
            && taken.iter().all(|own| own.1.0 == *list)
        {
            taken.iter().for_each(|&(own, (_, groups))| copies[own] = groups);
            let (of_groups, list) = (self.copy(node, &[], &copies), Arc::clone(&self.lists[*list]));
            return self.product(&list, of_groups);
        }
        let split = |own: Id| match self.nodes[own] {
            _ if self.len(own) == 1 => [None, Some(own)],
            Node::Binary(Binary::Multiply, a, b) | Node::Binary(Binary::Multiply, b, a)
                if self.len(b) == 1 =>
            {
                [Some(a), Some(b)]
            }
            _ => [Some(own), None],
        };
        let Node::Binary(Binary::Multiply, a, b) = node else { return id };
        let (a, b) = (split(a), split(b));
        let mut product = |a: Option<Id>, b: Option<Id>| match (a, b) {
            (Some(a), Some(b)) => Some(self.binary(Binary::Multiply, a, b)),
            _ => a.or(b),
        };
        let [vectors, numbers] = [0, 1].map(|part| product(a[part], b[part]));
        product(vectors, numbers).unwrap_or(id)
    }

    fn rewritten(&mut self, id: Id) -> Option<Id> {
        let inner = |graph: &Self, op: Unary, id: Id| match graph.nodes[id] {
            Node::Unary(own, a) if own == op => Some(a),
            _ => None,
        };
        let is_one = |graph: &Self, id: Id| graph.value(id) == Some(1.0);
        // ln(1 + eᶻ), or minus that.
        let (z, is_negative) = match self.nodes[id] {
            Node::Unary(Unary::Log, a) => match self.nodes[a] {
                Node::Unary(Unary::Exp, z) => return Some(z),
                Node::Unary(Unary::Logistic, z) => (self.unary(Unary::Negate, z), true),
                Node::Binary(Binary::Add, a, b) if is_one(self, b) => {
                    (inner(self, Unary::Exp, a)?, false)
                }
                Node::Binary(Binary::Subtract, a, b) if is_one(self, a) => {
                    (inner(self, Unary::Logistic, b)?, true)
                }
                _ => return None,
            },
            Node::Unary(Unary::Log1p, a) => match inner(self, Unary::Negate, a) {
                Some(a) => (inner(self, Unary::Logistic, a)?, true),
                None => (inner(self, Unary::Exp, a)?, false),
            },
            Node::Binary(Binary::Multiply | Binary::Divide, a, b) if is_one(self, b) => {
                return Some(a);
            }
            Node::Binary(Binary::Subtract, a, b) if self.value(b) == Some(0.0) => return Some(a),
            Node::Binary(Binary::Divide, a, b) if self.len(a) > self.len(b) => {
                let one = self.constant(1.0);
                let inverse = self.binary(Binary::Divide, one, b);
                return Some(self.binary(Binary::Multiply, a, inverse));
            }
            Node::If(condition, a, b) => {
                let all = self.numbers(condition)?;
                let chosen = match (
                    all.iter().all(|own| own.abs() > 0.0),
                    all.iter().all(|&own| own == 0.0),
                ) {
                    (true, _) => a,
                    (_, true) => b,
                    _ => return None,
                };
                return Some(self.widened(chosen, self.len(id)));
            }
            Node::Gather(a, index) => {
                let taking = Arc::new(List::taking(self.numbers(index)?, self.len(a)));
                return Some(self.product(&taking, a));
            }
            Node::Reduce(Binary::Add, a) => return Some(self.total(a, 0)),
            _ => return None,
        };
        let softplus = self.unary(Unary::Softplus, z);
        Some(if is_negative { self.unary(Unary::Negate, softplus) } else { softplus })
    }
}
