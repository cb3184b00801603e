//! From a request to observations, with a record of how they were read.

use std::fmt;

use crate::{
    DataFile, Error, Warning, checks,
    filter::Filter,
    grid::Row,
    intervals::{self, Intervals},
    summary,
    table::Table,
    time,
    values::{self, Numbers},
    wording::{count, figure, quoted},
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
    Between {
        start: String,
        end: String,
    },
    Gaps {
        times: String,
        by: Option<String>,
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

/// Values read from a data file. `Display` says what was read, and which rows were not.
#[derive(Clone, Debug, PartialEq)]
pub struct Observations {
    values: Vec<f64>,
    /// The row of each value.
    rows: Vec<u32>,
    title: String,
    left_out: usize,
    unit: Option<Unit>,
    remarks: Vec<String>,
    warnings: Vec<Warning>,
}

impl Observations {
    /// Values that come from no file.
    #[doc(hidden)]
    pub fn listed(values: Vec<f64>) -> Self {
        let (rows, left_out, unit, remarks, warnings) = Default::default();
        Self { values, rows, title: "the list".to_owned(), left_out, unit, remarks, warnings }
    }

    /// The values in the file's order. There is at least one, and all are finite.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The file, row and column of the value at `index`, for a message about it.
    pub fn origin(&self, index: usize) -> String {
        match self.rows.get(index) {
            Some(row) => format!("{}, row {row}", self.title),
            None => self.title.clone(),
        }
    }

    /// The mean of the values.
    pub fn mean(&self) -> f64 {
        checks::mean(&self.values)
    }

    /// The sample standard deviation, or 0 for a single value.
    pub fn std_dev(&self) -> f64 {
        let mean = self.mean();
        let squares: f64 = self.values.iter().map(|x| (x - mean) * (x - mean)).sum();
        (squares / (self.values.len() - 1).max(1) as f64).sqrt()
    }

    /// Doubts about whether the file was understood.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Doubts about resampling the values.
    #[doc(hidden)]
    pub fn dependence(&self) -> Vec<Warning> {
        checks::dependence(&self.values, &self.title)
    }
}

impl fmt::Display for Observations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.title, count(self.values.len(), "value"))?;
        if let Some(unit) = self.unit {
            write!(f, " in {}", unit.name)?;
        }
        let least = self.values.iter().copied().fold(f64::INFINITY, f64::min);
        let most = self.values.iter().copied().fold(least, f64::max);
        let [mean, sd, least, most] = [self.mean(), self.std_dev(), least, most].map(figure);
        write!(f, ", mean {mean}, sd {sd}, from {least} to {most}")?;
        if self.left_out > 0 {
            write!(f, "; {} left out by `where`", count(self.left_out, "row"))?;
        }
        self.remarks.iter().try_for_each(|r| write!(f, "; {r}"))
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
        let condition = filter.map(|filter| &filter.condition);
        let mut wanted: Vec<&str> = match &self.quantity {
            Quantity::Column(name) => name.as_deref().into_iter().collect(),
            Quantity::Between { start, end } => vec![start, end],
            Quantity::Gaps { times, by } => [times].into_iter().chain(by).map(|s| &**s).collect(),
        };
        if let Some(condition) = &condition {
            condition.columns(&mut wanted);
        }
        let table = Table::read(&self.file, &wanted)?;
        let mut warnings = Vec::new();
        let rows = match &condition {
            Some(condition) => {
                let measured = match &self.quantity {
                    Quantity::Column(Some(name)) => Some(table.column(name)?),
                    _ => None,
                };
                condition.select(&table, &self.file, measured, &mut warnings)?
            }
            None => table.rows().collect(),
        };
        if rows.is_empty() {
            let condition = quoted(filter.map_or("", |filter| &filter.text));
            let error = Error::data(format!("no row of {} meets {condition}", table.title));
            return Err(match warnings.pop() {
                Some(warning) => error.with_help(warning.to_string()),
                None => error,
            });
        }
        let mut observations = self.take(&table, &rows)?;
        observations.warnings.extend(warnings);
        Ok(observations)
    }

    /// The quantity in `rows`, of which there is at least one.
    fn take(&self, table: &Table, rows: &[Row<'_>]) -> Result<Observations, Error> {
        let mut reader = Reader {
            request: self,
            table,
            found: Observations {
                values: Vec::new(),
                rows: rows.iter().map(|row| row.number()).collect(),
                title: table.title.clone(),
                left_out: table.body.len() - rows.len(),
                unit: None,
                remarks: table.remarks.clone(),
                warnings: Vec::new(),
            },
        };
        match &self.quantity {
            Quantity::Column(None) => reader.column(rows, table.only_column()?),
            Quantity::Column(Some(name)) => reader.column(rows, table.column(name)?),
            Quantity::Between { start, end } => {
                reader.between(rows, [table.column(start)?, table.column(end)?])
            }
            Quantity::Gaps { times, by } => {
                let by = by.as_deref().map(|by| table.column(by)).transpose()?;
                reader.gaps(rows, table.column(times)?, by)
            }
        }?;
        let mut found = reader.found;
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
        Ok(found)
    }
}

struct Reader<'a> {
    request: &'a Request,
    table: &'a Table,
    found: Observations,
}

impl Reader<'_> {
    fn numbers(&mut self, rows: &[Row<'_>], column: usize) -> Result<Vec<f64>, Error> {
        Numbers::new(self.table, column, &self.request.file).all(rows, &mut self.found.remarks)
    }

    fn keep_durations(&mut self, nanos: &[i128]) {
        let unit = self.request.unit.unwrap_or(Unit::ALL[0]);
        self.found.values = nanos.iter().map(|&n| n as f64 / unit.nanos as f64).collect();
        self.found.unit = Some(unit);
    }

    fn keep_intervals(&mut self, intervals: Intervals) {
        self.keep_durations(&intervals.nanos);
        let number = |&row: &usize| self.table.grid.row(row).number();
        self.found.rows = intervals.rows.iter().map(number).collect();
        self.found.remarks.extend(intervals.remarks);
    }

    fn check_unit(&mut self, times: &[f64]) {
        let found = &mut self.found;
        found.warnings.extend(checks::time_unit(times, &found.values, &found.title));
    }

    fn column(&mut self, rows: &[Row<'_>], column: usize) -> Result<(), Error> {
        self.found.title += &format!(", column {}", self.table.column_title(column));
        if values::holds_times(rows, column) {
            let nanos = values::durations(self.table, rows, column, &self.request.file)?;
            self.keep_durations(&nanos);
            self.found.warnings.extend(checks::times_of_day(&nanos, &self.found.title));
        } else {
            self.found.values = self.numbers(rows, column)?;
        }
        let found = &mut self.found;
        found.warnings.extend(summary::unlabelled(&found.values, &found.rows, &found.title));
        Ok(())
    }

    fn between(&mut self, rows: &[Row<'_>], columns: [usize; 2]) -> Result<(), Error> {
        let [start, end] = columns;
        let [from, to] = columns.map(|column| self.table.column_title(column));
        self.found.title += &format!(", time from {from} to {to}");
        if values::holds_times(rows, start) {
            self.keep_intervals(intervals::between(self.table, rows, columns, &self.request.file)?);
            return Ok(());
        }
        let (starts, ends) = (self.numbers(rows, start)?, self.numbers(rows, end)?);
        self.found.values = ends.iter().zip(&starts).map(|(b, a)| b - a).collect();
        if let Some(at) = self.found.values.iter().position(|&length| length < 0.0) {
            return Err(intervals::before_start(self.table, rows[at], start, end));
        }
        self.check_unit(&[starts, ends].concat());
        Ok(())
    }

    fn gaps(&mut self, rows: &[Row<'_>], column: usize, by: Option<usize>) -> Result<(), Error> {
        let table = self.table;
        self.found.title += &format!(", gaps in {}", table.column_title(column));
        let groups = intervals::groups(rows, by);
        if groups.len() == rows.len() {
            let message = format!("{}: a gap needs two rows of one period", self.found.title);
            return Err(Error::data(message));
        }
        if let Some(by) = by {
            if let Some(&row) = rows.iter().find(|row| row.cell(by).text.is_empty()) {
                return Err(table.bad_cell(row, by, ""));
            }
            let (periods, name) = (count(groups.len(), "period"), table.column_title(by));
            let alone = match groups.iter().filter(|group| group.len() == 1).count() {
                0 => String::new(),
                alone => format!(", {alone} with one row and so no gap"),
            };
            self.found.remarks.push(format!("{periods} by {name}{alone}"));
            self.found.warnings.extend(checks::stray_period(&groups, by, &self.found.title));
        }
        if values::holds_times(rows, column) {
            self.keep_intervals(intervals::gaps(table, &groups, column, &self.request.file)?);
        } else {
            self.numeric_gaps(&groups, column)?;
        }
        let found = &mut self.found;
        let warning = checks::long_gap(&found.values, |at| found.rows[at], &found.title);
        found.warnings.extend(warning);
        Ok(())
    }

    fn numeric_gaps(&mut self, groups: &[Vec<Row<'_>>], column: usize) -> Result<(), Error> {
        let numbers = self.numbers(&groups.concat(), column)?;
        let mut rest = numbers.iter().copied();
        let mut reordered = false;
        self.found.rows.clear();
        for group in groups {
            let mut times: Vec<_> = rest.by_ref().take(group.len()).zip(group.clone()).collect();
            reordered |= intervals::oldest_first(&mut times);
            for &[(earlier, before), (later, row)] in times.array_windows() {
                if later < earlier {
                    return Err(intervals::steps_back(self.table, before, row, column));
                }
                self.found.values.push(later - earlier);
                self.found.rows.push(row.number());
            }
        }
        let remark = reordered.then(|| intervals::REORDERED.to_owned());
        self.found.remarks.extend(remark);
        self.check_unit(&numbers);
        Ok(())
    }
}
