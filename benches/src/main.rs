//! Builds the peers, races them against ubta in one interleaved run, and prints the ratios.

mod chains;
mod files;
mod memory;
mod networks;
mod options;
mod others;
mod peers;
mod posteriors;
mod precision;
mod queues;
mod race;
mod scalar;
mod schedule;
mod search;
mod steps;
mod tables;
mod vectors;

use anyhow::Result;
use clap::Parser;

/// Races ubta against hand-written peers. Run it in release mode, with nothing else running.
#[derive(Parser)]
struct Arguments {
    /// How many times each contender runs
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Also time all nine of Kahalé's tables at full size, which takes a few minutes
    #[arg(long)]
    tables: bool,
    /// Race to a precision, with control variates, and not step for step
    #[arg(long, conflicts_with = "tables")]
    precision: bool,
    /// Race only the call centre, step for step
    #[arg(long, conflicts_with_all = ["tables", "precision"])]
    queues: bool,
    /// Race only networks of queues, visit for visit
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues"])]
    networks: bool,
    /// Race automatic plans with no controls, step for step: many servers, slow laws, GARCH and the Pareto queue
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks"])]
    steps: bool,
    /// Race only an SDE and a posterior as model files, against the same models in Rust
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps"])]
    files: bool,
    /// Race only a call centre with a schedule, customer for customer
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps", "files"])]
    schedule: bool,
    /// Time only searches for the cheapest setting, on two threads, beside sweeps of the same keys
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps", "files", "schedule"])]
    optimize: bool,
    /// Race only option prices to a precision, beside independent sampling, QuantLib and NumPy
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps", "files", "schedule", "optimize"])]
    options: bool,
    /// Race only an autoregression of 50 variables beside NumPy, and measure the memory of many quantiles
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps", "files", "schedule", "optimize", "options"])]
    vectors: bool,
    /// Race only posteriors of 25 to 1,003 variables to a precision, beside NumPyro's NUTS
    #[arg(long, conflicts_with_all = ["tables", "precision", "queues", "networks", "steps", "files", "schedule", "optimize", "options", "vectors"])]
    posteriors: bool,
    /// Race only Kahalé's three chains, which are all that MKL runs. It goes with --precision and --steps too
    #[arg(long, conflicts_with_all = ["queues", "networks", "files", "schedule", "optimize", "options", "vectors", "posteriors"])]
    paper: bool,
    /// Time ubta alone, and build no peers
    #[arg(long, conflicts_with = "tables")]
    alone: bool,
}

fn main() -> Result<()> {
    let Arguments {
        rounds,
        tables,
        precision,
        queues,
        networks,
        steps,
        files,
        schedule,
        optimize,
        options,
        vectors,
        posteriors,
        paper,
        alone,
    } = Arguments::parse();
    let mut peers = peers::Peers::ours_only()?;
    if !alone && !optimize {
        peers.build_others();
    }
    let workloads = ubta_speed::workloads()?;
    let mut race = race::Race::default();
    if precision {
        precision::enter_paper(&mut race, &peers, &workloads)?;
        if !paper {
            precision::enter_files(&mut race, &peers)?;
        }
        race.run(rounds)?.print(precision::UNIT);
        let mut of_steps = race::Race::default();
        precision::enter_steps(&mut of_steps, &peers, &workloads)?;
        of_steps.run(rounds)?.print("ns");
    } else if queues {
        queues::enter(&mut race, &peers)?;
        race.run(rounds)?.print("ns");
    } else if steps {
        steps::enter_paper(&mut race, &peers, &workloads)?;
        if !paper {
            steps::enter_own_garch(&mut race, &peers)?;
            steps::enter_queues(&mut race, &peers)?;
        }
        race.run(rounds)?.print("ns");
    } else if files {
        files::enter(&mut race)?;
        race.run(rounds)?.print(files::UNIT);
    } else if options {
        options::enter(&mut race, &peers)?;
        race.run(rounds)?.print(files::UNIT);
    } else if vectors {
        let (model, mut to_precision) =
            (vectors::Autoregression::new(&peers)?, race::Race::default());
        model.enter_steps(&mut race, &peers)?;
        race.run(rounds)?.print("ns");
        model.enter_precision(&mut to_precision, &peers)?;
        to_precision.run(rounds)?.print(files::UNIT);
        vectors::print_memory(&peers)?;
    } else if posteriors {
        posteriors::enter(&mut race, &peers)?;
        race.run(rounds)?.print(files::UNIT);
    } else if schedule {
        schedule::enter(&mut race, &peers)?;
        race.run(rounds)?.print("ns");
        schedule::print_memory(&peers)?;
    } else if optimize {
        search::enter(&mut race)?;
        race.run(rounds)?.print("s");
    } else if networks {
        networks::enter(&mut race, &peers)?;
        race.run(rounds)?.print("ns");
        networks::print_memory(&peers)?;
    } else {
        chains::enter_paper(&mut race, &peers, &workloads)?;
        if !paper {
            chains::enter_variants(&mut race, &peers, &workloads)?;
            others::enter(&mut race, &peers, &workloads)?;
        }
        let times = race.run(rounds)?;
        times.print("ns");
        if !paper {
            memory::print(&peers, &workloads)?;
        }
        if tables {
            tables::print(&peers, &workloads, &times)?;
        }
    }
    peers.skipped.iter().for_each(|reason| println!("Skipped {reason}"));
    Ok(())
}
