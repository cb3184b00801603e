//! `[chain]`: the user's own recursion.

mod branches;
mod period;
mod recursion;
mod shocks;

use std::sync::Arc;

use ubta_core::{Knowledge, Known};
use ubta_models::Distribution;

use self::recursion::Recursion;
use super::{Kind, Parts, Reader, Simulated, names};
use crate::{
    Error,
    document::Quote,
    formula::{self, Lowering, Meaning, Role},
    measure::Measures,
    wording::{quoted, suggest},
};

pub(super) const KIND: Kind = Kind {
    name: "chain",
    keys: &["parameters", "start", "noise", "let", "next", "period"],
    usual: names::usual,
    read,
    simulates: None,
};

/// The error for an entry of a list that is out of range.
pub(super) fn out_of_range(entry: &Quote, message: String) -> Error {
    let advice = match entry.site.role {
        Role::Entry { is_picked: true } => {
            "`pick` takes a draw of uniform(min=0, max=1), and the rows of a matrix are numbered from 1"
        }
        _ => "an index is a whole number, and the first is 1; `clip` can keep it in range",
    };
    Error::invalid(message).with_help(advice).at(&entry.place)
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let constants = names::parameters(table)?;
    let mut lowering = Lowering::new(constants.clone());
    let (states, values) = names::start(table, &constants, &mut lowering)?;
    let next = table.require("next", "{ x = \"0.9 * x + u\" }")?;
    let (mut noise_names, mut noise) = (Vec::new(), Vec::new());
    for item in names::entries(table, "noise")? {
        names::declare(&mut lowering, item, Meaning::Input(states.len() + noise.len()))?;
        noise_names.push(item.key.clone());
        noise.push(reader.distribution(item, &constants)?.distribution);
    }
    let mut quotes = names::lets(table, &mut lowering)?;
    let measuring = Lowering::continuing(lowering.graph.clone(), lowering.scope.clone());

    let names = || states.iter().map(|state| state.key.as_str());
    if let Some(stray) = next.entries()?.iter().find(|item| names().all(|name| name != item.key)) {
        return Err(Error::invalid(format!("{} has a `next` but no `start`", quoted(&stray.key)))
            .with_help(suggest(&stray.key, "the state variables are", names()))
            .at(&stray.key_place));
    }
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
        quotes.extend(item.quotes(&mut lowering));
    }
    let measures = Measures::read(reader.measure, measuring)?;
    names::refuse_idle_setting(reader)?;

    let graph = lowering.graph;
    let needed = graph.needed(&outputs);
    quotes.retain(|quote| needed[quote.site.id]);
    let branches = branches::find(&graph, &quotes);
    quotes.retain(|quote| matches!(quote.site.role, Role::Entry { .. }));
    reader.record.entries.clone_from(&quotes);
    let measured = measures.lowering.graph.inputs(&measures.outputs);
    let [prepare, step] = formula::compile_step(&graph, &outputs, states.len());
    let chain = Arc::new(Recursion {
        names: names().map(str::to_owned).collect(),
        start: values,
        noise_names,
        noise,
        graph,
        next: outputs,
        branches,
        outputs_noise: measured.iter().any(|&input| input >= states.len()),
        entries: quotes,
        prepare,
        step,
    });

    let stated = table.get("period");
    let period = period::read(stated, (&chain, &measures), &constants)?;
    reader.record.period = stated.map(|item| item.place.clone());
    shocks::judge(reader, &measures, &chain)?;
    let (own, period_is_stated) = (Arc::clone(&chain), stated.is_some());
    let extra_cost = chain.noise.iter().map(Distribution::extra_cost).sum::<u64>()
        + chain.graph.extra_cost(&chain.next)
        + measures.lowering.graph.extra_cost(&measures.outputs);
    let knowledge = move || Knowledge {
        extra_cost,
        period,
        period_is_stated,
        variables: own.names.clone(),
        branches: branches::judged(&own),
        ..Knowledge::default()
    };
    Ok((Simulated::Steps(Box::new(Known(chain, knowledge))), measures))
}
