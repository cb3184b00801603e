//! The tables of a network's stations and classes.

use ubta_models::{Class, Distribution, Station};

use crate::{
    Error, ErrorKind,
    document::{Item, Value},
    limits,
    model::{Draws, Reader, queue},
    wording::{figure, quoted},
};

/// The largest number that a priority may be.
const LAST_PRIORITY: usize = 1_000_000;

/// Shares that leave less than this leave nothing but rounding.
const NOTHING: f64 = 1e-9;

fn service(reader: &mut Reader<'_>, item: &Item) -> Result<Distribution, Error> {
    let times = queue::times::read(reader, item, Draws::Independent)?;
    if times.mean().is_infinite() {
        let message =
            format!("the mean of {} is infinite, so the load and the mean wait are too", item.key);
        return Err(Error::new(ErrorKind::Unstable, message).at(&item.place));
    }
    Ok(times)
}

/// One station's name, or a table of stations and probabilities.
pub(super) fn routes(item: &Item) -> Result<Vec<(&str, f64)>, Error> {
    match &item.value {
        Value::Text(name) => Ok(vec![(name, 1.0)]),
        Value::Table(_) => {
            item.entries()?.iter().map(|own| Ok((&*own.key, own.number()?))).collect()
        }
        _ => Err(item.expected("a station's name in quotes, or a table such as { doctor = 0.8 }")),
    }
}

pub(super) fn station(reader: &mut Reader<'_>, item: &Item) -> Result<Station, Error> {
    let table = item.within("network.stations");
    queue::refuse_capacity(&table)?;
    table.allow(&["service", "servers", "patience", "waiting_room", "next"])?;
    let own = |key| item.get(key).map(|entry| entry.within(&item.key));
    let times = own("service").map(|entry| service(reader, &entry)).transpose()?;
    let mut station = Station::new(&item.key, times);
    if let Some(entry) = own("servers") {
        station = station.with_servers(queue::whole(&entry, 1, limits::SERVERS)?);
    }
    if let Some(entry) = own("waiting_room") {
        station = station.with_waiting_room(queue::whole(&entry, 0, limits::WAITING_ROOM)?);
    }
    if let Some(entry) = own("patience") {
        station =
            station.with_patience(queue::times::patience(reader, &entry, Draws::Independent)?);
    }
    Ok(station.with_next(item.get("next").map(routes).transpose()?.unwrap_or_default()))
}

/// One class may leave out its share, and takes what the others leave.
pub(super) fn classes(reader: &mut Reader<'_>, table: &Item) -> Result<Vec<Class>, Error> {
    let (items, mut shares) = (table.entries()?, Vec::new());
    for item in items {
        item.within("network.classes").allow(&["share", "priority", "enter", "service", "next"])?;
        let share = item.get("share").map(Item::number).transpose()?;
        if share.is_none() && shares.contains(&None) {
            return Err(Error::invalid(format!("{} has no `share`", quoted(&item.key)))
                .with_help("only one class may leave it out, and takes what the others leave")
                .at(&item.key_place));
        }
        shares.push(share);
    }
    let given: f64 = shares.iter().flatten().sum();
    let class = |(item, share): (&Item, Option<f64>)| match share {
        None if (1.0 - given).abs() < NOTHING => {
            let (given, name) = (figure(given), quoted(&item.key));
            let message = format!("the other shares sum to {given}, and leave none for {name}");
            Err(Error::invalid(message)
                .with_help("write `share = 0` if that is meant")
                .at(&item.key_place))
        }
        _ => class(reader, item, share.unwrap_or((1.0 - given).clamp(0.0, 1.0))),
    };
    items.iter().zip(shares).map(class).collect()
}

fn class(reader: &mut Reader<'_>, item: &Item, share: f64) -> Result<Class, Error> {
    let mut class = Class::new(&item.key, share);
    let by_station = |key: &str, example: &str| match item.get(key) {
        None => Ok(&[][..]),
        Some(own @ Item { value: Value::Table(_), .. }) => own.entries(),
        Some(own) => {
            Err(own.expected(&format!("a table of stations, such as {{ doctor = {example} }}")))
        }
    };
    let priority = |entry: &Item| queue::whole(entry, 1, LAST_PRIORITY).map(|number| number as u32);
    match item.get("priority") {
        Some(table @ Item { value: Value::Table(_), .. }) => {
            for entry in table.entries()? {
                class = class.with_priority_at(&entry.key, priority(&entry.within("priority"))?);
            }
        }
        Some(entry) => class = class.with_priority(priority(entry)?),
        None => {}
    }
    if let Some(entry) = item.get("enter") {
        class = class.with_enter(routes(entry)?);
    }
    for entry in by_station("service", "\"exponential(mean=2)\"")? {
        let times = service(reader, &entry.within(&format!("{}.service", item.key)))?;
        class = class.with_service_at(&entry.key, times);
    }
    for entry in by_station("next", "{ triage = 0.5 }")? {
        let next = routes(entry).map_err(|error| {
            error.with_help("a class's `next` has the routes from each station, as in { doctor = { triage = 0.5 } }")
        })?;
        class = class.with_next_at(&entry.key, next);
    }
    Ok(class)
}
