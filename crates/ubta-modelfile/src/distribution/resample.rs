//! `data(…)`: from its arguments to a distribution.

use std::sync::Arc;

use ubta_data::{Condition, Quantity};
use ubta_models::Distribution;

use super::arguments::{Arguments, Signature};
use super::condition;
use super::files::{Files, Query, Sample};
use crate::{Error, Observations};

pub(super) const SIGNATURE: Signature = Signature {
    name: "data",
    forms: &[
        &["file", "column"],
        &["file", "start", "end"],
        &["file", "gaps"],
        &["file"],
        &["values"],
    ],
    optional: &["where", "by", "sort", "unit", "sheet", "decimal", "dates", "durations", "clock"],
};

/// The sample that the arguments name, or any values that stand in for it.
pub(super) fn sample(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    let sample = original(arguments, files)?;
    let Some((_, values)) = files.stand_ins.iter().find(|(data, _)| data.holds(&sample.values))
    else {
        return Ok(sample);
    };
    Ok(Arc::new(Sample {
        observations: Observations::listed(Arc::clone(values)),
        is_from_file: false,
        values: Arc::clone(values),
        distribution: Distribution::resampled_shared(Arc::clone(values))?,
        warnings: Vec::new(),
    }))
}

/// The sample itself.
pub(super) fn original(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    match arguments.has("values") {
        true => listed(arguments, files),
        false => Query::new(arguments, files)?.sample(arguments, files),
    }
}

/// Observations that are written out in the model itself, or that a program has given by name.
fn listed(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    if let Some(name) = SIGNATURE.optional.iter().find(|name| arguments.has(name)) {
        return Err(arguments.refuse(name, format!("`{name}` goes with `file`")));
    }
    let name = arguments.text("values").ok().flatten();
    if let Some(sample) = name.and_then(|name| files.given.get(&name)) {
        return Ok(sample);
    }
    let values = arguments.numbers("values")?;
    if values.is_empty() {
        return Err(arguments.refuse("values", "the list of values is empty".into()));
    }
    Sample::new(Observations::listed(values), false)
}

impl Query {
    pub fn new(arguments: &Arguments<'_>, files: &Files) -> Result<Self, Error> {
        let (text, times) = (|name| arguments.text(name), |name| arguments.times(name));
        let lacks_gaps = |name: &&str| arguments.has(name) && !arguments.has("gaps");
        if let Some(name) = ["by", "sort"].into_iter().find(lacks_gaps) {
            return Err(arguments.refuse(name, format!("`{name}` goes with `gaps`")));
        }
        let quantity = match (times("start")?.zip(times("end")?), times("gaps")?) {
            (_, Some(times)) => Quantity::Gaps { times, by: text("by")? },
            (Some((start, end)), _) => Quantity::Between { start, end },
            (None, None) => Quantity::Column(text("column")?),
        };
        let mut file = files.file(&text("file")?.unwrap_or_default());
        for name in ["sort", "sheet", "decimal", "dates", "durations", "clock", "unit"] {
            if let Some(value) = text(name)? {
                let span = &arguments.value(name).span;
                file = file.with_argument(name, &value).map_err(|error| error.spanning(span))?;
            }
        }
        Ok(Self { file, quantity, filter: text("where")? })
    }

    pub fn condition(&self, arguments: &Arguments<'_>) -> Result<Option<(&str, Condition)>, Error> {
        let parse =
            |own| condition::parse(own).map_err(|error| arguments.locate("where", own, error));
        self.filter.as_deref().map(parse).transpose()
    }

    pub fn sample(self, arguments: &Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
        files.samples.get_or_read(self, |own| {
            Sample::new(own.file.read(&own.quantity, own.condition(arguments)?.as_ref())?, true)
        })
    }
}
