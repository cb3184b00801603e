//! Searches for the cheapest setting, in seconds on two threads. Each round has another seed, and must find the optimum.

use std::cell::Cell;
use std::time::Instant;

use anyhow::{Context, Result};
use ubta::{ModelFile, Settings, Simulation, Threads, Variation, Verdict};

use crate::race::{Expected, Goal, Lap, Race};
use crate::schedule::CENTRE;

/// Each station's mean service time, its visits for each arrival, and the price of a server.
const STATIONS: [(f64, f64, f64); 4] =
    [(2.5, 1.0, 150.0), (4.0, 0.8, 60.0), (5.0, 0.56, 80.0), (6.0, 0.504, 100.0)];

/// The sweep that a search is set against has so many values to each side of the optimum.
const REACH: u32 = 3;

/// Erlang's C formula, or nothing if the queue is unstable.
fn delayed(load: f64, servers: u32) -> Option<f64> {
    let lost = (1..=servers).fold(1.0, |lost, own| load * lost / (f64::from(own) + load * lost));
    let busy = load / f64::from(servers);
    (busy < 1.0).then(|| lost / (1.0 - busy * (1.0 - lost)))
}

fn enter_one<'a>(
    race: &mut Race<'a>,
    name: &str,
    expected: Expected,
    run: impl Fn(Settings, &Threads) -> Result<f64> + 'a,
) {
    let seed = Cell::new(0);
    race.enter(name, expected, move || {
        let (mut settings, threads, start) =
            (Settings::default(), Threads::new(2)?, Instant::now());
        settings.seed = Some(seed.replace(seed.get() + 1) + 1);
        Ok(Lap { mean: run(settings, &threads)?, time: start.elapsed().as_secs_f64() })
    });
}

/// A search may end below the optimum only if it says that a target is not met.
fn enter_search(race: &mut Race, name: &str, expected: Expected, text: String) {
    enter_one(race, name, expected, move |settings, threads| {
        let best =
            ubta::optimize_on(&ModelFile::parse(&text, "model.toml", "")?, &settings, threads)?;
        let is_met = best.targets().iter().all(|own| own.verdict() == Verdict::Met);
        Ok(if is_met { best.cost() } else { best.cost().max(expected.0) })
    });
}

/// The fewest agents who answer 80% of three-minute calls within 20 seconds.
fn enter_key(race: &mut Race, load: f64) -> Result<()> {
    let late =
        |servers: u32| Some(delayed(load, servers)? * ((load - f64::from(servers)) / 9.0).exp());
    let best = (1..=500)
        .find(|&own| late(own).is_some_and(|own| own <= 0.2))
        .context("the load is too high")?;
    let text = format!(
        "[queue]\narrivals = 'exponential(rate={load}/180)'\nservice = 'exponential(mean=180)'\n[measure]\nin_time = 'wait <= 20'\n\
         [optimize]\nchoose = {{ servers = '1..500' }}\nsubject_to = ['in_time >= 0.8']"
    );
    let (search, sweep) =
        (format!("one key, load {load}"), format!("sweep near its optimum, load {load}"));
    enter_search(race, &search, Expected(best.into(), 1e-9), text.clone());
    // A sweep is read by its estimates alone, so it may be off by one.
    enter_one(race, &sweep, Expected(best.into(), 0.3), move |mut settings, threads| {
        settings.vary.push(Variation::new("servers", best - REACH..=best + REACH));
        let outcome =
            Simulation::new(&ModelFile::parse(&text, "model.toml", "")?, &settings, threads)?
                .run(threads)?;
        let first = outcome
            .answers()
            .iter()
            .find(|own| own.estimate().value >= 0.8)
            .context("no setting is enough")?;
        Ok(first.setting()[0].1.parse()?)
    });
    race.compare(sweep, search, Goal::Shown);
    Ok(())
}

/// A line of four stations, each with 1 to 10 servers, and a mean wait of at most 0.5 in all.
fn enter_stations(race: &mut Race) {
    let mut text = "[network]\narrivals = 'exponential(rate=1)'\nenter = 's0'\n".to_owned();
    for (at, (mean, visits, _)) in STATIONS.into_iter().enumerate() {
        let next = STATIONS
            .get(at + 1)
            .map_or(String::new(), |own| format!("s{} = {}", at + 1, own.1 / visits));
        text += &format!(
            "stations.s{at} = {{ service = 'exponential(mean={mean})', next = {{ {next} }} }}\n"
        );
    }
    let each = |part: &dyn Fn(usize) -> String, between| {
        Vec::from_iter((0..STATIONS.len()).map(part)).join(between)
    };
    text += &format!(
        "[optimize]\nchoose = {{ {} }}\nminimize = '{}'\nsubject_to = ['mean_wait <= 0.5']",
        each(&|at| format!("'stations.s{at}.servers' = '1..10'"), ", "),
        each(&|at| format!("{} * stations.s{at}.servers", STATIONS[at].2), " + ")
    );
    let cost = |number: u32| {
        let (mut cost, mut wait) = (0.0, 0.0);
        for (digit, (mean, visits, price)) in (0..).zip(STATIONS) {
            let (servers, load) = (1 + number / 10u32.pow(digit) % 10, mean * visits);
            cost += price * f64::from(servers);
            wait += delayed(load, servers)? * load / (f64::from(servers) - load);
        }
        (wait <= 0.5).then_some(cost)
    };
    enter_search(
        race,
        "four stations",
        Expected((0..10_000).filter_map(cost).fold(f64::MAX, f64::min), 1e-9),
        text,
    );
}

pub fn enter(race: &mut Race) -> Result<()> {
    [8.0, 40.0, 100.0, 400.0].into_iter().try_for_each(|load| enter_key(race, load))?;
    enter_stations(race);
    // No exact optimum is known for these. Long searches end within a few servers of the figures.
    for (name, key, limit, expected) in [
        ("rota, every interval", "in_every_interval", 0.75, Expected(1332.0, 1.0)),
        ("rota, whole day", "subject_to", 0.8, Expected(1312.0, 3.0)),
    ] {
        let goal = format!(
            "[optimize]\nchoose = {{ 'schedule.servers' = '1..50' }}\n{key} = ['in_time >= {limit}']"
        );
        enter_search(
            race,
            name,
            expected,
            format!("{CENTRE}[measure]\nin_time = 'served and wait <= 20'\n{goal}"),
        );
    }
    Ok(())
}
