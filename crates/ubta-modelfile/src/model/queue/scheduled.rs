//! `[queue]` with a `[schedule]`, which is a network of one station.

use ubta_models::{Network, Station};

use super::{KIND, Limits, check_tails, names, on_waits};
use crate::{
    Error,
    model::{Customers, Parts, Reader, Simulated, customers, schedule},
    wording::figure,
};

pub(super) fn read(reader: &mut Reader<'_>, schedule: schedule::Read<'_>) -> Result<Parts, Error> {
    schedule.check_stations(&[])?;
    let (service, Limits { servers, room, patience, .. }) = super::station(reader)?;
    let station = Station::new(KIND.name, service.clone()).with_servers(servers);
    let station = patience.into_iter().fold(station, Station::with_patience);
    let station = room.into_iter().fold(station, Station::with_waiting_room);
    let station = schedule.staff(reader, station, reader.table)?;
    let network =
        Network::on_schedule(schedule.schedule.clone(), [(KIND.name, 1.0)], [station], [])
            .map_err(|cause| {
                schedule.refusal(cause).unwrap_or_else(|cause| reader.refusal(cause, reader.table))
            })?;

    let facts = network.facts();
    let (station, limits) = (&facts.stations[0], Limits::of(&facts.stations[0]));
    let times = names::Times {
        service: &service,
        is_scaled: schedule.scales_service(),
        lattice: facts.lattice,
        rate: None,
    };
    let measures = names::measures(reader.measure, &limits, times)?;
    schedule.finish(reader, &facts);
    let source = schedule::load_in_words(station).unwrap_or_default();
    reader.note(format!(
        "The load is {}, from {source}. {}",
        figure(station.load),
        on_waits(&limits)
    ));
    customers::note_stability(reader, &facts);
    let growth = check_tails(reader, &measures, &limits, (&service, station.load))?;
    let growth = growth.into_iter().map(|own| vec![own]).collect();
    Ok((
        Simulated::Customers(Customers { network, inputs: names::inputs(), growth, diagram: None }),
        measures,
    ))
}
