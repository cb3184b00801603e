//! `[queue]`.

pub(super) mod names;
mod scheduled;
pub(super) mod tails;
pub(super) mod times;

use std::sync::Arc;

use ubta_core::Process;
use ubta_models::{Distribution, Growth, Queue};

use self::tails::Limits;
use super::{Draws, Kind, Parts, Reader, Simulated, those_it_has};
use crate::{
    Error, ErrorKind,
    document::Item,
    limits,
    measure::Measures,
    wording::{count, figure},
};

pub(super) const KIND: Kind = Kind {
    name: "queue",
    keys: &["arrivals", "service", "servers", "patience", "waiting_room"],
    usual,
    read,
    simulates: None,
};

fn usual(table: &Item) -> Vec<(String, String)> {
    let (patience, room) = (table.get("patience"), table.get("waiting_room"));
    let can_wait = !room.is_some_and(|room| room.number().is_ok_and(|places| places == 0.0));
    those_it_has(&[
        (can_wait, "mean_wait", "wait"),
        (can_wait, "delayed", "wait > 0"),
        (can_wait && patience.is_some(), "abandoned", "abandoned"),
        (room.is_some(), "blocked", "blocked"),
    ])
}

/// Books and tools differ on whether this counts the servers, so no guess is made.
pub(super) const CAPACITY: &str = "capacity";

pub(super) fn refuse_capacity(table: &Item) -> Result<(), Error> {
    let Some(item) = table.get(CAPACITY) else { return Ok(()) };
    Err(Error::invalid(format!("unknown key `capacity` in [{}]", table.key))
        .with_help(
            "write `waiting_room`, which leaves out the servers: room for 10 in all with 3 servers is \
             `waiting_room = 7`",
        )
        .at(&item.key_place))
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    if let Some(schedule) = super::schedule::Read::of(reader)? {
        return scheduled::read(reader, schedule);
    }
    let arrivals = times::arrivals(reader)?;
    let (service, limits) = station(reader)?;
    let measures = names::measures(
        reader.measure,
        &limits,
        names::Times::steady([&arrivals, &service], &limits),
    )?;
    let Limits { servers, room, patience, .. } = limits.clone();

    let (interarrival, work) = (figure(arrivals.mean()), figure(service.mean()));
    let means =
        format!("a mean interarrival time of {interarrival} and a mean service time of {work}");
    let staff = count(servers, "server");
    let queue = Queue::with_limits(arrivals, service.clone(), servers, patience, room).map_err(|cause| {
        let error = reader.refusal(cause, table.get("servers").or(table.get("service")).unwrap_or(table));
        match error.kind() {
            ErrorKind::Unstable => error.with_help(format!(
                "it has {staff}, {means}; both times need the same unit. With `patience` or a `waiting_room`, any load is \
                 stable"
            )),
            _ => error,
        }
    })?;
    reader.note(format!(
        "The load is {}, on {staff}. The queue has {means}. {}",
        figure(queue.load()),
        on_waits(&limits)
    ));
    check_tails(reader, &measures, &limits, (&service, queue.load()))?;
    let queue = queue.up_to(names::last_field(&measures));
    let queue = if reader.common_noise { queue.with_common_noise() } else { queue };
    if queue.outputs() == 1 {
        let own = queue.clone();
        reader.record.fused =
            Some(Box::new(move |threshold| Box::new(own.clone().measure(threshold.test()))));
    }
    let own = queue.clone();
    reader.record.skews = Some(Box::new(move |graph, outputs| {
        own.knowledge_of(&tails::growth(graph, outputs, &limits)).skews
    }));
    Ok((Simulated::Steps(Arc::new(queue)), measures))
}

/// The keys that are not about the arrivals.
fn station(reader: &mut Reader<'_>) -> Result<(Distribution, Limits), Error> {
    let table = reader.table;
    let item = table.require("service", "\"lognormal(mean=45, sd=30)\"")?;
    let servers = table.get("servers").map_or(Ok(1), |item| whole(item, 1, limits::SERVERS))?;
    let room =
        table.get("waiting_room").map(|item| whole(item, 0, limits::WAITING_ROOM)).transpose()?;
    let draws = if reader.schedule.is_some() { Draws::Independent } else { Draws::InOrder };
    let service = times::read(reader, item, draws)?;
    let patience =
        table.get("patience").map(|item| times::patience(reader, item, draws)).transpose()?;
    if service.mean().is_infinite() {
        let message =
            "the mean service time is infinite, so the load and the mean wait are infinite too";
        return Err(Error::new(ErrorKind::Unstable, message).at(&item.place));
    }
    Ok((service, Limits { servers, room, patience, closes: false }))
}

/// Refuses the measures whose mean is infinite, and warns of those whose variance may be. Gives each output's growth.
fn check_tails(
    reader: &mut Reader<'_>,
    measures: &Measures,
    limits: &Limits,
    (service, load): (&Distribution, f64),
) -> Result<Vec<Growth>, Error> {
    let growth = tails::growth(&measures.lowering.graph, &measures.outputs, limits);
    super::tails::check_each(reader, measures, |outputs| {
        tails::verdict(tails::most(&growth, outputs), service.tail_index(), limits, load)
    })?;
    super::tails::note_services(reader, [service.tail_index()].into_iter());
    Ok(growth)
}

/// What the load and the waits mean, with these limits.
fn on_waits(limits: &Limits) -> String {
    let (who, whose) = match (limits.patience.is_some(), limits.room.is_some()) {
        (false, false) => return "Waits exclude service".to_owned(),
        (true, false) => ("give up", "and include those who gave up"),
        (false, true) => ("are blocked", "and are 0 for those who were blocked"),
        (true, true) => (
            "give up or are blocked",
            "include those who gave up, and are 0 for those who were blocked",
        ),
    };
    format!(
        "The load counts customers who {who}, so the servers are less busy, and any load is stable. Waits exclude \
         service, {whose}"
    )
}

pub(super) fn whole(item: &Item, least: usize, most: usize) -> Result<usize, Error> {
    let number = item.number()?;
    if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) {
        return Ok(number as usize);
    }
    let kind = if number > most as f64 { ErrorKind::Limit } else { ErrorKind::Invalid };
    let (key, found) = (&item.key, figure(number));
    let message = format!("{key} must be a whole number from {least} to {most}, but it is {found}");
    let error = Error::new(kind, message).at(&item.place);
    let is_room = kind == ErrorKind::Limit && least == 0;
    Err(if is_room { error.with_help("leave the key out for a room with no limit") } else { error })
}
