//! One comparison in a `where` condition: of a column with text, a number, a time or another column.

use std::cmp::Ordering;

use crate::{
    Error, Warning, WarningKind,
    dates::{self, Dates},
    fault::{Fault, Remedy},
    grid::Row,
    number,
    table::Table,
    text::plain,
    time::{self, Duration, Moment, Scale, TwoParts},
    values::{self, Durations, Numbers},
    wording::{quoted, suggest},
    workbook::UNCOMPUTED,
};

/// A column, and what it is compared with.
#[derive(Debug)]
#[doc(hidden)]
pub struct Comparison {
    pub column: String,
    pub operator: Operator,
    pub with: Operand,
}

/// How the two sides are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Operator {
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

/// The right side of a comparison.
#[derive(Debug)]
#[doc(hidden)]
pub enum Operand {
    Column(String),
    Number(f64),
    Text(String),
}

pub(crate) type Test<'a> = Box<dyn Fn(Row<'_>) -> Result<bool, Fault> + 'a>;

impl Comparison {
    /// A formula that was never computed is neither equal nor unequal to anything.
    pub(crate) fn bind<'a>(
        &self,
        table: &'a Table,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Test<'a>, Error> {
        let (test, mut names) = (self.test(table, measured, warnings)?, vec![&self.column]);
        if let Operand::Column(other) = &self.with {
            names.push(other);
        }
        let columns =
            names.into_iter().map(|name| table.column(name)).collect::<Result<Vec<_>, _>>()?;
        Ok(Box::new(move |row| {
            match columns.iter().find(|&&column| row.cell(column).text == UNCOMPUTED) {
                Some(&column) => Err(Fault::new(row, column, "")),
                None => test(row),
            }
        }))
    }

    fn test<'a>(
        &self,
        table: &'a Table,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Test<'a>, Error> {
        let left = Left { table, column: table.column(&self.column)?, operator: self.operator };
        match &self.with {
            &Operand::Number(value) => Ok(left.with_number(value)),
            Operand::Column(other) => Ok(left.with_column(table.column(other)?)),
            Operand::Text(text) => {
                if measured == Some(left.column)
                    && let Some(test) = left.with_duration(text)?
                {
                    return Ok(test);
                }
                match left.with_moment(text) {
                    Some(test) => Ok(test),
                    None => left.with_text(text, warnings),
                }
            }
        }
    }
}

/// A column of a table, and the operator that follows it.
#[derive(Clone, Copy)]
struct Left<'a> {
    table: &'a Table,
    column: usize,
    operator: Operator,
}

impl<'a> Left<'a> {
    fn holds(self, a: f64, b: f64) -> bool {
        match self.operator {
            Operator::Less => a < b,
            Operator::LessEqual => a <= b,
            Operator::Greater => a > b,
            Operator::GreaterEqual => a >= b,
            Operator::Equal => a == b,
            Operator::NotEqual => a != b,
        }
    }

    fn ordered(self, order: Ordering) -> bool {
        self.holds(f64::from(order as i8), 0.0)
    }

    fn is_equality(self) -> bool {
        matches!(self.operator, Operator::Equal | Operator::NotEqual)
    }

    fn alike(self, same: bool) -> bool {
        same == (self.operator == Operator::Equal)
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
            let message = format!("{} {}", quoted(text), values::AMBIGUOUS_DURATION);
            return Err(
                Error::invalid(message).with_help(values::SETTLE_DURATION.advice(&self.table.file))
            );
        }
        Ok(literal.map(|literal| -> Test<'a> {
            let durations = Durations::new(self.table, self.column);
            Box::new(move |row| match durations.get(row) {
                Err(_) if self.is_equality() => Ok(self.alike(false)),
                nanos => Ok(self.ordered(nanos?.cmp(&literal))),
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
                    Some(_) => Fault::Request(
                        Error::invalid(format!("{} {}", quoted(&text), dates::AMBIGUOUS))
                            .with_help(self.table.file.settle(
                                "dates",
                                dates::ORDERS,
                                dates::UNAMBIGUOUS,
                            )),
                    ),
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
        Ok(self.ordered(nanos.cmp(&with.nanos)))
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
    let title = format!("{}, column {}", table.title, table.column_title(column));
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
