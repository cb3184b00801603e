//! The named arguments of a distribution.

use std::ops::Range;

use crate::{
    Error,
    formula::Lowering,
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
            if !names.contains(&name) {
                names.push(name);
            }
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
        arguments: &'a [Argument],
        constants: Lowering<'static>,
    ) -> Result<Self, Error> {
        let (law, names) = (signature.name, signature.names());
        let mut given: Vec<(&str, _)> = Vec::new();
        for argument in arguments {
            let Some(name) = &argument.name else {
                let why = match law {
                    "exponential" | "erlang" => ", since a rate and a mean are easily confused",
                    "gamma" => ", since a scale and a rate are easily confused",
                    "poisson" => ". The times between Poisson arrivals are `exponential(rate=…)`",
                    "lognormal" => ", since they may be on the log scale or not",
                    _ => "",
                };
                return Err(Error::invalid(format!("name the parameters of `{law}`{why}"))
                    .with_help(signature.usage())
                    .spanning(&argument.span));
            };
            let Some(&known) = names.iter().find(|known| known.eq_ignore_ascii_case(&name.text))
            else {
                let message = format!("`{law}` has no parameter {}", quoted(&name.text));
                let help = match (law, name.text.to_ascii_lowercase().as_str()) {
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
                format!("`{law}` lacks {}", list(absent))
            }
            None => format!("`{law}` cannot take {} together", list(needed)),
        };
        Err(Error::invalid(message).with_help(signature.usage()))
    }

    fn get(&self, name: &str) -> Option<&'a Argument> {
        self.given.iter().find(|(known, _)| *known == name).map(|(_, argument)| *argument)
    }

    fn value(&self, name: &str) -> &'a Expr {
        &self.get(name).expect("the form has this argument").value
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn span(&self, name: &str) -> Option<Range<usize>> {
        self.get(name).map(|argument| argument.span.clone())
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

    /// The two texts of an argument that is a list, which name a date's column and a time's.
    pub fn pair(&self, name: &str) -> Result<Option<[String; 2]>, Error> {
        let Some(Form::List(items)) = self.get(name).map(|argument| &argument.value.form) else {
            return Ok(None);
        };
        match Vec::from_iter(items.iter().map(|item| &item.form))[..] {
            [Form::Text(a) | Form::Name(a), Form::Text(b) | Form::Name(b)] => {
                Ok(Some([a.clone(), b.clone()]))
            }
            _ => Err(self
                .refuse(name, format!("{name} must be one column, or two as in ['Date', 'Time']"))),
        }
    }

    /// Where the text of a given argument starts, after any quote.
    pub fn text_start(&self, name: &str, text: &str) -> usize {
        let span = &self.value(name).span;
        span.start + (span.len() - text.len()) / 2
    }

    /// The one of `choices` that an argument names, if it is given.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>, Error> {
        let Some(text) = self.text(name)? else {
            return Ok(None);
        };
        let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(&text));
        found.map(|&(_, choice)| Some(choice)).ok_or_else(|| {
            let help = suggest(&text, "the choices are", choices.iter().map(|choice| choice.0));
            self.refuse(name, format!("{name} cannot be {}", quoted(&text))).with_help(help)
        })
    }

    pub fn refuse(&self, name: &str, message: String) -> Error {
        Error::invalid(message).spanning(&self.value(name).span)
    }
}
