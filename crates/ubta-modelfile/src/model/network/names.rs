//! The names that a network's formulas see.

use ubta_models::{Lattice, NetworkFacts, Quantity, Reading, StationFacts};

use super::listed;
use crate::{
    Error,
    formula::{Facts, Graph, Lowering, Meaning},
    measure::Measures,
    model::{
        Inputs, Reader,
        queue::{self, names::Averages},
    },
    wording::quoted,
};

/// The measures, and what is behind each input of their graph. Customers arrive at this rate.
pub(super) fn measures(
    reader: &Reader<'_>,
    NetworkFacts { stations: facts, shares, lattice, steps, .. }: &NetworkFacts,
    rate: f64,
) -> Result<(Measures, Inputs), Error> {
    let (mut graph, mut readings, mut scope, mut over_time) =
        (Graph::default(), Vec::new(), Vec::new(), Vec::new());
    let mut by_the_clock = Vec::new();
    let mut input = |graph: &mut Graph, reading, facts| {
        graph.facts.insert(readings.len(), facts);
        readings.push(reading);
        graph.input(readings.len() - 1)
    };
    for at in [None].into_iter().chain((0..facts.len()).map(Some)) {
        let (stations, prefix) = match at {
            Some(at) => (&facts[at..=at], format!("{}.", facts[at].name)),
            None => (&facts[..], String::new()),
        };
        let mut node = |quantity, facts| match quantity {
            // What cannot happen is a constant, so a condition on it is refused before anything runs.
            Quantity::Abandoned if stations.iter().all(|own| own.patience.is_none()) => {
                graph.constant(0.0)
            }
            Quantity::Blocked if stations.iter().all(|own| own.waiting_room.is_none()) => {
                graph.constant(0.0)
            }
            // So is what cannot vary, which as a divisor would otherwise pass for an event that was never seen.
            Quantity::Visits if stations.iter().all(|own| own.is_passed_once) => {
                graph.constant(stations.len() as f64)
            }
            _ => input(&mut graph, Reading(quantity, at), facts),
        };
        use Quantity::{Abandoned, Blocked, Busy, Service, Visits, Wait, Waiting};
        // A wait is about as long as the slowest station takes to free a server.
        let service = |own: &StationFacts| own.load / rate / own.visits;
        let mut known = queue::names::facts(
            &prefix,
            stations.iter().map(service).fold(0.0, f64::max),
            *lattice,
        );
        let visited = at.map(|_| format!("a customer visits {}", quoted(&stations[0].name)));
        known[1].rare =
            visited.clone().map(|text| (text, service(&stations[0]) * stations[0].servers as f64));
        let is_sure = |own: &StationFacts| {
            own.is_passed_once && own.patience.is_none() && own.waiting_room.is_none()
        };
        let total: Option<f64> =
            stations.iter().map(|own| own.constant_service.filter(|_| is_sure(own))).sum();
        known[1].range = total.map_or(known[1].range, |total| (total, total));
        let visits = Facts { rare: visited.map(|text| (text, 1.0)), ..known[4].clone() };
        let quantities = [Wait, Service, Abandoned, Blocked, Busy, Waiting];
        let fields = std::array::from_fn(|field| node(quantities[field], known[field].clone()));
        let visits = node(Visits, visits);
        let by_clock = steps.map(|_| {
            [Wait, Service]
                .map(|own| input(&mut graph, Reading(own, at), queue::names::over_time()))
        });
        by_the_clock.extend(by_clock.into_iter().flatten());
        let (names, averages) = queue::names::of_customer(
            &mut graph,
            fields,
            by_clock.map_or(Averages::Little { rate }, Averages::Inputs),
        );
        // A customer may be served at a station any number of times, so only the whole network has `served`.
        let names = names.into_iter().filter(|(name, _)| at.is_none() || *name != "served");
        let names = names.chain([("visits", visits)]);
        scope.extend(names.map(|(name, id)| (prefix.clone() + name, Meaning::Node(id))));
        over_time.extend(averages.map(|(name, id)| (prefix.clone() + name, id)));
    }
    for (number, (class, &share)) in listed(reader.table, "classes").iter().zip(shares).enumerate()
    {
        if scope.iter().any(|(name, _)| *name == class.key) {
            let name = quoted(&class.key);
            let message = format!("{name} cannot be the name of a class, since formulas use it");
            return Err(Error::invalid(message).at(&class.key_place));
        }
        let id = if share > 0.0 && share < 1.0 {
            let rare = Some((format!("{} is true", quoted(&class.key)), 1.0));
            input(
                &mut graph,
                Reading(Quantity::Member(number), None),
                Facts { range: (0.0, 1.0), lattice: Some(Lattice::WHOLE), rare },
            )
        } else {
            graph.constant(share)
        };
        scope.push((class.key.clone(), Meaning::Node(id)));
    }
    let inputs = Inputs { readings, over_time: graph.inputs(&by_the_clock) };
    let measures =
        Measures::with_time_averages(reader.measure, Lowering::continuing(graph, scope), over_time);
    Ok((measures.map_err(|error| explained(error, reader))?, inputs))
}

/// A name such as `x-ray` reads as a subtraction.
fn explained(error: Error, reader: &Reader<'_>) -> Error {
    let is_bare = |name: &&String| {
        let has = |item: &crate::document::Item| {
            item.text().contains(*name) && !item.text().contains(&format!("`{name}"))
        };
        !crate::text::is_identifier(name)
            && reader.measure.entries().is_ok_and(|all| all.iter().any(has))
    };
    let names = |key, end| listed(reader.table, key).iter().map(move |item| (&item.key, end));
    match names("stations", ".wait").chain(names("classes", "")).find(|(name, _)| is_bare(name)) {
        Some((name, end)) => error.with_help(format!(
            "a name that is not one word needs backticks, as in {}",
            quoted(&format!("{name}{end}"))
        )),
        None => error,
    }
}
