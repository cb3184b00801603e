//! Which of day, month and year comes first in a file's dates.

use super::clock::Dots;
use super::epoch::Epoch;
use crate::cells::time::{self, DateOrder, Moment};
use crate::formats::grid::Row;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;

/// The orders that some columns leave possible. A result stands only if all of them give it.
pub(crate) struct Dates {
    pub first: DateOrder,
    others: Vec<DateOrder>,
    stated: bool,
    dots: Dots,
    pub epoch: Option<Epoch>,
    /// The first cell that the orders read differently: its place in the grid, and its column.
    pub doubtful: Option<(usize, usize)>,
}

pub(crate) const AMBIGUOUS: &str = "is ambiguous: the day, the month or the year may come first";
pub(crate) const SETTLE: Remedy =
    Remedy::Settle("dates", &["dmy", "mdy", "ymd"], "write dates as 2024-03-01");

impl Dates {
    pub fn of(table: &Table, columns: &[usize]) -> Self {
        let dots = Dots::of(table, columns);
        let epoch = Epoch::of(table, columns[0]);
        let only =
            |first, stated| Self { first, others: Vec::new(), stated, dots, epoch, doubtful: None };
        if let Some(order) = table.file.date_order {
            return only(order, true);
        }
        let cells = table.rows().flat_map(|row| {
            columns.iter().map(move |&column| ((row.index(), column), row.cell(column).text))
        });
        let cells = cells.filter(|(_, text)| is_order_open(text));
        let mut dates =
            Self { others: vec![DateOrder::MonthDayYear], ..only(DateOrder::DayMonthYear, false) };
        for (place, text) in cells.clone() {
            let read = |order| time::moment(text, order);
            dates = match (read(DateOrder::DayMonthYear), read(DateOrder::MonthDayYear)) {
                (Some(_), None) => only(DateOrder::DayMonthYear, false),
                (None, Some(_)) => only(DateOrder::MonthDayYear, false),
                (a, b) => Self { doubtful: dates.doubtful.or((a != b).then_some(place)), ..dates },
            };
            if dates.others.is_empty() {
                break;
            }
        }
        if year_may_lead(cells.clone().map(|(_, text)| text)) {
            dates.others.push(DateOrder::YearMonthDay);
            dates.doubtful = cells.map(|(place, _)| place).next();
        }
        dates
    }

    pub fn orders(&self) -> impl Iterator<Item = DateOrder> {
        [self.first].into_iter().chain(self.others.iter().copied())
    }

    pub fn read(&self, text: &str, order: DateOrder) -> Option<Moment> {
        self.read_as(text, order, self.dots)
    }

    /// Dots put the day first, unless the user has said otherwise.
    pub fn read_as(&self, text: &str, order: DateOrder, dots: Dots) -> Option<Moment> {
        let follows = self.stated || is_order_open(text);
        time::moment(&dots.respell(text), if follows { order } else { DateOrder::DayMonthYear })
    }

    pub fn cell(&self, row: Row<'_>, column: usize, order: DateOrder) -> Result<Moment, Fault> {
        if let Some(epoch) = self.epoch {
            return epoch.read(row, column);
        }
        self.read(row.cell(column).text, order).ok_or_else(|| {
            let unlike =
                || Fault::new(row, column, "is not a clock time or a date like the others");
            self.dots.ambiguity(row, column).unwrap_or_else(unlike)
        })
    }

    /// What `run` gives in every possible order, or `None` if they differ.
    pub fn agreed<T: PartialEq, E>(
        &self,
        run: impl Fn(DateOrder) -> Result<T, E>,
    ) -> Option<Result<T, E>> {
        let first = run(self.first);
        let agrees = |&order| run(order).ok().as_ref() == first.as_ref().ok();
        self.others.iter().all(agrees).then_some(first)
    }
}

pub(crate) fn ambiguous(row: Row<'_>, column: usize) -> Fault {
    Fault::new(row, column, AMBIGUOUS).with(SETTLE)
}

/// Whether a date's order is open to doubt: it starts with one or two digits and a slash or dash.
fn is_order_open(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| !c.is_numeric());
    let mut after_digits = rest.chars().take(3).skip_while(|c| c.is_numeric());
    matches!(after_digits.next(), Some('/' | '-' | '／' | '−' | '–' | '‐'))
}

/// Whether dates such as 24/03/01 and 24/03/02 change more in their last part than in their first, as
/// they would with the year first.
fn year_may_lead<'a>(texts: impl Iterator<Item = &'a str>) -> bool {
    let (mut firsts, mut lasts) = (0u128, 0u128);
    for text in texts {
        let mut parts = text.split(|c: char| !c.is_ascii_digit());
        let mut two_digits = || parts.next().filter(|part| part.len() == 2)?.parse::<u8>().ok();
        let (Some(first), Some(1..=12), Some(last @ 1..=31)) =
            (two_digits(), two_digits(), two_digits())
        else {
            return false;
        };
        (firsts, lasts) = (firsts | 1 << first, lasts | 1 << last);
    }
    lasts.count_ones() > firsts.count_ones()
}
