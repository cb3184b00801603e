//! `pick` and `interp`, which each look a number up in a fixed list or in a row of a matrix.

use std::ops::Range;
use std::sync::Arc;

use super::{Id, List, Lowering, Role, Shape};
use crate::{
    Error,
    formula::Lookup,
    syntax::{Expr, Form},
    wording::{count, figure, quoted},
};

/// Probabilities as people type them may miss a sum of 1 by this much.
const TYPED: f64 = 1e-5;

/// A result of `pick` with a smaller probability than this may start a regime that a run hardly sees.
const SMALL: f64 = 1e-3;

impl Lowering<'_> {
    /// The list and the row that `expr` names, if it is a fixed list or a row of a matrix.
    fn row(&mut self, expr: &Expr) -> Result<Option<(Arc<List>, Id)>, Error> {
        if let Form::Index(whole, indices) = &expr.form
            && let (Shape::Matrix(rows, _), [row]) = (self.shape(whole)?, &indices[..])
        {
            return Ok(Some((self.fixed(whole)?, self.position(row, rows, "row")?)));
        }
        if !matches!(self.shape(expr)?, Shape::Vector(_)) || !self.is_fixed(expr) {
            return Ok(None);
        }
        Ok(Some((self.fixed(expr)?, self.graph.constant(1.0))))
    }

    /// 1 plus the number of the running sums of `probabilities` that `u` has reached.
    pub(super) fn pick(
        &mut self,
        probabilities: &Expr,
        u: &Expr,
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let refuse = |message: String| Error::invalid(message).spanning(&probabilities.span);
        let (list, row) = self.row(probabilities)?.ok_or_else(|| {
            refuse("`pick` needs a list of probabilities, or a row of a matrix of them".to_owned())
                .with_help(
                    "put them among the parameters, and write `pick(p, u)` or `pick(P[state], u)`",
                )
        })?;
        let mut sums = Vec::with_capacity(list.values.len());
        for (number, chances) in (1..).zip(list.each_row()) {
            let total: f64 = chances.iter().sum();
            if (total - 1.0).abs() > TYPED || chances.iter().any(|&chance| chance < 0.0) {
                let which = list.rows.map_or("the list".to_owned(), |_| format!("row {number}"));
                let least = figure(chances.iter().copied().fold(f64::INFINITY, f64::min));
                return Err(refuse(format!(
                    "probabilities are 0 or more and sum to 1, but {which} sums to {} and its least is {least}",
                    figure(total)
                )));
            }
            let mut sum = 0.0;
            sums.extend(chances.iter().map(|chance| {
                sum += chance;
                sum / total
            }));
        }
        let sums = Arc::new(List { values: sums, lookup: Lookup::Pick, ..*list });
        let u = self.lower(u)?;
        let picked = self.look_up(&sums, row, u, span)?;
        let is_small = |&column: &usize| {
            list.each_row().any(|row| row[column - 1] > 0.0 && row[column - 1] < SMALL)
        };
        Ok(self.noted(picked, Role::Pick((1..=list.columns).filter(is_small).collect()), span))
    }

    pub(super) fn interp(
        &mut self,
        [x, grid, values]: [&Expr; 3],
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let points = self.grid(grid).map_err(|error| error.spanning(&grid.span))?;
        let Some((list, row)) = self.row(values)? else {
            self.entry_of(values, 0)?;
            return Err(Error::invalid(
                "`interp` needs a fixed list of values, or a row of a matrix",
            )
            .with_help("write `interp(x, grid, values)` or `interp(x, grid, values[state])`")
            .spanning(&values.span));
        };
        if list.columns != points.len() {
            let (points, found) = (count(points.len(), "point"), count(list.columns, "value"));
            let message = format!("the grid has {points}, but this has {found}");
            return Err(Error::invalid(message).spanning(&values.span));
        }
        let list = self.graph.shared(&Arc::new(list.with(Lookup::Interpolate(points))));
        let (list, x) = (Arc::clone(&self.graph.lists[list]), self.lower(x)?);
        self.look_up(&list, row, x, span)
    }

    fn grid(&self, expr: &Expr) -> Result<Vec<f64>, Error> {
        let name =
            expr.name().map_or("the grid".to_owned(), |own| format!("the grid {}", quoted(own)));
        let points = self.fixed(expr)?;
        if points.rows.is_some() || points.columns < 2 {
            return Err(self.shape(expr)?.refused(expr, "a grid of 2 or more points"));
        }
        let Some(at) = points.values.array_windows().position(|[a, b]| a >= b) else {
            return Ok(points.values.clone());
        };
        let [before, after] = [at, at + 1].map(|own| figure(points.values[own]));
        Err(Error::invalid(format!(
            "{name} is not increasing: point {} is {after}, and the one before it is {before}",
            at + 2
        ))
        .with_help("sort the points, and their values with them, and give none twice"))
    }
}
