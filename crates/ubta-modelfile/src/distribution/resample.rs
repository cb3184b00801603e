//! `data(…)`: from its arguments to a distribution.

use std::sync::Arc;

use ubta_data::{Filter, Quantity};

use super::arguments::{Arguments, Signature};
use super::condition;
use super::files::{Files, Query};
use super::sample::Sample;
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
    optional: &[
        "block",
        "censored",
        "event_end",
        "where",
        "by",
        "sort",
        "max_gap",
        "categories",
        "header",
        "unit",
        "sheet",
        "decimal",
        "dates",
        "durations",
        "clock",
    ],
};

/// The arguments that say how to resample, and so go with `values` too.
pub(super) const SCHEMES: [&str; 2] = ["block", "censored"];

/// Each of these goes only with the one beside it.
const NEEDS: [(&str, &str); 6] = [
    ("by", "gaps"),
    ("sort", "gaps"),
    ("max_gap", "gaps"),
    ("event_end", "censored"),
    ("event_end", "end"),
    ("categories", "column"),
];

/// The sample that the arguments name, or any values that stand in for it.
pub(super) fn sample(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    let mut sample = original(arguments, files)?;
    if arguments.has("block") {
        let length = match arguments.text("block") {
            Ok(Some(text)) if text.eq_ignore_ascii_case("auto") => None,
            _ => Some(
                arguments
                    .number("block")
                    .map_err(|own| own.with_help("give a number of rows, or 'auto'"))?,
            ),
        };
        sample =
            sample.in_blocks(length).map_err(|own| own.spanning(&arguments.value("block").span))?;
    }
    match files.stand_ins.iter().find(|(data, _)| data.holds(&sample.values, sample.scheme)) {
        Some((_, values)) => sample.stand_in(values),
        None => Ok(sample),
    }
}

/// The sample itself, but for any blocks.
pub(super) fn original(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    let mut rivals = ["block", "gaps", "categories"].into_iter().filter(|name| arguments.has(name));
    if let Some(name) = rivals.next().filter(|_| arguments.has("censored")) {
        return Err(
            arguments.refuse(name, format!("`data` cannot take `censored` and `{name}` together"))
        );
    }
    match arguments.has("values") {
        true => listed(arguments, files),
        false => Query::new(arguments, files)?.sample(arguments, files),
    }
}

/// Observations that are written out in the model itself, or that a program has given by name.
fn listed(arguments: &mut Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
    let mut others = SIGNATURE.optional.iter().filter(|name| !SCHEMES.contains(name));
    if let Some(name) = others.find(|name| arguments.has(name)) {
        return Err(arguments.refuse(name, format!("`{name}` goes with `file`")));
    }
    let (sample, name) = list(arguments, "values", files)?;
    if !arguments.has("censored") {
        return Ok(sample);
    }
    let (marks, marks_name) = list(arguments, "censored", files)?;
    let (marks, count) = (&marks.values, sample.values.len());
    if marks.len() != count || marks.iter().any(|own| ![0.0, 1.0].contains(own)) {
        let message = format!("with `values`, `censored` needs a 0 or a 1 for each of the {count}");
        return Err(arguments.refuse("censored", message));
    }
    let censored =
        |_: &_| Sample::censored(Arc::clone(&sample.observations), None, |at| marks[at] == 1.0);
    match name.zip(marks_name) {
        Some((name, marks)) => files.given.get_or_read(format!("{name}\0{marks}"), censored),
        None => censored(&String::new()),
    }
}

/// The numbers of an argument, with their name if a program has given them.
fn list(
    arguments: &mut Arguments<'_>,
    argument: &str,
    files: &Files,
) -> Result<(Arc<Sample>, Option<String>), Error> {
    let name = arguments.text(argument).ok().flatten();
    if let Some(sample) = name.as_ref().and_then(|name| files.given.get(name)) {
        return Ok((sample, name));
    }
    let values = arguments.numbers(argument)?;
    if values.is_empty() {
        return Err(arguments.refuse(argument, "the list of values is empty".into()));
    }
    Ok((Sample::new(Observations::listed(values), None)?, None))
}

impl Query {
    pub fn new(arguments: &mut Arguments<'_>, files: &Files) -> Result<Self, Error> {
        let lacks = |own: &&(&str, &str)| arguments.has(own.0) && !arguments.has(own.1);
        if let Some((name, other)) = NEEDS.iter().find(lacks) {
            return Err(arguments.refuse(name, format!("`{name}` goes with `{other}`")));
        }
        let max_gap =
            arguments.has("max_gap").then(|| arguments.positive("max_gap")).transpose()?;
        let (text, times) = (|name| arguments.text(name), |name| arguments.times(name));
        let quantity =
            match (times("start")?.zip(times("end")?), times("gaps")?, arguments.column("column")?)
            {
                (_, Some(times), _) => Quantity::Gaps { times, by: arguments.column("by")? },
                (Some((start, end)), ..) => Quantity::Between { start, end },
                (.., Some(name)) if arguments.flag("categories")? == Some(true) => {
                    Quantity::Categories(name)
                }
                (.., name) => Quantity::Column(name),
            };
        let mut file = files.file(&text("file")?.unwrap_or_default());
        for name in ["sort", "header", "sheet", "decimal", "dates", "durations", "clock", "unit"] {
            if let Some(value) = text(name)? {
                let span = &arguments.value(name).span;
                file = file.with_argument(name, &value).map_err(|error| error.spanning(span))?;
            }
        }
        let (filter, event_end) = (text("where")?, times("event_end")?);
        let censored = text("censored")?.map(|own| (own, event_end));
        Ok(Self { file, quantity, filter, censored, max_gap: max_gap.map(f64::to_bits) })
    }

    pub fn condition(&self, arguments: &Arguments<'_>) -> Result<Option<Filter<'_>>, Error> {
        self.filter.as_deref().map(|text| parse(arguments, "where", text)).transpose()
    }

    pub fn sample(self, arguments: &Arguments<'_>, files: &Files) -> Result<Arc<Sample>, Error> {
        files.samples.get_or_read(self, |own| {
            let (filter, Self { file, quantity, .. }) = (own.condition(arguments)?, own);
            let source = Some((file.path().to_owned(), own.filter.clone()));
            if let Some((text, event_end)) = &own.censored {
                let censored = parse(arguments, "censored", text)?;
                let found =
                    file.read_censored((quantity, event_end.as_ref()), filter.as_ref(), &censored)?;
                let exact = found.values().len() - found.censored();
                return Sample::censored(Arc::new(found), source, |at| at >= exact);
            }
            let found = file.read(quantity, filter.as_ref())?;
            let longest = own.max_gap.map(f64::from_bits);
            Sample::new(longest.into_iter().try_fold(found, Observations::without_breaks)?, source)
        })
    }
}

/// The condition in the argument with this name.
fn parse<'a>(arguments: &Arguments<'_>, name: &str, text: &'a str) -> Result<Filter<'a>, Error> {
    condition::parse(text).map_err(|error| arguments.locate(name, text, error))
}
