//! The distributions of a queue's times, with warnings about data that seem to be something else.

use std::sync::Arc;

use ubta_models::Distribution;

use crate::{
    Error, ErrorKind, Warning, WarningKind,
    distribution::{Family, Sample, Scheme},
    document::{Item, Value},
    formula::Scope,
    model::{Draws, Reader},
    wording::{figure, more_like_it, printable, quoted},
};

/// The times between arrivals.
pub fn arrivals(reader: &mut Reader<'_>) -> Result<Distribution, Error> {
    let item = reader.table.require("arrivals", "\"exponential(mean=60)\"")?;
    let times = read(reader, item, Draws::InOrder)?;
    let counts = reader.record.samples.last().and_then(|own| own.observations.counts());
    if let (Some(counts), Value::Text(text)) = (counts, &item.value) {
        let interval =
            counts.seconds.map_or("the length of an interval".to_owned(), |own| format!("{own}"));
        let unit = if counts.seconds.is_some() { ", if your times are in seconds" } else { "" };
        let message = format!(
            "arrivals: the values were taken for the times between arrivals, but look like the number who came in each \
             interval, since {}. If so, move them to a schedule: under `[schedule]` write `interval = {interval}`{unit}, and \
             `arrivals = \"{}\"`. A column of mean handling times goes there as `mean_service`, and `service` is then only \
             a shape, such as \"exponential(mean=1)\"",
            counts.sign,
            printable(text)
        );
        reader.record.warnings.push(Warning::new(WarningKind::IntervalCounts, message));
    }
    Ok(times)
}

/// How long a customer waits before it gives up.
pub fn patience(reader: &mut Reader<'_>, item: &Item, draws: Draws) -> Result<Distribution, Error> {
    let known = reader.record.samples.len();
    let times = read(reader, item, draws)?;
    let (others, own) = reader.record.samples.split_at(known);
    if let Some(filter) = own.iter().find_map(|own| picks_by_outcome(own, others)) {
        let message = format!(
            "{}: it is taken only from the rows where {}. If those are the customers who gave up, it is far too short, \
             since those who were served had more patience than they showed. Take everybody's wait, and give \
             censored=\"not ({})\" in place of that condition",
            item.key,
            quoted(filter),
            printable(filter).replace('"', "'")
        );
        reader.record.warnings.push(Warning::new(WarningKind::CensoredPatience, message));
    }
    Ok(times)
}

/// The `where` of a sample, if it seems to pick customers by what became of them. Its words may say so, or it may take
/// other rows of its file than the rest of the model does.
fn picks_by_outcome<'a>(sample: &'a Sample, others: &[Arc<Sample>]) -> Option<&'a str> {
    const WORDS: &str =
        "abandon hang hung reneg gave quit left lost drop missed answer served agent outcome";
    let ((path, filter), left_out) = (sample.source.as_ref()?, sample.observations.left_out());
    let filter = filter.as_deref().filter(|_| sample.scheme != Scheme::Censored && left_out > 0)?;
    let differs = |other: &Sample| {
        other.source.as_ref().is_some_and(|own| own.0 == *path)
            && other.observations.left_out() != left_out
    };
    let has_word = WORDS.split(' ').any(|word| filter.to_lowercase().contains(word));
    (has_word || others.iter().any(|own| differs(own))).then_some(filter)
}

/// A distribution that cannot be negative.
pub fn read(reader: &mut Reader<'_>, item: &Item, draws: Draws) -> Result<Distribution, Error> {
    let spec = reader.distribution(item, &Scope::new(), draws)?;
    let (key, least) = (&item.key, spec.distribution.support().0);
    if let Family::Poisson = spec.family {
        let rate = figure(spec.distribution.mean());
        let message = format!(
            "{key}: `poisson(mean={rate})` makes each time a whole number with a mean of {rate}. For a Poisson \
             process with {rate} events in a unit of time, write `exponential(rate={rate})`"
        );
        reader.record.warnings.push(Warning::new(WarningKind::PoissonTimes, message));
    }
    let error = match &spec.family {
        _ if least >= 0.0 => return Ok(spec.distribution),
        Family::Data(sample) => {
            let values = sample.observations.values();
            let at = values.iter().position(|&value| value < 0.0).unwrap_or_default();
            let origin = sample.observations.origin(at);
            let more = more_like_it(values[at + 1..].iter().filter(|&&value| value < 0.0).count());
            let message =
                format!("{origin}: {} is negative, which a time cannot be{more}", values[at]);
            Error::new(ErrorKind::Data, message)
                .with_help("correct it, or leave such rows out by a condition in `where`")
        }
        family => Error::invalid(format!("{key} can be negative, down to {least}, which a time cannot be")).with_help(match family {
            Family::Normal => "cut it off with `normal(mean=…, sd=…, min=0)`, or use `lognormal(mean=…, sd=…)`, which is never negative",
            _ => "`lognormal(mean=…, sd=…)`, `gamma(mean=…, sd=…)` and `normal(mean=…, sd=…, min=0)` are never negative",
        }),
    };
    Err(error.at(&item.place))
}
