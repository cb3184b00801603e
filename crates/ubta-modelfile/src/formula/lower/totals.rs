//! Totals over something that is not a step: what is read from an SDE's path, and a `sum` over the rows of data.

use super::{Graph, Id, Lowering, Reading};
use crate::{
    Error,
    formula::{Node, position_or_push},
    ops::Binary,
    syntax::Expr,
    wording::{count, quoted},
};

/// The totals that formulas have asked for. Each stands for one more input.
#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    pub over: Over,
    /// The input of the first.
    pub first: usize,
    /// What each adds up, and over how many rows.
    pub terms: Vec<(Id, usize)>,
    /// Or what each reads from a path, and how.
    pub readings: Vec<(Id, Reading)>,
    /// The length of a vector that was summed beside a column of another length, for a message.
    pub other_length: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Over {
    #[default]
    Nothing,
    /// The variables are the first inputs, and the time follows them.
    Path { starts: Vec<f64>, horizon: f64 },
    /// The names and lengths of columns, which are the inputs just before the totals.
    Rows(Vec<(String, usize)>),
}

impl Totals {
    pub fn are_of_path(&self) -> bool {
        matches!(self.over, Over::Path { .. })
    }

    fn columns(&self) -> &[(String, usize)] {
        match &self.over {
            Over::Rows(columns) => columns,
            _ => &[],
        }
    }

    /// The column that an input is, if it is one.
    pub fn column(&self, input: usize) -> Option<usize> {
        (input + self.columns().len()).checked_sub(self.first).filter(|_| input < self.first)
    }

    /// These nodes, and the terms of all the totals that they are computed from.
    pub fn behind(&self, graph: &Graph, outputs: &[Id]) -> Vec<Id> {
        let mut roots = outputs.to_vec();
        // A later sum may hold an earlier one.
        for (index, &(term, _)) in self.terms.iter().enumerate().rev() {
            roots.extend(graph.inputs(&roots).contains(&(self.first + index)).then_some(term));
        }
        roots
    }

    /// Whether some column has so many rows.
    pub fn has_length(&self, rows: usize) -> bool {
        self.columns().iter().any(|own| own.1 == rows)
    }

    /// The columns that a node reads outside any `sum`.
    pub fn columns_read(&self, graph: &Graph, id: Id) -> impl Iterator<Item = usize> {
        graph.inputs(&[id]).into_iter().filter_map(|input| self.column(input))
    }
}

impl Lowering<'_> {
    /// The names and lengths of the columns that a node reads outside any `sum`.
    pub fn columns_in(&self, id: Id) -> Vec<&(String, usize)> {
        let columns = self.totals.columns_read(&self.graph, id);
        columns.map(|column| &self.totals.columns()[column]).collect()
    }

    /// It is `None` if there are no data.
    pub(super) fn sum_over_rows(&mut self, term: &Expr) -> Result<Option<Id>, Error> {
        let id = self.lower(term)?;
        self.total_of(id)
    }

    /// The operation on the entries of a whole vector. One that reads columns has a value for each row. It `may_pair` with
    /// them row by row if it is as long, and is otherwise taken entry by entry within each row.
    pub(super) fn reduce_in_rows(
        &mut self,
        op: Binary,
        id: Id,
        may_pair: bool,
    ) -> Result<Id, Error> {
        let len = self.graph.len(id);
        let rows = if self.totals.columns().is_empty() {
            None
        } else {
            self.columns_in(id).first().map(|own| own.1)
        };
        match rows {
            None => return Ok(self.graph.reduce(op, id)),
            Some(rows) if may_pair && rows == len => return Ok(self.total_of(id)?.unwrap_or(id)),
            Some(_) => self.totals.other_length = Some(len).filter(|_| may_pair),
        }
        let mut total = self.entry_in_rows(id, 0);
        for entry in 1..len {
            let own = self.entry_in_rows(id, entry);
            total = self.graph.binary(op, total, own);
        }
        Ok(total)
    }

    /// One entry of a whole vector, with no vector left that reads a column.
    pub(super) fn entry_in_rows(&mut self, id: Id, entry: usize) -> Id {
        if self.graph.len(id) == 1 || self.totals.columns().is_empty() {
            let entry = entry.min(self.graph.len(id) - 1);
            return self.graph.slice(id, entry..entry + 1);
        }
        let (mut copies, mut reads) =
            (Vec::from_iter(0..self.graph.nodes.len()), vec![false; self.graph.nodes.len()]);
        for (own, node) in Vec::from_iter(self.graph.behind(&[id])) {
            let is_column = |input| self.totals.column(input).is_some();
            reads[own] = node.inputs().any(is_column) || node.operands().any(|own| reads[own]);
            copies[own] = match node {
                _ if self.graph.len(own) != self.graph.len(id) => own,
                Node::Unary(..) | Node::Binary(..) | Node::If(..) | Node::Entry(..)
                    if reads[own] =>
                {
                    self.graph.copy(node, &self.graph.lists.clone(), &copies)
                }
                Node::Gather(whole, index) if reads[own] && !reads[whole] => {
                    self.graph.gather(whole, copies[index])
                }
                _ => self.graph.slice(own, entry..entry + 1),
            };
        }
        copies[id]
    }

    fn total_of(&mut self, id: Id) -> Result<Option<Id>, Error> {
        let own = self.columns_in(id);
        let columns = if own.is_empty() { self.totals.columns().iter().collect() } else { own };
        let Some(&&(ref first, rows)) = columns.first() else { return Ok(None) };
        if let Some((other, length)) = columns.iter().find(|column| column.1 != rows) {
            let (first, other, rows) = (quoted(first), quoted(other), count(rows, "row"));
            return Err(Error::invalid(format!("{first} has {rows}, but {other} has {length}"))
                .with_help("a `sum` takes its columns row by row, so they need one length, and any `where` on each"));
        }
        let place = position_or_push(&mut self.totals.terms, (id, rows));
        Ok(Some(self.graph.input(self.totals.first + place)))
    }
}
