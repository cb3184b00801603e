//! What kind of value a formula has, from the text alone. In Python, `~x` and `sum(x)` depend on that.

use std::collections::HashSet;

use crate::Error;
use crate::document::{Item, Value};
use crate::ops::Binary;
use crate::syntax::{Expr, Form, parse};

/// What kind of value a formula has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nature {
    /// Whether it is true or false.
    pub is_condition: bool,
    /// Whether it stands for many numbers: a column of data, a list, a vector or a path.
    pub is_many: bool,
}

/// The names that are of each kind.
#[derive(Default)]
struct Names<'a> {
    conditions: HashSet<&'a str>,
    many: HashSet<&'a str>,
    matrices: HashSet<&'a str>,
    has_customers: bool,
}

impl Nature {
    /// That of a formula in this table, which need not be complete. These further names are `conditions`.
    pub(crate) fn of(formula: &str, table: &Item, conditions: &[String]) -> Result<Self, Error> {
        let entries = |key| table.get(key).and_then(|own| own.entries().ok()).unwrap_or_default();
        let keys = |key| entries(key).iter().map(|item| item.key.as_str());
        let mut names =
            Names { has_customers: matches!(&*table.key, "queue" | "network"), ..Names::default() };
        names.conditions.extend(keys("classes").chain(conditions.iter().map(String::as_str)));
        names.many.extend(
            keys("data")
                .chain(keys("start").filter(|_| table.key == "sde"))
                .chain((table.key == "gaussian").then_some("x")),
        );
        for item in
            entries("noise").iter().filter(|own| parse(own.text()).is_ok_and(|own| has_size(&own)))
        {
            names.many.insert(&item.key);
        }
        for item in entries("parameters").iter().chain(entries("start")) {
            let Value::List(rows) = &item.value else { continue };
            names.many.insert(&item.key);
            names.matrices.extend(
                rows.first().filter(|row| matches!(row.value, Value::List(_))).map(|_| &*item.key),
            );
        }
        let lets = Vec::from_iter(
            ["parameters", "start", "let"]
                .into_iter()
                .flat_map(entries)
                .filter_map(|item| Some((&*item.key, parse(item.text()).ok()?))),
        );
        // An entry may use a later one.
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (name, expr) in &lets {
                grew |= names.is_condition(expr) && names.conditions.insert(name);
                grew |= names.is_many(expr) && names.many.insert(name);
            }
        }
        let expr = parse(formula)?;
        Ok(Self { is_condition: names.is_condition(&expr), is_many: names.is_many(&expr) })
    }
}

fn has_size(law: &Expr) -> bool {
    matches!(&law.form, Form::Call(_, arguments) if arguments.iter().any(|own| own.is("size")))
        || law.parts().into_iter().any(has_size)
}

impl Names<'_> {
    fn is_condition(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Not(_) => true,
            Form::Name(name) => {
                let is_fate =
                    matches!(name.rsplit('.').next(), Some("served" | "abandoned" | "blocked"));
                self.conditions.contains(&**name) || self.has_customers && is_fate
            }
            Form::Index(whole, _) => self.is_condition(whole),
            Form::Chain(first, rest) => {
                let is_factor =
                    |(op, own): &(Binary, Expr)| *op == Binary::Multiply && self.is_condition(own);
                rest.iter().all(|(op, _)| op.is_test())
                    || self.is_condition(first) && rest.iter().all(is_factor)
            }
            Form::Call(name, arguments) => {
                let values = match &*name.text.to_ascii_lowercase() {
                    "if" => arguments.get(1..),
                    "min" | "max" => Some(&arguments[..]),
                    _ => None,
                };
                values.is_some_and(|all| all.iter().all(|own| self.is_condition(&own.value)))
            }
            _ => false,
        }
    }

    fn is_many(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Name(name) => self.many.contains(&**name),
            Form::Index(whole, indices) => {
                indices.len() == 1 && self.is_matrix(whole)
                    || indices.iter().any(|own| self.is_many(own))
            }
            Form::Call(name, arguments) => match (&*name.text.to_ascii_lowercase(), &arguments[..])
            {
                ("sum" | "min" | "max" | "log_sum_exp", [_]) => false,
                ("zeros" | "concat", _) => true,
                ("interp", [x, ..]) | ("pick", [_, x]) => self.is_many(&x.value),
                _ => arguments.iter().any(|own| self.is_many(&own.value)),
            },
            Form::Negate(own) | Form::Not(own) => self.is_many(own),
            Form::Chain(first, rest) => {
                self.is_many(first) || rest.iter().any(|(_, own)| self.is_many(own))
            }
            Form::Product(sides) => sides.iter().any(|own| self.is_matrix(own)),
            Form::List(_) | Form::Range(_) => true,
            Form::Number(_) | Form::Text(_) => false,
        }
    }

    fn is_matrix(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Name(name) => self.matrices.contains(&**name),
            Form::Index(..) => false,
            Form::Product(sides) => sides.iter().all(|own| self.is_matrix(own)),
            Form::List(items) => items.iter().any(|own| self.is_many(own)),
            _ => self.is_many(expr) && expr.parts().into_iter().any(|own| self.is_matrix(own)),
        }
    }
}
