//! The race on a call centre with a schedule, whose unit of work is a customer.

use anyhow::{Context, Result, ensure};
use ubta::{Controls, ModelFile, Settings, Simulation, Threads};

use crate::memory::peak_megabytes;
use crate::peers::Peers;
use crate::race::{Expected, Goal, Lap, Race, print_table};

pub const CENTRE: &str = include_str!("../centre.toml");

/// Its calls in a day, and in one of its 128 steps.
const CALLS: (f64, f64) = (10_000.0, 10_000.0 / 128.0);

/// About the customers of each of our runs, and the days of Ciw's.
const CUSTOMERS: f64 = 1e8;
const CIW_DAYS: u32 = 3;

/// The mean wait of a whole run on one thread, and the time for a customer. A step has so many.
fn lap(text: &str, each: f64, controls: Controls, seed: u64) -> Result<(Lap, f64)> {
    let (mut settings, thread, mut error) = (Settings::default(), Threads::new(1)?, 0.0);
    (settings.steps, settings.controls, settings.seed) =
        (Some((CUSTOMERS / each) as u64), Some(controls), Some(seed));
    let lap = Lap::of(|| {
        let file = ModelFile::parse(text, "centre.toml", "")?;
        let outcome = Simulation::new(&file, &settings, &thread)?.run(&thread)?;
        let has_controls = outcome.answers()[0].variance_reduction().is_some();
        ensure!(has_controls == (controls == Controls::Auto), "the run is too short for controls");
        let wait = outcome.answers()[0].estimate();
        error = wait.std_error.context("the wait has no interval")?;
        Ok((wait.value, (outcome.steps() as f64 * each) as u64))
    })?;
    Ok((lap, error))
}

pub fn enter<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    let queue = CENTRE.split("[schedule]").next().unwrap_or_default();
    let steady = |calls: f64, agents: u32| {
        format!("{queue}arrivals = 'exponential(rate={calls}/1800)'\nservers = {agents}")
    };
    let models = [
        ("schedule", CENTRE.to_owned(), CALLS.1),
        ("steady peak", steady(385.0, 50), 1.0),
        ("steady mean", steady(CALLS.0 / 48.0, 28), 1.0),
    ];
    for (kind, controls) in [("plain", Controls::Off), ("with controls", Controls::Auto)] {
        for (name, text, each) in models.clone() {
            // The mean is known only from another seed.
            let (other, error) = lap(&text, each, Controls::Off, 2)?;
            race.enter(
                format!("{name}, {kind}"),
                Expected(other.mean, 2f64.sqrt() * error),
                move || Ok(lap(&text, each, controls, 1)?.0),
            );
        }
        for steady in ["steady peak", "steady mean"] {
            race.compare(
                format!("schedule, {kind}"),
                format!("{steady}, {kind}"),
                Goal::AtMost(2.0),
            );
        }
        race.compare("Ciw", format!("schedule, {kind}"), Goal::AtLeast(1000.0));
    }
    if peers.has("ciw-day") {
        let service = Expected(220.0, 180.0 / (0.9 * CALLS.0 * f64::from(CIW_DAYS)).sqrt());
        race.enter("Ciw", service, || peers.run("ciw-day", &CIW_DAYS.to_string()));
    }
    Ok(())
}

/// The peak memory as the runs grow longer.
pub fn print_memory(peers: &Peers) -> Result<()> {
    let (file, mut rows) = (peers.root.join("benches/centre.toml"), Vec::new());
    for days in [10, 100, 1000] {
        let flags = format!("--method sulr --length {} --replications 32 --threads 2", 128 * days);
        rows.push(vec![days.to_string(), peak_megabytes(peers.ubta_on(&file, &flags))?]);
    }
    print_table(&["days in each run", "peak memory"], rows);
    Ok(())
}
