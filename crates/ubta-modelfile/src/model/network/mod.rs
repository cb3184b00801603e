//! `[network]`.

mod diagram;
mod names;
mod parts;
mod tails;

use ubta_models::{Error as Refusal, Network, NetworkFacts, StationFacts};

pub use self::diagram::{Diagram, DiagramStation};
use super::queue::tails::Limits;
use super::{Customers, Kind, Parts, Reader, Simulated, customers, queue, schedule};
use crate::{
    Error, ErrorKind,
    document::Item,
    text,
    wording::{count, figure, quoted, suggest},
};

pub(super) const KIND: Kind = Kind {
    name: "network",
    keys: &["arrivals", "enter", "stations", "classes"],
    usual,
    read,
    simulates: None,
};

/// The entries of one of the network's tables, before any check.
fn listed<'a>(table: &'a Item, key: &str) -> &'a [Item] {
    table.get(key).and_then(|item| item.entries().ok()).unwrap_or_default()
}

fn usual(table: &Item) -> Vec<(String, String)> {
    let any = |key| listed(table, "stations").iter().any(|station| station.get(key).is_some());
    let mut usual = super::those_it_has(&[
        (true, "mean_wait", "wait"),
        (true, "mean_sojourn", "sojourn"),
        (any("patience"), "abandoned", "abandoned"),
        (any("waiting_room"), "blocked", "blocked"),
    ]);
    let has_members =
        |class: &&Item| !class.get("share").is_some_and(|own| own.number().is_ok_and(|x| x == 0.0));
    for Item { key, .. } in listed(table, "classes").iter().filter(has_members) {
        let name = if text::is_identifier(key) { key.clone() } else { format!("`{key}`") };
        usual.push((format!("mean_wait_{key}"), format!("mean(wait, given={name})")));
    }
    usual
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let (table, schedule) = (reader.table, schedule::Read::of(reader)?);
    let arrivals = match &schedule {
        Some(own) => Err(own),
        None => Ok(queue::times::arrivals(reader)?),
    };
    let example = "{ desk = { service = \"exponential(mean=45)\" } }";
    let items = table.require("stations", example)?.entries()?;
    schedule.iter().filter(|_| !items.is_empty()).try_for_each(|own| own.check_stations(items))?;
    let station = |item| {
        let station = parts::station(reader, item)?;
        schedule.iter().try_fold(station, |station, own| own.staff(reader, station, item))
    };
    let stations = items.iter().map(station).collect::<Result<Vec<_>, _>>()?;
    let classes =
        table.get("classes").map_or(Ok(Vec::new()), |item| parts::classes(reader, item))?;
    let enter = match (table.get("enter"), items) {
        (Some(item), _) => parts::routes(item)?,
        (None, [only]) => vec![(&*only.key, 1.0)],
        (None, _) => Vec::new(),
    };
    let network = match arrivals {
        Ok(arrivals) => {
            Network::new(arrivals, enter, stations, classes).map_err(|cause| refusal(table, cause))
        }
        Err(own) => Network::on_schedule(own.schedule.clone(), enter, stations, classes)
            .map_err(|cause| own.refusal(cause).unwrap_or_else(|cause| refusal(table, cause))),
    }?;
    let facts = network.facts();
    let (measures, inputs) = names::measures(reader, &facts, network.arrival_rate())?;
    schedule.into_iter().for_each(|own| own.finish(reader, &facts));
    describe(reader, &facts);
    let growth = tails::check(reader, &measures, &inputs.readings, &facts.stations)?;
    let diagram = Some(Diagram::of(&facts.stations));
    Ok((Simulated::Customers(Customers { network, inputs, growth, diagram }), measures))
}

/// Places a refusal at the part of the table that it is about.
fn refusal(table: &Item, cause: Refusal) -> Error {
    let error = Error::from(cause.clone());
    match &cause {
        Refusal::UnknownStation { name, keys, .. } => {
            let (item, names) = (table.along(keys), listed(table, "stations").iter().map(|own| &*own.key));
            let help = suggest(name, "the stations are", names);
            error.with_help(help).at(item.get(name).map_or(&item.place, |entry| &entry.key_place))
        }
        Refusal::Network { keys, .. } => error.at(&table.along(keys).key_place),
        Refusal::OverloadedStation { station, .. } => error
            .with_help(
                "the load counts return visits, and all times need the same unit. With `patience` or a \
                 `waiting_room` there, any load is stable",
            )
            .at(&table.along(["stations", station, "servers"]).key_place),
        Refusal::NetworkTooLarge { what, .. } => {
            Error::new(ErrorKind::Limit, cause.to_string()).at(&table.along([what]).key_place)
        }
        _ => error.at(&table.along(["arrivals"]).place),
    }
}

/// Notes each station's load, and what the measures mean.
fn describe(reader: &mut Reader<'_>, facts: &NetworkFacts) {
    for station @ StationFacts { name, servers, load, visits, .. } in &facts.stations {
        let name = quoted(name);
        reader.note(match *visits > 0.0 {
            true => format!(
                "The load of {name} is {}, from {} {} for each arrival",
                figure(*load),
                schedule::load_in_words(station)
                    .map_or_else(|| count(*servers, "server") + " and", |own| own + ", with"),
                match figure(*visits) {
                    one if one == "1" => "1 visit".to_owned(),
                    other => other + " visits",
                }
            ),
            false => format!("Nobody reaches {name}, so its load is 0"),
        });
    }
    if !facts.shares.is_empty() && facts.classless > 0.0 {
        reader.note(format!(
            "The shares leave {} of the customers in no class. They follow the stations' routes, and go last",
            figure(facts.classless)
        ));
    }
    let mut meaning = "Waits exclude service, and are totals over a customer's visits".to_owned();
    if facts.stations.iter().any(|station| Limits::of(station).lose_customers()) {
        meaning += ". Whoever gives up or is blocked leaves the network, and counts with the wait until then. \
                    The loads are as if nobody did";
    }
    reader.note(meaning);
    customers::note_stability(reader, facts);
}
