//! The values that were read, with an account of the rows that were not.

use std::{fmt, sync::Arc};

use super::checks;
use super::counts::Counts;
use crate::cells::time::Unit;
use crate::formats::packed::Packed;
use crate::wording::{count, extend_with_new, figure, more_like_it};
use crate::{DataFile, Error, Warning, WarningKind};

/// Values read from a data file. `Display` says what was read, and which rows were not.
#[derive(Clone, Debug, PartialEq)]
pub struct Observations {
    pub(crate) values: Arc<Vec<f64>>,
    /// The row of each value.
    pub(crate) rows: Packed,
    pub(crate) title: String,
    pub(crate) left_out: usize,
    pub(crate) unit: Option<Unit>,
    pub(crate) remarks: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
    /// So many of the last values are only lower bounds.
    pub(crate) censored: usize,
    pub(crate) counts: Option<Counts>,
}

#[doc(hidden)]
impl Observations {
    /// Values that come from no file, and are known to be finite.
    pub fn listed(values: impl Into<Arc<Vec<f64>>>) -> Self {
        let (rows, left_out, unit, remarks, warnings, censored, counts) = Default::default();
        let (values, title) = (values.into(), "the list".to_owned());
        Self { values, rows, title, left_out, unit, remarks, warnings, censored, counts }
    }

    /// The same for values that nothing has checked.
    pub fn checked(values: Vec<f64>) -> Result<Self, Error> {
        let mut faults = values.iter().enumerate().filter(|(_, value)| !value.is_finite());
        if let Some((at, value)) = faults.next() {
            let what = if value.is_nan() { "missing or NaN" } else { "infinite" };
            let more = more_like_it(faults.count());
            return Err(Error::data(format!(
                "the value at position {at} of the data is {what}{more}"
            ))
            .with_help(
                "to leave it out could change the answer, so correct it or drop it yourself",
            ));
        }
        match Self::listed(values) {
            own if own.values.is_empty() => Err(Error::data("the data have no values")),
            own if own.std_dev().is_finite() => Ok(own),
            _ => Err(Error::data("the data hold values too large to compute with")),
        }
    }

    /// How many of the last values are only lower bounds.
    pub fn censored(&self) -> usize {
        self.censored
    }

    /// How many rows `where` left out.
    pub fn left_out(&self) -> usize {
        self.left_out
    }

    /// What shows the values to be counts, one for each interval of time, if anything does.
    pub fn counts(&self) -> Option<&Counts> {
        self.counts.as_ref()
    }

    /// These values, and after them the `bounds`.
    pub(crate) fn and_censored(mut self, bounds: Self) -> Result<Self, Error> {
        let plain = if self.unit.is_none() { &self } else { &bounds };
        if self.unit != bounds.unit && plain.values.iter().any(|&own| own != 0.0) {
            return Err(Error::data(format!("{} mixes plain numbers with durations", plain.title)));
        }
        Arc::make_mut(&mut self.values).extend_from_slice(&bounds.values);
        bounds.rows.iter().for_each(|row| self.rows.push(row));
        extend_with_new(&mut self.remarks, bounds.remarks);
        extend_with_new(&mut self.warnings, bounds.warnings);
        Ok(Self { censored: bounds.values.len(), unit: self.unit.or(bounds.unit), ..self })
    }

    /// The same without the gaps above `longest`, which are breaks in the record.
    pub fn without_breaks(mut self, longest: f64) -> Result<Self, Error> {
        let kept = self.values.iter().zip(self.rows.iter()).filter(|own| *own.0 <= longest);
        let (values, rows) =
            (Vec::from_iter(kept.clone().map(|own| *own.0)), kept.map(|own| own.1));
        if values.is_empty() {
            return Err(Error::data(format!("{}: every gap is above max_gap", self.title)));
        }
        let (rows, breaks) = (rows.collect(), count(self.values.len() - values.len(), "gap"));
        self.remarks.push(format!("{breaks} above {} left out", figure(longest)));
        self.warnings.retain(|own| own.kind() != WarningKind::LongGap);
        Ok(Self { values: Arc::new(values), rows, ..self })
    }

    /// Refuses plain numbers, if the file was asked for a unit.
    pub(crate) fn in_stated_unit(self, file: &DataFile) -> Result<Self, Error> {
        let (Some(unit), None) = (file.unit, self.unit) else { return Ok(self) };
        let message = format!("{} holds plain numbers, whose unit is not known", self.title);
        let help = format!(
            "remove unit='{}', and give the model's other times in the file's unit",
            unit.name
        );
        Err(Error::data(message).with_help(help).beside(&self.warnings))
    }

    /// Whether both are from files, and `where` took other rows for each.
    pub fn has_other_rows(&self, other: &Self) -> bool {
        let both_read = self.rows.len() > 0 && other.rows.len() > 0;
        both_read && self.left_out + other.left_out > 0 && self.rows != other.rows
    }

    /// The row of each value, if they are from a file.
    pub fn row_numbers(&self) -> impl Iterator<Item = u32> {
        self.rows.iter()
    }

    /// The same with only the rows to `keep`, which are those that the columns beside it have too.
    #[must_use]
    pub fn only_rows(&self, keep: impl Fn(u32) -> bool) -> Self {
        let kept = self.values.iter().zip(self.rows.iter()).filter(|own| keep(own.1));
        let (values, rows) =
            (Vec::from_iter(kept.clone().map(|own| *own.0)), kept.map(|own| own.1).collect());
        let dropped = count(self.values.len() - values.len(), "row");
        let remark = format!("{dropped} left out to stay paired with the file's other columns");
        Self {
            values: Arc::new(values),
            rows,
            remarks: [self.remarks.clone(), vec![remark]].concat(),
            ..self.clone()
        }
    }

    /// The values, to keep without a copy, and every doubt about resampling them.
    pub fn for_resampling(&self) -> (Arc<Vec<f64>>, Vec<Warning>) {
        let how = match (self.rows.len(), self.left_out) {
            (0, _) => "",
            (_, 0) => " with `where`",
            _ => " with a narrower `where`",
        };
        let dependence = checks::dependence(&self.values, &self.title, how);
        (Arc::clone(&self.values), [self.warnings.clone(), dependence].concat())
    }
}

impl Observations {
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
