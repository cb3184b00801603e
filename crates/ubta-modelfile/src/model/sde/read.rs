//! From an `[sde]` table to its equation.

use super::Equation;
use super::correlation::Correlation;
use super::faults::Formulas;
use super::guard::Guard;
use super::system::{System, Variable};
use crate::{
    Error, ErrorKind,
    document::{Item, Value},
    formula::{Lowering, Meaning, Over, Reading, Totals},
    limits,
    measure::{Measure, Measures},
    model::{Parts, Reader, Simulated, names},
    wording::{figure, list, quoted, suggest},
};

pub(super) fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let constants = names::parameters(table)?;
    let mut lowering = Lowering::tracing(constants.clone());
    let mut named = ["parameters", "start", "let"].into_iter();
    if let Some(item) = named.find_map(|key| table.get(key)?.get("t")) {
        let error = Error::invalid("`t` is the time in an [sde]").with_help("choose another name");
        return Err(error.at(&item.key_place));
    }
    let (states, starts) = names::start(table, &constants, &mut lowering)?;
    let time = starts.len();
    if let Some(extra) = states.items.get(limits::SDE_VARIABLES) {
        let message = format!("[sde] has {time} variables; the limit is {}", limits::SDE_VARIABLES);
        return Err(Error::new(ErrorKind::Limit, message).at(&extra.key_place));
    }
    lowering.declare("t", Meaning::Input(time));
    let names = Vec::from_iter(states.names.iter().map(String::as_str));
    let keys = Vec::from_iter(states.declared.iter().map(|own| own.0.key.as_str()));
    let mut formulas = Formulas { all: Vec::new(), quotes: names::lets(table, &mut lowering)? };
    for key in ["drift", "diffusion"] {
        for (item, &(_, shape)) in formulas_of(table, key, &keys)?.into_iter().zip(&states.declared)
        {
            let ids = item.read(|expr| lowering.nodes(expr, shape))?;
            for (id, name) in ids.into_iter().zip(shape.names(&item.key)) {
                let what =
                    if time == 1 { format!("the {key}") } else { format!("the {key} of {name}") };
                formulas.all.push((what, id, item.place.clone()));
            }
            formulas.quotes.extend(item.quotes(&mut lowering));
        }
    }
    let correlation = Correlation::read(table, &names, &constants)?;
    let item = table.require("horizon", "1")?;
    let horizon = item.read(|expr| Lowering::new(constants.clone()).constant(expr))?;
    if !(1e-100..1e100).contains(&horizon) {
        let message = format!("the horizon must be a positive time, but it is {}", figure(horizon));
        return Err(Error::invalid(message).at(&item.place));
    }

    let over = Over::Path { starts: starts.clone(), horizon };
    lowering.totals = Totals { over, first: time + 1, ..Totals::default() };
    let measures = Measures::read(reader.measure, lowering)?;
    names::refuse_idle_setting(reader)?;
    note_means(reader, names[0])?;
    let Lowering { graph, totals, .. } = &measures.lowering;
    let mut barriers = Vec::new();
    for (input, &(term, reading)) in (totals.first..).zip(&totals.readings) {
        let what = match reading {
            Reading::Average => "what a `time_average` averages",
            Reading::Extreme(_) => "what a `path_max` or a `path_min` follows",
            Reading::At(_) => continue,
        };
        let reads = |&output: &usize| graph.inputs(&[measures.outputs[output]]).contains(&input);
        let first = measures.list.iter().find(|measure| measure.outputs().iter().any(reads));
        let place = first.map_or(&reader.measure.key_place, |own| &own.place);
        formulas.all.push((what.to_owned(), term, place.clone()));
        if reading == Reading::Average && graph.is_test(term) {
            let is_barrier = |own: &&Measure| {
                own.outputs()
                    .iter()
                    .any(|own| reads(own) && graph.may_jump(&[measures.outputs[*own]]))
            };
            barriers.extend(measures.list.iter().filter(is_barrier).map(Measure::name));
        }
    }
    note_barriers(reader, barriers, names[0]);

    let variable = |(index, &start): (usize, &f64)| {
        let [drift, diffusion] = [index, time + index].map(|own| formulas.all[own].1);
        let guard = Guard::of(graph, [drift, diffusion], [index, time], (start, horizon));
        Variable { name: names[index].to_owned(), start, drift, diffusion, guard }
    };
    let variables = starts.iter().enumerate().map(variable).collect();
    let system = System {
        graph: graph.clone(),
        variables,
        correlation,
        horizon,
        readings: totals.readings.clone(),
    };
    match formulas.fault(&system, 0.0, &starts) {
        Some(fault) => Err(fault.error.with_help("every path starts there")),
        None => {
            Ok((Simulated::Other(Box::new(Equation::new(system, formulas, &measures))), measures))
        }
    }
}

/// A `mean` of the state is easily meant as its average along the path, as in an Asian option.
fn note_means(reader: &mut Reader<'_>, state: &str) -> Result<(), Error> {
    let is_of_the_end = |item: &&Item| {
        item.read(|own| Ok(own.calls(&["mean"]) && !own.calls(&Reading::FUNCTIONS)))
            .unwrap_or(false)
    };
    let names = Vec::from_iter(
        reader.measure.entries()?.iter().filter(is_of_the_end).map(|item| item.key.as_str()),
    );
    if !names.is_empty() {
        reader.note(format!("In {}, the mean is over all paths, of the value at the horizon. The average along one path, as an Asian option has it, is `time_average({state})`", list(names)));
    }
    Ok(())
}

/// These measures compare the time that a condition held.
fn note_barriers(reader: &mut Reader<'_>, mut names: Vec<&str>, state: &str) {
    names.sort_unstable();
    names.dedup();
    if !names.is_empty() {
        reader.note(format!("In {}, a `time_average` sees the path only at its steps. For a barrier, compare `path_max({state})` or `path_min({state})` with a number: that is faster, and can be unbiased", list(names)));
    }
}

/// The entries of the table at `key`, in the order of the variables.
fn formulas_of<'a>(table: &'a Item, key: &str, names: &[&str]) -> Result<Vec<&'a Item>, Error> {
    let example = format!("{{ {0} = \"0.2 * {0}\" }}", names[0]);
    let item = table.require(key, &example)?;
    let Value::Table(entries) = &item.value else {
        return Err(item.expected("a table").with_help(format!("write, say, {key} = {example}")));
    };
    if let Some(stray) = entries.iter().find(|entry| !names.contains(&&*entry.key)) {
        let message = format!("{} has a `{key}` but no `start`", quoted(&stray.key));
        let help = suggest(&stray.key, "the variables are", names.iter().copied());
        return Err(Error::invalid(message).with_help(help).at(&stray.key_place));
    }
    let entry = |&name: &&str| {
        item.get(name).ok_or_else(|| {
            Error::invalid(format!("{} has no `{key}`", quoted(name)))
                .with_help(format!("every variable needs one. If it has none, write {name} = 0"))
                .at(&item.key_place)
        })
    };
    names.iter().map(entry).collect()
}
