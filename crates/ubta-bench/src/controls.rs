//! What control variates gain, and whether their narrow intervals still hold the truth.

use anyhow::Result;
use serde::Serialize;
use ubta_bench::chains::{self, Known, known};
use ubta_core::time_average::estimate;
use ubta_core::{Precision, Request};
use ubta_models::{Distribution, Queue};

use crate::output::{Bench, Column, count, significant};
use crate::trial::{CHECKS, Row, Trial, chosen};

#[derive(clap::Args)]
pub struct Options {
    /// Seeds for each row
    #[arg(long, value_name = "N", value_parser = count, default_value = "2000")]
    seeds: u64,
    /// The steps of the one long run on each chain
    #[arg(long, value_name = "N", value_parser = count, default_value = "1e9")]
    long: u64,
    /// Only this chain, by its name in the CSV files
    #[arg(long, value_name = "NAME")]
    chain: Option<String>,
}

#[derive(Serialize)]
struct LongRun {
    model: &'static str,
    estimate: f64,
    std_error: Option<f64>,
    exact: f64,
    variance_reduction: Option<f64>,
}

/// The tuner's chains, and two more queues whose mean waits are Pollaczek and Khinchine's and Erlang's.
fn all_chains() -> Result<Vec<Known>> {
    let service = Distribution::lognormal_with_moments(1.0, 1.0)?;
    let lognormal = Queue::new(Distribution::exponential(0.8)?, service, 1)?;
    let ten = Queue::new(Distribution::exponential(9.0)?, Distribution::exponential(1.0)?, 10)?;

    let mut chains = chains::for_tuning()?;
    chains.extend([
        known("lognormal", "M/LN/1 at 0.8", lognormal, 4.0, 7120.0 / 3.0),
        // This variance is that of 60,000 plain runs of 50,000 steps, and is good to 1%.
        known("mm10", "M/M/10 at 0.9", ten, 0.668_731_524_107_697, 334.0),
    ]);
    Ok(chains)
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let chains = all_chains()?;
    let chains = chosen(&chains, options.chain.as_deref())?;
    let cases =
        [("1e6", Request::steps(1_000_000)), ("1%", Request::precision(Precision::Relative(0.01)))];
    let mut rows = Vec::new();
    for (case_index, case) in (0..).zip(cases) {
        for &(chain_index, chain) in &chains {
            let trial = Trial { bench, case, chain, place: [case_index, chain_index] };
            rows.push(trial.auto(options.seeds)?);
        }
    }
    let gains: [Column<Row>; 4] = [
        ("chain", |row| row.model.to_owned()),
        ("request", |row| row.request.to_owned()),
        ("steps", |row| significant(row.steps, 2)),
        ("gain", |row| significant(1.0 / row.overhead, 2)),
    ];
    bench.print_rows(&format!("Over {} seeds", options.seeds), &rows, &[gains, CHECKS].concat())?;
    bench.write_csv("controls.csv", &rows)?;
    long_runs(&chains, options.long, bench)
}

/// A narrow interval shows a bias that a wide one hides.
fn long_runs(chains: &[(u64, &Known)], steps: u64, bench: &Bench) -> Result<()> {
    let mut runs = Vec::new();
    for &(index, chain) in chains {
        let request = Request::steps(steps).with_seed(bench.seed(&[2, index]));
        let report = estimate(&chain.process, &request, &bench.driver)?;
        runs.push(LongRun {
            model: chain.name,
            estimate: report.estimates[0].value,
            std_error: report.estimates[0].std_error,
            exact: chain.mean,
            variance_reduction: report.details.variance_reduction[0],
        });
    }
    let figure = |number: Option<f64>| number.map_or("-".to_owned(), |own| significant(own, 2));
    let lines = runs.iter().map(|run| {
        vec![
            run.model.to_owned(),
            significant(run.estimate, 8),
            figure(run.std_error),
            significant(run.exact, 8),
            figure(run.std_error.map(|error| (run.estimate - run.exact) / error)),
            figure(run.variance_reduction),
        ]
    });
    let header = ["chain", "estimate", "standard error", "exact", "z", "variance reduction"];
    bench.print_table(&format!("One run of {steps:e} steps"), &header, lines)?;
    bench.write_csv("controls-long.csv", &runs)
}
