//! A queue's log: when each customer came, how long it waited, and how long it was served.

mod arrivals;
mod call;
mod days;

use self::arrivals::Findings;
pub use self::call::Call;
use super::quantity::Quantity;
use super::reader::Reader;
use super::request::{Filter, select};
use crate::cells::is_missing;
use crate::cells::time::{Unit, microseconds};
use crate::file::Caller;
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::text::fold;
use crate::wording::{count, extend_with_new, quoted};
use crate::{DataFile, Error, Observations, Warning, WarningKind};

/// No wait or service is longer, in microseconds. It is about thirty years.
const LONGEST: f64 = 1e15;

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

/// The customers of a log, in order of arrival. Times are in whole microseconds, which floats add exactly.
#[derive(Clone, Debug)]
pub struct Customers {
    /// From the midnight before the first, by the log's own clock.
    pub arrivals: Vec<f64>,
    /// Until its service started, or it gave up.
    pub waits: Vec<f64>,
    /// There is none, and so NaN, for one who gave up.
    pub services: Vec<f64>,
    /// That midnight's day, from 1 January 1970, if the log has dates.
    pub first_day: Option<i64>,
    /// The name and the length of the unit of plain numbers, and of the `calls`.
    pub unit: (&'static str, f64),
    /// Whether a start or an end is a sum of times that were rounded apart.
    pub is_summed: bool,
    /// Whether the file has them in this order.
    pub is_in_order: bool,
    /// What reads the service times again.
    pub service: Call,
    /// What reads the patience, if anybody gave up.
    pub patience: Option<Call>,
    /// What reads the gaps between arrivals, if anything can.
    pub gaps: Option<Call>,
    /// What was read, and which rows were not.
    pub source: String,
    /// Doubts about whether the file was understood.
    pub warnings: Vec<Warning>,
}

#[doc(hidden)]
impl DataFile {
    /// Reads the rows that meet the `filter`. Advice names options as flags, or as Python's `keywords`.
    pub fn customers(
        &self,
        names: CustomerColumns<'_>,
        [filter, abandoned]: [Option<&Filter<'_>>; 2],
        keywords: bool,
    ) -> Result<Customers, Error> {
        let CustomerColumns { arrival, date, start, end, wait, service } = names;
        let (unit, caller) =
            (self.unit.unwrap_or(Unit::SECONDS), Caller::Fit { keywords, is_log: true });
        let between = |start: &str, end: &str| Quantity::Between {
            start: (None, start.to_owned()),
            end: (None, end.to_owned()),
        };
        let column = |name: &str| Quantity::Column(Some(name.to_owned()));
        let of_waits = wait.map(column).or(start.map(|start| between(arrival, start)));
        let of_services = service.map(column).or(start.zip(end).map(|(a, b)| between(a, b)));
        let (Some(of_waits), Some(of_services)) = (of_waits, of_services) else {
            let file = Self { caller, ..self.clone() };
            let [start, end, wait, service] =
                ["start", "end", "wait", "service"].map(|name| file.option(name));
            return Err(Error::invalid("a log needs each customer's wait and service time")
                .with_help(format!("give {start} and {end}, or {wait} and {service}")));
        };

        let named = [Some(arrival), date, start, end, wait, service].into_iter().flatten();
        let wanted = named.chain(abandoned.iter().flat_map(|own| own.1.columns())).collect();
        let mut table = Self { unit: Some(unit), ..self.clone() }.table(caller, wanted, filter)?;
        let mut found = Findings { remarks: table.remarks.clone(), warnings: Vec::new() };
        let date = days::column(&table, arrival, date)?;
        days::settle_order(&mut table, date, arrival, &mut found.remarks)?;
        let table = &table;
        let rows = select(table, &Quantity::Column(None), filter, &mut found.warnings)?;
        let leavers = match abandoned {
            Some((_, own)) => own.select(table, &rows, None, &mut found.warnings)?,
            None => rows.filter(|_| false),
        };
        let served = rows.without(&leavers);
        if served.len() == 0 {
            return Err(Error::data(format!("nobody in {} was served", table.title))
                .with_help(format!("{} picks those who gave up", table.file.option("abandoned"))));
        }

        let mut read = |quantity: &Quantity, rows: &Rows<'_>| {
            lengths(table, quantity, rows, &mut found).map_err(|error| {
                advise(error, table, (names, abandoned.is_some()), &served).beside(&found.warnings)
            })
        };
        let (waits, is_plain_wait) = read(&of_waits, &served)?;
        let (services, is_plain_service) = read(&of_services, &served)?;
        let left = match (wait, leavers.len()) {
            (None, 1..) => Some(column_of_leaving(table, &leavers, [start, end])?),
            _ => None,
        };
        let of_leavers = left.map_or_else(|| of_waits.clone(), |left| between(arrival, left));
        let patience = if leavers.len() > 0 { Some(read(&of_leavers, &leavers)?) } else { None };
        let is_plain_wait = is_plain_wait && patience.as_ref().is_none_or(|own| own.1);
        let waits = interleaved(&rows, &served, waits, patience.into_iter().flat_map(|own| own.0));
        let services = interleaved(&rows, &served, services, std::iter::repeat(f64::NAN));

        let longest = waits.iter().zip(&services).map(|(a, b)| a + b.max(0.0)).fold(0.0, f64::max);
        let times = arrivals::read(table, &rows, (arrival, date), longest, &mut found)?;
        let calls = call::Calls { table, filter: filter.map(|own| own.0), unit };
        let served_if = abandoned.filter(|_| leavers.len() > 0).map(|own| format!("not ({})", own.0));
        if self.unit.is_none() {
            let plain = [(wait, is_plain_wait), (service, is_plain_service), (Some(arrival), times.is_plain)];
            let plain = plain.into_iter().filter_map(|(name, is_plain)| name.filter(|_| is_plain));
            found.warnings.extend(plain.filter_map(|name| other_unit(table, name)).next());
        }
        if table.len() > rows.len() {
            let (others, option) = (count(table.len() - rows.len(), "row"), table.file.option("where"));
            found.remarks.insert(0, format!("{others} left out by {option}"));
        }
        let lead = format!("{}: {}", table.title, count(rows.len(), "customer"));
        let order = Some(&times.order[..]).filter(|own| !own.is_sorted());
        Ok(Customers {
            service: calls.of(&of_services, is_plain_service, served_if.as_deref()),
            patience: served_if.as_ref().map(|served_if| {
                let event_end = left.filter(|&left| Some(left) != start);
                calls.of(&of_waits, is_plain_wait, None).with("censored", served_if).with_column("event_end", event_end, table)
            }),
            gaps: calls.gaps(arrival, &times),
            waits: arranged(waits, order),
            services: arranged(services, order),
            arrivals: arranged(times.values, order),
            first_day: times.first_day,
            unit: (unit.name, microseconds(unit.nanos)),
            is_summed: wait.is_some() || service.is_some(),
            is_in_order: order.is_none(),
            source: [lead].into_iter().chain(found.remarks).collect::<Vec<_>>().join("; "),
            warnings: found.warnings,
        })
    }
}

/// The quantity in microseconds, and whether the file has it as plain numbers.
fn lengths<'a>(
    table: &'a Table,
    quantity: &Quantity,
    rows: &Rows<'a>,
    found: &mut Findings,
) -> Result<(Vec<f64>, bool), Error> {
    let Observations { values, unit, remarks, warnings, .. } =
        Reader::read(table, quantity, rows, Vec::new())?;
    extend_with_new(&mut found.remarks, remarks);
    extend_with_new(&mut found.warnings, warnings);
    let size = microseconds(table.file.unit.unwrap_or(Unit::SECONDS).nanos);
    let mut values = std::sync::Arc::unwrap_or_clone(values);
    let column = table.column(quantity.columns().last().unwrap_or(&""))?;
    let mut each = values.iter_mut();
    table.each(rows.iter(), |row| match each.next() {
        Some(..0.0) => Err(Fault::new(row, column, "is negative, so it ends before it starts").with(Remedy::LeaveOutNegative)),
        Some(value) if *value * size <= LONGEST => {
            *value = (*value * size).round();
            Ok(())
        }
        _ => Err(Fault::new(row, column, "makes a time of over thirty years")),
    })?;
    Ok((values, unit.is_none()))
}

/// Whether a cell stands for no time: it is empty, says so, or is all zeros.
fn is_unset(row: Row<'_>, column: usize) -> bool {
    let text = row.cell(column).text;
    is_missing(text)
        || text == "NaT"
        || ["1970-01-01", "1900-01-00", "1899-12-3"].iter().any(|own| text.starts_with(own))
        || !text.contains(|c: char| c.is_alphanumeric() && c != '0')
}

/// Adds to an error's advice, if rows with no start may be those of customers who gave up.
fn advise(
    error: Error,
    table: &Table,
    (names, has_leavers): (CustomerColumns<'_>, bool),
    served: &Rows<'_>,
) -> Error {
    let columns = [names.start, names.service].into_iter().flatten();
    let mut columns = columns.filter_map(|name| table.column(name).ok());
    if has_leavers || !columns.any(|column| served.iter().any(|row| is_unset(row, column))) {
        return error;
    }
    let (help, option) = (error.help().unwrap_or_default(), table.file.option("abandoned"));
    let help = format!("{help}. If those customers gave up, give {option} a condition that picks them");
    error.with_help(help)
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

fn arranged(values: Vec<f64>, order: Option<&[u32]>) -> Vec<f64> {
    match order {
        Some(order) => order.iter().map(|&at| values[at as usize]).collect(),
        None => values,
    }
}

/// A warning if the name of a column of plain numbers, which were taken for seconds, says otherwise.
fn other_unit(table: &Table, name: &str) -> Option<Warning> {
    let units = [
        ("milliseconds", "ms msec millis milliseconds"),
        ("minutes", "min mins minute minutes"),
        ("hours", "h hr hrs hour hours"),
        ("days", "days"),
    ];
    let spelled = table.column_name(table.column(name).ok()?)?;
    let last = fold(spelled.rsplit(|c: char| !c.is_alphabetic()).find(|own| !own.is_empty())?);
    let (unit, _) = units.into_iter().find(|own| own.1.split(' ').any(|word| word == last))?;
    let advice = table.file.settle("unit", &[unit], "convert them");
    let message = format!(
        "the plain numbers in column {} were taken for seconds, though its name says {unit}. If they are, {advice}",
        quoted(spelled)
    );
    Some(Warning::new(WarningKind::TimeUnit, message))
}
