//! The `where` argument of `data(…)`, from text to a condition on rows.

use std::cmp::Ordering::{Equal, Greater, Less};

use ubta_data::{Condition, Filter, Operand};

use crate::{
    Error, formula,
    ops::Binary,
    syntax::{self, Expr, Form},
};

/// A `where` condition's text, with what it means. An error's span lies in `text`.
pub fn parse(text: &str) -> Result<Filter<'_>, Error> {
    Ok((text, condition(&syntax::parse(text)?)?))
}

fn condition(expr: &Expr) -> Result<Condition, Error> {
    let malformed = || {
        Error::invalid("a condition compares a column with a value")
            .with_help("write, say, \"outcome == 'AGENT' and seconds > 0\"")
            .spanning(&expr.span)
    };
    let (first, rest) = match &expr.form {
        Form::Not(inner) => return Ok(Condition::Not(Box::new(condition(inner)?))),
        Form::Chain(first, rest) => (&**first, &rest[..]),
        _ => return Err(malformed()),
    };
    let parts = || {
        let parts = [first].into_iter().chain(rest.iter().map(|(_, part)| part));
        parts.map(condition).collect::<Result<_, _>>()
    };
    let operand = |expr: &Expr| match &expr.form {
        Form::Name(name) => Ok(Operand::Column(name.clone())),
        Form::Text(text) => Ok(Operand::Text(text.trim().to_owned())),
        _ => formula::constant(expr).map(Operand::Number).map_err(|_| malformed()),
    };
    match rest {
        [(Binary::And, _), ..] => Ok(Condition::All(parts()?)),
        [(Binary::Or, _), ..] => Ok(Condition::Any(parts()?)),
        [(op, second)] => {
            let (column, op, with) = match (operand(first)?, operand(second)?) {
                (Operand::Column(column), with) => (column, *op, with),
                (with, Operand::Column(column)) => (column, op.mirrored(), with),
                _ => return Err(malformed()),
            };
            let orders: &[_] = match op {
                Binary::Less => &[Less],
                Binary::LessEqual => &[Less, Equal],
                Binary::Greater => &[Greater],
                Binary::GreaterEqual => &[Greater, Equal],
                Binary::Equal => &[Equal],
                Binary::NotEqual => &[Less, Greater],
                _ => return Err(malformed()),
            };
            Ok(Condition::Compare { column, orders, with })
        }
        _ => Err(malformed()),
    }
}
