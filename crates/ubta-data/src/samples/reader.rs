//! From a file to observations, with a record of how they were read.

use std::sync::Arc;

use super::gaps::Log;
use super::intervals::{self, Intervals};
use super::periods::Periods;
use super::{checks, matrix, series};
use crate::cells::is_missing;
use crate::cells::time::{Unit, is_time};
use crate::columns::condition::Condition;
use crate::columns::durations::{self, Durations};
use crate::columns::moments::When;
use crate::columns::numbers::{self, Numbers};
use crate::file::Caller;
use crate::formats::grid::Rows;
use crate::tables::summary;
use crate::tables::table::Table;
use crate::wording::{count, quoted};
use crate::{DataFile, Error, Observations, Warning};

/// The name of a column of times, after that of any other column that holds their dates.
type Times = (Option<String>, String);

/// Which values to take from a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Quantity {
    /// A column, which needs no name if it is the only one.
    Column(Option<String>),
    /// The same without the cells that are blank, or say that there is no value.
    Filled(String),
    /// A column of prices or returns to fit, the oldest first, without the rows that have none. Advice names the fit's
    /// options as flags, or as Python's `keywords`.
    Series {
        column: Option<String>,
        newest_first: bool,
        keywords: bool,
    },
    Between {
        start: Times,
        end: Times,
    },
    Gaps {
        times: Times,
        by: Option<String>,
    },
}

impl Quantity {
    /// The names of the columns that it reads.
    fn columns(&self) -> Vec<&str> {
        let names = match self {
            Self::Column(name) | Self::Series { column: name, .. } => vec![name.as_ref()],
            Self::Filled(name) => vec![Some(name)],
            Self::Between { start, end } => {
                vec![start.0.as_ref(), Some(&start.1), end.0.as_ref(), Some(&end.1)]
            }
            Self::Gaps { times, by } => vec![times.0.as_ref(), Some(&times.1), by.as_ref()],
        };
        names.into_iter().flatten().map(String::as_str).collect()
    }
}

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

    /// Reads the rows that meet the `filter`: a condition, after the text that it was written as.
    pub fn read(
        &self,
        quantity: &Quantity,
        filter: Option<&(&str, Condition)>,
    ) -> Result<Observations, Error> {
        let (table, mut warnings) = (self.table(quantity, filter)?, Vec::new());
        let rows = select(&table, quantity, filter, &mut warnings)?;
        let found = Observations {
            title: table.title.clone(),
            left_out: table.len() - rows.len(),
            remarks: table.remarks.clone(),
            ..Observations::listed(Vec::new())
        };
        let mut reader = Reader { table: &table, found, noted_commas: false };
        let taken = reader.take(quantity, &rows);
        reader.found.warnings.extend(warnings);
        taken.map_err(|error| error.beside(&reader.found.warnings))?;
        Ok(reader.found)
    }

    /// The text of each cell of a column in those rows, and whether [`Quantity::Filled`] leaves it out.
    pub fn cells(
        &self,
        name: &str,
        filter: Option<&(&str, Condition)>,
    ) -> Result<Vec<(String, bool)>, Error> {
        let quantity = Quantity::Filled(name.to_owned());
        let table = self.table(&quantity, filter)?;
        let (rows, column) =
            (select(&table, &quantity, filter, &mut Vec::new())?, table.column(name)?);
        let texts = rows.iter().map(|row| row.cell(column)).map(|cell| {
            // A workbook's times have seconds and thousandths, which it does not show if they are 0.
            let short = [":00.000", ".000"].into_iter().find_map(|end| cell.text.strip_suffix(end));
            short.filter(|own| is_time(cell.text) && own.contains(':')).unwrap_or(cell.text)
        });
        Ok(texts.map(|text| (text.to_owned(), is_missing(text))).collect())
    }

    fn table(
        &self,
        quantity: &Quantity,
        filter: Option<&(&str, Condition)>,
    ) -> Result<Table, Error> {
        let caller = match quantity {
            Quantity::Series { keywords: true, .. } => Caller::PythonFit,
            Quantity::Series { .. } => Caller::Fit,
            _ => Caller::Model,
        };
        let mut wanted = quantity.columns();
        wanted.extend(filter.iter().flat_map(|(_, condition)| condition.columns()));
        let given = filter
            .map(|(text, own)| if own.has_or() { format!("({text})") } else { text.to_string() });
        let table = Table::read(Self { caller, ..self.clone() }, &wanted, given)?;
        numbers::check_row_numbers(&table).map(|()| table)
    }
}

/// The rows that meet the filter, of which there must be one.
fn select<'a>(
    table: &'a Table,
    quantity: &Quantity,
    filter: Option<&(&str, Condition)>,
    warnings: &mut Vec<Warning>,
) -> Result<Rows<'a>, Error> {
    let rows = match (filter, quantity) {
        (Some((_, condition)), Quantity::Column(Some(name))) => {
            condition.select(table, Some(table.column(name)?), warnings)?
        }
        (Some((_, condition)), _) => condition.select(table, None, warnings)?,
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

struct Reader<'a> {
    table: &'a Table,
    found: Observations,
    noted_commas: bool,
}

impl<'a> Reader<'a> {
    /// The quantity in `rows`, of which there is at least one.
    fn take(&mut self, quantity: &Quantity, rows: &Rows<'a>) -> Result<(), Error> {
        let table = self.table;
        match quantity {
            Quantity::Column(name) => {
                let named = name.as_ref().map(|name| table.column(name));
                let column = named.unwrap_or_else(|| table.only_column(None))?;
                self.column(rows, column, durations::holds_times(rows, column))
            }
            Quantity::Filled(name) => {
                let column = table.column(name)?;
                // A column with no value at all gets the error of its first cell.
                let filled = rows.filter(|row| !is_missing(row.cell(column).text));
                let rows = if filled.len() > 0 { &filled } else { rows };
                self.column(rows, column, durations::holds_times(rows, column))
            }
            Quantity::Series { column, newest_first, .. } => {
                let (column, rows) = series::arrange(
                    table,
                    rows,
                    column.as_deref(),
                    *newest_first,
                    &mut self.found,
                )?;
                let is_amount = rows.get(0).is_some_and(|row| row.cell(column).is_amount());
                self.column(&rows, column, is_amount && durations::holds_times(&rows, column))
            }
            Quantity::Between { start, end } => {
                self.between(rows, [When::find(table, start)?, When::find(table, end)?])
            }
            Quantity::Gaps { times, by } => {
                let when = When::find(table, times)?;
                let by = by.as_ref().map(|by| table.column(by)).transpose()?;
                self.gaps(&Log { table, rows, when, by, periods: Periods::new(table, rows, by)? })
            }
        }?;
        let found = &mut self.found;
        found.warnings.extend(summary::labelled(rows, &table.title));
        if let (Some(unit), None) = (table.file.unit, found.unit) {
            let message = format!("{} holds plain numbers, whose unit is not known", found.title);
            return Err(Error::data(message).with_help(format!(
                "remove unit='{}', and give the model's other times in the file's unit",
                unit.name
            )));
        }
        if !found.std_dev().is_finite() {
            let message = format!("{} holds values too large to compute with", found.title);
            return Err(Error::data(message));
        }
        Ok(())
    }

    fn numbers(&mut self, rows: &Rows<'_>, column: usize) -> Result<Vec<f64>, Error> {
        Numbers::new(self.table, column).all(rows, &mut self.found.remarks, &mut self.noted_commas)
    }

    fn in_unit(&mut self, mut nanos: Vec<f64>) -> Arc<Vec<f64>> {
        let unit = *self.found.unit.insert(self.table.file.unit.unwrap_or(Unit::ALL[0]));
        nanos.iter_mut().for_each(|length| *length /= unit.nanos as f64);
        Arc::new(nanos)
    }

    fn keep(&mut self, intervals: Intervals, in_nanos: bool) {
        let Intervals { lengths, rows, remarks, warnings } = intervals;
        self.found.values = if in_nanos { self.in_unit(lengths) } else { Arc::new(lengths) };
        self.found.rows = rows;
        self.found.remarks.extend(remarks);
        self.found.warnings.extend(warnings);
    }

    fn check_formulas(&mut self, columns: &[usize]) {
        let warning = |&column: &usize| checks::zero_formulas(self.table, column);
        self.found.warnings.extend(columns.iter().filter_map(warning));
    }

    fn column(&mut self, rows: &Rows<'_>, column: usize, are_times: bool) -> Result<(), Error> {
        self.found.title = self.table.full_title(column);
        self.found.rows = rows.numbers();
        if are_times {
            let nanos = Durations::new(self.table, column).all(rows)?;
            let warning = checks::times_of_day(&nanos, &self.found.title, &self.table.file);
            self.found.warnings.extend(warning);
            self.found.values = self.in_unit(nanos);
        } else {
            self.found.values = Arc::new(self.numbers(rows, column)?);
        }
        self.check_formulas(&[column]);
        let found = &mut self.found;
        found.warnings.extend(summary::unlabelled(&found.values, &found.rows, &found.title));
        Ok(())
    }

    fn between(&mut self, rows: &Rows<'_>, [start, end]: [When; 2]) -> Result<(), Error> {
        let table = self.table;
        self.found.title += &format!(", time from {} to {}", start.title(table), end.title(table));
        self.check_formulas(&[start.time, end.time]);
        if start.holds_moments(table, rows) || end.date.is_some() {
            self.keep(intervals::between(table, rows, [start, end])?, true);
            return Ok(());
        }
        let (starts, mut ends) = (self.numbers(rows, start.time)?, self.numbers(rows, end.time)?);
        let mean = checks::mean(&ends) - checks::mean(&starts);
        let warning = checks::time_unit(starts.iter().chain(&ends), mean, &self.found.title);
        self.found.warnings.extend(warning);
        ends.iter_mut().zip(starts).for_each(|(end, start)| *end -= start);
        let mut lengths = ends.iter();
        table.each(rows.iter(), |row| match lengths.next() {
            Some(..0.0) => Err(intervals::before_start(row, start.time, end.time)),
            _ => Ok(()),
        })?;
        (self.found.values, self.found.rows) = (Arc::new(ends), rows.numbers());
        Ok(())
    }

    fn gaps(&mut self, log: &Log<'_>) -> Result<(), Error> {
        let Log { table, rows, when, by, ref periods, .. } = *log;
        self.found.title += &format!(", gaps in {}", when.title(table));
        if periods.sizes.len() == rows.len() {
            let message = format!("{}: a gap needs two rows of one period", self.found.title);
            return Err(Error::data(message));
        }
        if let Some(by) = by {
            let (all, name) = (count(periods.sizes.len(), "period"), table.column_title(by));
            let alone = match periods.lone() {
                0 => String::new(),
                alone => format!(", {alone} with one row and so no gap"),
            };
            self.found.remarks.push(format!("{all} by {name}{alone}"));
            self.found.warnings.extend(checks::stray_period(periods, by, &self.found.title));
        }
        self.check_formulas(&[when.time]);
        if when.holds_moments(table, rows) {
            self.keep(log.of_moments()?, true);
        } else {
            let times = self.numbers(rows, when.time)?;
            let range = times.iter().fold([f64::MAX, f64::MIN], |[a, b], &t| [a.min(t), b.max(t)]);
            let spacing = (range[1] - range[0]) / times.len() as f64;
            self.found.warnings.extend(checks::time_unit(times.iter(), spacing, &self.found.title));
            drop(times);
            self.keep(log.of_numbers(&Numbers::new(table, when.time))?, false);
        }
        let found = &mut self.found;
        let warning = checks::long_gap(&found.values, &found.rows, &found.title, by.is_some());
        found.warnings.extend(warning);
        Ok(())
    }
}
