//! `[posterior]`: a log-density, known up to a constant, from formulas and columns of data.

mod faults;

use std::any::TypeId;
use std::sync::Arc;

use ubta_core::Fork;
use ubta_core::mcmc::Density;

use super::{Kind, Parts, Reader, Simulated, names};
use crate::{
    Error, ErrorKind, Observations, Place, Warning, WarningKind,
    distribution::{self, Family, Sample, Scheme},
    document::{Item, Quote, Value},
    formula::{AtPoint, Graph, Id, Lowering, Meaning, Over, Scope, Totals},
    limits,
    measure::Measures,
    wording::quoted,
};

pub(super) const KIND: Kind = Kind {
    name: "posterior",
    keys: &["parameters", "start", "data", "let", "log_density"],
    usual: names::usual,
    read,
    simulates: Some(TypeId::of::<Posterior>()),
};

/// A target for MCMC, with what is measured on it.
#[allow(missing_debug_implementations)]
pub struct Posterior {
    start: Vec<f64>,
    density: AtPoint,
    measures: AtPoint,
    forks: Vec<Fork>,
    probes: AtPoint,
    // The rest is for messages.
    names: Vec<String>,
    graph: Graph,
    formula: (Id, Place),
    totals: Totals,
    columns: Vec<Arc<Sample>>,
    quotes: Vec<Quote>,
}

impl Density for Posterior {
    fn start(&self) -> &[f64] {
        &self.start
    }

    fn log_density(&self, at: &[f64]) -> f64 {
        self.density.with_values(at, |values| values[self.formula.0])
    }

    fn outputs(&self) -> usize {
        self.measures.outputs()
    }

    fn measure(&self, at: &[f64], values: &mut [f64]) {
        self.measures.evaluate(at, values);
    }

    fn forks(&self) -> &[Fork] {
        &self.forks
    }

    fn probe(&self, at: &[f64], values: &mut [f64]) {
        self.probes.evaluate(at, values);
    }

    fn cost(&self) -> u64 {
        self.density.cost + self.measures.cost
    }

    fn is_improper(&self, points: &[Vec<f64>]) -> bool {
        let is_endless = |point: &Vec<f64>| self.endless(point).next().is_some();
        points.iter().take(2).all(is_endless) || points.iter().any(|own| self.ends_in_overflow(own))
    }
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let constants = names::parameters(table)?;
    let mut lowering = Lowering::tracing(constants.clone());
    let (variables, start) = names::start(table, &constants, &mut lowering)?;
    if let Some(extra) = variables.items.get(limits::POSTERIOR_VARIABLES) {
        let message = format!("a posterior may have {} variables", limits::POSTERIOR_VARIABLES);
        return Err(Error::new(ErrorKind::Limit, message).at(&extra.key_place));
    }
    let (mut columns, mut lengths) = (Vec::new(), Vec::new());
    let items = names::entries(table, "data")?;
    for item in items {
        names::declare(&mut lowering, item, Meaning::Input(start.len() + columns.len()))?;
        let column = column(reader, item, &constants)?;
        lengths.push((item.key.clone(), column.observations.values().len()));
        columns.push(column);
    }
    let first = start.len() + columns.len();
    lowering.totals = Totals { over: Over::Rows(lengths), first, ..Totals::default() };
    let mut quotes = names::lets(table, &mut lowering)?;
    let item = table.require("log_density", "\"-0.5 * x^2\"")?;
    let id = item.read(|expr| lowering.formula(expr))?;
    quotes.extend(item.quotes(&mut lowering));

    let measures = Measures::read(reader.measure, lowering)?;
    names::refuse_idle_setting(reader)?;
    let measured = measures.list.iter().flat_map(|measure| {
        measure.outputs().iter().map(|&output| (measures.outputs[output], &measure.place))
    });
    for (id, place) in [(id, &item.place)].into_iter().chain(measured) {
        if let Some((name, _)) = measures.lowering.columns_in(id).first() {
            return Err(Error::invalid(format!("{} is a column of data", quoted(name)))
                .with_help("use it inside `sum(…)`, which takes it row by row")
                .at(place));
        }
    }

    let Lowering { graph, totals, .. } = &measures.lowering;
    if let Some(warning) = totals.terms.iter().find_map(|&(term, _)| {
        let read = totals.columns_read(graph, term);
        unpaired(&Vec::from_iter(read.map(|own| (&*items[own].key, &*columns[own].observations))))
    }) {
        reader.record.warnings.push(warning);
    }
    let data = Vec::from_iter(columns.iter().map(|column| column.observations.values()));
    let probes = measures.probes(&quotes);
    let posterior = Posterior {
        probes: AtPoint::new(&probes.graph, &probes.columns, totals, &data),
        forks: probes.forks,
        density: AtPoint::new(graph, &[id], totals, &data),
        measures: AtPoint::new(graph, &measures.outputs, totals, &data),
        start,
        names: variables.names,
        graph: graph.clone(),
        formula: (id, item.place.clone()),
        totals: totals.clone(),
        columns,
        quotes,
    };
    posterior.check(&variables.items)?;
    Ok((Simulated::Other(Box::new(posterior)), measures))
}

/// A warning if the named columns of one `sum` are of one length by chance, as when each leaves out its own gaps.
fn unpaired(columns: &[(&str, &Observations)]) -> Option<Warning> {
    let ((first, own), rest) = columns.split_first()?;
    let (second, _) = rest.iter().find(|(_, other)| own.has_other_rows(other))?;
    let message = format!(
        "a `sum` pairs {} with {} in order, but they come from different rows. Unless that is meant, give both the \
         same `where`",
        quoted(first),
        quoted(second)
    );
    Some(Warning::new(WarningKind::UnpairedRows, message))
}

/// Reads a whole column, from a list of numbers or from `data(…)`.
fn column(reader: &mut Reader<'_>, item: &Item, constants: &Scope) -> Result<Arc<Sample>, Error> {
    let family = match &item.value {
        Value::List(cells) if !cells.is_empty() => {
            let values = cells.iter().map(Item::number).collect::<Result<Vec<_>, _>>()?;
            return Sample::new(Observations::listed(values), None)
                .map_err(|own| own.at(&item.place));
        }
        Value::Text(_) => {
            item.read(|expr| distribution::read(expr, constants, reader.files))?.family
        }
        _ => Family::Other,
    };
    let Family::Data(sample) = family else {
        return Err(Error::invalid(format!("{} must be a column of data", quoted(&item.key)))
            .with_help("write a list of numbers, or \"data(file='heights.csv', column='cm')\"")
            .at(&item.place));
    };
    if sample.scheme != Scheme::Independent {
        let message = "`block` and `censored` are for resampling, and this column is taken whole";
        return Err(Error::invalid(message).at(&item.place));
    }
    reader.note_column(&item.key, &sample);
    Ok(sample)
}
