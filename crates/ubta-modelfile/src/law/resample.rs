//! `data(…)`: from its arguments to a distribution.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use ubta_models::Distribution;

use super::arguments::{Arguments, Signature};
use crate::{
    DataFile, DecimalMark, Error, Observations, Warning,
    data::{DateOrder, Quantity, Request, TwoParts, Unit},
};

pub(super) const SIGNATURE: Signature = Signature {
    name: "data",
    forms: &[
        &["file", "column"],
        &["file", "start", "end"],
        &["file", "gaps"],
        &["file"],
        &["values"],
    ],
    optional: &["where", "by", "unit", "sheet", "decimal", "dates", "durations"],
};

/// Observations, ready to resample.
#[derive(Debug)]
pub(crate) struct Sample {
    pub observations: Observations,
    pub distribution: Distribution,
    pub warnings: Vec<Warning>,
}

/// The files beside a model. Clones share what has been read, so a sweep reads its data once.
#[derive(Clone, Debug)]
pub(crate) struct Files {
    folder: PathBuf,
    samples: Arc<Mutex<HashMap<Request, Arc<Sample>>>>,
}

impl Sample {
    fn new(observations: Observations) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self {
            distribution: Distribution::resampled(observations.values().to_vec())?,
            warnings: [observations.warnings(), &observations.dependence()].concat(),
            observations,
        }))
    }

    /// Observations that are written out in the model itself.
    fn listed(arguments: &mut Arguments<'_>) -> Result<Arc<Self>, Error> {
        if let Some(name) = SIGNATURE.optional.iter().find(|name| arguments.has(name)) {
            return Err(arguments.refuse(name, format!("`{name}` goes with `file`")));
        }
        let values = arguments.numbers("values")?;
        if values.is_empty() {
            return Err(arguments.refuse("values", "the list of values is empty".into()));
        }
        Self::new(Observations::listed(values))
    }
}

impl Files {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, samples: Arc::default() }
    }

    /// The file that a model calls `path`, which may have been written on Windows.
    pub fn file(&self, path: &str) -> DataFile {
        let written = self.folder.join(path);
        let portable = self.folder.join(path.replace('\\', "/"));
        DataFile::new(if written.exists() || !portable.exists() { written } else { portable })
    }

    pub(super) fn sample(&self, arguments: &mut Arguments<'_>) -> Result<Arc<Sample>, Error> {
        if arguments.has("values") {
            return Sample::listed(arguments);
        }
        let request = self.request(arguments)?;
        let mut samples = self.samples.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(sample) = samples.get(&request) {
            return Ok(Arc::clone(sample));
        }
        let observations = request.read().map_err(|error| match &request.condition {
            Some(condition) => error.shifted(arguments.text_start("where", condition)),
            None => error,
        })?;
        let sample = Sample::new(observations)?;
        samples.insert(request, Arc::clone(&sample));
        Ok(sample)
    }

    fn request(&self, arguments: &Arguments<'_>) -> Result<Request, Error> {
        let text = |name| arguments.text(name);
        let quantity = match (text("start")?.zip(text("end")?), text("gaps")?, text("by")?) {
            (_, Some(times), by) => Quantity::Gaps { times, by },
            (_, None, Some(_)) => {
                return Err(arguments.refuse("by", "`by` goes with `gaps`".into()));
            }
            (Some((start, end)), ..) => Quantity::Between { start, end },
            (None, ..) => Quantity::Column(text("column")?),
        };
        let marks = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];
        let orders = [
            ("dmy", DateOrder::DayMonthYear),
            ("mdy", DateOrder::MonthDayYear),
            ("ymd", DateOrder::YearMonthDay),
        ];
        let parts = [("hh:mm", TwoParts::HoursMinutes), ("mm:ss", TwoParts::MinutesSeconds)];
        let file = DataFile {
            sheet: text("sheet")?,
            decimal_mark: arguments.choice("decimal", &marks)?,
            date_order: arguments.choice("dates", &orders)?,
            two_parts: arguments.choice("durations", &parts)?,
            ..self.file(&text("file")?.unwrap_or_default())
        };
        let unit = arguments.choice("unit", &Unit::ALL.map(|unit| (unit.name, unit)))?;
        Ok(Request { file, quantity, condition: text("where")?, unit })
    }
}
