//! Totals over something that is not a step: an SDE's `time_average`, and a `sum` over the rows of data.

use super::{Graph, Id, Lowering};
use crate::{
    Error,
    formula::position_or_push,
    syntax::{Argument, Expr},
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
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Over {
    #[default]
    Nothing,
    Path,
    /// The names and lengths of columns, which are the inputs just before the totals.
    Rows(Vec<(String, usize)>),
}

impl Totals {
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

    fn total(&mut self, term: (Id, usize)) -> Id {
        let place = position_or_push(&mut self.totals.terms, term);
        self.graph.input(self.totals.first + place)
    }

    pub(super) fn average_over_path(&mut self, arguments: &[Argument]) -> Result<Id, Error> {
        let [Argument { name: None, value, .. }] = arguments else {
            return Err(Error::invalid("`time_average` takes 1 argument"));
        };
        let id = self.formula(value)?;
        if self.graph.inputs(&[id]).iter().any(|&input| input >= self.totals.first) {
            return Err(Error::invalid("a `time_average` cannot hold another"));
        }
        Ok(if self.graph.value(id).is_some() { id } else { self.total((id, 0)) })
    }

    /// It is `None` if there are no data.
    pub(super) fn sum_over_rows(&mut self, term: &Expr) -> Result<Option<Id>, Error> {
        let id = self.lower(term)?;
        let own = self.columns_in(id);
        let columns = if own.is_empty() { self.totals.columns().iter().collect() } else { own };
        let Some(&&(ref first, rows)) = columns.first() else { return Ok(None) };
        if let Some((other, length)) = columns.iter().find(|column| column.1 != rows) {
            let (first, other, rows) = (quoted(first), quoted(other), count(rows, "row"));
            return Err(Error::invalid(format!("{first} has {rows}, but {other} has {length}"))
                .with_help("a `sum` takes its columns row by row, so they need one length, and any `where` on each"));
        }
        Ok(Some(self.total((id, rows))))
    }
}
