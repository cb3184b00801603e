//! `[chain]`: the user's own recursion.

use super::{Kind, Parts, Reader, recursion::Recursion};
use crate::{
    Error,
    document::Item,
    formula::{self, Lowering, Meaning, Scope},
    text,
    wording::{quoted, suggest},
};

pub(super) const KIND: Kind =
    Kind { name: "chain", keys: &["parameters", "start", "noise", "next"], usual, read };

fn usual(table: &Item) -> Vec<(String, String)> {
    let states = table.get("start").and_then(|start| start.entries().ok()).unwrap_or_default();
    states.iter().map(|state| (format!("mean_{}", state.key), state.key.clone())).collect()
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let optional = |key| table.get(key).map_or(Ok(&[][..]), Item::entries);
    let start = table.require("start", "{ x = 0 }")?;
    let next = table.require("next", "{ x = \"0.9 * x + u\" }")?;
    let states = start.entries()?;
    if states.is_empty() {
        return Err(Error::invalid("`start` names no state variable").at(&start.place));
    }

    let mut constants = Scope::new();
    let fixed =
        |item: &Item, scope: &Scope| item.read(|expr| Lowering::new(scope.clone()).constant(expr));
    for item in optional("parameters")? {
        let value = fixed(item, &constants)?;
        declare(&mut constants, item, Meaning::Constant(value))?;
    }
    let mut scope = constants.clone();
    let mut values = Vec::new();
    for item in states {
        declare(&mut scope, item, Meaning::Input(values.len()))?;
        values.push(fixed(item, &constants)?);
    }
    let mut measured = scope.clone();
    let mut noise = Vec::new();
    for item in optional("noise")? {
        declare(&mut scope, item, Meaning::Input(states.len() + noise.len()))?;
        let why = "measures see the state, not the noise: keep it in a state variable";
        measured.push((item.key.clone(), Meaning::Barred(why)));
        noise.push(reader.law(item, &constants)?.distribution);
    }

    let names = || states.iter().map(|state| state.key.as_str());
    if let Some(stray) = next.entries()?.iter().find(|item| start.get(&item.key).is_none()) {
        return Err(Error::invalid(format!("{} has a `next` but no `start`", quoted(&stray.key)))
            .with_help(suggest(&stray.key, "the state variables are", names()))
            .at(&stray.key_place));
    }
    let mut lowering = Lowering::new(scope);
    let mut outputs = Vec::new();
    for state in states {
        let item = next.get(&state.key).ok_or_else(|| {
            Error::invalid(format!("{} has a `start` but no `next`", quoted(&state.key)))
                .with_help(
                    "give it a formula in `next`, or move it to `parameters` if it never changes",
                )
                .at(&state.key_place)
        })?;
        outputs.push(item.read(|expr| lowering.formula(expr))?);
    }
    let [prepare, step] = formula::compile_step(&lowering.graph, &outputs, states.len());
    let names = names().map(str::to_owned).collect();
    let recursion = Recursion { names, start: values, noise, prepare, step };
    let measures = reader.measures(measured)?;
    refuse_idle_setting(reader, optional("parameters")?)?;
    Ok((Box::new(recursion), measures))
}

/// A misspelt setting would add a parameter, and leave the one that was meant as it is.
fn refuse_idle_setting(reader: &Reader<'_>, parameters: &[Item]) -> Result<(), Error> {
    let is_used = |item: &&Item| reader.table.uses(&item.key) || reader.measure.uses(&item.key);
    let is_set = |item: &&Item| !item.place.is_in_text_of(&reader.table.key_place);
    let Some(idle) = parameters.iter().filter(is_set).find(|item| !is_used(item)) else {
        return Ok(());
    };
    let used = parameters.iter().filter(is_used).map(|item| item.key.as_str());
    Err(Error::invalid(format!(
        "no formula uses {}, so setting it changes nothing",
        quoted(&idle.key)
    ))
    .with_help(suggest(&idle.key, "the parameters in use are", used))
    .at(&idle.key_place))
}

fn declare(scope: &mut Scope, item: &Item, meaning: Meaning) -> Result<(), Error> {
    let name = quoted(&item.key);
    if !text::is_identifier(&item.key) {
        return Err(Error::invalid(format!("{name} cannot be used in a formula"))
            .with_help("a name has letters, digits and `_`, starts with a letter, and is not `and`, `or` or `not`")
            .at(&item.key_place));
    }
    if scope.iter().any(|(known, _)| *known == item.key) {
        return Err(Error::invalid(format!("{name} names two things")).at(&item.key_place));
    }
    scope.push((item.key.clone(), meaning));
    Ok(())
}
