//! Rows that end before they start. A few are slips, and are left out by a condition that the log's model can repeat.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use super::stays::{Groups, Quantities, is_unset};
use crate::cells::time::{is_dated, is_time};
use crate::columns::condition::{Condition, Operand};
use crate::formats::grid::Rows;
use crate::samples::quantity::Quantity;
use crate::tables::table::Table;
use crate::wording::{count, some_rows};
use crate::{Warning, WarningKind};

/// If more than this share of the rows are such, the columns are not what they were taken for.
const MOST: f64 = 0.2;

pub(super) struct Sound {
    /// The text of a condition that the other rows meet.
    pub condition: String,
    pub warning: Warning,
}

/// Takes them out of the `groups`, unless there are none or too many. `abandoned` is the text that picks the leavers.
pub(super) fn leave_out<'a>(
    table: &'a Table,
    quantities: &Quantities<'_>,
    groups: &mut Groups<'a>,
    abandoned: Option<&str>,
) -> Option<Sound> {
    let (mut served, mut leavers) = (groups.served.clone(), groups.leavers.clone());
    let of_served = [
        keep(table, &quantities.waits, &mut served)?,
        keep(table, &quantities.services, &mut served)?,
    ];
    let of_leavers = [keep(table, &quantities.patience(), &mut leavers)?];
    let lost = [groups.served.without(&served), groups.leavers.without(&leavers)];
    let mut numbers = Vec::from_iter(lost.iter().flat_map(Rows::iter).map(|row| row.number()));
    if numbers.is_empty()
        || numbers.len() as f64 > MOST * groups.rows.len() as f64
        || served.len() == 0
    {
        return None;
    }
    numbers.sort_unstable();
    let all = |lead: Option<String>, rules: &[Option<String>]| {
        Vec::from_iter(lead.into_iter().chain(rules.iter().flatten().cloned())).join(" and ")
    };
    let condition = match abandoned.filter(|_| groups.leavers.len() > 0) {
        Some(own) => format!(
            "{} or {}",
            all(Some(format!("({own})")), &of_leavers),
            all(Some(format!("not ({own})")), &of_served)
        ),
        None => all(None, &of_served),
    };
    let message = format!(
        "{}: left out {} where a wait or a service ends before it starts: {}. Correct any that you can",
        table.title,
        count(numbers.len(), "row"),
        some_rows(&numbers, numbers.len())
    );
    *groups = Groups { rows: groups.rows.without(&lost[0]).without(&lost[1]), served, leavers };
    Some(Sound { condition, warning: Warning::new(WarningKind::EndsBeforeStart, message) })
}

/// Keeps the rows in which the quantity is not negative, and gives the condition for that if any is. It fails if cells
/// cannot be compared, or if a time that is lacking has been written as zeros.
fn keep<'a>(table: &'a Table, quantity: &Quantity, rows: &mut Rows<'a>) -> Option<Option<String>> {
    const AT_LEAST: &[Ordering] = &[Greater, Equal];
    let compare =
        |column: &str, orders, with| Condition::Compare { column: column.to_owned(), orders, with };
    let name = |column: &str| table.name_in_condition(table.column(column).ok()?);
    let select = |condition: Condition| condition.select(table, rows, None, &mut Vec::new()).ok();
    let (kept, text) = match quantity.columns()[..] {
        [start, end] => {
            let in_order = || compare(end, AT_LEAST, Operand::Column(start.to_owned()));
            let time = |text: &str| Operand::Text(text.to_owned());
            let night = Condition::All(vec![
                compare(start, AT_LEAST, time("18:00")),
                compare(end, &[Less], time("06:00")),
            ]);
            let (plain, [a, b]) = (select(in_order())?, [name(start)?, name(end)?]);
            let (at, lost) = (table.column(end).ok()?, rows.without(&plain));
            if lost.iter().any(|row| is_unset(row, at)) {
                return None;
            }
            let is_clock =
                lost.iter().any(|row| is_time(row.cell(at).text) && !is_dated(row.cell(at).text));
            // Clock times with no date may run past midnight.
            let with_nights = is_clock.then(|| select(Condition::Any(vec![in_order(), night])));
            match with_nights.flatten().filter(|own| own.len() > plain.len()) {
                Some(own) => (own, format!("({b} >= {a} or {a} >= '18:00' and {b} < '06:00')")),
                None => (plain, format!("{b} >= {a}")),
            }
        }
        [column] => match select(compare(column, AT_LEAST, Operand::Number(0.0))) {
            Some(own) => (own, format!("{} >= 0", name(column)?)),
            None => return Some(None),
        },
        _ => return None,
    };
    Some((std::mem::replace(rows, kept).len() > rows.len()).then_some(text))
}
