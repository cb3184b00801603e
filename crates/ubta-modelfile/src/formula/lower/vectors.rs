//! Formulas that make, join, multiply and reduce vectors: as whole nodes, or one entry at a time.

use std::sync::Arc;

use super::{Feature, Id, List, Lowering, Meaning, Reading, Shape, Vectors};
use crate::{
    Error,
    formula::Lookup,
    ops::{Binary, Unary},
    syntax::{Expr, Form},
    wording::figure,
};

impl Lowering<'_> {
    pub(super) fn is_whole(&self) -> bool {
        self.vectors == Vectors::Whole
    }

    /// The entry that is being lowered. Shapes were checked, so there is one wherever a vector stands.
    pub(super) fn entry(&self) -> usize {
        self.element.unwrap_or(0)
    }

    pub(super) fn entry_of(&mut self, expr: &Expr, entry: usize) -> Result<Id, Error> {
        let outer = self.element.replace(entry);
        let id = self.lower(expr);
        self.element = outer;
        id
    }

    pub(super) fn feature(&mut self, feature: Feature) -> Id {
        let input = *self.inputs.entry(feature).or_insert_with(|| {
            self.features.push(feature);
            self.features.len() - 1
        });
        self.graph.input(input)
    }

    pub(super) fn of_numbers(&mut self, values: &[f64]) -> Id {
        match self.is_whole() {
            true => self.graph.fixed(values.to_vec()),
            false => self.graph.constant(values[self.entry()]),
        }
    }

    /// What a name for these inputs stands for.
    pub fn of_inputs(&mut self, first: usize, shape: Shape) -> Meaning {
        let inputs = first..first + shape.len();
        match (shape, self.vectors) {
            (Shape::One, _) => Meaning::Input(first),
            (_, Vectors::ByEntry) => {
                Meaning::Entries(inputs.map(|own| self.graph.input(own)).collect())
            }
            _ => {
                self.vectors = Vectors::Whole;
                Meaning::Whole(self.graph.input_vector(inputs), shape.len())
            }
        }
    }

    /// What a name for this formula stands for.
    pub fn named(&mut self, expr: &Expr) -> Result<Meaning, Error> {
        let shape = self.shape(expr)?;
        if shape == Shape::One {
            let id = self.formula(expr)?;
            return Ok(self.graph.value(id).map_or(Meaning::Node(id), Meaning::Constant));
        }
        if self.is_fixed(expr) || shape != Shape::Vector(shape.len()) {
            return self.fixed(expr).map(Meaning::List);
        }
        if self.vectors == Vectors::ByEntry {
            return Ok(Meaning::Entries(self.nodes(expr, shape)?.into()));
        }
        self.vectors = Vectors::Whole;
        Ok(Meaning::Whole(self.nodes(expr, shape)?[0], shape.len()))
    }

    /// A formula that must have this shape: as one node if vectors stay whole, and else as one for each entry.
    pub fn nodes(&mut self, expr: &Expr, needed: Shape) -> Result<Vec<Id>, Error> {
        let shape = self.limited(self.shape(expr)?).map_err(|own| own.spanning(&expr.span))?;
        if shape != needed {
            // A name that is not known is the likelier fault.
            self.entry_of(expr, 0)?;
            return Err(shape.refused(expr, needed));
        }
        let count = if self.is_whole() { 1 } else { shape.len() };
        let outer = self.element;
        let all = (0..count).map(|entry| {
            self.element = Some(entry);
            self.finite(expr)
        });
        let all = all.collect();
        self.element = outer;
        all
    }

    /// Whether a formula has only numbers and parameters in it.
    pub(super) fn is_fixed(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Name(name) => self
                .find(name)
                .is_none_or(|own| matches!(own, Meaning::Constant(_) | Meaning::List(_))),
            Form::Call(name, _)
                if ["mean"]
                    .iter()
                    .chain(&Reading::FUNCTIONS)
                    .any(|own| name.text.eq_ignore_ascii_case(own)) =>
            {
                false
            }
            _ => expr.parts().into_iter().all(|part| self.is_fixed(part)),
        }
    }

    /// The numbers of a formula that must be fixed. They add nothing to the graph.
    pub fn fixed(&self, expr: &Expr) -> Result<Arc<List>, Error> {
        if let Some(Meaning::List(list)) = expr.name().and_then(|name| self.find(name)) {
            return Ok(list);
        }
        let shape = self.shape(expr)?;
        let error = || {
            let error = Error::invalid("this must be fixed, as a parameter is");
            match shape {
                Shape::Matrix(..) => error.with_help(
                    "a matrix cannot depend on a variable. In place of `s * A @ x`, write `s * (A @ x)`",
                ),
                _ => error,
            }
            .spanning(&expr.span)
        };
        if !self.is_fixed(expr) {
            return Err(error());
        }
        let mut apart = Lowering { vectors: Vectors::Whole, ..Lowering::new(self.scope.clone()) };
        let id = apart.finite(expr)?;
        let values = apart.graph.numbers(id).ok_or_else(error)?;
        Ok(Arc::new(match shape {
            Shape::Matrix(rows, columns) => {
                List { rows: Some(rows), columns, values, lookup: Lookup::Index }
            }
            _ => List::of(values),
        }))
    }

    /// The numbers of a formula, if it is a vector. It must be fixed.
    pub fn numbers(&self, expr: &Expr) -> Result<Option<Vec<f64>>, Error> {
        match &expr.form {
            Form::List(items) if items.is_empty() => Ok(Some(Vec::new())),
            _ if matches!(self.shape(expr)?, Shape::Vector(_)) => {
                Ok(Some(self.fixed(expr)?.values.clone()))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn whole_number(&self, expr: &Expr) -> Result<i64, Error> {
        let value = match (self.shape(expr)?, &expr.form) {
            (_, &Form::Number(value)) => value,
            (Shape::One, _) => self.fixed(expr)?.values[0],
            (shape, _) => return Err(shape.refused(expr, Shape::One)),
        };
        let message = || format!("this must be a whole number, but it is {}", figure(value));
        let whole = (value.fract() == 0.0).then_some(value as i64);
        whole.ok_or_else(|| Error::invalid(message()).spanning(&expr.span))
    }

    /// `[a, b, c]`.
    pub(super) fn list(&mut self, items: &[Expr]) -> Result<Id, Error> {
        match self.is_whole() || self.shape(&items[0])? != Shape::One {
            true => self.concat(&Vec::from_iter(items)),
            false => self.lower(&items[self.entry()]),
        }
    }

    pub(super) fn concat(&mut self, parts: &[&Expr]) -> Result<Id, Error> {
        if self.is_whole() {
            let parts = parts.iter().map(|part| self.lower(part)).collect::<Result<Vec<_>, _>>()?;
            return Ok(self.graph.joined(&parts));
        }
        let mut entry = self.entry();
        for part in parts {
            match entry.checked_sub(self.shape(part)?.len()) {
                Some(later) => entry = later,
                None => return self.entry_of(part, entry),
            }
        }
        unreachable!("the entry is within the whole")
    }

    /// `roll(x, 1)` moves each entry one place on, and the last to the front.
    pub(super) fn roll(&mut self, vector: &Expr, places: &Expr) -> Result<Id, Error> {
        let len = self.shape(vector)?.len();
        let first = (len - self.whole_number(places)?.rem_euclid(len as i64) as usize) % len;
        if !self.is_whole() {
            return self.entry_of(vector, (first + self.entry()) % len);
        }
        let whole = self.lower(vector)?;
        let parts = [first..len, 0..first].into_iter().filter(|own| !own.is_empty());
        let parts = Vec::from_iter(parts.map(|own| self.graph.slice(whole, own)));
        Ok(self.graph.joined(&parts))
    }

    /// `a @ b`.
    pub(super) fn product(&mut self, [left, right]: &[Expr; 2]) -> Result<Id, Error> {
        let (matrix, vector) = match (self.shape(left)?, self.shape(right)?) {
            (Shape::Matrix(..), Shape::Matrix(..)) => {
                let (left, columns) = (self.fixed(left)?, self.fixed(right)?.transposed());
                return Ok(self.of_numbers(&left.times_transposed(&columns).values));
            }
            (Shape::Matrix(..), _) => (self.fixed(left)?, right),
            (_, Shape::Matrix(..)) => (Arc::new(self.fixed(right)?.transposed()), left),
            (shape, _) => {
                return self.over(shape.len(), (Binary::Add, true), |own| {
                    own.fold(left, [(Binary::Multiply, right)].into_iter())
                });
            }
        };
        if self.is_whole() {
            return self.lower(vector).map(|id| self.graph.product(&matrix, id));
        }
        let (row, mut total) = (&matrix.values[self.entry() * matrix.columns..], None);
        for column in (0..matrix.columns).filter(|&own| row[own] != 0.0) {
            let (entry, weight) =
                (self.entry_of(vector, column)?, self.graph.constant(row[column]));
            let term = self.graph.times(entry, weight);
            total = Some(total.map_or(term, |own| self.graph.binary(Binary::Add, own, term)));
        }
        Ok(total.unwrap_or_else(|| self.graph.constant(0.0)))
    }

    /// The operation on all the entries of a vector, which `term` lowers.
    fn over(
        &mut self,
        len: usize,
        (op, may_pair): (Binary, bool),
        term: impl Fn(&mut Self) -> Result<Id, Error>,
    ) -> Result<Id, Error> {
        if self.is_whole() {
            return term(self).and_then(|id| self.reduce_in_rows(op, id, may_pair));
        }
        let outer = self.element.replace(0);
        let total = (1..len).try_fold(term(self)?, |total, entry| {
            self.element = Some(entry);
            term(self).map(|id| self.graph.binary(op, total, id))
        });
        self.element = outer;
        total
    }

    /// `max(x)`, or `max(abs(x))`.
    pub(super) fn reduce(
        &mut self,
        name: &str,
        op: Binary,
        whole: Feature,
        a: &Expr,
    ) -> Result<Id, Error> {
        let Shape::Vector(len) = self.shape(a)? else {
            let total = match op {
                Binary::Add => self.sum_over_rows(a)?,
                _ => self.lower(a).map(|_| None)?,
            };
            let message = format!("`{name}` takes 2 or more arguments, or a vector");
            return total.ok_or_else(|| match (self.totals.are_of_path(), op) {
                (true, Binary::Add) => Error::invalid(message).with_help(
                    "along the path, write `time_average(…)`, or add up `at(…)` for some dates",
                ),
                (true, _) => Error::invalid(message)
                    .with_help(format!("for the extreme along the path, write `path_{name}(…)`")),
                _ => Error::invalid(message),
            });
        };
        match a.name().and_then(|name| self.find(name)) {
            Some(Meaning::Vector(_)) => Ok(self.feature(whole)),
            _ => self.over(len, (op, op == Binary::Add), |own| own.lower(a)),
        }
    }

    /// Of a vector's entries, or of several arguments. The greatest is taken out first, so that nothing overflows.
    pub(super) fn log_sum_exp(&mut self, terms: &[&Expr]) -> Result<Id, Error> {
        let across = |own: &mut Self, op, change: &dyn Fn(&mut Self, Id) -> Id| {
            let term = |own: &mut Self, expr| own.lower(expr).map(|id| change(own, id));
            match (terms, own.shape(terms[0])?) {
                ([only], Shape::Vector(len)) => own.over(len, (op, false), |own| term(own, only)),
                ([_], _) => {
                    Err(Error::invalid("`log_sum_exp` takes 2 or more arguments, or a vector"))
                }
                _ => terms[1..].iter().try_fold(term(own, terms[0])?, |total, expr| {
                    term(own, expr).map(|id| own.graph.binary(op, total, id))
                }),
            }
        };
        let greatest = across(self, Binary::Max, &|_, id| id)?;
        let shift = self.graph.unary(Unary::Finite, greatest);
        let total = across(self, Binary::Add, &|own, id| {
            let below = own.graph.binary(Binary::Subtract, id, shift);
            own.graph.unary(Unary::Exp, below)
        })?;
        let log = self.graph.unary(Unary::Log, total);
        Ok(self.graph.binary(Binary::Add, log, shift))
    }
}
