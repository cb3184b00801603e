//! Items back to TOML, in one spelling. A model's identity holds this text, so it must never change.

use super::{Item, Value};

/// Top-level tables as a model file.
pub(crate) fn print<'a>(tables: impl IntoIterator<Item = &'a Item>) -> String {
    let table = |table: &Item| {
        let entries = table.entries().unwrap_or_default().iter();
        let lines: String = entries.map(|item| entry(item) + "\n").collect();
        format!("[{}]\n{lines}", table.key)
    };
    tables.into_iter().map(table).collect::<Vec<_>>().join("\n")
}

fn entry(item: &Item) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
    let needs_quotes = item.key.is_empty() || !item.key.chars().all(is_bare);
    format!("{} = {}", if needs_quotes { string(&item.key) } else { item.key.clone() }, value(item))
}

pub(crate) fn value(item: &Item) -> String {
    let joined = |items: &[Item], print: fn(&Item) -> String| {
        items.iter().map(print).collect::<Vec<_>>().join(", ")
    };
    match &item.value {
        Value::Number(x) if x.fract() == 0.0 && x.abs() < 1e15 => format!("{x}"),
        Value::Number(x) => format!("{x:?}"),
        Value::Text(text) => string(text),
        Value::List(items) => format!("[{}]", joined(items, value)),
        Value::Table(entries) => format!("{{ {} }}", joined(entries, entry)),
        Value::Flag(flag) => flag.to_string(),
        Value::Other(kind) => string(kind),
    }
}

fn string(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\t' => escaped.extend(c.escape_default()),
            c if c.is_control() => escaped += &format!("\\u{:04X}", u32::from(c)),
            c => escaped.push(c),
        }
    }
    format!("\"{escaped}\"")
}
