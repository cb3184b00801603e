//! TOML text to items.

use std::ops::Range;

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{Item, Value};
use crate::{Error, Place, text::is_blank, wording::printable};

/// The top-level entries of a file.
pub(crate) fn parse(name: &str, mut text: String) -> Result<Vec<Item>, Error> {
    // Word processors and web pages write curly quotes and no-break spaces. Inside a string they may be meant.
    if !text.is_ascii() && DeTable::parse(&text).is_err() {
        let straighten = |c| match c {
            '“' | '”' | '„' => '"',
            '‘' | '’' => '\'',
            '−' => '-',
            c if !c.is_ascii() && is_blank(c) => ' ',
            c => c,
        };
        text = text.chars().map(straighten).collect();
    }
    let source = Place::new(name, text);
    match DeTable::parse(source.text()) {
        Ok(table) => Ok(entries(&source, table.get_ref())),
        Err(error) => Err(malformed(&error, place(&source, error.span().unwrap_or(0..0)))),
    }
}

/// The value at `source`, if it is TOML.
pub(super) fn value(source: &Place, key: &str, at: &Place) -> Option<Item> {
    let value = DeValue::parse(&source.text()[source.span()]).ok()?;
    Some(item(source, key, at.clone(), &value))
}

fn malformed(cause: &toml::de::Error, place: Place) -> Error {
    let error = Error::invalid(format!("not valid TOML: {}", printable(cause.message())));
    let (line, _) = place.line_and_column();
    let line = place.text().lines().nth(line - 1).unwrap_or_default();
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let unquoted = !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']);
    let help = if value.starts_with('"') && value.contains('\\') {
        "write a path with / between folders"
    } else if value.starts_with('"') && value.matches('"').count() > 2 {
        "inside double quotes, use single quotes or \\\"; or put the whole value in '''three quotes'''"
    } else if unquoted && value.starts_with(char::is_alphabetic) {
        "put a formula or a distribution in double quotes"
    } else if unquoted {
        "write a number as 0.5 or 5e-1, and arithmetic in quotes, as \"1/2\""
    } else {
        return error.at(&place);
    };
    error.with_help(help).at(&place)
}

/// The place of a span in the parsed text, which starts at `source`.
fn place(source: &Place, span: Range<usize>) -> Place {
    let within = |at: usize| source.text().floor_char_boundary(source.span().start + at);
    source.with_span(within(span.start)..within(span.end))
}

fn entries(source: &Place, table: &DeTable<'_>) -> Vec<Item> {
    table
        .iter()
        .map(|(key, value)| item(source, key.get_ref(), place(source, key.span()), value))
        .collect()
}

fn item(source: &Place, key: &str, key_place: Place, spanned: &Spanned<DeValue<'_>>) -> Item {
    let value = match spanned.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(n) => {
            let whole = i128::from_str_radix(n.as_str(), n.radix());
            Value::Number(whole.map_or(f64::INFINITY, |n| n as f64))
        }
        DeValue::Float(x) => Value::Number(x.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|own| item(source, key, key_place.clone(), own)).collect())
        }
        DeValue::Table(table) => Value::Table(entries(source, table)),
        &DeValue::Boolean(flag) => Value::Flag(flag),
        other => Value::Other(other.type_str()),
    };
    Item { key: key.to_owned(), key_place, place: place(source, spanned.span()), value }
}
