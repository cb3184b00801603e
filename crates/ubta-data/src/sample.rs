//! From a request to observations, with a record of how they were read.

use std::sync::Arc;

use crate::{
    DataFile, Error, Observations, checks,
    filter::Filter,
    gaps::Log,
    grid::Rows,
    header,
    intervals::{self, Intervals},
    moments::When,
    periods::Periods,
    series, summary,
    table::Table,
    time,
    values::{self, Durations, Numbers},
    wording::{count, quoted},
};

/// Which values to take from a file: the arguments of `data(…)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Request {
    pub file: DataFile,
    pub quantity: Quantity,
    pub unit: Option<Unit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Quantity {
    /// A column, which needs no name if it is the only one.
    Column(Option<String>),
    /// A column of prices or returns, the oldest first, without the rows that have none.
    Series {
        column: Option<String>,
        newest_first: bool,
    },
    Between {
        start: When<String>,
        end: When<String>,
    },
    Gaps {
        times: When<String>,
        by: Option<String>,
        sort: bool,
    },
}

/// What durations are converted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Unit {
    pub name: &'static str,
    nanos: i128,
}

impl Unit {
    pub const ALL: [Self; 4] = [
        Self::new("seconds", time::SECOND),
        Self::new("minutes", time::MINUTE),
        Self::new("hours", time::HOUR),
        Self::new("days", time::DAY),
    ];

    const fn new(name: &'static str, nanos: i128) -> Self {
        Self { name, nanos }
    }
}

impl DataFile {
    /// Reads the column called `name`, in any letter case.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks the column, or has a bad, empty or ambiguous cell in it.
    pub fn column(&self, name: &str) -> Result<Observations, Error> {
        self.request(Some(name)).read(None)
    }

    /// Reads a file that has one column, with or without a header, or only one column of numbers.
    ///
    /// # Errors
    ///
    /// As for [`column`](Self::column), and if there are several columns.
    pub fn only_column(&self) -> Result<Observations, Error> {
        self.request(None).read(None)
    }

    fn request(&self, column: Option<&str>) -> Request {
        Request {
            file: self.clone(),
            quantity: Quantity::Column(column.map(str::to_owned)),
            unit: None,
        }
    }
}

impl Request {
    /// Reads the rows that pass the filter.
    pub fn read(&self, filter: Option<&Filter>) -> Result<Observations, Error> {
        let names: Vec<&String> = match &self.quantity {
            Quantity::Column(column) | Quantity::Series { column, .. } => column.iter().collect(),
            Quantity::Between { start, end } => start.parts().chain(end.parts()).collect(),
            Quantity::Gaps { times, by, .. } => times.parts().chain(by).collect(),
        };
        let mut wanted = Vec::from_iter(names.into_iter().map(String::as_str));
        filter.iter().for_each(|filter| filter.condition.columns(&mut wanted));
        let table = Table::read(&self.file, &wanted, filter.map(|filter| &*filter.text))?;
        let mut warnings = Vec::new();
        let rows = match filter {
            Some(filter) => {
                let measured = match &self.quantity {
                    Quantity::Column(Some(name)) => Some(table.column(name)?),
                    _ => None,
                };
                filter.condition.select(&table, measured, &mut warnings)?
            }
            None => table.body(),
        };
        if rows.len() == 0 {
            let condition = quoted(filter.map_or("", |filter| &filter.text));
            let error = Error::data(format!("no row of {} meets {condition}", table.title));
            return Err(match warnings.pop() {
                Some(warning) => error.with_help(warning.to_string()),
                None => error,
            });
        }
        let found = Observations {
            title: table.title.clone(),
            left_out: table.len() - rows.len(),
            remarks: table.remarks.clone(),
            ..Observations::listed(Vec::new())
        };
        let mut reader = Reader { unit: self.unit, table: &table, found };
        let taken = reader.take(&self.quantity, &rows);
        reader.found.warnings.extend(warnings);
        taken.map_err(|error| error.beside(&reader.found.warnings))?;
        Ok(reader.found)
    }
}

struct Reader<'a> {
    unit: Option<Unit>,
    table: &'a Table,
    found: Observations,
}

impl<'a> Reader<'a> {
    /// The quantity in `rows`, of which there is at least one.
    fn take(&mut self, quantity: &Quantity, rows: &Rows<'a>) -> Result<(), Error> {
        let table = self.table;
        match quantity {
            Quantity::Column(name) => {
                let column = name
                    .as_ref()
                    .map_or_else(|| table.only_column(None), |name| table.column(name))?;
                self.column(rows, column, values::holds_times(rows, column))
            }
            Quantity::Series { column, newest_first } => {
                self.series(rows, column.as_deref(), *newest_first)
            }
            Quantity::Between { start, end } => {
                self.between(rows, [start.find(table)?, end.find(table)?])
            }
            Quantity::Gaps { times, by, sort } => {
                let (when, by) =
                    (times.find(table)?, by.as_ref().map(|by| table.column(by)).transpose()?);
                let periods = Periods::new(table, rows, by)?;
                self.gaps(&Log { table, rows, when, by, periods, sort: *sort })
            }
        }?;
        let found = &mut self.found;
        found.warnings.extend(summary::labelled(rows, &table.title));
        if let (Some(unit), None) = (self.unit, found.unit) {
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
        Numbers::new(self.table, column).all(rows, &mut self.found.remarks)
    }

    fn in_unit(&mut self, mut nanos: Vec<f64>) -> Arc<Vec<f64>> {
        let unit = *self.found.unit.insert(self.unit.unwrap_or(Unit::ALL[0]));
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
        self.found
            .warnings
            .extend(columns.iter().filter_map(|&column| checks::zero_formulas(self.table, column)));
    }

    fn column(&mut self, rows: &Rows<'_>, column: usize, are_times: bool) -> Result<(), Error> {
        self.found.title += &format!(", column {}", self.table.column_title(column));
        self.found.rows = rows.numbers();
        if are_times {
            let nanos = Durations::new(self.table, column).all(rows)?;
            self.found.warnings.extend(checks::times_of_day(
                &nanos,
                &self.found.title,
                &self.table.file,
            ));
            self.found.values = self.in_unit(nanos);
        } else {
            self.found.values = Arc::new(self.numbers(rows, column)?);
        }
        self.check_formulas(&[column]);
        let found = &mut self.found;
        found.warnings.extend(summary::unlabelled(&found.values, &found.rows, &found.title));
        Ok(())
    }

    fn series(
        &mut self,
        rows: &Rows<'a>,
        name: Option<&str>,
        newest_first: bool,
    ) -> Result<(), Error> {
        let series = series::arrange(self.table, rows, name, newest_first)?;
        self.found.remarks.extend(series.remarks);
        self.found.warnings.extend(series.warnings);
        let are_durations = values::holds_times(&series.rows, series.column)
            && series.rows.get(0).is_some_and(|row| header::is_amount(row.cell(series.column)));
        self.column(&series.rows, series.column, are_durations)
    }

    fn between(&mut self, rows: &Rows<'_>, [start, end]: [When<usize>; 2]) -> Result<(), Error> {
        let table = self.table;
        self.found.title += &format!(", time from {} to {}", start.title(table), end.title(table));
        self.check_formulas(&[start.time, end.time]);
        if start.holds_moments(table, rows) || end.date.is_some() {
            self.keep(intervals::between(table, rows, [start, end])?, true);
            return Ok(());
        }
        let (starts, mut ends) = (self.numbers(rows, start.time)?, self.numbers(rows, end.time)?);
        let mean = checks::mean(&ends) - checks::mean(&starts);
        self.found.warnings.extend(checks::time_unit(
            starts.iter().chain(&ends),
            mean,
            &self.found.title,
        ));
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
        found.warnings.extend(checks::long_gap(
            &found.values,
            &found.rows,
            &found.title,
            by.is_some(),
        ));
        Ok(())
    }
}
