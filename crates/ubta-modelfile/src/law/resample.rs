//! `data(…)`: from its arguments to a distribution.

use std::sync::Arc;

use ubta_data::{ClockFormat, DateOrder, Quantity, Request, TwoParts, Unit, When};
use ubta_models::Distribution;

use super::{
    Files,
    arguments::{Arguments, Signature},
    files::Shelf,
    filter,
};
use crate::{DataFile, DecimalMark, Error, Observations, Warning};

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

/// Observations, ready to resample.
#[derive(Debug)]
pub(crate) struct Sample {
    pub observations: Observations,
    pub distribution: Distribution,
    pub warnings: Vec<Warning>,
}

impl AsRef<[f64]> for Sample {
    fn as_ref(&self) -> &[f64] {
        self.observations.values()
    }
}

impl Sample {
    pub fn new(observations: Observations) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self {
            distribution: Distribution::resampled_shared(observations.shared())?,
            warnings: [observations.warnings(), &observations.dependence()].concat(),
            observations,
        }))
    }

    /// Observations that are written out in the model itself, or that it names among the `given`.
    fn listed(
        arguments: &mut Arguments<'_>,
        given: &Shelf<String, Self>,
    ) -> Result<Arc<Self>, Error> {
        if let Some(name) = SIGNATURE.optional.iter().find(|name| arguments.has(name)) {
            return Err(arguments.refuse(name, format!("`{name}` goes with `file`")));
        }
        let name = arguments.text("values").ok().flatten();
        if let Some(sample) = name.and_then(|name| given.get(&name)) {
            return Ok(sample);
        }
        let values = arguments.numbers("values")?;
        if values.is_empty() {
            return Err(arguments.refuse("values", "the list of values is empty".into()));
        }
        Self::new(Observations::listed(values))
    }
}

impl Files {
    pub(super) fn sample(&self, arguments: &mut Arguments<'_>) -> Result<Arc<Sample>, Error> {
        let sample = self.as_written(arguments)?;
        let own = sample.observations.shared();
        let Some((_, values)) = self.stand_ins.iter().find(|(data, _)| data.holds(&own)) else {
            return Ok(sample);
        };
        let observations = Observations::listed(values.to_vec());
        let distribution = Distribution::resampled_shared(observations.shared())?;
        Ok(Arc::new(Sample { observations, distribution, warnings: Vec::new() }))
    }

    fn as_written(&self, arguments: &mut Arguments<'_>) -> Result<Arc<Sample>, Error> {
        if arguments.has("values") {
            return Sample::listed(arguments, &self.given);
        }
        let query = (self.request(arguments)?, arguments.text("where")?);
        self.samples.get_or_read(query, |(request, condition)| {
            let filter = condition.as_deref().map(|text| {
                filter::parse(text)
                    .map_err(|error| error.shifted(arguments.text_start("where", text)))
            });
            Sample::new(request.read(filter.transpose()?.as_ref())?)
        })
    }

    fn request(&self, arguments: &Arguments<'_>) -> Result<Request, Error> {
        let text = |name| arguments.text(name);
        let when = |name| {
            Ok::<_, Error>(match arguments.pair(name)? {
                Some([date, time]) => Some(When { date: Some(date), time }),
                None => text(name)?.map(|time| When { date: None, time }),
            })
        };
        if let Some(name) =
            ["by", "sort"].into_iter().find(|name| arguments.has(name) && !arguments.has("gaps"))
        {
            return Err(arguments.refuse(name, format!("`{name}` goes with `gaps`")));
        }
        let sort = arguments.choice("sort", &[("true", true), ("false", false)])?.unwrap_or(false);
        let quantity = match (when("start")?.zip(when("end")?), when("gaps")?) {
            (_, Some(times)) => Quantity::Gaps { times, by: text("by")?, sort },
            (Some((start, end)), _) => Quantity::Between { start, end },
            (None, None) => Quantity::Column(text("column")?),
        };
        let marks = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];
        let parts = [("hh:mm", TwoParts::HoursMinutes), ("mm:ss", TwoParts::MinutesSeconds)];
        let clocks = [
            ("hh.mm", ClockFormat::Dotted),
            ("hh.mm.ss", ClockFormat::Dotted),
            ("hhmm", ClockFormat::Minutes),
            ("hhmmss", ClockFormat::Seconds),
        ];
        let mut file = self.file(&text("file")?.unwrap_or_default());
        file = text("sheet")?.into_iter().fold(file, DataFile::with_sheet);
        file = arguments
            .choice("decimal", &marks)?
            .into_iter()
            .fold(file, DataFile::with_decimal_mark);
        let file = file.with_time_formats(
            arguments.choice("dates", &DateOrder::NAMED)?,
            arguments.choice("durations", &parts)?,
            arguments.choice("clock", &clocks)?,
        );
        let unit = arguments.choice("unit", &Unit::ALL.map(|unit| (unit.name, unit)))?;
        Ok(Request { file, quantity, unit })
    }
}
