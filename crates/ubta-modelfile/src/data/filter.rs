//! The `where` condition: comparisons of columns with text, numbers, times or one another.

use std::cmp::Ordering;

use super::{
    DataFile,
    grid::Row,
    intervals::{ambiguous_date, date_order},
    number,
    table::Table,
    time::{self, DateOrder, Moment},
    values::Numbers,
};
use crate::{
    Error, Warning, WarningKind,
    formula::{self, Binary},
    syntax::{self, Expr, Form},
    text::plain,
    wording::{quoted, suggest},
};

/// A parsed condition whose tests are `T`.
pub(super) enum Condition<T> {
    Test(T),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

pub(super) struct Comparison {
    column: String,
    operator: Binary,
    with: Operand,
}

enum Operand {
    Column(String),
    Number(f64),
    Text(String),
}

type Test<'a> = Box<dyn Fn(Row<'_>) -> Result<bool, Error> + 'a>;

impl Condition<Comparison> {
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_expr(&syntax::parse(text)?)
    }

    fn from_expr(expr: &Expr) -> Result<Self, Error> {
        let malformed = || {
            Error::invalid("`where` compares a column with a value")
                .with_help("write, say, where=\"outcome == 'AGENT' and seconds > 0\"")
                .spanning(&expr.span)
        };
        let (first, rest) = match &expr.form {
            Form::Not(inner) => return Ok(Self::Not(Box::new(Self::from_expr(inner)?))),
            Form::Chain(first, rest) => (&**first, &rest[..]),
            _ => return Err(malformed()),
        };
        let parts = || {
            let parts = [first].into_iter().chain(rest.iter().map(|(_, part)| part));
            parts.map(Self::from_expr).collect::<Result<_, _>>()
        };
        let operand = |expr: &Expr| match &expr.form {
            Form::Name(name) => Ok(Operand::Column(name.clone())),
            Form::Text(text) => Ok(Operand::Text(text.trim().to_owned())),
            _ => formula::constant(expr).map(Operand::Number).map_err(|_| malformed()),
        };
        match rest {
            [(Binary::And, _), ..] => Ok(Self::All(parts()?)),
            [(Binary::Or, _), ..] => Ok(Self::Any(parts()?)),
            [(operator, second)] if operator.is_comparison() => {
                let (column, operator, with) = match (operand(first)?, operand(second)?) {
                    (Operand::Column(column), with) => (column, *operator, with),
                    (with, Operand::Column(column)) => (column, operator.mirrored(), with),
                    _ => return Err(malformed()),
                };
                Ok(Self::Test(Comparison { column, operator, with }))
            }
            _ => Err(malformed()),
        }
    }

    /// Adds the names of the columns that it reads.
    pub fn columns<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Test(test) => {
                names.push(&test.column);
                if let Operand::Column(other) = &test.with {
                    names.push(other);
                }
            }
            Self::Not(inner) => inner.columns(names),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|p| p.columns(names)),
        }
    }

    /// The rows that meet it.
    pub fn select<'a>(
        &self,
        table: &'a Table,
        file: &DataFile,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Row<'a>>, Error> {
        let bound = self.bind(&mut |test| test.bind(table, file, warnings))?;
        let mut rows = Vec::new();
        for row in table.rows() {
            if bound.holds(row)? {
                rows.push(row);
            }
        }
        Ok(rows)
    }

    fn bind<'a>(
        &self,
        bind: &mut impl FnMut(&Comparison) -> Result<Test<'a>, Error>,
    ) -> Result<Condition<Test<'a>>, Error> {
        let mut each =
            |parts: &[Self]| parts.iter().map(|p| p.bind(bind)).collect::<Result<_, _>>();
        Ok(match self {
            Self::All(parts) => Condition::All(each(parts)?),
            Self::Any(parts) => Condition::Any(each(parts)?),
            Self::Not(inner) => Condition::Not(Box::new(inner.bind(bind)?)),
            Self::Test(test) => Condition::Test(bind(test)?),
        })
    }
}

impl Condition<Test<'_>> {
    /// Stops at the first part that decides, so `x != '' and x > 0` passes over empty cells.
    fn holds(&self, row: Row<'_>) -> Result<bool, Error> {
        let (parts, decisive) = match self {
            Self::Test(test) => return test(row),
            Self::Not(inner) => return Ok(!inner.holds(row)?),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        for part in parts {
            if part.holds(row)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}

fn same_text(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() {
        return a.eq_ignore_ascii_case(b);
    }
    plain(a).to_lowercase() == plain(b).to_lowercase()
}

impl Comparison {
    fn bind<'a>(
        &self,
        table: &'a Table,
        file: &DataFile,
        warnings: &mut Vec<Warning>,
    ) -> Result<Test<'a>, Error> {
        let (column, operator) = (table.column(&self.column)?, self.operator);
        let holds = move |a: f64, b: f64| operator.apply(a, b) == 1.0;
        let ordered = move |order: Ordering| holds(f64::from(order as i8), 0.0);
        let equality = matches!(operator, Binary::Equal | Binary::NotEqual);
        let alike = move |same: bool| same == (operator == Binary::Equal);
        Ok(match &self.with {
            &Operand::Number(value) => {
                let numbers = Numbers::new(table, column, file);
                Box::new(move |row| Ok(holds(numbers.get(row)?, value)))
            }
            Operand::Text(text) => {
                let times = Times::new(table, &[column], file);
                let (literal, text) = (times.literal(text), text.clone());
                if equality && literal.is_none() {
                    warnings.extend(unmatched(table, column, &text));
                    return Ok(Box::new(move |row| {
                        Ok(alike(same_text(row.cell(column).text, &text)))
                    }));
                }
                let Some(literal) = literal else {
                    let message = format!("{} is not a time, so it has no order", quoted(&text));
                    return Err(Error::invalid(message).with_help("write a number without quotes"));
                };
                Box::new(move |row| {
                    if equality && same_text(row.cell(column).text, &text) {
                        return Ok(alike(true));
                    }
                    match times.compare(row, column, literal, equality) {
                        Err(_) if equality && !times.is_doubtful(&text) => Ok(alike(false)),
                        order => order.map(ordered),
                    }
                })
            }
            Operand::Column(other) => {
                let other = table.column(other)?;
                let times = Times::new(table, &[column, other], file);
                let [left, right] = [column, other].map(|c| Numbers::new(table, c, file));
                Box::new(move |row| {
                    let [a, b] = [column, other].map(|c| row.cell(c).text);
                    let numeric = |text| number::read(text).is_some();
                    if equality && !(numeric(a) && numeric(b)) {
                        Ok(alike(same_text(a, b)))
                    } else if numeric(a) {
                        Ok(holds(left.get(row)?, right.get(row)?))
                    } else {
                        let with = times.get(row, other)?;
                        times.compare(row, column, with, false).map(ordered)
                    }
                })
            }
        })
    }
}

/// Reads the cells of some columns as moments.
struct Times<'a> {
    table: &'a Table,
    order: DateOrder,
    doubtful: Option<(Row<'a>, usize)>,
}

impl<'a> Times<'a> {
    fn new(table: &'a Table, columns: &[usize], file: &DataFile) -> Self {
        let (order, doubtful) = date_order(table, columns, file);
        Self { table, order, doubtful }
    }

    fn literal(&self, text: &str) -> Option<Moment> {
        time::moment(text, self.order).filter(|_| number::read(text).is_none())
    }

    /// Whether comparing with `text` needs an order of day and month that the file does not show.
    fn is_doubtful(&self, text: &str) -> bool {
        let read = |order| time::moment(text, order);
        self.doubtful.is_some() && read(DateOrder::DayFirst) == read(DateOrder::MonthFirst)
    }

    fn get(&self, row: Row<'_>, column: usize) -> Result<Moment, Error> {
        time::moment(row.cell(column).text, self.order)
            .ok_or_else(|| self.table.bad_cell(row, column, "is not a time or a date"))
    }

    /// A clock time is compared with the cell's time of day, and for equality a date with its day.
    fn compare(
        &self,
        row: Row<'_>,
        column: usize,
        with: Moment,
        equality: bool,
    ) -> Result<Ordering, Error> {
        let cell = self.get(row, column)?;
        let time_of_day = cell.nanos.rem_euclid(time::DAY);
        let nanos = match (cell.scale, with.scale, self.doubtful) {
            (time::Scale::Clock, time::Scale::Clock, _) => cell.nanos,
            (time::Scale::Local, time::Scale::Clock, _) => time_of_day,
            (_, _, Some((row, column))) => return Err(ambiguous_date(self.table, row, column)),
            (a, b, None) if a != b => {
                let complaint = "cannot be compared: write both with a date, and both \
                    with a UTC offset or neither";
                return Err(self.table.bad_cell(row, column, complaint));
            }
            _ if equality && with.nanos % time::DAY == 0 => cell.nanos - time_of_day,
            _ => cell.nanos,
        };
        Ok(nanos.cmp(&with.nanos))
    }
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
