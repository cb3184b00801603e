//! What the automatic method costs with no control variates, and how often its intervals cover the truth.

use anyhow::Result;
use ubta_bench::chains;
use ubta_core::time_average::Plan;
use ubta_core::{Precision::Relative, Request, Serial};

use crate::output::{Bench, Column, count, significant};
use crate::trial::{CHECKS, Row, Trial, chosen};

/// The numbers of replications that the fixed 10% burn-in is tried with.
const FIXED: [u64; 2] = [32, 1000];

#[derive(clap::Args)]
pub struct Options {
    /// Seeds for each row [default: from 1,500 to 6,000 by the row's cost, and fewer for a fixed burn-in]
    #[arg(long, value_name = "N", value_parser = count)]
    seeds: Option<u64>,
    /// Only this request
    #[arg(long, value_parser = CASES.map(|case| case.name))]
    request: Option<String>,
    /// Only this chain, by its name in the CSV file
    #[arg(long, value_name = "NAME")]
    chain: Option<String>,
}

struct Case {
    name: &'static str,
    request: fn() -> Request,
    /// For the automatic method, and for each fixed burn-in.
    seeds: (u64, u64),
}

const CASES: [Case; 4] = [
    Case { name: "1e6", request: || Request::steps(1_000_000), seeds: (6000, 1500) },
    Case { name: "1e8", request: || Request::steps(100_000_000), seeds: (1500, 100) },
    Case { name: "5%", request: || Request::precision(Relative(0.05)), seeds: (6000, 1000) },
    Case { name: "1%", request: || Request::precision(Relative(0.01)), seeds: (3000, 500) },
];

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let chains = chains::for_tuning()?;
    let chains = chosen(&chains, options.chain.as_deref())?;
    let wanted = |case: &Case| options.request.as_ref().is_none_or(|name| name == case.name);
    let mut rows = Vec::new();
    for (case_index, case) in (0..).zip(&CASES).filter(|(_, case)| wanted(case)) {
        let first = rows.len();
        let request = (case.request)().without_controls();
        for &(chain_index, chain) in &chains {
            let place = [case_index, chain_index];
            let trial = Trial { bench, case: (case.name, request), chain, place };
            let (seeds, fewer) = options.seeds.map_or(case.seeds, |seeds| (seeds, seeds));
            let auto = trial.auto(seeds)?;
            let steps = request.steps.unwrap_or(auto.steps as u64);
            rows.push(auto);
            for replications in FIXED {
                let length = steps / replications;
                let plan = Plan::lr(length, length / 10, replications)?;
                let method = format!("{replications} runs");
                rows.push(trial.row(&method, replications, fewer, |seed| {
                    plan.clone().with_seed(seed).run(&chain.process, &Serial)
                })?);
            }
        }
        print(case, &rows[first..], bench)?;
    }
    bench.print("The plain runs leave out their first 10%, and get the same steps as auto. ± is a standard error.")?;
    bench.write_csv("tuning.csv", &rows)
}

fn print(case: &Case, rows: &[Row], bench: &Bench) -> Result<()> {
    let costs: &[Column<Row>] = &[
        ("chain", |row| row.model.to_owned()),
        ("method", |row| row.method.clone()),
        ("seeds", |row| row.seeds.to_string()),
        ("steps", |row| significant(row.steps, 3)),
        ("overhead", |row| {
            format!("{} ± {}", significant(row.overhead, 3), significant(row.overhead_std_error, 1))
        }),
    ];
    let title = if (case.request)().precision.is_some() {
        format!("A precision of {}", case.name)
    } else {
        format!("A budget of {} steps", case.name)
    };
    bench.print_rows(&title, rows, &[costs, &CHECKS].concat())
}
