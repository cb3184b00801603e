//! The names that a table of formulas gives: its parameters, which may be lists, its variables and its `let` entries.

use std::sync::Arc;

use super::Reader;
use crate::{
    Error, ErrorKind, Place,
    document::{Item, Quote, Value},
    formula::{Id, List, Lookup, Lowering, Meaning, Scope, Shape},
    limits, text,
    wording::{count, figure, quoted, suggest},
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

/// The names for some of a graph's inputs. A vector has an input for each of its entries.
#[derive(Default)]
pub(super) struct Variables<'a> {
    pub declared: Vec<(&'a Item, Shape)>,
    /// For each input, its name, such as `x` or `z[2]`, and its item.
    pub names: Vec<String>,
    pub items: Vec<&'a Item>,
}

impl<'a> Variables<'a> {
    /// Declares one more, whose inputs follow these and so many `earlier` ones.
    pub fn add(
        &mut self,
        (item, shape): (&'a Item, Shape),
        earlier: usize,
        lowering: &mut Lowering<'_>,
    ) -> Result<(), Error> {
        let (total, limit) = (self.names.len() + shape.len(), limits::VECTOR_LENGTH);
        if total > limit {
            let message = format!(
                "with {}, this table has {total} numbers; the limit is {limit}",
                quoted(&item.key)
            );
            return Err(Error::new(ErrorKind::Limit, message).at(&item.place));
        }
        let meaning = lowering.of_inputs(earlier + self.names.len(), shape);
        self.names.extend(shape.names(&item.key));
        self.items.resize(total, item);
        self.declared.push((item, shape));
        declare(lowering, item, meaning)
    }
}

/// Declares the variables in `start` as the first inputs, and gives them with their values.
pub(super) fn start<'a>(
    table: &'a Item,
    constants: &Scope,
    lowering: &mut Lowering<'_>,
) -> Result<(Variables<'a>, Vec<f64>), Error> {
    let start = table.require("start", "{ x = 0 }")?;
    let (mut variables, mut values) = (Variables::default(), Vec::new());
    for item in start.entries()? {
        let meaning = fixed(item, constants)?;
        if let Shape::Matrix(..) = meaning.shape() {
            let message =
                format!("a variable is a number or a vector, but this is {}", meaning.shape());
            return Err(Error::invalid(message).at(&item.place));
        }
        variables.add((item, meaning.shape()), 0, lowering)?;
        match meaning {
            Meaning::List(list) => values.extend(&list.values),
            Meaning::Constant(value) => values.push(value),
            _ => unreachable!("constants give nothing else"),
        }
    }
    if values.is_empty() {
        return Err(Error::invalid("`start` names no state variable").at(&start.place));
    }
    Ok((variables, values))
}

pub(super) const HORIZON: &str = "horizon";

/// A whole number of steps, from 1 on.
pub(super) fn horizon(table: &Item, constants: &Scope) -> Result<Option<u64>, Error> {
    let Some(item) = table.get(HORIZON) else { return Ok(None) };
    let steps = item.read(|expr| Lowering::new(constants.clone()).constant(expr))?;
    if steps.fract() != 0.0 || !(1.0..=limits::HORIZON as f64).contains(&steps) {
        let message = format!(
            "the horizon must be a whole number of steps from 1 to {}, but it is {}",
            limits::HORIZON,
            figure(steps)
        );
        return Err(Error::invalid(message)
            .with_help("for the long run, leave it out")
            .at(&item.place));
    }
    Ok(Some(steps as u64))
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
        let meaning = fixed(item, &known.scope)?;
        declare(&mut known, item, meaning)?;
    }
    Ok(known.scope)
}

/// A number, a list or a matrix, written out or as a formula of the `constants`.
fn fixed(item: &Item, constants: &Scope) -> Result<Meaning, Error> {
    let number = |item: &Item| match item.value {
        Value::Number(x) if x.is_finite() => Ok(x),
        Value::List(_) => Err(Error::invalid(
            "a parameter is a number, a list of numbers or a list of such lists",
        )
        .at(&item.place)),
        _ => item.read(|expr| Lowering::new(constants.clone()).constant(expr)),
    };
    match &item.value {
        Value::List(entries) => Ok(Meaning::List(Arc::new(list(item, entries, number)?))),
        _ => item.read(|expr| Lowering::new(constants.clone()).named(expr)),
    }
}

pub(super) fn list(
    item: &Item,
    entries: &[Item],
    number: impl Fn(&Item) -> Result<f64, Error>,
) -> Result<List, Error> {
    let empty = |item: &Item| {
        Error::invalid(format!("{} has an empty list", quoted(&item.key))).at(&item.place)
    };
    let Value::List(first) = &entries.first().ok_or_else(|| empty(item))?.value else {
        return entries.iter().map(number).collect::<Result<_, _>>().map(List::of);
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
    Ok(List { rows: Some(entries.len()), columns: first.len(), values, lookup: Lookup::Index })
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
        let meaning = item.read(|expr| lowering.named(expr))?;
        quotes.extend(item.quotes(lowering));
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
