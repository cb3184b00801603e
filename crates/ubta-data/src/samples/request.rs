//! From what was asked of a file to its table, and the rows to read.

use super::matrix;
use super::quantity::{Quantity, Times};
use super::reader::Reader;
use crate::cells::is_missing;
use crate::cells::time::is_time;
use crate::columns::condition::Condition;
use crate::columns::numbers;
use crate::file::Caller;
use crate::formats::grid::Rows;
use crate::tables::table::Table;
use crate::wording::quoted;
use crate::{DataFile, Error, Observations, Warning};

/// A condition, after the text that it was written as.
pub type Filter<'a> = (&'a str, Condition);

impl DataFile {
    /// Reads the column called `name`, in any letter case.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks the column, or has a bad, empty or ambiguous cell in it.
    pub fn column(&self, name: &str) -> Result<Observations, Error> {
        self.read(&Quantity::Column(Some(name.to_owned())), None)
    }

    /// Reads a file that has one column, with or without a header, or only one column of numbers.
    ///
    /// # Errors
    ///
    /// As for [`column`](Self::column), and if there are several columns.
    pub fn only_column(&self) -> Result<Observations, Error> {
        self.read(&Quantity::Column(None), None)
    }
}

#[doc(hidden)]
impl DataFile {
    /// A matrix's entries row by row, its number of columns, and a sentence on where it was found.
    pub fn matrix(&self) -> Result<(Vec<f64>, usize, String), Error> {
        matrix::read(&Self { caller: Caller::Key, ..self.clone() })
    }

    /// Reads the rows that meet the `filter`.
    pub fn read(
        &self,
        quantity: &Quantity,
        filter: Option<&Filter<'_>>,
    ) -> Result<Observations, Error> {
        let caller = match *quantity {
            Quantity::Series { keywords, .. } => Caller::Fit { keywords, is_log: false },
            _ => Caller::Model,
        };
        let (table, mut warnings) = (self.table(caller, quantity.columns(), filter)?, Vec::new());
        let rows = select(&table, quantity, filter, &mut warnings)?;
        Reader::read(&table, quantity, &rows, warnings)?.in_stated_unit(self)
    }

    /// The same, for values that are only lower bounds in the rows that meet `censored`. In the others, any `event_end`
    /// takes the place of the quantity's own end.
    pub fn read_censored(
        &self,
        (quantity, event_end): (&Quantity, Option<&Times>),
        filter: Option<&Filter<'_>>,
        (text, censored): &Filter<'_>,
    ) -> Result<Observations, Error> {
        let of_events = match (quantity, event_end) {
            (Quantity::Between { start, .. }, Some(end)) => {
                Quantity::Between { start: start.clone(), end: end.clone() }
            }
            _ => quantity.clone(),
        };
        let wanted = [quantity.columns(), of_events.columns(), censored.columns()].concat();
        let (table, mut warnings) = (self.table(Caller::Model, wanted, filter)?, Vec::new());
        let rows = select(&table, quantity, filter, &mut warnings)?;
        let bounds = censored.select(&table, &rows, None, &mut warnings)?;
        let events = rows.without(&bounds);
        if events.len() == 0 {
            let message = format!(
                "every row of {} meets {}, so no value is known",
                table.title,
                quoted(text)
            );
            let help = "`censored` picks the rows where the true value was at least the one logged";
            return Err(Error::data(message).with_help(help).beside(&warnings));
        }
        let mut found = Reader::read(&table, &of_events, &events, warnings)?;
        if bounds.len() > 0 {
            found = found.and_censored(Reader::read(&table, quantity, &bounds, Vec::new())?)?;
        }
        Observations { left_out: table.len() - rows.len(), ..found }.in_stated_unit(self)
    }

    /// The text of each cell of a column in those rows, and whether [`Quantity::Filled`] leaves it out.
    pub fn cells(
        &self,
        name: &str,
        filter: Option<&Filter<'_>>,
    ) -> Result<Vec<(String, bool)>, Error> {
        let quantity = Quantity::Filled(name.to_owned());
        let table = self.table(Caller::Model, vec![name], filter)?;
        let (rows, column) =
            (select(&table, &quantity, filter, &mut Vec::new())?, table.column(name)?);
        let texts = rows.iter().map(|row| row.cell(column)).map(|cell| {
            // A workbook's times have seconds and thousandths, which it does not show if they are 0.
            let short = [":00.000", ".000"].into_iter().find_map(|end| cell.text.strip_suffix(end));
            short.filter(|own| is_time(cell.text) && own.contains(':')).unwrap_or(cell.text)
        });
        Ok(texts.map(|text| (text.to_owned(), is_missing(text))).collect())
    }

    /// The table with the `wanted` columns, and those of the filter.
    pub(super) fn table<'a>(
        &self,
        caller: Caller,
        mut wanted: Vec<&'a str>,
        filter: Option<&'a Filter<'_>>,
    ) -> Result<Table, Error> {
        wanted.extend(filter.iter().flat_map(|(_, condition)| condition.columns()));
        let given = filter
            .map(|(text, own)| if own.has_or() { format!("({text})") } else { text.to_string() });
        let table = Table::read(Self { caller, ..self.clone() }, &wanted, given)?;
        numbers::check_row_numbers(&table).map(|()| table)
    }
}

/// The rows that meet the filter, of which there must be one.
pub(super) fn select<'a>(
    table: &'a Table,
    quantity: &Quantity,
    filter: Option<&Filter<'_>>,
    warnings: &mut Vec<Warning>,
) -> Result<Rows<'a>, Error> {
    let rows = match (filter, quantity) {
        (Some((_, condition)), Quantity::Column(Some(name))) => {
            condition.select(table, &table.body(), Some(table.column(name)?), warnings)?
        }
        (Some((_, condition)), _) => condition.select(table, &table.body(), None, warnings)?,
        (None, _) => table.body(),
    };
    if rows.len() == 0 {
        let condition = quoted(filter.map_or("", |filter| filter.0));
        let error = Error::data(format!("no row of {} meets {condition}", table.title));
        return Err(warnings
            .last()
            .map(Warning::to_string)
            .into_iter()
            .fold(error, Error::with_help));
    }
    Ok(rows)
}
