//! Rows that end before they start. A few are slips, and are left out by a condition that the log's model can repeat.

use super::stays::{Groups, Quantities, Stays, is_unset};
use crate::cells::time::{HOUR, Scale, any_moment};
use crate::formats::grid::Row;
use crate::samples::quantity::Quantity;
use crate::tables::table::Table;
use crate::wording::{count, some_rows};
use crate::{Error, Warning, WarningKind};

/// If more than this share of the rows are such, the columns are not what they were taken for.
const MOST: f64 = 0.2;

pub(super) struct Slips<'a> {
    pub table: &'a Table,
    pub quantities: &'a Quantities<'a>,
    /// The text of the condition that picks those who gave up.
    pub abandoned: Option<&'a str>,
}

impl Slips<'_> {
    /// Takes any out of the `groups` and the `stays`, warns of them, and gives the condition that the other rows meet.
    pub fn leave_out(
        &self,
        groups: &mut Groups<'_>,
        stays: &mut Stays,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<String>, Error> {
        let all = groups.rows.iter().zip(stays.waits.iter().zip(&stays.services));
        let slips = Vec::from_iter(all.filter(|(_, (wait, service))| wait.min(**service) < 0.0));
        if slips.is_empty() {
            return Ok(None);
        }
        let numbers = Vec::from_iter(slips.iter().map(|own| own.0.number()));
        let seen = format!(
            "{} has {} where a wait or a service ends before it starts: {}",
            self.table.title,
            count(numbers.len(), "row"),
            some_rows(&numbers)
        );
        // For each quantity that is ever negative, the rule that it is not.
        let rule = |quantity: &Quantity, is_bad: fn(f64, f64) -> bool| {
            let own = slips.iter().filter(|(_, (wait, service))| is_bad(**wait, **service));
            let rows = Vec::from_iter(own.map(|own| own.0));
            (!rows.is_empty()).then(|| self.rule(quantity, &rows))
        };
        let of_served = [
            rule(&self.quantities.waits, |wait, service| wait < 0.0 && !service.is_nan()),
            rule(&self.quantities.services, |_, service| service < 0.0),
        ];
        let of_leavers = [rule(&self.quantities.patience(), |_, service| service.is_nan())];
        let all = |lead: Option<String>, rules: &[Option<Option<String>>]| {
            let parts = lead.into_iter().map(Some).chain(rules.iter().flatten().cloned());
            Some(parts.collect::<Option<Vec<_>>>()?.join(" and "))
        };
        let condition = match self.abandoned.filter(|_| groups.leavers.len() > 0) {
            Some(own) => all(Some(format!("({own})")), &of_leavers)
                .zip(all(Some(format!("not ({own})")), &of_served))
                .map(|(leavers, served)| format!("{leavers} or {served}")),
            None => all(None, &of_served),
        };
        if condition.is_none() || numbers.len() as f64 > MOST * groups.rows.len() as f64 {
            let option = self.table.file.option("where");
            let help = format!(
                "check that each column is the one that you mean. Then correct the rows, or leave them out with {option}"
            );
            return Err(self.quantities.advise(
                Error::data(seen).with_help(help),
                self.table,
                groups,
            ));
        }
        let advice = self.quantities.on_leavers(self.table, groups).unwrap_or_default();
        let message = format!(
            "{seen}. The fit and its model leave out such rows, so correct any that you can{advice}"
        );
        warnings.push(Warning::new(WarningKind::EndsBeforeStart, message));

        let keep = Vec::from_iter(
            groups.rows.iter().map(|row| numbers.binary_search(&row.number()).is_err()),
        );
        for times in [&mut stays.waits, &mut stays.services] {
            let mut keep = keep.iter();
            times.retain(|_| keep.next() == Some(&true));
        }
        for rows in [&mut groups.rows, &mut groups.served, &mut groups.leavers] {
            *rows = rows.filter(|row| numbers.binary_search(&row.number()).is_err());
        }
        Ok(condition)
    }

    /// The condition that a quantity is not negative, as it is in these rows, if one can say so.
    fn rule(&self, quantity: &Quantity, rows: &[Row<'_>]) -> Option<String> {
        let row = *rows.first()?;
        let columns = quantity.columns().into_iter().map(|name| self.table.column(name).ok());
        let name = |column| self.table.name_in_condition(column);
        match columns.collect::<Option<Vec<_>>>()?[..] {
            [column] => {
                row.cell(column).number().and(name(column)).map(|name| format!("{name} >= 0"))
            }
            [start, end] => {
                let (a, b) = (name(start)?, name(end)?);
                let hour = |row: Row<'_>, column| {
                    any_moment(row.cell(column).text)
                        .filter(|own| own.scale == Scale::Clock)
                        .map(|own| own.nanos / HOUR)
                };
                let zeros =
                    rows.iter().find(|&&row| is_unset(row, end)).map(|row| row.cell(end).text);
                let filled = zeros.map(|own| format!("{b} != '{own}' and ")).unwrap_or_default();
                // Clock times with no date may run past midnight.
                let is_night =
                    |row| hour(row, start) >= Some(18) && hour(row, end).is_some_and(|own| own < 6);
                Some(match hour(row, end).is_some() && self.table.rows().any(is_night) {
                    true => format!("{filled}({b} >= {a} or {a} >= '18:00' and {b} < '06:00')"),
                    false => format!("{filled}{b} >= {a}"),
                })
            }
            _ => None,
        }
    }
}
