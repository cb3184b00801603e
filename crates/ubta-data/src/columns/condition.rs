//! The `where` condition: comparisons of a column with text, a number, a time or another column.

use std::cmp::Ordering;

use super::dates::{self, Dates};
use super::durations::{self, Durations};
use super::numbers::Numbers;
use crate::cells::time::{self, Duration, Moment, Scale, TwoParts};
use crate::cells::{UNCOMPUTED, number};
use crate::formats::grid::{Row, Rows};
use crate::formats::packed::Packed;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::text::plain;
use crate::wording::{quoted, suggest};
use crate::{Error, Warning, WarningKind};

/// A parsed condition on rows.
#[derive(Debug)]
#[doc(hidden)]
pub enum Condition {
    /// It holds where the column stands in one of these `orders` to the operand, as `<=` is less or equal.
    Compare {
        column: String,
        orders: &'static [Ordering],
        with: Operand,
    },
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

/// The right side of a comparison.
#[derive(Debug)]
#[doc(hidden)]
pub enum Operand {
    Column(String),
    Number(f64),
    Text(String),
}

type Test<'a> = Box<dyn Fn(Row<'_>) -> Result<bool, Fault> + 'a>;

impl Condition {
    /// The names of the columns that it reads.
    pub(crate) fn columns(&self) -> Vec<&str> {
        match self {
            Self::Compare { column, with: Operand::Column(other), .. } => vec![column, other],
            Self::Compare { column, .. } => vec![column],
            Self::Not(inner) => inner.columns(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::columns).collect(),
        }
    }

    pub(crate) fn has_or(&self) -> bool {
        match self {
            Self::Compare { .. } => false,
            Self::Not(inner) => inner.has_or(),
            Self::All(parts) => parts.iter().any(Self::has_or),
            Self::Any(_) => true,
        }
    }

    /// Those of the rows `among` that meet it. Times in the `measured` column are durations.
    pub(crate) fn select<'a>(
        &self,
        table: &'a Table,
        among: &Rows<'a>,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Rows<'a>, Error> {
        let test = self.test(table, measured, warnings)?;
        let mut rows = table.grid.select(Packed::default());
        table.each(among.iter(), |row| {
            if test(row)? {
                rows.push(row);
            }
            Ok(())
        })?;
        Ok(rows)
    }

    fn test<'a>(
        &self,
        table: &'a Table,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Test<'a>, Error> {
        let mut test_of = |part: &Self| part.test(table, measured, warnings);
        Ok(match self {
            Self::Not(inner) => {
                let inner = test_of(inner)?;
                Box::new(move |row| Ok(!inner(row)?))
            }
            Self::All(parts) | Self::Any(parts) => {
                let parts = parts.iter().map(test_of).collect::<Result<Vec<_>, _>>()?;
                let usual = matches!(self, Self::All(_));
                // The first part that decides is the last to be tried, so `x != '' and x > 0` passes over empty cells.
                Box::new(move |row| {
                    let decides = |own: &Result<bool, _>| own.as_ref().ok() != Some(&usual);
                    parts.iter().map(|part| part(row)).find(decides).unwrap_or(Ok(usual))
                })
            }
            Self::Compare { column, orders, with } => {
                let left = Left { table, column: table.column(column)?, orders };
                let test = left.with(with, measured == Some(left.column), warnings)?;
                let columns = self.columns().into_iter().map(|name| table.column(name));
                let columns = columns.collect::<Result<Vec<_>, _>>()?;
                // A formula that was never computed is neither equal nor unequal to anything.
                Box::new(move |row| {
                    match columns.iter().find(|&&at| row.cell(at).text == UNCOMPUTED) {
                        Some(&column) => Err(Fault::new(row, column, "")),
                        None => test(row),
                    }
                })
            }
        })
    }
}

/// The left side of a comparison, and its operator.
#[derive(Clone, Copy)]
struct Left<'a> {
    table: &'a Table,
    column: usize,
    orders: &'static [Ordering],
}

impl<'a> Left<'a> {
    fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        a.partial_cmp(&b).is_some_and(|order| self.orders.contains(&order))
    }

    /// Whether it is `==` or `!=`, which need no order.
    fn is_equality(self) -> bool {
        self.holds(0, 1) == self.holds(1, 0)
    }

    fn alike(self, same: bool) -> bool {
        same == self.orders.contains(&Ordering::Equal)
    }

    fn with(
        self,
        operand: &Operand,
        is_measured: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Test<'a>, Error> {
        match operand {
            &Operand::Number(value) => Ok(self.with_number(value)),
            Operand::Column(other) => Ok(self.with_column(self.table.column(other)?)),
            Operand::Text(text) => {
                let duration = if is_measured { self.with_duration(text)? } else { None };
                let time = duration.or_else(|| self.with_moment(text));
                time.map_or_else(|| self.with_text(text, warnings), Ok)
            }
        }
    }

    /// The error for `text` in the condition that has several readings.
    fn ambiguous(self, text: &str, complaint: &str, remedy: Remedy) -> Error {
        let error = Error::invalid(format!("{} {complaint}", quoted(text)));
        error.with_help(remedy.advice(&self.table.file))
    }

    fn with_number(self, value: f64) -> Test<'a> {
        let numbers = Numbers::new(self.table, self.column);
        Box::new(move |row| Ok(self.holds(numbers.get(row)?, value)))
    }

    fn with_text(self, text: &str, warnings: &mut Vec<Warning>) -> Result<Test<'a>, Error> {
        if !self.is_equality() {
            let message = format!("{} is not a time, so it has no order", quoted(text));
            return Err(Error::invalid(message).with_help("write a number without quotes"));
        }
        warnings.extend(unmatched(self.table, self.column, text));
        let text = text.to_owned();
        Ok(Box::new(move |row| Ok(self.alike(same_text(row.cell(self.column).text, &text)))))
    }

    /// The test, if `text` is a duration.
    fn with_duration(self, text: &str) -> Result<Option<Test<'a>>, Error> {
        let parts = self.table.file.two_parts;
        let read = |guess| match time::duration(text, parts.or(Some(guess))) {
            Some(Duration::Known(nanos)) => Some(nanos),
            _ => None,
        };
        let literal = read(TwoParts::MinutesSeconds);
        if literal != read(TwoParts::HoursMinutes) {
            return Err(self.ambiguous(text, durations::AMBIGUOUS, durations::SETTLE));
        }
        Ok(literal.map(|literal| -> Test<'a> {
            let durations = Durations::new(self.table, self.column);
            Box::new(move |row| match durations.get(row) {
                Err(_) if self.is_equality() => Ok(self.alike(false)),
                nanos => Ok(self.holds(nanos?, literal)),
            })
        }))
    }

    /// The test, if `text` is a clock time or a date.
    fn with_moment(self, text: &str) -> Option<Test<'a>> {
        if number::read(text).is_some() {
            return None;
        }
        let dates = Dates::of(self.table, &[self.column]);
        let literal = dates.orders().find_map(|order| dates.read(text, order))?;
        let text = text.to_owned();
        Some(Box::new(move |row| {
            let cell = row.cell(self.column).text;
            let test = |order| match dates.cell(row, self.column, order) {
                Err(_) if self.is_equality() => Ok(self.alike(false)),
                cell => self.compare(row, cell?, dates.read(&text, order).unwrap_or(literal)),
            };
            dates.agreed(test).unwrap_or_else(|| {
                Err(match dates.agreed(|order| Ok::<_, ()>(dates.read(cell, order))) {
                    None => dates::ambiguous(row, self.column),
                    Some(_) => {
                        Fault::Request(self.ambiguous(&text, dates::AMBIGUOUS, dates::SETTLE))
                    }
                })
            })
        }))
    }

    fn with_column(self, other: usize) -> Test<'a> {
        let (table, columns) = (self.table, [self.column, other]);
        let dates = Dates::of(table, &columns);
        let [left, right] = columns.map(|column| Numbers::new(table, column));
        Box::new(move |row| {
            let [a, b] = columns.map(|column| row.cell(column).text);
            let numeric = |text| number::read(text).is_some();
            if numeric(a) && (numeric(b) || !self.is_equality()) {
                return Ok(self.holds(left.get(row)?, right.get(row)?));
            }
            let test = |order| match columns.map(|column| dates.cell(row, column, order)) {
                [Err(_), _] | [_, Err(_)] if self.is_equality() => Ok(self.alike(same_text(a, b))),
                [a, b] => self.compare(row, a?, b?),
            };
            dates.agreed(test).unwrap_or_else(|| Err(dates::ambiguous(row, self.column)))
        })
    }

    /// A clock time is compared with the cell's time of day, and a date alone with its day.
    fn compare(self, row: Row<'_>, cell: Moment, with: Moment) -> Result<bool, Fault> {
        let time_of_day = cell.nanos.rem_euclid(time::DAY);
        let nanos = match (cell.scale, with.scale) {
            (Scale::Local, Scale::Clock) => time_of_day,
            (a, b) if a != b => {
                let remedy =
                    Remedy::Advice("write both with a date, and both with a UTC offset or neither");
                return Err(Fault::new(row, self.column, "cannot be compared").with(remedy));
            }
            _ if with.whole_day => cell.nanos - time_of_day,
            _ => cell.nanos,
        };
        Ok(self.holds(nanos, with.nanos))
    }
}

fn same_text(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() {
        return a.eq_ignore_ascii_case(b);
    }
    plain(a).to_lowercase() == plain(b).to_lowercase()
}

/// A misspelt value, in the condition or in a few cells, would keep or leave out rows without a sign.
fn unmatched(table: &Table, column: usize, text: &str) -> Option<Warning> {
    let cells = table.rows().map(|row| row.cell(column).text);
    let matches = cells.clone().filter(|cell| same_text(cell, text)).count();
    let title = table.full_title(column);
    let message = if matches == 0 && !text.is_empty() {
        let mut values: Vec<_> = cells.take(10_000).collect();
        values.sort_unstable();
        values.dedup();
        format!("{title} never holds {}; {}", quoted(text), suggest(text, "it holds", values))
    } else {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = Some(letters(text)).filter(|wanted| wanted.len() >= 3)?;
        let mut near = table.rows().filter(|row| {
            let cell = row.cell(column).text;
            cell.len() >= wanted.len() && !same_text(cell, text) && letters(cell).contains(&wanted)
        });
        let first = near.next()?;
        // A common value is a category of its own, such as NO_AGENT beside AGENT.
        let others = Some(near.count()).filter(|&others| others <= matches / 50)?;
        format!(
            "{title}: {} in row {} is not {}, though it is close{}. Correct it if they mean the same",
            quoted(first.cell(column).text),
            first.number(),
            quoted(text),
            if others > 0 { format!(", and so are {others} more") } else { String::new() }
        )
    };
    Some(Warning::new(WarningKind::UnmatchedValue, message))
}
