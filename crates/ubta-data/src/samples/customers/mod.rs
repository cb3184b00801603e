//! A queue's log: when each customer came, how long it waited, and how long it was served.

mod arrivals;
mod call;
mod days;
mod slips;
mod stays;

use self::arrivals::Findings;
pub use self::call::Call;
use self::slips::Slips;
pub use self::stays::CustomerColumns;
use self::stays::{Groups, Quantities, Stays};
use super::quantity::Quantity;
use super::request::{Filter, select};
use crate::cells::time::{Unit, microseconds};
use crate::file::Caller;
use crate::tables::table::Table;
use crate::text::fold;
use crate::wording::{count, quoted};
use crate::{DataFile, Error, Warning, WarningKind};

/// The customers of a log, in order of arrival. Times are in whole microseconds, which floats add exactly.
#[derive(Clone, Debug)]
pub struct Customers {
    /// By the log's own clock, from the start of the day before the first. So a shift that began then has no negative times.
    pub arrivals: Vec<f64>,
    /// Until its service started, or it gave up.
    pub waits: Vec<f64>,
    /// There is none, and so NaN, for one who gave up.
    pub services: Vec<f64>,
    /// That day, from 1 January 1970, if the log has dates.
    pub first_day: Option<i64>,
    /// The name and the length of the unit of plain numbers, and of the `calls`.
    pub unit: (&'static str, f64),
    /// Whether a start or an end is a sum of times that were rounded apart.
    pub is_summed: bool,
    /// Whether services are plain numbers that were taken for seconds, beside arrivals that are times of day.
    pub is_unit_assumed: bool,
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
        let quantities = Quantities::new(names, &Self { caller, ..self.clone() })?;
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
        if table.len() > rows.len() {
            let (others, option) =
                (count(table.len() - rows.len(), "row"), table.file.option("where"));
            found.remarks.insert(0, format!("{others} left out by {option}"));
        }
        let mut groups = Groups { served: rows.without(&leavers), leavers, rows };
        let mut conditions = Vec::from_iter(filter.map(|own| own.0.to_owned()));
        let quantities = quantities.with_leavers(table, &groups)?;
        let mut stays = (quantities.read(table, &groups, &mut found))
            .map_err(|error| quantities.advise(error, table, &groups).beside(&found.warnings))?;
        let slips = Slips { table, quantities: &quantities, abandoned: abandoned.map(|own| own.0) };
        conditions.extend(slips.leave_out(&mut groups, &mut stays, &mut found.warnings)?);
        let Stays { waits, services, is_plain_wait, is_plain_service } = stays;

        let longest = waits.iter().zip(&services).map(|(a, b)| a + b.max(0.0)).fold(0.0, f64::max);
        let times = arrivals::read(table, &groups.rows, (arrival, date), longest, &mut found)?;
        let calls = call::Calls { table, conditions, unit };
        let served_if =
            abandoned.filter(|_| groups.leavers.len() > 0).map(|own| format!("not ({})", own.0));
        let plain =
            [(wait, is_plain_wait), (service, is_plain_service), (Some(arrival), times.is_plain)];
        let plain = plain.into_iter().filter_map(|(name, is_plain)| name.filter(|_| is_plain));
        found.warnings.extend(plain.filter_map(|name| other_unit(table, name)));
        // A model of misread times would be nonsense, so these doubts must be settled, and a unit settles them.
        let doubts = Vec::from_iter(
            found.warnings.extract_if(.., |own| own.kind() == WarningKind::TimeUnit),
        );
        if let Some(doubt) = doubts.first().filter(|_| self.unit.is_none()) {
            let advice = table.file.settle("unit", &["seconds"], "write their unit in the cells");
            return Err(
                Error::data(doubt.to_string()).with_help(format!("if they are seconds, {advice}"))
            );
        }
        let lead = format!("{}: {}", table.title, count(waits.len(), "customer"));
        let order = Some(&times.order[..]).filter(|own| !own.is_sorted());
        Ok(Customers {
            service: calls.of(&quantities.services, is_plain_service, served_if.as_deref()),
            patience: served_if.as_ref().map(|served_if| {
                let event_end = quantities.left.filter(|&left| Some(left) != start);
                calls
                    .of(&quantities.waits, is_plain_wait, None)
                    .with("censored", served_if)
                    .with_column("event_end", event_end, table)
            }),
            gaps: calls.gaps(arrival, &times),
            waits: arranged(waits, order),
            services: arranged(services, order),
            arrivals: arranged(times.values, order),
            first_day: times.first_day,
            unit: (unit.name, microseconds(unit.nanos)),
            is_summed: wait.is_some() || service.is_some(),
            is_unit_assumed: self.unit.is_none() && is_plain_service && !times.is_plain,
            is_in_order: order.is_none(),
            source: [lead].into_iter().chain(found.remarks).collect::<Vec<_>>().join("; "),
            warnings: found.warnings,
        })
    }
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
        "{}: the name of column {} says that its numbers are {unit}. If so, {advice}",
        table.title,
        quoted(spelled)
    );
    Some(Warning::new(WarningKind::TimeUnit, message))
}
