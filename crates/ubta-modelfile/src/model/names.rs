//! The names that a table of formulas gives: its parameters, which may be lists, its variables and its `let` entries.

use std::sync::Arc;

use super::Reader;
use crate::{
    Error, Place,
    document::{Item, Quote, Value},
    formula::{Id, List, Lowering, Meaning, Scope},
    text,
    wording::{count, quoted, suggest},
};

/// The mean of each variable.
pub(super) fn usual(table: &Item) -> Vec<(String, String)> {
    let states = table.get("start").and_then(|start| start.entries().ok()).unwrap_or_default();
    states.iter().map(|state| (format!("mean_{}", state.key), state.key.clone())).collect()
}

/// Those of the table at `key`, which may be left out.
pub(super) fn entries<'a>(table: &'a Item, key: &str) -> Result<&'a [Item], Error> {
    table.get(key).map_or(Ok(&[]), Item::entries)
}

/// Declares the variables in `start` as the first inputs, and gives them with their values.
pub(super) fn start<'a>(
    table: &'a Item,
    constants: &Scope,
    lowering: &mut Lowering<'_>,
) -> Result<(&'a [Item], Vec<f64>), Error> {
    let start = table.require("start", "{ x = 0 }")?;
    let (states, mut values) = (start.entries()?, Vec::new());
    if states.is_empty() {
        return Err(Error::invalid("`start` names no state variable").at(&start.place));
    }
    for item in states {
        declare(lowering, item, Meaning::Input(values.len()))?;
        values.push(item.read(|expr| Lowering::new(constants.clone()).constant(expr))?);
    }
    Ok((states, values))
}

/// Lets later formulas use an item's key.
pub(super) fn declare(
    lowering: &mut Lowering<'_>,
    item: &Item,
    meaning: Meaning,
) -> Result<(), Error> {
    require_free(lowering, item).map(|()| lowering.declare(&item.key, meaning))
}

fn require_free(lowering: &Lowering<'_>, item: &Item) -> Result<(), Error> {
    let name = quoted(&item.key);
    if !text::is_identifier(&item.key) {
        return Err(Error::invalid(format!("{name} cannot be used in a formula"))
            .with_help("a name has letters, digits and `_`, starts with a letter, and is not `and`, `or` or `not`")
            .at(&item.key_place));
    }
    if lowering.scope.iter().any(|(known, _)| *known == item.key) {
        return Err(Error::invalid(format!("{name} names two things")).at(&item.key_place));
    }
    Ok(())
}

/// Each may use those before it.
pub(super) fn parameters(table: &Item) -> Result<Scope, Error> {
    let mut known = Lowering::default();
    for item in entries(table, "parameters")? {
        let number = |item: &Item| match item.value {
            Value::Number(x) if x.is_finite() => Ok(x),
            Value::List(_) => Err(Error::invalid(
                "a parameter is a number, a list of numbers or a list of such lists",
            )
            .at(&item.place)),
            _ => item.read(|expr| Lowering::new(known.scope.clone()).constant(expr)),
        };
        let meaning = match &item.value {
            Value::List(entries) => Meaning::List(Arc::new(list(item, entries, number)?)),
            _ => Meaning::Constant(number(item)?),
        };
        declare(&mut known, item, meaning)?;
    }
    Ok(known.scope)
}

fn list(
    item: &Item,
    entries: &[Item],
    number: impl Fn(&Item) -> Result<f64, Error>,
) -> Result<List, Error> {
    let empty = |item: &Item| {
        Error::invalid(format!("{} has an empty list", quoted(&item.key))).at(&item.place)
    };
    let Value::List(first) = &entries.first().ok_or_else(|| empty(item))?.value else {
        let values = entries.iter().map(number).collect::<Result<_, _>>()?;
        return Ok(List { rows: None, columns: entries.len(), values, is_picked: false });
    };
    let mut values = Vec::new();
    for (index, row) in (1..).zip(entries) {
        let Value::List(cells) = &row.value else {
            return Err(row.expected("a list of rows, each a list of numbers"));
        };
        if cells.is_empty() {
            return Err(empty(row));
        }
        if cells.len() != first.len() {
            let (name, found) = (quoted(&item.key), count(cells.len(), "number"));
            let message =
                format!("row {index} of {name} has {found}, but row 1 has {}", first.len());
            return Err(Error::invalid(message).at(&row.place));
        }
        for cell in cells {
            values.push(number(cell)?);
        }
    }
    Ok(List { rows: Some(entries.len()), columns: first.len(), values, is_picked: false })
}

/// Lowers and declares each entry, after those that it uses. Gives the parts that messages may quote.
pub(super) fn lets(table: &Item, lowering: &mut Lowering<'_>) -> Result<Vec<Quote>, Error> {
    let items = entries(table, "let")?;
    items.iter().try_for_each(|item| require_free(lowering, item))?;
    let uses = |item: &Item| {
        Vec::from_iter((0..items.len()).filter(|&other| item.uses(&items[other].key)))
    };
    let needs: Vec<Vec<usize>> = items.iter().map(uses).collect();
    let (mut done, mut quotes) = (vec![false; items.len()], Vec::new());
    while let Some(mut next) = done.iter().position(|done| !done) {
        let mut path = vec![next];
        while let Some(&needed) = needs[next].iter().find(|&&needed| !done[needed]) {
            if let Some(start) = path.iter().position(|&earlier| earlier == needed) {
                return Err(circle(items, &path[start..]));
            }
            path.push(needed);
            next = needed;
        }
        let item = &items[next];
        let id = item.read(|expr| lowering.formula(expr))?;
        quotes.extend(item.quotes(lowering));
        let meaning = lowering.graph.value(id).map_or(Meaning::Node(id), Meaning::Constant);
        lowering.declare(&item.key, meaning);
        done[next] = true;
    }
    Ok(quotes)
}

fn circle(items: &[Item], path: &[usize]) -> Error {
    const SHOWN: usize = 8;
    let shown = path.iter().take(SHOWN).chain(&path[..1]).map(|&index| quoted(&items[index].key));
    let shown = Vec::from_iter(shown).join(" uses ");
    let help =
        "a value that depends on its own past is a state variable, with a `start` and a `next`";
    Error::invalid(format!("the `let` entries go round in a circle: {shown}"))
        .with_help(help)
        .at(&items[path[0]].place)
}

/// A misspelt setting would add a parameter, and leave the one that was meant as it is.
pub(super) fn refuse_idle_setting(reader: &Reader<'_>) -> Result<(), Error> {
    let parameters = entries(reader.table, "parameters")?;
    let is_used = |item: &&Item| reader.table.uses(&item.key) || reader.measure.uses(&item.key);
    // A setting has a text of its own, apart from the one that holds the table.
    let is_set = |item: &&Item| !std::ptr::eq(item.place.text(), reader.table.key_place.text());
    let Some(idle) = parameters.iter().filter(is_set).find(|item| !is_used(item)) else {
        return Ok(());
    };
    let used = parameters.iter().filter(is_used).map(|item| item.key.as_str());
    let message = format!("no formula uses {}, so setting it changes nothing", quoted(&idle.key));
    let help = suggest(&idle.key, "the parameters in use are", used);
    Err(Error::invalid(message).with_help(help).at(&idle.key_place))
}

/// An error at the innermost part that was written out, on a `trail` of nodes that are not finite, or else at the
/// `whole` formula.
pub(super) fn blame(
    message: String,
    trail: impl DoubleEndedIterator<Item = (Id, f64)>,
    quotes: &[Quote],
    whole: &Place,
) -> Error {
    let written = |(id, value)| Some((quotes.iter().find(|own| own.site.id == id)?, value));
    match trail.rev().find_map(written) {
        Some((part, value)) => {
            Error::invalid(format!("{message}, since {} is {value}", part.text)).at(&part.place)
        }
        None => Error::invalid(message).at(whole),
    }
}
