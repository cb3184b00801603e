//! `[chain]`: the user's own recursion.

mod branches;
mod matrix;
mod period;
mod recursion;
mod shocks;
mod variables;

use std::sync::{Arc, LazyLock};

use ubta_core::{Knowledge, Known, Slow};
use ubta_models::Distribution;

use self::recursion::Recursion;
use super::{Kind, Parts, Reader, Simulated, names};
use crate::{
    Error,
    distribution::Family,
    document::{Item, Quote},
    formula::{self, Facts, Id, Lowering, Meaning, Role},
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
    let (mut noise_names, mut noise, mut is_light) = (Vec::new(), Vec::new(), Vec::new());
    for item in names::entries(table, "noise")? {
        let input = states.len() + noise.len();
        names::declare(&mut lowering, item, Meaning::Input(input))?;
        noise_names.push(item.key.clone());
        let spec = reader.distribution(item, &constants, super::Draws::InOrder)?;
        let range = spec.distribution.support();
        lowering.graph.facts.insert(input, Facts { range, ..Facts::default() });
        is_light.push(matches!(spec.family, Family::Normal) || (range.1 - range.0).is_finite());
        noise.push(spec.distribution);
    }

    // Which variables stay on a lattice shows only once the step has been read, so it is read again with that known.
    let mut plain = Lowering::continuing(lowering.graph.clone(), lowering.scope.clone());
    let next_of_plain = step(table, (states, next), &mut plain)?.next;
    let counters = variables::counters(&plain.graph, &next_of_plain);
    lowering.graph.set_lattices(variables::lattices(
        &mut plain.graph,
        (&values, &next_of_plain),
        &noise,
    ));
    let Step { next: outputs, mut quotes, lets, measuring } =
        step(table, (states, next), &mut lowering)?;
    let mut measures = Measures::read(reader.measure, measuring)?;
    measures.quotes.extend_from_slice(&quotes[..lets]);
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
        names: states.iter().map(|state| state.key.clone()).collect(),
        telling: variables::telling((&graph, &outputs), &measures, &counters),
        counters,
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
    let measured = (measures.lowering.graph.clone(), measures.outputs.clone());
    let period =
        stated.map(|item| period::stated(item, &chain, &measured, &constants)).transpose()?;
    reader.record.period = stated.map(|item| item.place.clone());
    shocks::judge(reader, &measures, &chain)?;
    let own = Arc::clone(&chain);
    reader.record.is_light =
        Some(Box::new(move |graph, id| variables::has_every_moment(&own, &is_light, graph, id)));

    let own = Arc::clone(&chain);
    let extra_cost = chain.noise.iter().map(Distribution::extra_cost).sum::<u64>()
        + chain.graph.extra_cost(&chain.next)
        + measures.lowering.graph.extra_cost(&measures.outputs);
    // This takes trials, and a model on resampled data never needs it.
    let knowledge = LazyLock::new(move || {
        let (clocks, matrices) = (period::Clocks::of(&own, &measured), matrix::Findings::of(&own));
        Knowledge {
            extra_cost,
            period: period.or(clocks.period()),
            period_is_stated: period.is_some(),
            variables: own.names.clone(),
            branches: branches::judged(&own),
            slowest: Slow::slowest(
                clocks.slow.filter(|_| period.is_none()).into_iter().chain(matrices.slow),
            ),
            closed_classes: matrices.closed_classes,
            has_total: variables::has_total(&own),
            ..Knowledge::default()
        }
    });
    Ok((Simulated::Steps(Arc::new(Known(chain, move || knowledge.clone()))), measures))
}

/// The formulas of a step.
struct Step {
    /// Each state variable's next value.
    next: Vec<Id>,
    /// The first `lets` of these are the parts of the `let` entries.
    quotes: Vec<Quote>,
    lets: usize,
    /// For the measures, which see those entries.
    measuring: Lowering<'static>,
}

fn step(
    table: &Item,
    (states, next): (&[Item], &Item),
    lowering: &mut Lowering<'_>,
) -> Result<Step, Error> {
    let mut quotes = names::lets(table, lowering)?;
    let (lets, measuring) =
        (quotes.len(), Lowering::continuing(lowering.graph.clone(), lowering.scope.clone()));
    let names = || states.iter().map(|state| state.key.as_str());
    if let Some(stray) = next.entries()?.iter().find(|item| names().all(|name| name != item.key)) {
        return Err(Error::invalid(format!("{} has a `next` but no `start`", quoted(&stray.key)))
            .with_help(suggest(&stray.key, "the state variables are", names()))
            .at(&stray.key_place));
    }
    let mut outputs = Vec::new();
    for (variable, state) in states.iter().enumerate() {
        let item = next.get(&state.key).ok_or_else(|| {
            Error::invalid(format!("{} has a `start` but no `next`", quoted(&state.key)))
                .with_help(
                    "give it a formula in `next`, or move it to `parameters` if it never changes",
                )
                .at(&state.key_place)
        })?;
        let id = item.read(|expr| lowering.formula(expr))?;
        let stays_on_lattice =
            lowering.graph.facts.get(&variable).is_some_and(|own| own.lattice.is_some());
        outputs.push(if stays_on_lattice { lowering.graph.mended(id) } else { id });
        quotes.extend(item.quotes(lowering));
    }
    Ok(Step { next: outputs, quotes, lets, measuring })
}
