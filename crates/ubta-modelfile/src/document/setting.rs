//! Overrides such as `queue.servers=3`.

use super::{Item, Value, parse};
use crate::{
    Error, Place, distribution,
    syntax::{self, Form},
    wording::{quoted, suggest},
};

/// The parts of the longest key, such as `network.classes.urgent.service.doctor.mean`.
const DEEPEST: usize = 6;

/// Sets the dotted `key` under `root`, or removes it if `value` is empty.
pub(crate) fn set(root: &mut Item, key: &str, value: &str) -> Result<(), Error> {
    let (key, value) = (key.trim(), value.trim());
    let source = Place::new("setting", format!("{key}={value}"));
    let place = |span| source.with_span(span);
    let mut path = Vec::new();
    let mut start = 0;
    for part in key.split('.') {
        path.push((part.trim(), place(start..start + part.len())));
        start += part.len() + 1;
    }
    if path.len() > DEEPEST || path.iter().any(|(part, _)| part.is_empty()) {
        return Err(Error::invalid(format!("{} is not a key", quoted(key)))
            .with_help("write a setting as queue.servers=3")
            .at(&place(0..key.len())));
    }
    Setting { value, place: place(start..source.text().len()) }.apply(root, &path)
}

struct Setting<'a> {
    value: &'a str,
    place: Place,
}

impl Setting<'_> {
    fn apply(&self, item: &mut Item, path: &[(&str, Place)]) -> Result<(), Error> {
        let [(key, key_place), rest @ ..] = path else {
            return Ok(());
        };
        let entries = match &mut item.value {
            Value::Table(entries) => entries,
            _ if rest.is_empty() => return self.argument(item, key, key_place),
            _ => return Err(has_no_part(item, key, key_place)),
        };
        let at = match entries.iter().position(|entry| entry.key == *key) {
            Some(at) => at,
            None if self.value.is_empty() => {
                let keys = entries.iter().map(|entry| entry.key.as_str());
                return Err(Error::invalid(format!("there is no {} to remove", quoted(key)))
                    .with_help(suggest(key, "give a value after `=`, or remove one of", keys))
                    .at(key_place));
            }
            None => {
                entries.push(Item::implied(key, Value::Table(Vec::new()), key_place));
                entries.len() - 1
            }
        };
        if !rest.is_empty() {
            return self.apply(&mut entries[at], rest);
        }
        if self.value.is_empty() {
            entries.remove(at);
            return Ok(());
        }
        // The shell has usually taken the quotes off a formula or a distribution.
        let toml = parse::value(&self.place, key, key_place);
        entries[at] = toml.unwrap_or_else(|| Item {
            key_place: key_place.clone(),
            ..Item::implied(key, Value::Text(self.value.to_owned()), &self.place)
        });
        Ok(())
    }

    /// Sets one argument of the distribution in `item`, as `queue.arrivals.rate=0.8` does.
    fn argument(&self, item: &mut Item, key: &str, key_place: &Place) -> Result<(), Error> {
        let Value::Text(text) = &item.value else {
            return Err(has_no_part(item, key, key_place));
        };
        let whole = item.read(|_| syntax::parse(text))?;
        // A law that is shifted or scaled keeps the text around it.
        let (call, around) = match distribution::laws(&whole)[..] {
            [law] if !matches!(whole.form, Form::Call(..)) => {
                (law, (&text[..law.span.start], &text[law.span.end..]))
            }
            _ => (&whole, ("", "")),
        };
        let Form::Call(function, arguments) = &call.form else {
            return Err(has_no_part(item, key, key_place));
        };
        let is_text = function.text.eq_ignore_ascii_case("data")
            && key != "values"
            && !self.value.starts_with(['\'', '"']);
        let quote = match (is_text, self.value.contains('\'')) {
            (false, _) => "",
            (true, false) => "'",
            (true, true) => "\"",
        };
        let mut new =
            (!self.value.is_empty()).then(|| format!("{key}={quote}{}{quote}", self.value));
        let mut parts = Vec::new();
        for argument in arguments {
            match &argument.name {
                Some(name) if name.text.eq_ignore_ascii_case(key) => parts.extend(new.take()),
                _ => parts.push(text[argument.span.clone()].to_owned()),
            }
        }
        parts.extend(new);
        let text = format!("{}{}({}){}", around.0, function.text, parts.join(", "), around.1);
        let source = Place::new(self.place.name(), format!("{}={text}", item.key));
        item.place = source.with_span(item.key.len() + 1..source.text().len());
        item.value = Value::Text(text);
        Ok(())
    }
}

fn has_no_part(item: &Item, key: &str, place: &Place) -> Error {
    let (whole, part) = (quoted(&item.key), quoted(key));
    Error::invalid(format!("{whole} is neither a table nor a distribution, so it has no {part}"))
        .at(place)
}
