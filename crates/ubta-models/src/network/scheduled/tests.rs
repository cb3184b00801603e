//! Both engines against a plain event-by-event simulation of the same customers.

use std::collections::VecDeque;
use std::sync::Mutex;

use ubta_core::{Isa, Process, Side, Stream};

use crate::network::journey::Fate;
use crate::{Class, Distribution, Network, Schedule, Station};

const CYCLES: usize = 40;

/// The customers of so many last cycles may have others before them who have not left yet.
const UNFINISHED: usize = 10;

/// A customer as an engine reported it. Its service is 0 if it had none.
#[derive(Clone, Copy, Debug)]
struct Customer {
    cycle: usize,
    arrival: f64,
    service: f64,
    patience: f64,
    outcome: (Fate, f64),
}

#[derive(Clone, Debug)]
struct Case {
    interval: f64,
    arrivals: Vec<f64>,
    servers: Vec<usize>,
    service: Distribution,
    patience: Option<Distribution>,
    room: Option<usize>,
    closes: bool,
}

impl Case {
    fn random(stream: &mut Stream) -> Self {
        let mut pick = |count: u32| stream.word().index(count);
        let count = 1 + pick(6);
        let mut servers = Vec::from_iter((0..count).map(|_| pick(5)));
        servers[count - 1] += 1;
        let (interval, closes) = ([0.3, 0.7, 2.4][pick(3)], pick(3) == 0);
        let service = match pick(3) {
            0 => Distribution::constant(0.1),
            1 => Distribution::discrete(&[0.0, 0.1, 0.3], &[0.2, 0.5, 0.3]),
            _ => Distribution::lognormal_with_moments(0.2, 0.3),
        }
        .unwrap();
        let patience =
            [None, Distribution::constant(0.2).ok(), Distribution::exponential(2.0).ok()][pick(3)]
                .clone();
        let room = [None, None, Some(0), Some(3)][pick(4)];
        let load = if closes || patience.is_some() || room.is_some() { 1.3 } else { 0.7 };
        let shares = Vec::from_iter((0..count).map(|at| (pick(4) + usize::from(at == 0)) as f64));
        let total = load * interval * servers.iter().sum::<usize>() as f64 / service.mean();
        let arrivals = shares.iter().map(|own| total * own / shares.iter().sum::<f64>()).collect();
        Self { interval, arrivals, servers, service, patience, room, closes }
    }

    /// A class with no members makes the network run by events.
    fn network(&self, by_events: bool) -> Network {
        let schedule = Schedule::new(self.interval, self.arrivals.clone());
        let station = Station::new("desk", self.service.clone()).with_shifts(self.servers.clone());
        let station = self.patience.clone().into_iter().fold(station, Station::with_patience);
        let station = self.room.into_iter().fold(station, Station::with_waiting_room);
        let schedule = if self.closes { schedule.closing() } else { schedule };
        Network::on_schedule(
            schedule,
            [("desk", 1.0)],
            [station],
            by_events.then(|| Class::new("none", 0.0)),
        )
        .unwrap()
    }

    /// What becomes of these customers, who come in order. An interval lasts `interval` on their clock.
    fn reference(&self, customers: &[Customer], interval: f64) -> Vec<(Fate, f64)> {
        let mut outcomes = vec![(Fate::Served, f64::NAN); customers.len()];
        let (mut line, mut ends, mut next, mut shift) =
            (VecDeque::<usize>::new(), Vec::<f64>::new(), 0, 0);
        while next < customers.len() || !line.is_empty() {
            let is_last = self.closes && shift + 1 == self.servers.len();
            let change = if is_last { f64::INFINITY } else { (shift + 1) as f64 * interval };
            let due = |&own: &usize| customers[own].arrival + customers[own].patience;
            let arrival = customers.get(next).map(|own| own.arrival);
            let now = ends
                .iter()
                .copied()
                .chain(line.iter().map(due))
                .chain(arrival)
                .fold(change, f64::min);

            shift += usize::from(now == change);
            let servers = self.servers[shift % self.servers.len()];
            ends.retain(|&end| end > now);
            if arrival == Some(now) {
                match ends.len() >= servers && Some(line.len()) == self.room {
                    true => outcomes[next] = (Fate::Blocked, 0.0),
                    false => line.push_back(next),
                }
                next += 1;
            }
            while ends.len() < servers
                && let Some(first) = line.pop_front()
            {
                outcomes[first].1 = now - customers[first].arrival;
                ends.extend(Some(now + customers[first].service).filter(|&end| end > now));
            }
            for &own in line.iter().filter(|own| due(own) <= now) {
                outcomes[own] = (Fate::Abandoned, customers[own].patience);
            }
            line.retain(|own| due(own) > now);
        }
        outcomes
    }
}

/// The customers of one lane in order of arrival, each with its time in its own cycle, and the length of an interval.
fn simulate(case: &Case, by_events: bool) -> (Vec<Customer>, f64) {
    let (network, log) = (case.network(by_events), Mutex::new(Vec::new()));
    let (steps, counting) = (network.facts().steps.unwrap().0, network.0.counting);
    let interval = counting.map_or(case.interval, |own| own.ticks(case.interval));
    // Ties must be exact wherever the service times are discrete.
    assert_eq!(case.service.lattice().is_some(), interval.fract() == 0.0);
    let process = network.measure(|own| {
        log.lock().unwrap().push((own.entered, own.visits[0], own.fate));
        0.0
    });
    let (mut lanes, mut stream) = (process.lanes(1, Isa::best()), Stream::new(1));
    let (mut customers, length) = (Vec::new(), interval * case.servers.len() as f64);
    log.lock().unwrap().clear();
    for cycle in 0..CYCLES {
        lanes.draw(&mut stream, steps);
        lanes.advance(Side::Leader, 0..steps, Some(&mut vec![0.0; steps * process.outputs()]));
        customers.extend(log.lock().unwrap().drain(..).map(|(entered, visit, fate)| Customer {
            cycle: (cycle as f64 + (entered / length).floor()) as usize,
            arrival: entered.rem_euclid(length),
            service: visit.service,
            patience: visit.patience,
            outcome: (fate, visit.wait),
        }));
    }
    customers.retain(|own| own.cycle + UNFINISHED < CYCLES);
    customers.sort_by(|a, b| a.cycle.cmp(&b.cycle).then(a.arrival.total_cmp(&b.arrival)));
    (customers, interval)
}

#[test]
fn each_customer_fares_as_in_a_plain_simulation() {
    let (mut stream, mut fates) = (Stream::new(7), Vec::new());
    for case in (0..60).map(|_| Case::random(&mut stream)) {
        for by_events in [false, true] {
            let (mut customers, interval) = simulate(&case, by_events);
            for own in customers.iter_mut().filter(|_| !case.closes) {
                own.arrival += (own.cycle * case.servers.len()) as f64 * interval;
            }
            for day in customers.chunk_by(|a, b| !case.closes || a.cycle == b.cycle) {
                for (own, (fate, wait)) in day.iter().zip(case.reference(day, interval)) {
                    let agrees = own.outcome.0 == fate && (own.outcome.1 - wait).abs() < 1e-9;
                    assert!(
                        agrees,
                        "{own:?} should be {fate:?} after {wait}, by events {by_events}, in {case:?}"
                    );
                    fates.push(fate);
                }
            }
        }
    }
    for fate in [Fate::Served, Fate::Abandoned, Fate::Blocked] {
        assert!(fates.iter().filter(|&&own| own == fate).count() > 1000, "{fate:?}");
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits_and_copies_meet() {
    let mut stream = Stream::new(8);
    for case in (0..12).map(|_| Case::random(&mut stream)) {
        for by_events in [false, true] {
            let network = case.network(by_events);
            let steps = 200 * network.facts().steps.unwrap().0;
            let process = network.measure(|own| (own.wait(), own.served()));
            let run = |isa| {
                let (mut lanes, mut stream) =
                    (process.lanes(11, isa), Stream::new(1).with_isa(isa));
                lanes.draw(&mut stream, steps);
                lanes.advance(Side::Leader, 0..steps, None);
                lanes.retain(&Vec::from_iter((0..11).map(|lane| lane % 4 != 1)));
                let (mut values, mut equal) =
                    (vec![0.0; 8 * steps * process.outputs()], [false; 8]);
                lanes.draw(&mut stream, steps);
                lanes.advance(Side::Leader, 0..steps, Some(&mut values));
                lanes.advance(Side::Follower, 0..steps, None);
                lanes.compare(&mut equal);
                assert_eq!(equal, [true; 8], "{case:?}");
                values
            };
            assert!(
                Isa::available().into_iter().all(|isa| run(isa) == run(Isa::best())),
                "{case:?}"
            );
        }
    }
}
