//! `[sde]`: a scalar stochastic differential equation, up to a horizon.

mod guard;
mod inputs;
mod scheme;

use std::any::TypeId;

use ubta_core::multilevel::{CoupledSource, Mesh, Paths};
use ubta_core::{Error as CoreError, Fork, Transform};
use ubta_models::sde::{Columns, Payoff};

use self::guard::Guard;
use self::inputs::{STATE, TIME};
use self::scheme::Milstein;
use super::{Dynamics, Kind, Parts, Reader, Simulated, names};
use crate::{
    Error, Place,
    document::{Item, Quote, Value},
    formula::{self, Graph, Id, Lowering, Meaning, Over, Program, Totals},
    measure::{Measures, Probes, calls},
    wording::{figure, list, quoted},
};

pub(super) const KIND: Kind = Kind {
    name: "sde",
    keys: &["parameters", "start", "let", "drift", "diffusion", "horizon"],
    usual: names::usual,
    read,
    simulates: Some(TypeId::of::<Equation>()),
};

/// A state beyond this has blown up, whatever formula overflows on it.
const BLOWN_UP: f64 = 1e30;

/// An equation with its measures, whose outputs are payoffs.
#[allow(missing_debug_implementations)]
pub struct Equation {
    horizon: f64,
    /// The plain scheme, and then any guarded one.
    schemes: Vec<Schemes>,
    /// Its measures' forks, and the program that makes their probes of the ends.
    forks: (Vec<Fork>, Program),
    is_rough: bool,
    name: String,
    graph: Graph,
    /// What a step evaluates: the drift, the diffusion, and the term of each average.
    formulas: Vec<(&'static str, Id, Place)>,
    quotes: Vec<Quote>,
}

struct Schemes {
    measured: Milstein,
    /// The same, whose outputs are the last state and the path's averages.
    ends: Milstein,
}

impl Equation {
    fn source(
        &self,
        mesh: &Mesh,
        pick: fn(&Schemes) -> &Milstein,
    ) -> Result<Box<dyn CoupledSource + '_>, CoreError> {
        let (steps, schemes) =
            (mesh.coarsest_steps, &self.schemes[usize::from(mesh.guarded && self.has_guard())]);
        let payoff = Payoff::of_columns(pick(schemes), self.horizon).with_coarsest_steps(steps);
        Ok(Box::new(
            payoff
                .map_err(|_| CoreError::parameter("the coarsest steps", steps, "a power of two"))?,
        ))
    }
}

impl Paths for Equation {
    fn payoffs(&self, mesh: &Mesh) -> Result<Box<dyn CoupledSource + '_>, CoreError> {
        self.source(mesh, |own| &own.measured)
    }

    fn ends(&self, mesh: &Mesh) -> Result<Box<dyn CoupledSource + '_>, CoreError> {
        self.source(mesh, |own| &own.ends)
    }

    fn forks(&self) -> (&[Fork], &dyn Transform) {
        (&self.forks.0, &self.forks.1)
    }

    fn is_rough(&self) -> bool {
        self.is_rough
    }

    fn has_guard(&self) -> bool {
        self.schemes.len() > 1
    }

    fn size(&self) -> (usize, u64) {
        (self.schemes[0].measured.outputs(), self.schemes[0].measured.step_cost())
    }
}

impl Dynamics for Equation {
    fn explain(&self, error: &CoreError) -> Option<Error> {
        let &CoreError::NonFinitePath { from: Some([t, x]), steps, .. } = error else {
            return None;
        };
        let name = &self.name;
        let (value, fault) = self.fault(t, x).unzip();
        if value.is_some_and(f64::is_nan) && x.abs() < BLOWN_UP {
            let help = format!(
                "a step can land where the solution never goes, so a formula needs a value there too: write, say, \
                 `sqrt(max({name}, 0))`"
            );
            return fault.map(|fault| fault.with_help(help));
        }
        let (reached, time) = (figure(x), figure(t));
        let message =
            format!("a path of {steps} steps blew up: {name} had reached {reached} at t = {time}");
        let values = self.graph.evaluate(|input| if input == TIME { t } else { x });
        let size = |index: &usize| values[self.formulas[*index].1].abs();
        let largest = (0..2).max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let blew_up = Error::invalid(message).at(&self.formulas[largest].2).with_help(
            "the solution may reach infinity before the horizon, meet a pole, or need more than a million steps to be \
             stable",
        );
        // In a sweep it may be another setting's path, which this model's formulas do not explain.
        (x.abs() >= BLOWN_UP || fault.is_some()).then_some(blew_up)
    }
}

impl Equation {
    /// The first formula that has no finite value here, as that value and an error.
    fn fault(&self, t: f64, x: f64) -> Option<(f64, Error)> {
        let values = self.graph.evaluate(|input| if input == TIME { t } else { x });
        let (what, id, place) = self.formulas.iter().find(|own| !values[own.1].is_finite())?;
        let (value, name, x, t) = (values[*id], &self.name, figure(x), figure(t));
        let message = format!("{what} is {value} where {name} = {x} and t = {t}");
        let trail = self.graph.trail(*id, &values).into_iter().map(|id| (id, values[id]));
        Some((value, names::blame(message, trail, &self.quotes, place)))
    }
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let constants = names::parameters(table)?;
    let mut lowering = Lowering::tracing(constants.clone());
    let mut named = ["parameters", "start", "let"].into_iter();
    if let Some(item) = named.find_map(|key| table.get(key)?.get("t")) {
        let error = Error::invalid("`t` is the time in an [sde]").with_help("choose another name");
        return Err(error.at(&item.key_place));
    }
    lowering.declare("t", Meaning::Input(TIME));
    let (states, starts) = names::start(table, &constants, &mut lowering)?;
    if let Some(second) = states.get(1) {
        return Err(Error::invalid("[sde] has one state variable, and this is a second")
            .with_help("a measure can use the path's `time_average(…)` without one")
            .at(&second.key_place));
    }
    let name = &states[STATE].key;
    let mut quotes = names::lets(table, &mut lowering)?;
    let mut formulas = Vec::new();
    for (key, what) in [("drift", "the drift"), ("diffusion", "the diffusion")] {
        let item = formula_of(table, key, name)?;
        formulas.push((what, item.read(|expr| lowering.formula(expr))?, item.place.clone()));
        quotes.extend(item.quotes(&mut lowering));
    }
    let item = table.require("horizon", "1")?;
    let horizon = item.read(|expr| Lowering::new(constants.clone()).constant(expr))?;
    if !(1e-100..1e100).contains(&horizon) {
        let message = format!("the horizon must be a positive time, but it is {}", figure(horizon));
        return Err(Error::invalid(message).at(&item.place));
    }

    lowering.totals = Totals { over: Over::Path, first: TIME + 1, terms: Vec::new() };
    let measures = Measures::read(reader.measure, lowering)?;
    names::refuse_idle_setting(reader)?;
    note_means(reader, name)?;
    let Lowering { graph, totals, .. } = &measures.lowering;
    for (input, &(term, _)) in (totals.first..).zip(&totals.terms) {
        let reads = |&output: &usize| graph.inputs(&[measures.outputs[output]]).contains(&input);
        let first = measures.list.iter().find(|measure| measure.outputs().iter().any(reads));
        let place = first.map_or(&reader.measure.key_place, |own| &own.place);
        formulas.push(("what a `time_average` averages", term, place.clone()));
    }

    let ids = Vec::from_iter(formulas.iter().map(|own| own.1));
    let schemes = |guard: Guard| {
        let scheme =
            |outputs| Milstein::new(graph, &ids, (starts[STATE], horizon), &guard, outputs);
        Schemes { measured: scheme(Some(&measures.outputs)), ends: scheme(None) }
    };
    let guard = Guard::needed(graph, [ids[0], ids[1]], (starts[STATE], horizon));
    let probes = measures.probes(&quotes);
    let is_rough = graph.may_jump(&[&measures.outputs[..], &ids[1..2]].concat())
        || guard.as_ref().is_some_and(|own| own.reaches_bound);
    let equation = Equation {
        horizon,
        schemes: [Guard::default()].into_iter().chain(guard).map(schemes).collect(),
        is_rough,
        forks: of_ends(probes, horizon, totals.terms.len()),
        name: name.clone(),
        graph: graph.clone(),
        formulas,
        quotes,
    };
    match equation.fault(0.0, starts[STATE]) {
        Some((_, error)) => Err(error.with_help("every path starts there")),
        None => Ok((Simulated::Other(Box::new(equation)), measures)),
    }
}

/// A `mean` of the state is easily meant as its average along the path, as in an Asian option.
fn note_means(reader: &mut Reader<'_>, state: &str) -> Result<(), Error> {
    let is_of_the_end = |item: &&Item| {
        item.read(|own| Ok(calls(own, &["mean"]) && !calls(own, &["time_average"])))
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

/// The same probes, of the last state and so many averages.
fn of_ends(
    Probes { forks, graph, columns }: Probes,
    horizon: f64,
    averages: usize,
) -> (Vec<Fork>, Program) {
    let mut own = Graph::default();
    let mut inputs = Vec::from_iter((0..=averages).map(|input| own.input(input)));
    inputs.insert(TIME, own.constant(horizon));
    let columns = Vec::from_iter(columns.iter().map(|&id| own.substitute(&graph, id, &inputs)));
    (forks, formula::compile(&own, &columns))
}

/// The one entry of the table at `key`, which is that of the state variable.
fn formula_of<'a>(table: &'a Item, key: &str, name: &str) -> Result<&'a Item, Error> {
    let example = format!("{{ {name} = \"0.2 * {name}\" }}");
    let (item, help) = (table.require(key, &example)?, format!("write, say, {key} = {example}"));
    let Value::Table(entries) = &item.value else {
        return Err(item.expected("a table").with_help(help));
    };
    if let Some(stray) = entries.iter().find(|entry| entry.key != name) {
        let message = format!("{} has a `{key}` but no `start`", quoted(&stray.key));
        let help = format!("the state variable is {}", quoted(name));
        return Err(Error::invalid(message).with_help(help).at(&stray.key_place));
    }
    let empty =
        || Error::invalid(format!("`{key}` has no formula")).with_help(help).at(&item.place);
    entries.first().ok_or_else(empty)
}
