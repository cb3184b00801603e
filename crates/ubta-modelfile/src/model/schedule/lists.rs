//! A value for each interval: from a list, from a file's column, or one number for all.

use crate::{
    Error, ErrorKind,
    distribution::Column,
    document::{Item, Value},
    formula, limits,
    model::Reader,
    wording::{count, figure, quoted},
};

/// Some numbers, and the items or the column that they came from.
struct Numbers<'a> {
    item: &'a Item,
    /// There is none for a blank cell.
    values: Vec<Option<f64>>,
    column: Option<Column>,
}

impl<'a> Numbers<'a> {
    /// If the number of `intervals` is known, it must have as many, or be one number for them all.
    fn read(
        reader: &mut Reader<'_>,
        item: &'a Item,
        intervals: Option<usize>,
        may_be_blank: bool,
    ) -> Result<Self, Error> {
        let mut column = None;
        let values = match (&item.value, intervals.zip(item.read(formula::constant).ok())) {
            (_, Some((intervals, number))) => vec![Some(number); intervals],
            (Value::List(items), _) => {
                items.iter().map(|own| own.number().map(Some)).collect::<Result<_, _>>()?
            }
            (Value::Text(_), _) => {
                let read = column
                    .insert(item.read(|expr| Column::numbers(expr, reader.files, may_be_blank))?);
                reader.note_column(&item.key, &read.sample);
                std::mem::take(&mut read.values)
            }
            _ => {
                return Err(
                    item.expected("a list with a number for each interval, or a file's column")
                );
            }
        };
        check_length(item, values.len(), intervals.unwrap_or(values.len()))?;
        Ok(Self { item, values, column })
    }

    /// Refuses the first value that does not pass, which gets its interval's index. `expected` says what would.
    fn require(
        &self,
        expected: &str,
        passes: impl Fn(usize, Option<f64>) -> bool,
    ) -> Result<(), Error> {
        let Some(at) = (0..self.values.len()).find(|&at| !passes(at, self.values[at])) else {
            return Ok(());
        };
        let found = self.values[at].map_or("blank".to_owned(), figure);
        let message = format!(
            "{} must be {expected}, but in interval {} it is {found}",
            quoted(&self.item.key),
            at + 1
        );
        Err(match (&self.item.value, &self.column) {
            (Value::List(items), _) => Error::invalid(message).at(&items[at].place),
            (_, Some(column)) if self.values[at].is_some() && column.sample.source.is_some() => {
                let origin =
                    column.sample.observations.origin(self.values[..at].iter().flatten().count());
                Error::new(ErrorKind::Data, format!("{origin}: {message}")).at(&self.item.place)
            }
            _ => Error::invalid(message).at(&self.item.place),
        })
    }

    fn or_zeros(self) -> Vec<f64> {
        self.values.into_iter().map(|own| own.unwrap_or(0.0)).collect()
    }
}

fn check_length(item: &Item, len: usize, intervals: usize) -> Result<(), Error> {
    if len == intervals {
        return Ok(());
    }
    let message = format!(
        "{} has {}, but `arrivals` has {intervals}",
        quoted(&item.key),
        count(len, "value")
    );
    Err(Error::invalid(message)
        .with_help("each list needs a value for every interval")
        .at(&item.key_place))
}

pub(super) fn arrivals(reader: &mut Reader<'_>, item: &Item) -> Result<Vec<f64>, Error> {
    let numbers = Numbers::read(reader, item, None, false)?;
    if numbers.values.is_empty() {
        return Err(Error::invalid("`arrivals` is empty, and needs a number for each interval")
            .at(&item.place));
    }
    numbers.require("0 or more", |_, own| own >= Some(0.0))?;
    Ok(numbers.or_zeros())
}

pub(super) fn servers(
    reader: &mut Reader<'_>,
    item: &Item,
    intervals: usize,
) -> Result<Vec<usize>, Error> {
    let numbers = Numbers::read(reader, item, Some(intervals), false)?;
    let is_whole = |own: f64| own.fract() == 0.0 && (0.0..=limits::SERVERS as f64).contains(&own);
    numbers.require(&format!("a whole number from 0 to {}", limits::SERVERS), |_, own| {
        own.is_some_and(is_whole)
    })?;
    Ok(numbers.or_zeros().into_iter().map(|own| own as usize).collect())
}

/// Forecasts have 0 or nothing for the mean where nobody comes.
pub(super) fn means(
    reader: &mut Reader<'_>,
    item: &Item,
    arrivals: &[f64],
) -> Result<Vec<f64>, Error> {
    let numbers = Numbers::read(reader, item, Some(arrivals.len()), true)?;
    numbers.require("positive", |at, own| {
        own > Some(0.0) || arrivals[at] == 0.0 && own.unwrap_or(0.0) == 0.0
    })?;
    Ok(numbers.or_zeros())
}

pub(super) fn labels(
    reader: &Reader<'_>,
    item: &Item,
    intervals: usize,
) -> Result<Vec<String>, Error> {
    let label = |own: &Item| match &own.value {
        Value::Text(text) => Ok(text.clone()),
        Value::Number(number) => Ok(number.to_string()),
        _ => Err(own.expected("a list of texts in quotes, such as [\"09:00\", \"09:30\"]")),
    };
    let labels = match &item.value {
        Value::List(items) => items.iter().map(label).collect::<Result<Vec<_>, _>>()?,
        Value::Text(_) => item.read(|expr| Column::texts(expr, reader.files))?,
        _ => return Err(item.expected("a list with a text for each interval, or a file's column")),
    };
    check_length(item, labels.len(), intervals).map(|()| labels)
}
