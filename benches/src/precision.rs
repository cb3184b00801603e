//! The race to a precision, in which ubta has its control variates and pays for its pilots.
//!
//! The others would take up to hours to get there. So each runs for a while, and its time is scaled up to the steps that
//! the precision needs. Its warm-up is not counted.

use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::Value;
use ubta_bench::chains::of_the_paper;
use ubta_speed::{LENGTH, Workload};

use crate::chains::{expected, program_lap};
use crate::peers::{Peers, output};
use crate::race::{Expected, Goal, Lap, Race};

/// Times are in milliseconds.
pub const UNIT: &str = "ms";

/// The half-width of a 95% interval, in standard errors.
const NORMAL_975: f64 = 1.96;

/// A run with no controls is scaled up from this many steps.
const PLAIN_STEPS: &str = "1e8";

/// For each of the paper's chains: a relative precision that takes about a second, and the goal beside MKL.
const PAPER: [(f64, f64); 3] = [(7e-5, 200.0), (7e-5, 1400.0), (4e-4, 22.0)];

/// And how many times a plain step one with controls may cost, over a run of so many steps.
const DEARER: ([f64; 3], u64) = ([3.0, 1.8, 1.8], 500_000_000);

/// The rare events in `docs/examples/rare`, each with its exact chance. They are run to this precision.
const RARE: ([(&str, f64); 4], f64) = (
    [
        ("wait", 1.030_577e-9),
        ("blocked", 9.263_367e-10),
        ("autoregression", 9.865_876e-10),
        ("two-stations", 1.464_318e-10),
    ],
    0.1,
);

/// A model file that races against itself with no controls.
struct Own {
    name: &'static str,
    /// Its measures are replaced by `measure`.
    file: &'static str,
    measure: &'static str,
    flags: &'static [&'static str],
    precision: f64,
    goal: f64,
}

const CALL_CENTRE: &str = "crates/ubta-cli/starters/call-centre.toml";

/// Its callers then wait for as long as it takes.
const NO_LIMITS: &str = "--set queue.patience= --set queue.waiting_room=";

const OWN: [Own; 6] = [
    Own {
        name: "call centre, mean",
        file: CALL_CENTRE,
        measure: "wait",
        flags: &[],
        precision: 6e-4,
        goal: 8.0,
    },
    Own {
        name: "call centre, share",
        file: CALL_CENTRE,
        measure: "served and wait <= 20",
        flags: &[],
        precision: 1.3e-4,
        goal: 8.0,
    },
    Own {
        name: "with no limits, mean",
        file: CALL_CENTRE,
        measure: "wait",
        flags: &[NO_LIMITS],
        precision: 5e-4,
        goal: 8.0,
    },
    Own {
        name: "with no limits, share",
        file: CALL_CENTRE,
        measure: "wait <= 20",
        flags: &[NO_LIMITS],
        precision: 1.3e-4,
        goal: 8.0,
    },
    Own {
        name: "8 agents at 0.95",
        file: CALL_CENTRE,
        measure: "wait",
        flags: &[NO_LIMITS, "--set queue.arrivals=exponential(rate=152/3600)"],
        precision: 1.3e-4,
        goal: 300.0,
    },
    Own {
        name: "garch as a [chain]",
        file: "docs/examples/garch-chain.toml",
        measure: "x > 4e-5",
        flags: &[],
        precision: 1.1e-4,
        goal: 20.0,
    },
];

/// What one whole process of the program found, and its time.
struct Finished {
    json: Value,
    mean: f64,
    std_error: f64,
    milliseconds: f64,
}

fn finish(mut command: Command) -> Result<Finished> {
    let start = Instant::now();
    let json: Value = serde_json::from_str(&output(command.args(["--threads", "1"]))?)?;
    let milliseconds = start.elapsed().as_secs_f64() * 1e3;
    let number = |key: &str| json["measures"][0][key].as_f64().context("no estimate in the JSON");
    Ok(Finished { mean: number("estimate")?, std_error: number("std_error")?, milliseconds, json })
}

/// The standard error that goes with a relative precision.
fn wanted(mean: f64, precision: f64) -> f64 {
    precision * mean / NORMAL_975
}

/// A run that ended too wide is charged for the steps that it lacked.
fn to_precision(command: Command, precision: f64) -> Result<Lap> {
    let Finished { mean, std_error, milliseconds, .. } = finish(command)?;
    Ok(Lap { mean, time: milliseconds * (std_error / wanted(mean, precision)).powi(2).max(1.0) })
}

fn asking(precision: f64) -> String {
    format!("--precision {}%", 100.0 * precision)
}

pub fn enter_paper<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    for ((workload, known), (precision, goal)) in workloads.iter().zip(of_the_paper()?).zip(PAPER) {
        let name = |contender: &str| format!("{}: {contender}", workload.name);
        let error = wanted(known.mean, precision);
        race.enter(name("ubta run"), Expected(known.mean, error), move || {
            to_precision(peers.ubta(workload.aliases.0, &asking(precision)), precision)
        });
        let steps = known.asymptotic_variance / (error * error);
        for (peer, replications, goal) in
            [("mkl", 25_600, Goal::AtLeast(goal)), ("textbook", 5120, Goal::Shown)]
        {
            let arguments = format!("{} {LENGTH} {replications}", workload.name);
            if peers.has(peer) {
                race.enter(name(peer), expected(workload, replications), move || {
                    let Lap { mean, time } = peers.run(peer, &arguments)?;
                    Ok(Lap { mean, time: time * steps / 1e6 })
                });
            }
            race.compare(name(peer), name("ubta run"), goal);
        }
    }
    Ok(())
}

/// A step with controls beside a plain one, pilots included. Its times are in nanoseconds.
pub fn enter_steps<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    for ((workload, known), goal) in workloads.iter().zip(of_the_paper()?).zip(DEARER.0) {
        let expected = Expected(known.mean, (known.asymptotic_variance / DEARER.1 as f64).sqrt());
        let [with, without] = ["auto", "off"].map(|controls| {
            let (name, flags) = (
                format!("{}: --controls {controls}", workload.name),
                format!("--steps {} --threads 1 --controls {controls}", DEARER.1),
            );
            race.enter(&name, expected, move || {
                program_lap(peers.ubta(workload.aliases.0, &flags), None)
            });
            name
        });
        race.compare(with, without, Goal::AtMost(goal));
    }
    Ok(())
}

pub fn enter_files<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    OWN.iter().try_for_each(|own| enter_own(race, peers, own))?;

    for (name, exact) in RARE.0 {
        race.enter(
            format!("rare {name}: ubta run"),
            Expected(exact, wanted(exact, RARE.1)),
            move || to_precision(peers.ubta(&format!("rare/{name}"), &asking(RARE.1)), RARE.1),
        );
    }

    let file = peers.folder.join("mm1.toml");
    let laws = "arrivals = 'exponential(rate=0.99)'\nservice = 'exponential(rate=1)'";
    std::fs::write(&file, format!("[queue]\n{laws}\n[measure]\nmean = 'wait'"))?;
    race.enter("M/M/1 at 0.99 to 1%: ubta run", Expected(99.0, wanted(99.0, 0.01)), move || {
        to_precision(peers.ubta_on(&file, ""), 0.01)
    });
    Ok(())
}

fn enter_own<'a>(race: &mut Race<'a>, peers: &'a Peers, own: &'static Own) -> Result<()> {
    let text = std::fs::read_to_string(peers.root.join(own.file))?;
    let (model, _) = text.split_once("[measure]").context("the file has no measures")?;
    let file = peers.folder.join(own.name.replace(|c: char| !c.is_alphanumeric(), "-") + ".toml");
    std::fs::write(&file, format!("{model}[measure]\nown = '{}'", own.measure))?;
    let command =
        move |flags: &str| peers.ubta_on(&file, &format!("{} {flags}", own.flags.join(" ")));

    // There is no exact answer, so each contender is checked against the other.
    let off = format!("--controls off --steps {PLAIN_STEPS}");
    let (plain, precise) = (finish(command(&off))?, finish(command(&asking(own.precision)))?);
    let [with, without] = ["ubta run", "--controls off"].map(|how| format!("{}: {how}", own.name));
    let controlled = command.clone();
    race.enter(&with, Expected(plain.mean, plain.std_error), move || {
        to_precision(controlled(&asking(own.precision)), own.precision)
    });
    race.enter(&without, Expected(precise.mean, plain.std_error), move || {
        let Finished { json, mean, std_error, milliseconds } = finish(command(&off))?;
        let steps = |key: &str| json[key].as_f64().context("no steps in the JSON");
        let main_share = 1.0 - steps("pilot_steps")? / steps("steps")?;
        Ok(Lap {
            mean,
            time: milliseconds * main_share * (std_error / wanted(mean, own.precision)).powi(2),
        })
    });
    race.compare(without, with, Goal::AtLeast(own.goal));
    Ok(())
}
