//! The races of automatic plans with no controls, step for step: many servers, slow laws and the paper's chains.

use std::path::PathBuf;

use anyhow::{Context, Result};
use ubta_speed::{LENGTH, Workload};

use crate::chains::{expected, program_lap};
use crate::peers::{Peers, output, self_timed};
use crate::race::{Expected, Goal, Race};

/// The steps of a quick model's run, and of a slower one's. Each takes about half a second.
const QUICK: u64 = 300_000_000;
const SLOW: u64 = 60_000_000;

/// The customers of the C++ peer with many servers, and the replications of MKL.
const CUSTOMERS: u64 = 5_000_000;
const REPLICATIONS: u64 = 51_200;

fn queue(peers: &Peers, name: &str, keys: &str) -> Result<PathBuf> {
    let path = peers.folder.join(name.replace(|c: char| !c.is_alphanumeric(), "-") + ".toml");
    std::fs::write(&path, format!("[queue]\n{keys}\n[measure]\nwait = 'wait'\n"))?;
    Ok(path)
}

/// Enters `ubta run` on a file, and gives what a run with another seed found, which it must agree with.
fn enter_file<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    name: &str,
    file: PathBuf,
    steps: u64,
) -> Result<Expected> {
    let flags = format!("--steps {steps} --controls off");
    let json: serde_json::Value =
        serde_json::from_str(&output(&mut peers.ubta_on(&file, &format!("{flags} --seed 2")))?)?;
    let mean = json["measures"][0]["estimate"].as_f64().context("no estimate in the JSON")?;
    // With 10,000 servers hardly anybody waits, and a run may have no interval.
    let error = json["measures"][0]["std_error"].as_f64().unwrap_or(0.0).max(1e-6);
    race.enter(name, Expected(mean, error * 2f64.sqrt()), move || {
        program_lap(peers.ubta_on(&file, &format!("{flags} --threads 1")), None)
    });
    Ok(Expected(mean, error))
}

pub fn enter_queues<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    for (servers, goal) in [(200, Some(3.0)), (1_000, Some(2.0)), (10_000, None)] {
        let (name, peer) = (format!("{servers} servers: ubta"), format!("{servers} servers: C++"));
        let rate = 0.95 * f64::from(servers);
        let keys = format!(
            "arrivals = 'exponential(rate={rate})'\nservice = 'lognormal(mean=1, sd=1)'\nservers = {servers}"
        );
        let steps = if goal.is_some() { SLOW } else { QUICK };
        let Expected(mean, error) =
            enter_file(race, peers, &name, queue(peers, &name, &keys)?, steps)?;
        if let Some(goal) = goal.filter(|_| peers.has("many_servers")) {
            let expected = Expected(mean, error * (1.0 + steps as f64 / CUSTOMERS as f64).sqrt());
            race.enter(&peer, expected, move || {
                peers.run("many_servers", &format!("{servers} {CUSTOMERS}"))
            });
            race.compare(peer, name, Goal::AtLeast(goal));
        }
    }
    race.compare("10000 servers: ubta", "1000 servers: ubta", Goal::AtMost(2.0));

    let usual = "lognormal(mean=1, sd=1)";
    let gammas =
        [0.05, 0.5, 1.0, 2.5, 50.0].map(|shape| format!("gamma(shape={shape}, scale=1/{shape})"));
    for law in
        [usual, "weibull(shape=1.5, scale=1)"].into_iter().chain(gammas.iter().map(String::as_str))
    {
        let keys = format!("arrivals = 'exponential(rate=0.7)'\nservice = '{law}'");
        enter_file(race, peers, law, queue(peers, law, &keys)?, SLOW)?;
        if law != usual {
            race.compare(law, usual, Goal::AtMost(2.0));
        }
    }
    Ok(())
}

pub fn enter_paper<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    let [garch, _, pareto] = workloads;
    for (workload, steps, goal) in [(pareto, QUICK / 2, 3.0), (garch, QUICK, 1.8)] {
        let [ours, mkl] = ["ubta", "MKL"].map(|who| format!("{}: {who}", workload.name));
        if peers.has("mkl") {
            let arguments = format!("{} {LENGTH} {REPLICATIONS}", workload.name);
            race.enter(&mkl, expected(workload, REPLICATIONS), move || {
                peers.run("mkl", &arguments)
            });
        }
        enter_file(race, peers, &ours, peers.example(workload.aliases.0), steps)?;
        race.compare(mkl, ours, Goal::AtLeast(goal));
    }
    Ok(())
}

/// GARCH as a user would write it.
pub fn enter_own_garch<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    peers.build_outside()?;
    let Expected(mean, error) =
        enter_file(race, peers, "garch: [chain] file", peers.example("garch-chain"), QUICK)?;
    race.enter("garch: outside crate", Expected(mean, error * 2f64.sqrt()), || {
        self_timed(peers.ours("outside").args(["time-automatic", &QUICK.to_string()]))
    });
    for name in ["garch: [chain] file", "garch: outside crate"] {
        race.compare(name, "garch: ubta", Goal::AtMost(1.4));
    }
    Ok(())
}
