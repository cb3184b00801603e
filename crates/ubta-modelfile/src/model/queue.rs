//! `[queue]`.

use ubta_models::{Distribution, Queue};

use super::{
    Kind, Parts, Reader, owned,
    tails::{self, Tail},
};
use crate::{
    Error, ErrorKind, Warning, WarningKind,
    document::Item,
    formula::{self, Meaning, Scope},
    law::Family,
    limits,
    wording::{count, figure},
};

pub(super) const KIND: Kind = Kind {
    name: "queue",
    keys: &["arrivals", "service", "servers"],
    usual: |_| owned(&[("mean_wait", "wait"), ("delayed", "wait > 0")]),
    read,
};

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let arrivals_item = table.require("arrivals", "\"exponential(mean=60)\"")?;
    let service_item = table.require("service", "\"lognormal(mean=45, sd=30)\"")?;
    let servers = table.get("servers").map_or(Ok(1), servers)?;
    let (arrivals, service) = (times(reader, arrivals_item)?, times(reader, service_item)?);
    let measures = reader.measures(vec![("wait".to_owned(), Meaning::Input(0))])?;
    if service.mean().is_infinite() {
        let message =
            "the mean service time is infinite, so the load and the mean wait are infinite too";
        return Err(Error::new(ErrorKind::Unstable, message).at(&service_item.place));
    }
    let (interarrival, work) = (figure(arrivals.mean()), figure(service.mean()));
    let means = format!(
        "a mean interarrival time of {interarrival}, a mean service time of {work} and {}",
        count(servers, "server")
    );
    let queue = Queue::new(arrivals, service.clone(), servers).map_err(|cause| {
        let error = reader.refusal(cause, table.get("servers").unwrap_or(service_item));
        match error.kind() {
            ErrorKind::Unstable => {
                let poisson = reader
                    .record
                    .warnings
                    .iter()
                    .filter(|own| own.kind() == WarningKind::PoissonTimes);
                let advice =
                    poisson.map(|warning| format!(". Also, {warning}")).collect::<String>();
                error.with_help(format!("it has {means}; both times need the same unit{advice}"))
            }
            _ => error,
        }
    })?;
    reader
        .note(format!("The load is {}, from {means}. Waits exclude service", figure(queue.load())));
    tails::check(reader, &measures, &measures.degrees(), |degree| {
        judge(degree, service.tail_index(), servers, queue.load())
    })?;
    let queue = if reader.common_noise { queue.with_common_noise() } else { queue };
    let own = queue.clone();
    reader.record.skews = Some(Box::new(move |graph, outputs| {
        own.knowledge_of(&formula::degree(graph, outputs)).skews
    }));
    Ok((Box::new(queue), measures))
}

fn servers(item: &Item) -> Result<usize, Error> {
    let (servers, limit) = (item.number()?, limits::SERVERS);
    if servers.fract() == 0.0 && (1.0..=limit as f64).contains(&servers) {
        return Ok(servers as usize);
    }
    let kind = if servers > limit as f64 { ErrorKind::Limit } else { ErrorKind::Invalid };
    let message =
        format!("servers must be a whole number from 1 to {limit}, but it is {}", figure(servers));
    Err(Error::new(kind, message).at(&item.place))
}

/// A law that cannot be negative.
fn times(reader: &mut Reader<'_>, item: &Item) -> Result<Distribution, Error> {
    let law = reader.law(item, &Scope::new())?;
    let (key, least) = (&item.key, law.distribution.support().0);
    if let Family::Poisson = law.family {
        let rate = figure(law.distribution.mean());
        let message = format!(
            "{key}: `poisson(mean={rate})` makes each time a whole number with a mean of {rate}. For a Poisson \
             process with {rate} events in a unit of time, write `exponential(rate={rate})`"
        );
        reader.record.warnings.push(Warning::new(WarningKind::PoissonTimes, message));
    }
    let error = match &law.family {
        _ if least >= 0.0 => return Ok(law.distribution),
        Family::Data(sample) => {
            let values = sample.observations.values();
            let at = values.iter().position(|&value| value < 0.0).unwrap_or_default();
            let origin = sample.observations.origin(at);
            Error::data(format!("{origin}: {} is negative, which a time cannot be", values[at]))
                .with_help("correct it, or leave such rows out with `where`")
        }
        _ => Error::invalid(format!(
            "{key} can be negative, down to {least}, which a time cannot be"
        ))
        .with_help("`lognormal(mean=…, sd=…)` and `gamma(mean=…, sd=…)` are never negative"),
    };
    Err(error.at(&item.place))
}

/// With service of tail index a, one long job of size x delays about x customers by about x. So the
/// wait has tail index a − 1, and a time average of wait^g has finite variance if 2(g + 1) < a.
///
/// With c servers of which k are kept busy, c − k long jobs must coincide, and the index is
/// (c − k)(a − 1) (Scheller-Wolf and Vesilo 2006).
fn judge(degree: f64, shape: f64, servers: usize, load: f64) -> Option<Tail> {
    if shape.is_infinite() {
        let why = "it grows faster than any power of the wait, so even its mean may be infinite";
        return degree.is_infinite().then(|| Tail::InDoubt(why.to_owned()));
    }
    let cause = |needed: f64, what: &str| match needed {
        f64::INFINITY => {
            format!("the service time has tail index {shape}, and the formula outgrows every power")
        }
        _ => format!(
            "the service time has tail index {shape}, and a finite {what} needs more than {needed}"
        ),
    };
    let (for_mean, for_variance) = (degree + 1.0, 2.0 * (degree + 1.0));
    if servers == 1 || degree.is_infinite() {
        return if shape <= for_mean {
            Some(Tail::InfiniteMean(cause(for_mean, "mean")))
        } else {
            (shape <= for_variance).then(|| Tail::InfiniteVariance(cause(for_variance, "variance")))
        };
    }
    if shape <= for_mean {
        let why = cause(for_mean, "mean with one server");
        return Some(Tail::InDoubt(format!(
            "{why}. Spare servers can make it finite, but need not"
        )));
    }
    let spare = servers as f64 - (load * servers as f64 * (1.0 + 1e-12)).floor();
    let needed = 1.0 + (for_variance - 1.0) / spare;
    (shape <= needed)
        .then(|| Tail::InDoubt(cause((needed * 1e3).round() / 1e3, "variance at this load")))
}
