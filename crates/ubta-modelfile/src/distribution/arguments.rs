//! The named arguments of a distribution.

use ubta_data::{Times, flag};

use crate::{
    Error,
    formula::{Lowering, position_or_push},
    syntax::{Argument, Expr, Form},
    wording::{list, quoted, suggest},
};

/// A distribution's name, and each set of arguments that defines it.
pub(super) struct Signature {
    pub name: &'static str,
    pub forms: &'static [&'static [&'static str]],
    pub optional: &'static [&'static str],
}

impl Signature {
    pub fn usage(&self) -> String {
        let form = |form: &&[&str]| {
            let arguments: Vec<_> = form.iter().map(|name| format!("{name}=…")).collect();
            format!("`{}({})`", self.name, arguments.join(", "))
        };
        format!("write {}", self.forms.iter().map(form).collect::<Vec<_>>().join(" or "))
    }

    fn names(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        for &name in self.forms.iter().copied().flatten().chain(self.optional) {
            position_or_push(&mut names, name);
        }
        names
    }
}

/// Arguments that fit one form of their signature.
pub(super) struct Arguments<'a> {
    given: Vec<(&'static str, &'a Argument)>,
    constants: Lowering<'static>,
}

impl<'a> Arguments<'a> {
    pub fn check(
        signature: &Signature,
        arguments: impl IntoIterator<Item = &'a Argument>,
        constants: Lowering<'static>,
    ) -> Result<Self, Error> {
        let (family, names) = (signature.name, signature.names());
        let mut given: Vec<(&str, _)> = Vec::new();
        for argument in arguments {
            let Some(name) = &argument.name else {
                let why = match family {
                    "exponential" | "erlang" => ", since a rate and a mean are easily confused",
                    "gamma" => ", since a scale and a rate are easily confused",
                    "poisson" => ". The times between Poisson arrivals are `exponential(rate=…)`",
                    "lognormal" => ", since they may be on the log scale or not",
                    _ => "",
                };
                return Err(Error::invalid(format!("name the parameters of `{family}`{why}"))
                    .with_help(signature.usage())
                    .spanning(&argument.span));
            };
            let Some(&known) = names.iter().find(|known| known.eq_ignore_ascii_case(&name.text))
            else {
                let message = format!("`{family}` has no parameter {}", quoted(&name.text));
                let help = match (family, name.text.to_ascii_lowercase().as_str()) {
                    ("poisson", "rate" | "lambda") => format!(
                        "for the times between Poisson arrivals write `exponential(rate=…)`, and for counts {}",
                        signature.usage()
                    ),
                    _ => suggest(&name.text, "its parameters are", names.iter().copied()),
                };
                return Err(Error::invalid(message).with_help(help).spanning(&name.span));
            };
            if given.iter().any(|(name, _)| *name == known) {
                return Err(
                    Error::invalid(format!("`{known}` is given twice")).spanning(&name.span)
                );
            }
            given.push((known, argument));
        }
        let named = given.iter().map(|(name, _)| *name);
        let needed: Vec<_> = named.filter(|name| !signature.optional.contains(name)).collect();
        let covers = |form: &&&[&str]| needed.iter().all(|name| form.contains(name));
        let nearest = signature.forms.iter().filter(covers).min_by_key(|form| form.len());
        let message = match nearest {
            Some(form) if form.len() == needed.len() => return Ok(Self { given, constants }),
            Some(form) => {
                let absent = form.iter().copied().filter(|name| !needed.contains(name));
                format!("`{family}` lacks {}", list(absent))
            }
            None => format!("`{family}` cannot take {} together", list(needed)),
        };
        Err(Error::invalid(message).with_help(signature.usage()))
    }

    pub fn get(&self, name: &str) -> Option<&'a Argument> {
        self.given.iter().find(|(known, _)| *known == name).map(|(_, argument)| *argument)
    }

    pub fn value(&self, name: &str) -> &'a Expr {
        &self.get(name).expect("the form has this argument").value
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn number(&mut self, name: &str) -> Result<f64, Error> {
        self.constants.constant(self.value(name))
    }

    /// A number that a conversion is about to divide by, checked under the user's name for it.
    pub fn positive(&mut self, name: &str) -> Result<f64, Error> {
        match self.number(name)? {
            value if value > 0.0 => Ok(value),
            value => Err(self.refuse(name, format!("{name} must be positive, but it is {value}"))),
        }
    }

    pub fn numbers(&mut self, name: &str) -> Result<Vec<f64>, Error> {
        let numbers = self.constants.numbers(self.value(name))?;
        numbers.ok_or_else(|| {
            self.refuse(name, format!("{name} must be a list, such as [0.25, 0.75]"))
        })
    }

    /// The text of an argument, if it is given. A single word may go without quotes.
    pub fn text(&self, name: &str) -> Result<Option<String>, Error> {
        match self.get(name).map(|argument| &argument.value.form) {
            None => Ok(None),
            Some(Form::Text(text) | Form::Name(text)) => Ok(Some(text.clone())),
            Some(_) => Err(self.refuse(name, format!("{name} must be text in quotes"))),
        }
    }

    /// An argument that is `true` or `false`, if it is given.
    pub fn flag(&self, name: &str) -> Result<Option<bool>, Error> {
        let read =
            |text: String| flag(name, &text).map_err(|own| own.spanning(&self.value(name).span));
        self.text(name)?.map(read).transpose()
    }

    /// The column that an argument names, if it is given.
    pub fn column(&self, name: &str) -> Result<Option<String>, Error> {
        self.get(name).map(|own| self.column_in(name, &own.value)).transpose()
    }

    fn column_in(&self, name: &str, expr: &Expr) -> Result<String, Error> {
        match &expr.form {
            Form::Text(text) | Form::Name(text) => Ok(text.clone()),
            Form::Number(number) if self.flag("header")? == Some(false) => Ok(number.to_string()),
            Form::Number(_) => Err(self
                .refuse(name, format!("{name} must be text in quotes"))
                .with_help("give the column's name. If the file has no header, give header=false and its number")),
            _ => Err(self.refuse(name, format!("{name} must be text in quotes"))),
        }
    }

    /// The column of times that an argument names, if it is given, after any column of dates.
    pub fn times(&self, name: &str) -> Result<Option<Times>, Error> {
        let Some(Form::List(items)) = self.get(name).map(|argument| &argument.value.form) else {
            return Ok(self.column(name)?.map(|time| (None, time)));
        };
        match &items[..] {
            [date, time] => {
                Ok(Some((Some(self.column_in(name, date)?), self.column_in(name, time)?)))
            }
            _ => Err(self
                .refuse(name, format!("{name} must be one column, or two as in ['Date', 'Time']"))),
        }
    }

    /// Moves an error's span from an argument's `text` to the formula that quotes it.
    pub fn locate(&self, name: &str, text: &str, mut error: Error) -> Error {
        let Some(inner) = error.take_span() else { return error };
        let outer = &self.value(name).span;
        let start = outer.start + (outer.len() - text.len()) / 2;
        error.spanning(&(start + inner.start..start + inner.end))
    }

    pub fn refuse(&self, name: &str, message: String) -> Error {
        Error::invalid(message).spanning(&self.value(name).span)
    }
}
