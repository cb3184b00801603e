//! The races on Kahalé's three chains.

use std::process::Command;

use anyhow::{Context, Result};
use ubta_core::time_average::Plan;
use ubta_core::{Buffer, Driver, Isa, Process, Serial, Stream};
use ubta_parallel::Threads;
use ubta_speed::{LENGTH, Workload, corrections, plain};

use crate::peers::{Peers, output, self_timed};
use crate::race::{Expected, Goal, Lap, Race};
use crate::scalar;

/// Replications for the fast contenders and for the slow, so that each runs for a fraction of a second.
const MANY: u64 = 102_400;
const FEW: u64 = 5120;

pub fn expected(workload: &Workload, replications: u64) -> Expected {
    Expected(workload.mean, workload.spread / (replications as f64).sqrt())
}

pub fn lap(plan: &Plan, process: &dyn Process, driver: &dyn Driver) -> Result<Lap> {
    Lap::of(|| {
        Ok(plan.run(process, driver).map(|report| (report.estimates[0].value, report.steps))?)
    })
}

/// Two halves of the work at once, which share nothing. Their rates add up to what two cores can give.
fn side_by_side(process: &dyn Process) -> Result<Lap> {
    let half = |seed| lap(&plain(MANY / 2)?.with_seed(seed), process, &Serial);
    let (first, second) = std::thread::scope(|scope| {
        let other = scope.spawn(|| half(2));
        (half(1), other.join().expect("a run does not panic"))
    });
    let (first, second) = (first?, second?);
    let time = 1.0 / (1.0 / first.time + 1.0 / second.time);
    Ok(Lap { mean: f64::midpoint(first.mean, second.mean), time })
}

/// Times a whole process of the program, for each of `units`, or else for each step that it reports.
pub fn program_lap(mut command: Command, units: Option<u64>) -> Result<Lap> {
    Lap::of(|| {
        let json: serde_json::Value = serde_json::from_str(&output(&mut command)?)?;
        json["measures"][0]["estimate"]
            .as_f64()
            .zip(units.or(json["steps"].as_u64()))
            .context("no estimate in the JSON")
    })
}

fn plain_flags(replications: u64) -> String {
    format!(
        "--method lr --length {LENGTH} --burn-in {} --replications {replications} --threads 1",
        LENGTH / 10
    )
}

pub fn enter_paper<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    const WORDS: u64 = 1 << 26;
    race.enter("a random word", Expected(0.5, (1.0 / 12.0 / 1024.0f64).sqrt()), || {
        let (mut stream, mut words) = (Stream::new(1), Buffer::filled(1024, 0));
        Lap::of(|| {
            for _ in 0..WORDS / 1024 {
                stream.fill(std::hint::black_box(&mut words), |[word]| word.bits());
            }
            Ok((
                words.iter().map(|&word| word as f64 / u64::MAX as f64).sum::<f64>() / 1024.0,
                WORDS,
            ))
        })
    });
    workloads.iter().try_for_each(|workload| enter_chain(race, peers, workload))
}

/// GARCH as a user would write it, and a whole run of the queue.
pub fn enter_variants<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    peers.build_outside()?;
    let [garch, queue, _] = workloads;
    race.enter("garch: outside crate", expected(garch, MANY / 2), || {
        self_timed(peers.ours("outside").args([
            "time-garch",
            &LENGTH.to_string(),
            &(MANY / 2).to_string(),
        ]))
    });
    race.compare("garch: textbook", "garch: outside crate", Goal::AtLeast(5.0));
    race.enter("garch: [chain] file", expected(garch, MANY), || {
        program_lap(peers.ubta("garch-chain", &plain_flags(MANY)), None)
    });
    race.compare("garch: textbook", "garch: [chain] file", Goal::AtLeast(4.0));

    // Per 10⁷ steps, so that it compares with the textbook's time for a step.
    let name = "mh2: ubta run to 1%, over 1e7";
    race.enter(name, Expected(queue.limit, 0.075 / 1.96), || {
        program_lap(
            peers.ubta(queue.aliases.0, "--precision 1% --threads 2 --controls off"),
            Some(10_000_000),
        )
    });
    race.compare("mh2: textbook", name, Goal::AtLeast(8.0));
    Ok(())
}

fn enter_chain<'a>(race: &mut Race<'a>, peers: &'a Peers, workload: &'a Workload) -> Result<()> {
    let name = |contender: &str| format!("{}: {contender}", workload.name);
    let (process, one_thread) = (&*workload.process, Threads::new(1)?);
    let mut ours = |contender: &str, driver: Threads| {
        race.enter(name(contender), expected(workload, MANY), move || {
            lap(&plain(MANY)?, process, &driver)
        });
    };
    if let Some(avx2) = Isa::named("avx2") {
        ours("ubta on AVX2", one_thread.clone().with_isa(avx2));
    }
    ours("ubta on two threads", Threads::new(2)?);
    ours("ubta", one_thread.clone());
    race.enter(name("two separate runs"), expected(workload, MANY), || side_by_side(process));
    for (peer, replications) in [("mkl", MANY / 4), ("textbook", FEW), ("numba", FEW)] {
        let arguments = format!("{} {LENGTH} {replications}", workload.name);
        if peers.has(peer) {
            race.enter(name(peer), expected(workload, replications), move || {
                peers.run(peer, &arguments)
            });
        }
    }
    race.enter(name("ubta run"), expected(workload, MANY), || {
        program_lap(peers.ubta(workload.aliases.0, &plain_flags(MANY)), None)
    });
    race.enter(name("scalar Rust"), expected(workload, FEW), || {
        Lap::of(|| scalar::run(workload.name, FEW))
    });

    let draws = MANY / 4;
    let plan = corrections(draws)?;
    let first = plan.bias(process, &one_thread)?.estimates[0];
    let exact_bias =
        Expected(workload.mean - workload.limit, first.std_error.context("no interval")?);
    race.enter(name("correction"), exact_bias, move || {
        Lap::of(|| {
            Ok(plan
                .bias(process, &one_thread)
                .map(|report| (report.estimates[0].value, report.steps))?)
        })
    });

    for (over, under, goal) in [
        ("textbook", "ubta", Goal::AtLeast(12.0)),
        ("mkl", "ubta", Goal::AtLeast(2.0)),
        ("numba", "ubta", Goal::Shown),
        ("scalar Rust", "ubta", Goal::Shown),
        ("textbook", "ubta run", Goal::AtLeast(10.0)),
        ("textbook", "ubta on AVX2", Goal::AtLeast(6.0)),
        ("correction", "ubta", Goal::AtMost(1.3)),
        ("ubta", "ubta on two threads", Goal::AtLeast(1.85)),
    ] {
        race.compare(name(over), name(under), goal);
    }
    race.compare(name("ubta"), name("two separate runs"), Goal::Shown);
    race.compare(name("ubta"), "a random word", Goal::Shown);
    Ok(())
}
