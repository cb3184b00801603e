//! How long each customer of a log waited, and was served.

use std::sync::Arc;

use super::arrivals::{Findings, parts_of_days};
use crate::cells::is_missing;
use crate::cells::time::{Unit, microseconds};
use crate::formats::grid::{Row, Rows};
use crate::samples::quantity::Quantity;
use crate::samples::reader::Reader;
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::wording::{count, extend_with_new};
use crate::{DataFile, Error, Observations};

/// No wait or service is longer, in microseconds. It is about thirty years.
const LONGEST: f64 = 1e15;

/// A time of zeros that lies further than this from its start is no midnight. It is six hours.
const FAR: f64 = 6.0 * 3600e6;

/// The names of a log's columns.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "each is as in `ubta fit queue`")]
pub struct CustomerColumns<'a> {
    pub arrival: &'a str,
    pub date: Option<&'a str>,
    pub start: Option<&'a str>,
    pub end: Option<&'a str>,
    pub wait: Option<&'a str>,
    pub service: Option<&'a str>,
}

/// The rows of a log, and the same as those who were served and those who gave up.
pub(super) struct Groups<'a> {
    pub rows: Rows<'a>,
    pub served: Rows<'a>,
    pub leavers: Rows<'a>,
}

/// What gives each time.
pub(super) struct Quantities<'a> {
    names: CustomerColumns<'a>,
    pub waits: Quantity,
    pub services: Quantity,
    /// The column that says when a customer gave up, unless its wait is given.
    pub left: Option<&'a str>,
}

/// A value for each row, in microseconds. It is negative where it ends before it starts, as it does if its end is all zeros.
pub(super) struct Stays {
    pub waits: Vec<f64>,
    pub services: Vec<f64>,
    /// Whether the file has them as plain numbers.
    pub is_plain_wait: bool,
    pub is_plain_service: bool,
}

fn between(start: &str, end: &str) -> Quantity {
    Quantity::Between { start: (None, start.to_owned()), end: (None, end.to_owned()) }
}

impl<'a> Quantities<'a> {
    pub fn new(names: CustomerColumns<'a>, file: &DataFile) -> Result<Self, Error> {
        let CustomerColumns { arrival, start, end, wait, service, .. } = names;
        let column = |name: &str| Quantity::Column(Some(name.to_owned()));
        let waits = wait.map(column).or(start.map(|start| between(arrival, start)));
        let services = service.map(column).or(start.zip(end).map(|(a, b)| between(a, b)));
        let Some((waits, services)) = waits.zip(services) else {
            let [start, end, wait, service] =
                ["start", "end", "wait", "service"].map(|name| file.option(name));
            return Err(Error::invalid("a log needs each customer's wait and service time")
                .with_help(format!("give {start} and {end}, or {wait} and {service}")));
        };
        Ok(Self { names, waits, services, left: None })
    }

    pub fn with_leavers(self, table: &Table, groups: &Groups<'_>) -> Result<Self, Error> {
        if groups.served.len() == 0 {
            return Err(Error::data(format!("nobody in {} was served", table.title))
                .with_help(format!("{} picks those who gave up", table.file.option("abandoned"))));
        }
        let needs_column = self.names.wait.is_none() && groups.leavers.len() > 0;
        let left = needs_column
            .then(|| column_of_leaving(table, &groups.leavers, [self.names.start, self.names.end]));
        Ok(Self { left: left.transpose()?, ..self })
    }

    /// The waits of those who gave up.
    pub fn patience(&self) -> Quantity {
        self.left.map_or_else(|| self.waits.clone(), |left| between(self.names.arrival, left))
    }

    pub fn read<'t>(
        &self,
        table: &'t Table,
        groups: &Groups<'t>,
        found: &mut Findings,
    ) -> Result<Stays, Error> {
        let Groups { rows, served, leavers } = groups;
        let (waits, is_plain_wait) = lengths(table, &self.waits, served, found)?;
        let (patience, is_plain_patience) = match leavers.len() {
            0 => (Vec::new(), true),
            _ => lengths(table, &self.patience(), leavers, found)?,
        };
        let waits = interleaved(rows, served, waits, patience.into_iter());
        let (services, is_plain_service) = lengths(table, &self.services, served, found)?;
        let services = interleaved(rows, served, services, std::iter::repeat(f64::NAN));
        Ok(Stays {
            waits,
            services,
            is_plain_wait: is_plain_wait && is_plain_patience,
            is_plain_service,
        })
    }

    /// A further sentence of advice, if rows with no start may be those of customers who gave up.
    pub fn on_leavers(&self, table: &Table, groups: &Groups<'_>) -> Option<String> {
        let columns = [self.names.start, self.names.service].into_iter().flatten();
        let mut columns = columns.filter_map(|name| table.column(name).ok());
        let lacks_times = |column| groups.served.iter().any(|row| is_unset(row, column));
        (groups.leavers.len() == 0 && columns.any(lacks_times)).then(|| {
            let option = table.file.option("abandoned");
            format!(". If those customers gave up, give {option} a condition that picks them")
        })
    }

    /// Adds that to an error's advice.
    pub fn advise(&self, error: Error, table: &Table, groups: &Groups<'_>) -> Error {
        let help = error
            .help()
            .zip(self.on_leavers(table, groups))
            .map(|(own, more)| format!("{own}{more}"));
        help.into_iter().fold(error, Error::with_help)
    }
}

/// The quantity in microseconds, and whether the file has it as plain numbers.
fn lengths<'a>(
    table: &'a Table,
    quantity: &Quantity,
    rows: &Rows<'a>,
    found: &mut Findings,
) -> Result<(Vec<f64>, bool), Error> {
    let Observations { values, title, unit, remarks, warnings, .. } =
        Reader::read(table, quantity, rows, Vec::new())?;
    extend_with_new(&mut found.remarks, remarks);
    extend_with_new(&mut found.warnings, warnings);
    let size = microseconds(table.file.unit.unwrap_or(Unit::SECONDS).nanos);
    let mut values = Arc::unwrap_or_clone(values);
    if unit.is_none() && are_parts_of_days(&values) {
        found.warnings.push(parts_of_days(table, &title));
    }
    let column = table.column(quantity.columns().last().unwrap_or(&""))?;
    // If one time of zeros is no midnight, then none is.
    let is_far =
        |(row, value): (_, &f64)| !(0.0..=FAR).contains(&(value * size)) && is_unset(row, column);
    let has_unset =
        unit.is_some() && quantity.columns().len() == 2 && rows.iter().zip(&values).any(is_far);
    let mut each = values.iter_mut();
    table.each(rows.iter(), |row| match each.next() {
        Some(value) if has_unset && is_unset(row, column) => {
            *value = f64::NEG_INFINITY;
            Ok(())
        }
        Some(value) if value.abs() * size <= LONGEST => {
            *value = (*value * size).round();
            Ok(())
        }
        _ => Err(Fault::new(row, column, "makes a time of over thirty years")),
    })?;
    Ok((values, unit.is_none()))
}

/// Whether they are all whole seconds if they are days, and would be odd numbers of seconds.
fn are_parts_of_days(values: &[f64]) -> bool {
    let is_whole = |own: f64| (own - own.round()).abs() < 1e-3;
    values.iter().all(|&own| own < 1.0 && is_whole(own * 86_400.0))
        && values.iter().any(|&own| !is_whole(own * 100.0))
}

/// Whether a cell stands for no time: it is empty, says so, or is all zeros.
pub(super) fn is_unset(row: Row<'_>, column: usize) -> bool {
    let text = row.cell(column).text;
    is_missing(text)
        || text == "NaT"
        || ["1970-01-01", "1900-01-00", "1899-12-3"].iter().any(|own| text.starts_with(own))
        || !text.contains(|c: char| c.is_alphanumeric() && c != '0')
}

/// Which of these columns says when those who gave up left.
fn column_of_leaving<'a>(
    table: &Table,
    leavers: &Rows<'_>,
    names: [Option<&'a str>; 2],
) -> Result<&'a str, Error> {
    let unset = |name: &'a str| {
        let column = table.column(name).ok()?;
        Some((leavers.iter().filter(|&row| is_unset(row, column)).count(), name))
    };
    let best = names.into_iter().flatten().filter_map(unset).min_by_key(|own| own.0);
    best.filter(|own| 2 * own.0 <= leavers.len()).map(|own| own.1).ok_or_else(|| {
        let [wait, filter] = ["wait", "where"].map(|name| table.file.option(name));
        Error::data(format!(
            "{} does not say when its {} left: row {} has no start and no end",
            table.title,
            count(leavers.len(), "abandoning customer"),
            leavers.get(0).map_or(0, Row::number)
        ))
        .with_help(format!(
            "give {wait} a column with everybody's wait. Without one, patience cannot be fitted, so leave them out with {filter}"
        ))
    })
}

/// A value for each of the `rows`: the next of `own` where it is among the `some`, and otherwise of the `others`.
fn interleaved(
    rows: &Rows<'_>,
    some: &Rows<'_>,
    own: Vec<f64>,
    mut others: impl Iterator<Item = f64>,
) -> Vec<f64> {
    let mut own = some.iter().zip(own).peekable();
    let mut all = Vec::with_capacity(rows.len());
    all.extend(rows.iter().filter_map(|row| {
        own.next_if(|own| own.0.index() == row.index()).map(|own| own.1).or_else(|| others.next())
    }));
    all
}
