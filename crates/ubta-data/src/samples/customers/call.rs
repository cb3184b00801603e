//! The calls of `data(…)` that read a log's columns again, as its fit read them.

use std::fmt;

use super::arrivals::{Arrivals, Days};
use crate::cells::time::Unit;
use crate::columns::epoch::Epoch;
use crate::samples::quantity::Quantity;
use crate::tables::table::Table;

/// The arguments of `data(…)` that follow its `file`. `Display` gives each after a comma.
#[derive(Clone, Debug, Default)]
pub struct Call(String);

impl Call {
    /// The same, with an argument of text.
    #[must_use]
    pub fn with(self, name: &str, text: &str) -> Self {
        let mark = if text.contains('\'') && !text.contains('"') { "\"" } else { "'" };
        self.with_bare(name, format_args!("{mark}{}{mark}", text.replace(mark, &mark.repeat(2))))
    }

    /// The same, with an argument that needs no quotes.
    #[must_use]
    pub fn with_bare(self, name: &str, value: impl fmt::Display) -> Self {
        Self(format!("{self}, {name}={value}"))
    }

    pub(super) fn with_column(self, name: &str, column: Option<&str>, table: &Table) -> Self {
        match column {
            Some(column) if table.file.has_header => self.with(name, column),
            Some(number) => self.with_bare(name, number.trim()),
            None => self,
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What all the calls for one log share.
pub(super) struct Calls<'a> {
    pub table: &'a Table,
    /// Those that every row meets.
    pub conditions: Vec<String>,
    pub unit: Unit,
}

impl Calls<'_> {
    /// For a column or the time between two, in the rows that also meet any `condition`.
    pub fn of(&self, quantity: &Quantity, is_plain: bool, condition: Option<&str>) -> Call {
        let columns = quantity.columns();
        let names: &[&str] = if columns.len() == 1 { &["column"] } else { &["start", "end"] };
        let add = |call: Call, (name, column): (&&str, &&str)| {
            call.with_column(name, Some(column), self.table)
        };
        let call = names.iter().zip(&columns).fold(Call::default(), add);
        self.finish(call, (columns[0], is_plain), condition)
    }

    /// There is none for days that only the order of the rows tells apart.
    pub fn gaps(&self, arrival: &str, times: &Arrivals) -> Option<Call> {
        let call = Call::default().with_column("gaps", Some(arrival), self.table);
        let call = match times.days {
            Days::Column(column) => {
                call.with_column("by", Some(&self.table.argument(column)?), self.table)
            }
            Days::Rows(1..) => return None,
            Days::OwnTimes | Days::Rows(0) => call,
        };
        let call = if times.order.is_sorted() { call } else { call.with_bare("sort", true) };
        Some(self.finish(call, (arrival, times.is_plain), None))
    }

    fn finish(
        &self,
        mut call: Call,
        (first, is_plain): (&str, bool),
        condition: Option<&str>,
    ) -> Call {
        let all = Vec::from_iter(self.conditions.iter().map(String::as_str).chain(condition));
        let bracketed = |own: &&str| match all.len() > 1 && own.to_lowercase().contains("or") {
            true => format!("({own})"),
            false => own.to_string(),
        };
        let filter =
            (!all.is_empty()).then(|| Vec::from_iter(all.iter().map(bracketed)).join(" and "));
        let is_count =
            self.table.column(first).is_ok_and(|own| Epoch::of(self.table, own).is_some());
        let unit =
            (!is_plain && (is_count || self.unit != Unit::SECONDS)).then_some(self.unit.name);
        let texts = [("where", filter.as_deref()), ("unit", unit)].into_iter();
        for (name, text) in texts.chain(self.table.file.choices()) {
            call = text.into_iter().fold(call, |call, text| call.with(name, text));
        }
        if self.table.file.has_header { call } else { call.with_bare("header", false) }
    }
}
