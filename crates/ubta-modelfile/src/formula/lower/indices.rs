//! Entries of vectors and of matrices, by indices that count from 1.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::{Id, List, Lowering, Meaning, Role, Shape};
use crate::{
    Error,
    formula::{Lookup, list::position},
    ops::Binary,
    syntax::{Expr, Form, WRAP},
    wording::{figure, quoted},
};

impl Lowering<'_> {
    /// The indices in `first:last`.
    pub(super) fn ends(&self, [first, last]: &[Expr; 2]) -> Result<RangeInclusive<i64>, Error> {
        let (first, last) = (self.whole_number(first)?, self.whole_number(last)?);
        if first > last {
            return Err(Error::invalid(format!("the range {first}:{last} has no entry"))
                .with_help("a range rises, and has both its ends"));
        }
        Shape::Vector((last.abs_diff(first) as usize).saturating_add(1)).within_limits()?;
        Ok(first..=last)
    }

    pub(super) fn range(&mut self, ends: &[Expr; 2]) -> Result<Id, Error> {
        let indices = Vec::from_iter(self.ends(ends)?.map(|own| own as f64));
        Ok(self.of_numbers(&indices))
    }

    pub(super) fn index(
        &mut self,
        whole: &Expr,
        indices: &[Expr],
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let shown = whole.name().map_or("this".to_owned(), quoted);
        if let Some(name) = whole.name() {
            // A target may name one row of a measure.
            if let [Expr { form: Form::Number(row), .. }] = indices
                && self.find(name).is_none()
                && let Some(Meaning::Input(input)) = self.find(&format!("{name}[{row}]"))
            {
                return Ok(self.graph.input(input));
            }
            self.meaning(name).map_err(|error| error.spanning(&whole.span))?;
        }
        let (row, column) = match (self.shape(whole)?, indices) {
            (Shape::Vector(len), [index]) if !self.is_fixed(whole) => {
                return self.of_vector(whole, len, index, span);
            }
            (Shape::Vector(len), [column]) => {
                (self.graph.constant(1.0), self.position(column, len, "entry")?)
            }
            (Shape::Matrix(rows, columns), [row]) => {
                let row = self.position(row, rows, "row")?;
                (row, self.of_numbers(&Vec::from_iter((1..=columns).map(|own| own as f64))))
            }
            (Shape::Matrix(rows, columns), [row, column]) => {
                (self.position(row, rows, "row")?, self.position(column, columns, "column")?)
            }
            (Shape::One, _) => {
                self.lower(whole)?;
                return Err(Error::invalid(format!("{shown} is a number, so it takes no index")));
            }
            _ => {
                let message = format!("{shown} does not take {} indices", indices.len());
                return Err(Error::invalid(message));
            }
        };
        self.look_up(&self.fixed(whole)?, row, column, span)
    }

    /// An entry of a vector that is not fixed.
    fn of_vector(
        &mut self,
        whole: &Expr,
        len: usize,
        index: &Expr,
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let is_gaussian =
            matches!(whole.name().and_then(|own| self.find(own)), Some(Meaning::Vector(_)));
        let at = self.position(index, len, if is_gaussian { "coordinate" } else { "entry" })?;
        if self.is_whole() {
            let vector = self.lower(whole)?;
            let id = match self.graph.value(at).and_then(|own| position(own, len)) {
                Some(entry) if !self.totals.has_length(len) => self.entry_in_rows(vector, entry),
                _ => self.graph.gather(vector, at),
            };
            let varies = !self.graph.is_fixed(at);
            return Ok(if varies {
                self.noted(id, Role::Entry { is_picked: false }, span)
            } else {
                id
            });
        }
        if let Some(at) = self.graph.value(at) {
            let is_within = require_within(at, len, "entry", index).is_ok();
            return self.entry_of(whole, if is_within { at as usize - 1 } else { 0 });
        }
        // This look-up gives an index that is out of range its message.
        let numbers =
            self.graph.shared(&Arc::new(List::of((1..=len).map(|own| own as f64).collect())));
        let (numbers, one) = (Arc::clone(&self.graph.lists[numbers]), self.graph.constant(1.0));
        let at = self.look_up(&numbers, one, at, span)?;
        let mut chosen = self.graph.constant(0.0);
        for entry in 0..len {
            let (own, number) =
                (self.entry_of(whole, entry)?, self.graph.constant(entry as f64 + 1.0));
            let is_own = self.graph.binary(Binary::Equal, at, number);
            chosen = self.graph.choice(is_own, own, chosen);
        }
        Ok(chosen)
    }

    pub(super) fn look_up(
        &mut self,
        list: &Arc<List>,
        row: Id,
        column: Id,
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let id = self.graph.entry(list, row, column);
        let is_interpolated = matches!(list.lookup, Lookup::Interpolate(_));
        if self.mean.is_some() && !self.graph.is_fixed(id) {
            let fault = if is_interpolated { "be interpolated" } else { "be an index" };
            return Err(Error::invalid(format!("a mean cannot {fault}"))
                .with_help("put the whole entry inside `mean(…)`"));
        }
        if is_interpolated && self.graph.is_fixed(row) {
            return Ok(id);
        }
        Ok(self.noted(id, Role::Entry { is_picked: list.lookup == Lookup::Pick }, span))
    }

    /// An index into a range of this length. One that is known beforehand must lie within it.
    pub(super) fn position(&mut self, index: &Expr, len: usize, noun: &str) -> Result<Id, Error> {
        let id = match &index.form {
            Form::Call(name, arguments) if name.text == WRAP && arguments.len() == 1 => {
                let own = self.lower(&arguments[0].value)?;
                let [one, len] = [1.0, len as f64].map(|x| self.graph.constant(x));
                let (is_before, from_end) = (
                    self.graph.binary(Binary::Less, own, one),
                    self.graph.binary(Binary::Add, own, len),
                );
                self.graph.choice(is_before, from_end, own)
            }
            _ => self.lower(index)?,
        };
        // A branch that the parameters rule out may hold anything.
        let is_dead =
            |&(id, holds): &(Id, bool)| self.graph.value(id).is_some_and(|c| (c != 0.0) != holds);
        let known = self.graph.numbers(id).filter(|_| !self.guards.iter().any(is_dead));
        known.into_iter().flatten().try_for_each(|own| require_within(own, len, noun, index))?;
        Ok(id)
    }
}

fn require_within(i: f64, len: usize, noun: &str, index: &Expr) -> Result<(), Error> {
    if i.fract() == 0.0 && (1.0..=len as f64).contains(&i) {
        return Ok(());
    }
    Err(Error::invalid(format!("there is no {noun} {}", figure(i)))
        .with_help(format!("they are numbered from 1 to {len}"))
        .spanning(&index.span))
}
