//! From rows to observations, with a record of how they were read.

use std::sync::Arc;

use super::gaps::Log;
use super::intervals::{self, Intervals};
use super::periods::Periods;
use super::quantity::Quantity;
use super::{checks, counts, series};
use crate::cells::time::Unit;
use crate::cells::{Cell, is_missing};
use crate::columns::categories;
use crate::columns::durations::{self, Durations};
use crate::columns::moments::When;
use crate::columns::numbers::Numbers;
use crate::file::Caller;
use crate::formats::grid::Rows;
use crate::tables::summary;
use crate::tables::table::Table;
use crate::wording::count;
use crate::{Error, Observations, Warning};

pub(super) struct Reader<'a> {
    table: &'a Table,
    found: Observations,
    noted_commas: bool,
}

impl<'a> Reader<'a> {
    /// The quantity in `rows`, of which there is at least one. The `warnings` are those of choosing them.
    pub fn read(
        table: &'a Table,
        quantity: &Quantity,
        rows: &Rows<'a>,
        warnings: Vec<Warning>,
    ) -> Result<Observations, Error> {
        let found = Observations {
            title: table.title.clone(),
            left_out: table.len() - rows.len(),
            remarks: table.remarks.clone(),
            ..Observations::listed(Vec::new())
        };
        let mut reader = Self { table, found, noted_commas: false };
        let taken = reader.take(quantity, rows);
        reader.found.warnings.extend(warnings);
        taken.map_err(|error| error.beside(&reader.found.warnings))?;
        Ok(reader.found)
    }

    fn take(&mut self, quantity: &Quantity, rows: &Rows<'a>) -> Result<(), Error> {
        let table = self.table;
        match quantity {
            Quantity::Column(name) => {
                let named = name.as_ref().map(|name| table.column(name));
                let column = named.unwrap_or_else(|| table.only_column(None))?;
                let cells = || rows.iter().map(|row| row.cell(column));
                let is_text =
                    || !cells().any(Cell::is_value) && cells().any(|cell| !is_missing(cell.text));
                let read = self.column(rows, column, durations::holds_times(rows, column));
                self.found.counts = counts::find(table, rows, column, &self.found);
                read.map_err(|error| match table.file.caller == Caller::Model && is_text() {
                    true => error.with_help(
                        "no row can be read so: check that this is the column that you mean. For its texts as the \
                         numbers 1, 2, …, give categories=true",
                    ),
                    false => error,
                })
            }
            Quantity::Categories(name) => {
                let column = table.column(name)?;
                let (places, names) = categories::read(table, rows, column)?;
                (self.found.title, self.found.rows) = (table.full_title(column), rows.numbers());
                self.found.values = Arc::new(places);
                self.found.remarks.push(names);
                Ok(())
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
        let unit = *self.found.unit.insert(self.table.file.unit.unwrap_or(Unit::SECONDS));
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
        let warning =
            checks::time_unit(starts.iter().chain(&ends), mean, &self.found.title, &table.file);
        self.found.warnings.extend(warning);
        ends.iter_mut().zip(starts).for_each(|(end, start)| *end -= start);
        let mut lengths = ends.iter();
        table.each(rows.iter(), |row| match lengths.next() {
            Some(..0.0) if !table.file.allows_negative_times() => {
                Err(intervals::before_start(row, start.time, end.time))
            }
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
            self.found.warnings.extend(checks::time_unit(
                times.iter(),
                spacing,
                &self.found.title,
                &table.file,
            ));
            drop(times);
            self.keep(log.of_numbers(&Numbers::new(table, when.time))?, false);
        }
        let found = &mut self.found;
        let warning = checks::long_gap(&found.values, &found.rows, &found.title, by.is_some());
        found.warnings.extend(warning);
        Ok(())
    }
}
