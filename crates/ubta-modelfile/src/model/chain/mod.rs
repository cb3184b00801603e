//! `[chain]`: the user's own recursion.

mod block;
mod branches;
mod matrix;
mod period;
mod recursion;
mod shocks;
mod summaries;
mod variables;

use std::sync::{Arc, LazyLock};

use ubta_core::{Knowledge, Known, Slow};

use self::recursion::Summaries;
pub(super) use self::recursion::{Next, Noise, Recursion};
use super::names::{self, Variables};
use super::{Kind, Parts, Reader, Simulated, StepsAhead, tails};
use crate::{
    Error,
    distribution::Family,
    document::{Item, Quote},
    formula::{Facts, Lowering, Role, Vectors},
    measure::Measures,
    wording::{quoted, suggest},
};

pub(super) const KIND: Kind = Kind {
    name: "chain",
    keys: &["parameters", "start", "noise", "let", "next", "period", names::HORIZON],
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
    lowering.vectors = Vectors::WholeOnceNamed;
    let (states, start) = names::start(table, &constants, &mut lowering)?;
    let next = table.require("next", "{ x = \"0.9 * x + u\" }")?;
    let (mut drawn, mut noise, mut is_light) = (Variables::default(), Noise::default(), Vec::new());
    for item in names::entries(table, "noise")? {
        let (shape, specs) = reader.noise(item, &constants)?;
        drawn.add((item, shape), start.len(), &mut lowering)?;
        let each = Vec::from_iter(specs.iter().cycle().take(shape.len()));
        for spec in &each {
            let range = spec.distribution.support();
            lowering
                .graph
                .facts
                .insert(start.len() + is_light.len(), Facts { range, ..Facts::default() });
            is_light.push(matches!(spec.family, Family::Normal) || (range.1 - range.0).is_finite());
        }
        noise.add(&item.key, each.iter().map(|own| own.distribution.clone()));
    }
    let horizon = names::horizon(table, &constants)?;

    // Which variables stay on a lattice shows only once the step has been read, so it is read again with that known.
    let mut plain = lowering.fork();
    let next_of_plain = step(table, (&states, next), &mut plain)?.next;
    let counters = variables::counters(&plain.graph, &next_of_plain.of_entries);
    lowering.graph.set_lattices(variables::lattices(
        &mut plain.graph,
        (&start, &next_of_plain.of_entries),
        &noise.distributions,
    ));
    let Step { next, mut quotes, lets, measuring } = step(table, (&states, next), &mut lowering)?;
    let mut measures = Measures::read(reader.measure, measuring)?;
    measures.quotes.extend_from_slice(&quotes[..lets]);
    names::refuse_idle_setting(reader)?;

    let graph = lowering.graph;
    let needed = graph.needed(&next.of_entries);
    quotes.retain(|quote| needed[quote.site.id]);
    let branches = branches::find(&graph, &quotes);
    quotes.retain(|quote| matches!(quote.site.role, Role::Entry { .. }));
    reader.record.entries.clone_from(&quotes);
    let has_vectors = states.declared.iter().chain(&drawn.declared).any(|own| own.1.len() > 1);
    let measured = (measures.lowering.graph.clone(), measures.outputs.clone());
    let chain = Recursion::new((states.names, start), noise, (graph, next), &measures);
    let chain = Arc::new(Recursion {
        telling: variables::telling((&chain.graph, &chain.next), &measures, &counters),
        summarise: has_vectors.then(|| Summaries::lazily(measured.clone())),
        counters,
        branches,
        entries: quotes,
        ..chain
    });

    let stated = table.get("period").filter(|_| horizon.is_none());
    let period =
        stated.map(|item| period::stated(item, &chain, &measured, &constants)).transpose()?;
    reader.record.period = stated.map(|item| item.place.clone());
    reader.record.horizon = horizon.map(StepsAhead);
    shocks::judge(reader, &measures, &chain)?;
    let is_light = variables::light_inputs(&chain, &is_light);
    reader.record.is_light = Some(Box::new(move |graph, id| {
        tails::is_tame(graph, id, |exponent| graph.is_affine(exponent))
            && graph.inputs(&[id]).into_iter().all(|input| is_light[input])
    }));

    let (own, extra_cost) = (Arc::clone(&chain), chain.extra_cost(&measures));
    // This takes trials, and a model on resampled data never needs it.
    let knowledge = LazyLock::new(move || {
        let (variables, branches) = (own.names.clone(), branches::judged(&own, horizon));
        let known = Knowledge { extra_cost, variables, branches, ..Knowledge::default() };
        if horizon.is_some() {
            return known;
        }
        let (clocks, matrices) = (period::Clocks::of(&own, &measured), matrix::Findings::of(&own));
        Knowledge {
            period: period.or(clocks.period()),
            period_is_stated: period.is_some(),
            slowest: Slow::slowest(
                clocks.slow.filter(|_| period.is_none()).into_iter().chain(matrices.slow),
            ),
            closed_classes: matrices.closed_classes,
            has_total: variables::has_total(&own),
            ..known
        }
    });
    Ok((Simulated::Steps(Arc::new(Known(chain, move || knowledge.clone()))), measures))
}

/// The formulas of a step.
struct Step {
    next: Next,
    /// The first `lets` of these are the parts of the `let` entries.
    quotes: Vec<Quote>,
    lets: usize,
    /// For the measures, which see those entries.
    measuring: Lowering<'static>,
}

fn step(
    table: &Item,
    (states, next): (&Variables, &Item),
    lowering: &mut Lowering<'_>,
) -> Result<Step, Error> {
    let mut quotes = names::lets(table, lowering)?;
    let (lets, measuring) = (quotes.len(), lowering.fork());
    let names = || states.declared.iter().map(|state| state.0.key.as_str());
    if let Some(stray) = next.entries()?.iter().find(|item| names().all(|name| name != item.key)) {
        return Err(Error::invalid(format!("{} has a `next` but no `start`", quoted(&stray.key)))
            .with_help(suggest(&stray.key, "the state variables are", names()))
            .at(&stray.key_place));
    }
    let mut outputs = Next::default();
    for &(state, shape) in &states.declared {
        let item = next.get(&state.key).ok_or_else(|| {
            Error::invalid(format!("{} has a `start` but no `next`", quoted(&state.key)))
                .with_help(
                    "give it a formula in `next`, or move it to `parameters` if it never changes",
                )
                .at(&state.key_place)
        })?;
        let (id, graph) = (item.read(|expr| lowering.nodes(expr, shape))?[0], &mut lowering.graph);
        for part in graph.parts(id) {
            let is_on_lattice =
                |entry| graph.facts.get(&entry).is_some_and(|own| own.lattice.is_some());
            let stays = (outputs.of_entries.len()..).take(graph.len(part)).all(is_on_lattice);
            let part = if stays { graph.mended(part) } else { part };
            outputs.add(graph, part);
        }
        quotes.extend(item.quotes(lowering));
    }
    Ok(Step { next: outputs, quotes, lets, measuring })
}
