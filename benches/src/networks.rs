//! The race on networks of queues, whose unit of work is a visit to a station.

use anyhow::Result;
use ubta_core::Serial;
use ubta_core::time_average::Plan;
use ubta_models::{Distribution, Network, Station};

use crate::chains::lap;
use crate::memory::peak_megabytes;
use crate::peers::Peers;
use crate::race::{Expected, Goal, Lap, Race, print_table};

/// Triage and two doctors, in which a patient makes 2.5 visits and waits 2.970238 in all.
const VISITS: f64 = 2.5;
const WAIT_OF_A_VISIT: f64 = 2.970_238 / VISITS;

/// Above the asymptotic standard deviation of that wait, for each patient.
const SPREAD: f64 = 16.0;

/// The patients in each peer's run.
const PEERS: [(&str, &str, u64); 2] =
    [("Ciw", "ciw-network", 20_000), ("Cimba", "cimba", 1_000_000)];

/// The runs of the larger networks, whose customers make four visits.
const RUNS: u64 = 8;
const LENGTH: u64 = 300_000;

fn mean(mean: f64) -> Result<Distribution> {
    Ok(Distribution::exponential(1.0 / mean)?)
}

fn clinic() -> Result<Network> {
    let stations = [
        Station::new("triage", mean(0.5)?).with_next([("doctor", 1.0)]),
        Station::new("doctor", mean(1.2)?).with_servers(2).with_next([("triage", 0.2)]),
    ];
    Ok(Network::new(mean(1.0)?, [("triage", 1.0)], stations, [])?)
}

/// Customers enter anywhere on a ring, and go on three times in four. Every load is 0.7.
fn ring(stations: usize, servers: usize) -> Result<Network> {
    let names = Vec::from_iter((0..stations).map(|index| index.to_string()));
    let service = mean(1.0)?;
    let station = |(index, name): (usize, &String)| {
        let next = [(&*names[(index + 1) % stations], 0.75)];
        Station::new(name, service.clone()).with_servers(servers).with_next(next)
    };
    let enter = names.iter().map(|name| (&**name, 1.0 / stations as f64));
    let arrivals = mean(4.0 / (0.7 * (stations * servers) as f64))?;
    Ok(Network::new(arrivals, enter, names.iter().enumerate().map(station), [])?)
}

fn for_each_visit(lap: Lap, visits: f64) -> Lap {
    Lap { mean: lap.mean / visits, time: lap.time / visits }
}

pub fn enter<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    const OURS: &str = "Two stations: ubta";
    let expected = |patients: u64| Expected(WAIT_OF_A_VISIT, SPREAD / (patients as f64).sqrt());
    let (waits, plan) = (clinic()?.measure(|patient| patient.wait()), Plan::lr(10_000, 500, 320)?);
    race.enter(OURS, expected(3_000_000), move || {
        Ok(for_each_visit(lap(&plan, &waits, &Serial)?, VISITS))
    });
    for ((title, peer, patients), goal) in PEERS.into_iter().zip([300.0, 2.0]) {
        let name = format!("Two stations: {title}");
        if peers.has(peer) {
            race.enter(&name, expected(patients), move || peers.run(peer, &patients.to_string()));
        }
        race.compare(name, OURS, Goal::AtLeast(goal));
    }

    let name = |(stations, servers)| format!("{stations} stations of {servers} servers");
    let sizes = [(2, 2), (16, 2), (256, 2), (2, 100), (2, 10_000)];
    for (stations, servers) in sizes {
        let services = ring(stations, servers)?.measure(|customer| customer.service());
        let plan = Plan::lr(LENGTH, LENGTH / 2, RUNS)?;
        // A customer's total service is exponential with a mean of 4.
        let expected = Expected(1.0, 1.5 / ((RUNS * LENGTH / 2) as f64).sqrt());
        race.enter(name((stations, servers)), expected, move || {
            Ok(for_each_visit(lap(&plan, &services, &Serial)?, 4.0))
        });
        let growth =
            ((stations * servers) as f64).log2() / ((sizes[0].0 * sizes[0].1) as f64).log2();
        if growth > 1.0 {
            let goal = Goal::AtMost((10.0 * growth).floor() / 10.0);
            race.compare(name((stations, servers)), name(sizes[0]), goal);
        }
    }
    Ok(())
}

/// The starter's peak memory as its runs grow longer.
pub fn print_memory(peers: &Peers) -> Result<()> {
    let file = peers.root.join("crates/ubta-cli/starters/emergency-room.toml");
    let mut rows = Vec::new();
    for length in [10_000, 100_000, 1_000_000] {
        let flags = format!("--method sulr --length {length} --replications 32 --threads 2");
        rows.push(vec![length.to_string(), peak_megabytes(peers.ubta_on(&file, &flags))?]);
    }
    print_table(&["run length of the emergency room", "peak memory"], rows);
    Ok(())
}
