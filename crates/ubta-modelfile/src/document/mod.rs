//! A model file as a tree of values that each know their place in the text.

mod parse;
mod print;
mod setting;

use std::ops::Range;

pub(crate) use parse::parse;
pub(crate) use print::{print, value};
pub(crate) use setting::set;

use crate::{
    Error, ErrorKind, Place,
    formula::{self, Lowering, Site},
    limits,
    syntax::{self, Expr, Form},
    wording::{printable, quoted, suggest},
};

/// A key and its value. The items of a list have the list's key.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub key: String,
    pub key_place: Place,
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Text(String),
    List(Vec<Item>),
    Table(Vec<Item>),
    Flag(bool),
    /// A date or a time, which no key takes.
    Other(&'static str),
}

impl Item {
    /// An item that the file implies, placed at what implies it.
    pub fn implied(key: &str, value: Value, place: &Place) -> Self {
        Self { key: key.to_owned(), key_place: place.clone(), place: place.clone(), value }
    }

    /// An error for a value that is not `what`.
    pub fn expected(&self, what: &str) -> Error {
        let found = match &self.value {
            Value::Number(x) => format!("the number {x:?}"),
            Value::Text(text) => format!("the text {}", quoted(text)),
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
            Value::Flag(_) => "a boolean".to_owned(),
            Value::Other(kind) => format!("a {kind}"),
        };
        let message = format!("{} must be {what}, but it is {found}", quoted(&self.key));
        Error::invalid(message).at(&self.place)
    }

    /// The entries of a table whose keys are the user's own.
    pub fn entries(&self) -> Result<&[Item], Error> {
        let Value::Table(entries) = &self.value else {
            return Err(self.expected("a table"));
        };
        if entries.len() > limits::TABLE_ENTRIES {
            let (key, limit) = (quoted(&self.key), limits::TABLE_ENTRIES);
            let message = format!("{key} has {} entries; the limit is {limit}", entries.len());
            return Err(Error::new(ErrorKind::Limit, message).at(&self.key_place));
        }
        Ok(entries)
    }

    /// Checks that this is a table with no keys but `keys`.
    pub fn allow(&self, keys: &[&str]) -> Result<(), Error> {
        match self.entries()?.iter().find(|e| !keys.contains(&&*e.key)) {
            None => Ok(()),
            Some(entry) => {
                let message = format!("unknown key {} in [{}]", quoted(&entry.key), self.key);
                let help = suggest(&entry.key, "its keys are", keys.iter().copied());
                Err(Error::invalid(message).with_help(help).at(&entry.key_place))
            }
        }
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        match &self.value {
            Value::Table(entries) => entries.iter().find(|entry| entry.key == key),
            _ => None,
        }
    }

    /// The entry that these keys lead to, or the last on the way that there is.
    pub fn along(&self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> &Item {
        keys.into_iter().fold(self, |item, key| item.get(key.as_ref()).unwrap_or(item))
    }

    /// The same item under a key that says where it is, for messages.
    pub fn within(&self, owner: &str) -> Item {
        Item { key: printable(&format!("{owner}.{}", self.key)), ..self.clone() }
    }

    /// Whether any formula in it uses `name`.
    pub fn uses(&self, name: &str) -> bool {
        match &self.value {
            Value::Text(text) => syntax::uses(text, name),
            Value::List(items) | Value::Table(items) => items.iter().any(|item| item.uses(name)),
            Value::Number(_) | Value::Flag(_) | Value::Other(_) => false,
        }
    }

    /// Whether any formula in it has this text.
    pub fn holds_text(&self, part: &str) -> bool {
        match &self.value {
            Value::List(items) | Value::Table(items) => {
                items.iter().any(|own| own.holds_text(part))
            }
            _ => self.text().contains(part),
        }
    }

    /// The entry `key`, whose value might be `example`.
    pub fn require(&self, key: &str, example: &str) -> Result<&Item, Error> {
        self.get(key).ok_or_else(|| {
            Error::invalid(format!("[{}] has no `{key}`", self.key))
                .with_help(format!("add a line such as {key} = {example}"))
                .at(&self.key_place)
        })
    }

    /// A finite number, or text such as "1/3" that comes to one.
    pub fn number(&self) -> Result<f64, Error> {
        match self.value {
            Value::Number(_) | Value::Text(_) => self.read(formula::constant),
            _ => Err(self.expected("a number")),
        }
    }

    /// Parses the value and hands it to `read`, whose errors are then placed in the file.
    pub fn read<T>(&self, read: impl FnOnce(&Expr) -> Result<T, Error>) -> Result<T, Error> {
        match &self.value {
            &Value::Number(x) if x.is_finite() => {
                read(&Expr { span: 0..0, form: Form::Number(x) }).map_err(|e| e.at(&self.place))
            }
            Value::Number(_) => Err(self.expected("a finite number")),
            Value::Text(text) => {
                syntax::parse(text).and_then(|expr| read(&expr)).map_err(|mut error| {
                    let place = error.take_span().map(|span| self.place_of(&span));
                    error.at(place.as_ref().unwrap_or(&self.place))
                })
            }
            _ => Err(self.expected("text in quotes")),
        }
    }

    /// The place of a span within this item's text.
    pub fn place_of(&self, span: &Range<usize>) -> Place {
        let raw = self.place.text().get(self.place.span()).unwrap_or_default();
        match raw.rfind(self.text()).filter(|_| !self.text().is_empty()) {
            Some(offset) => {
                let start = self.place.span().start + offset;
                self.place.with_span(start + span.start..start + span.end)
            }
            // Escapes shift the offsets, and then the whole value is the place.
            None => self.place.clone(),
        }
    }

    /// Its value if that is text, and otherwise nothing.
    pub fn text(&self) -> &str {
        match &self.value {
            Value::Text(text) => text,
            _ => "",
        }
    }

    /// The parts of this item's formula that `lowering` has recorded, which it then forgets.
    pub fn quotes(&self, lowering: &mut Lowering<'_>) -> Vec<Quote> {
        let quote = |site: Site| {
            let text = quoted(self.text().get(site.span.clone()).unwrap_or_default().trim());
            Quote { text, place: self.place_of(&site.span), site }
        };
        lowering.sites.drain(..).map(quote).collect()
    }
}

/// A part of a formula, as it was written.
#[derive(Clone, Debug)]
pub(crate) struct Quote {
    pub site: Site,
    /// In backticks.
    pub text: String,
    pub place: Place,
}
