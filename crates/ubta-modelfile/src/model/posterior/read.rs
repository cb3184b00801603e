//! From the table to its formulas.

use std::sync::Arc;

use super::data::{self, Entry};
use super::{Formulas, Posterior, bounds};
use crate::{
    Error, ErrorKind, Warning,
    formula::{Lowering, Meaning, Over, Scope, Totals, Vectors},
    limits,
    measure::Measures,
    model::{Parts, Reader, Simulated, names},
    wording::{count, quoted},
};

/// A posterior, with any warning that two of its columns are from different rows and whether that is by their gaps.
type Built = (Posterior, Measures, Option<(Warning, bool)>);

pub(super) fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let constants = names::parameters(reader.table)?;
    let mut entries = Entry::read_all(reader, &constants)?;
    let mut built = build(reader, &constants, &entries);
    // Columns that are never in one sum keep their own rows.
    let needs_pairs = entries.iter().any(|own| own.is_matrix)
        || built.as_ref().map_or(true, |own| own.2.as_ref().is_some_and(|own| own.1));
    if needs_pairs && let Some(paired) = data::paired(&entries)? {
        (built, entries) = (build(reader, &constants, &paired), paired);
    }
    let (posterior, measures, unpaired) = built?;
    for Entry { item, columns, is_matrix } in &entries {
        for (number, column) in (1..).zip(columns) {
            match (is_matrix, &column.sample.source) {
                (false, _) => reader.note_column(&item.key, &column.sample),
                (true, Some(_)) => {
                    reader.note_column(&format!("{}, column {number}", item.key), &column.sample)
                }
                (true, None) => reader.record.numbers.push(column.sample.clone()),
            }
        }
    }
    reader.record.warnings.extend(unpaired.map(|own| own.0));
    Ok((Simulated::Other(Box::new(posterior)), measures))
}

fn build(reader: &Reader<'_>, constants: &Scope, entries: &[Entry]) -> Result<Built, Error> {
    let (table, mut lowering) = (reader.table, Lowering::tracing(constants.clone()));
    lowering.vectors = Vectors::WholeOnceNamed;
    let (variables, start) = names::start(table, constants, &mut lowering)?;
    if let Some(extra) = variables.items.get(limits::POSTERIOR_VARIABLES) {
        let (found, limit) = (start.len(), limits::POSTERIOR_VARIABLES);
        let message = format!("a posterior may have {limit} variables, and this one has {found}");
        return Err(Error::new(ErrorKind::Limit, message).at(&extra.key_place));
    }
    let (bounds, has_vectors) = (
        bounds::read(table, constants, (&variables, &start))?,
        variables.declared.len() < start.len(),
    );
    if ["let", "log_density"].iter().filter_map(|own| table.get(own)).any(|own| own.holds_text("@"))
        || entries.iter().any(|own| own.is_matrix)
    {
        lowering.vectors = Vectors::Whole;
    }
    let mut columns: Vec<&Entry> = Vec::new();
    for entry in entries {
        let meaning = match entry.is_matrix {
            true => Meaning::List(Arc::new(entry.matrix()?)),
            false => Meaning::Input(start.len() + columns.len()),
        };
        names::declare(&mut lowering, entry.item, meaning)?;
        columns.extend(Some(entry).filter(|own| !own.is_matrix));
    }
    let lengths = columns.iter().map(|own| (own.item.key.clone(), own.rows())).collect();
    lowering.totals = Totals {
        over: Over::Rows(lengths),
        first: start.len() + columns.len(),
        ..Totals::default()
    };
    let mut quotes = names::lets(table, &mut lowering)?;
    let item = table.require("log_density", "\"-0.5 * x^2\"")?;
    let id = item.read(|expr| lowering.formula(expr))?;
    quotes.extend(item.quotes(&mut lowering));

    let mut measures = Measures::read(reader.measure, lowering)?;
    measures.judge_by_spread(has_vectors);
    names::refuse_idle_setting(reader)?;
    let Lowering { graph, totals, vectors, .. } = &measures.lowering;
    let measured = measures.list.iter().flat_map(|measure| {
        measure.outputs().iter().map(|&output| (measures.outputs[output], &measure.place))
    });
    for (id, place) in [(id, &item.place)].into_iter().chain(measured) {
        let Some((name, rows)) = measures.lowering.columns_in(id).first() else { continue };
        let error = match totals.other_length {
            Some(len) => Error::invalid(format!(
                "{} has {}, but a vector beside it has {len}",
                quoted(name),
                count(*rows, "row")
            ))
            .with_help("a `sum` takes them row by row, so they need one length"),
            None => Error::invalid(format!("{} is a column of data", quoted(name)))
                .with_help("use it inside `sum(…)`, which takes it row by row"),
        };
        return Err(error.at(place));
    }
    let unpaired = totals.terms.iter().find_map(|&(term, _)| {
        data::unpaired(&Vec::from_iter(totals.columns_read(graph, term).map(|own| columns[own])))
    });
    let formulas = Formulas {
        graph: graph.clone(),
        density: (id, item.place.clone()),
        outputs: measures.outputs.clone(),
        probes: measures.probes(&quotes),
        totals: totals.clone(),
        columns: columns.iter().map(|own| own.columns[0].sample.clone()).collect(),
        quotes,
    };
    let posterior =
        Posterior::new(formulas, (&variables, start), bounds, *vectors == Vectors::Whole)?;
    posterior.check(&variables.items)?;
    Ok((posterior, measures, unpaired))
}
