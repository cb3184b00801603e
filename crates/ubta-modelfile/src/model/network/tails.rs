//! The measures of a network that heavy-tailed service gives an infinite mean or variance.

use ubta_models::{Growth, Quantity, Reading, StationFacts};

use crate::{
    Error, formula,
    measure::Measures,
    model::{
        Reader,
        queue::tails::{Limits, most, verdict},
        tails::{self, Fault, Tail},
    },
    wording::quoted,
};

/// How each output grows with the waits at the stations that `is_long` picks, and with the services there, for a customer
/// of any of these classes.
fn growth(
    (measures, readings): (&Measures, &[Reading]),
    facts: &[StationFacts],
    classes: &[Option<usize>],
    is_long: impl Fn(usize) -> bool,
) -> Vec<Growth> {
    let degrees = |long: Quantity, class: Option<usize>, gives_up: bool| {
        let graph = &measures.lowering.graph;
        formula::degrees_along(graph, &measures.outputs, |x, input| match readings[input] {
            Reading(Quantity::Member(own), _) => f64::from(class == Some(own)),
            Reading(Quantity::Abandoned, _) => f64::from(gives_up),
            Reading(Quantity::Blocked, _) => 0.0,
            Reading(Quantity::Waiting, at) if long == Quantity::Wait => {
                let stations =
                    (0..facts.len()).filter(|&own| is_long(own) && at.unwrap_or(own) == own);
                stations
                    .map(|own| facts[own].waiting_room.map_or(x, |room| room as f64))
                    .fold(1.0, f64::max)
            }
            Reading(own, at) if own == long && at.is_none_or(&is_long) => x,
            Reading(..) => 1.0,
        })
    };
    let has_patience = (0..facts.len()).any(|at| is_long(at) && facts[at].patience.is_some());
    let mut all = vec![Growth { wait: 0.0, service: 0.0 }; measures.outputs.len()];
    for &class in classes {
        let served = degrees(Quantity::Wait, class, false);
        let abandoned =
            if has_patience { degrees(Quantity::Wait, class, true) } else { served.clone() };
        for (output, (own, service)) in
            all.iter_mut().zip(degrees(Quantity::Service, class, false)).enumerate()
        {
            own.wait = own.wait.max(served[output]).max(abandoned[output]);
            own.service = own.service.max(service);
        }
    }
    all
}

/// Refuses the measures whose mean is infinite, and warns of those whose variance may be. Gives each output's growth at
/// each station.
pub(super) fn check(
    reader: &mut Reader<'_>,
    measures: &Measures,
    readings: &[Reading],
    facts: &[StationFacts],
) -> Result<Vec<Vec<Growth>>, Error> {
    let inputs = measures.lowering.graph.inputs(&measures.outputs);
    let is_named =
        |&class: &usize| inputs.iter().any(|&own| readings[own].0 == Quantity::Member(class));
    // Classes that no formula names are all alike.
    let kinds = |classes: &mut dyn Iterator<Item = &usize>| {
        let mut kinds = Vec::from_iter(classes.map(|&class| Some(class).filter(is_named)));
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    };
    let own = |(at, station): (usize, &StationFacts)| {
        growth((measures, readings), facts, &kinds(&mut station.classes.iter()), |own| own == at)
    };
    let by_station = Vec::from_iter(facts.iter().enumerate().map(own));
    let everybody = kinds(&mut facts.iter().flat_map(|station| &station.classes));
    let anywhere = growth((measures, readings), facts, &everybody, |_| true);

    tails::check_each(reader, measures, |outputs| {
        let judge = |(at, station): (usize, &StationFacts)| {
            let placed = |own: Growth| {
                let (Tail(fault, why), is_unbounded) =
                    verdict(own, station.tail_index, &Limits::of(station), station.load)?;
                Some((Tail(fault, format!("at {}, {why}", quoted(&station.name))), is_unbounded))
            };
            // A jam ends in a burst, which may jam the stations after it.
            let downstream = || {
                let own = Growth { service: 0.0, ..most(&anywhere, outputs) };
                let (Tail(_, why), is_unbounded) =
                    placed(own).filter(|_| !station.next.is_empty())?;
                let why = format!("{why}, and a jam there is passed on");
                Some((Tail(Fault::MaybeInfinite, why), is_unbounded))
            };
            placed(most(&by_station[at], outputs)).or_else(downstream)
        };
        let verdicts = facts.iter().enumerate().filter(|(_, station)| station.visits > 0.0);
        verdicts.filter_map(judge).min_by_key(|(tail, _)| tail.0)
    })?;
    tails::note_services(reader, facts.iter().map(|station| station.tail_index));
    let of_output = |output: usize| by_station.iter().map(|own| own[output]).collect();
    Ok((0..measures.outputs.len()).map(of_output).collect())
}
