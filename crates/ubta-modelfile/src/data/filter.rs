//! The `where` condition: comparisons joined by `and`, `or` and `not`.

use super::{
    DataFile,
    comparison::{Comparison, Operand, Test},
    grid::Row,
    table::Table,
};
use crate::{
    Error, Warning,
    formula::{self, Binary},
    syntax::{self, Expr, Form},
};

/// A parsed condition whose tests are `T`.
pub(super) enum Condition<T> {
    Test(T),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition<Comparison> {
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_expr(&syntax::parse(text)?)
    }

    fn from_expr(expr: &Expr) -> Result<Self, Error> {
        let malformed = || {
            Error::invalid("`where` compares a column with a value")
                .with_help("write, say, where=\"outcome == 'AGENT' and seconds > 0\"")
                .spanning(&expr.span)
        };
        let (first, rest) = match &expr.form {
            Form::Not(inner) => return Ok(Self::Not(Box::new(Self::from_expr(inner)?))),
            Form::Chain(first, rest) => (&**first, &rest[..]),
            _ => return Err(malformed()),
        };
        let parts = || {
            let parts = [first].into_iter().chain(rest.iter().map(|(_, part)| part));
            parts.map(Self::from_expr).collect::<Result<_, _>>()
        };
        let operand = |expr: &Expr| match &expr.form {
            Form::Name(name) => Ok(Operand::Column(name.clone())),
            Form::Text(text) => Ok(Operand::Text(text.trim().to_owned())),
            _ => formula::constant(expr).map(Operand::Number).map_err(|_| malformed()),
        };
        match rest {
            [(Binary::And, _), ..] => Ok(Self::All(parts()?)),
            [(Binary::Or, _), ..] => Ok(Self::Any(parts()?)),
            [(operator, second)] if operator.is_comparison() => {
                let (column, operator, with) = match (operand(first)?, operand(second)?) {
                    (Operand::Column(column), with) => (column, *operator, with),
                    (with, Operand::Column(column)) => (column, operator.mirrored(), with),
                    _ => return Err(malformed()),
                };
                Ok(Self::Test(Comparison { column, operator, with }))
            }
            _ => Err(malformed()),
        }
    }

    /// Adds the names of the columns that it reads.
    pub fn columns<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Test(test) => {
                names.push(&test.column);
                if let Operand::Column(other) = &test.with {
                    names.push(other);
                }
            }
            Self::Not(inner) => inner.columns(names),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|p| p.columns(names)),
        }
    }

    /// The rows that meet it. Times in the `measured` column are durations.
    pub fn select<'a>(
        &self,
        table: &'a Table,
        file: &DataFile,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Row<'a>>, Error> {
        let bound = self.bind(&mut |test| test.bind(table, file, measured, warnings))?;
        let mut rows = Vec::new();
        for row in table.rows() {
            if bound.holds(row)? {
                rows.push(row);
            }
        }
        Ok(rows)
    }

    fn bind<'a>(
        &self,
        bind: &mut impl FnMut(&Comparison) -> Result<Test<'a>, Error>,
    ) -> Result<Condition<Test<'a>>, Error> {
        let mut each =
            |parts: &[Self]| parts.iter().map(|p| p.bind(bind)).collect::<Result<_, _>>();
        Ok(match self {
            Self::All(parts) => Condition::All(each(parts)?),
            Self::Any(parts) => Condition::Any(each(parts)?),
            Self::Not(inner) => Condition::Not(Box::new(inner.bind(bind)?)),
            Self::Test(test) => Condition::Test(bind(test)?),
        })
    }
}

impl Condition<Test<'_>> {
    /// Stops at the first part that decides, so `x != '' and x > 0` passes over empty cells.
    fn holds(&self, row: Row<'_>) -> Result<bool, Error> {
        let (parts, decisive) = match self {
            Self::Test(test) => return test(row),
            Self::Not(inner) => return Ok(!inner.holds(row)?),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        for part in parts {
            if part.holds(row)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}
