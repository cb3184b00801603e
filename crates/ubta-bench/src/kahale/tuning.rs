//! What the automatic method costs, and how often its intervals cover the truth.
//!
//! The overhead is steps × MSE / σ², where σ² is the chain's asymptotic variance and the MSE is measured
//! against the exact mean, over many seeds. One endless run with no start-up bias would score 1.

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;
use ubta_bench::chains::{self, Known};
use ubta_core::time_average::{Details, Plan, estimate};
use ubta_core::{Confidence, Moments, Precision, Report, Request, Serial};

use crate::output::{Bench, count, significant};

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
    Case {
        name: "5%",
        request: || Request::precision(Precision::Relative(0.05)),
        seeds: (6000, 1000),
    },
    Case {
        name: "1%",
        request: || Request::precision(Precision::Relative(0.01)),
        seeds: (3000, 500),
    },
];

#[derive(Serialize)]
struct Row {
    model: &'static str,
    request: &'static str,
    method: String,
    seeds: u64,
    steps: f64,
    overhead: f64,
    overhead_std_error: f64,
    coverage: f64,
    /// The mean error, in standard errors of that mean.
    bias_z: f64,
    /// The share of runs that ended within 1.1 times the half-width asked for.
    on_target: Option<f64>,
    /// The share of runs that gave a warning.
    warned: f64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let chains = chains::for_tuning()?;
    let wanted =
        |filter: &Option<String>, name: &str| filter.as_ref().is_none_or(|filter| filter == name);
    if !chains.iter().any(|chain| wanted(&options.chain, chain.name)) {
        let names: Vec<_> = chains.iter().map(|chain| chain.name).collect();
        bail!("--chain must be one of {}", names.join(", "));
    }
    let mut rows = Vec::new();
    for (case_index, case) in
        (0..).zip(&CASES).filter(|(_, case)| wanted(&options.request, case.name))
    {
        let first = rows.len();
        for (chain_index, chain) in
            (0..).zip(&chains).filter(|(_, chain)| wanted(&options.chain, chain.name))
        {
            let trial = Trial { bench, case, chain, place: [case_index, chain_index] };
            let (seeds, fewer) = options.seeds.map_or(case.seeds, |seeds| (seeds, seeds));
            let auto = trial.row("auto", 0, seeds, |seed| {
                estimate(&chain.process, &(case.request)().with_seed(seed), &Serial)
            })?;
            let steps = (case.request)().steps.unwrap_or(auto.steps as u64);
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

struct Trial<'a> {
    bench: &'a Bench,
    case: &'a Case,
    chain: &'a Known,
    place: [u64; 2],
}

impl Trial<'_> {
    fn row(
        &self,
        method: &str,
        part: u64,
        seeds: u64,
        run: impl Fn(u64) -> ubta_core::Result<Report<Details>> + Sync,
    ) -> Result<Row> {
        let bar = self
            .bench
            .progress(format!("{}, {}, {method}", self.case.name, self.chain.title), seeds);
        let one = |index| {
            run(self.bench.seed(&[self.place[0], self.place[1], part, index]))
                .inspect(|_| bar.inc(1))
        };
        let reports: Vec<_> = (0..seeds).into_par_iter().map(one).collect::<Result<_, _>>()?;
        let over = |value: &dyn Fn(&Report<Details>) -> f64| {
            Moments::of(&reports.iter().map(value).collect::<Vec<_>>())
        };
        let error = |report: &Report<Details>| report.estimates[0].value - self.chain.mean;
        let half_width = |report: &Report<Details>| {
            report.estimates[0].half_width(Confidence::default()).unwrap_or(f64::NAN)
        };

        let steps = over(&|report| report.steps as f64).mean();
        let overhead =
            over(&|report| steps * error(report).powi(2) / self.chain.asymptotic_variance);
        let errors = over(&error);
        let on_target = |precision: Precision| {
            over(&|report| {
                (half_width(report) <= 1.1 * precision.half_width(report.estimates[0].value)).into()
            })
            .mean()
        };
        Ok(Row {
            model: self.chain.name,
            request: self.case.name,
            method: method.to_owned(),
            seeds,
            steps,
            overhead: overhead.mean(),
            overhead_std_error: overhead.std_error(),
            coverage: over(&|report| (error(report).abs() <= half_width(report)).into()).mean(),
            bias_z: errors.mean() / errors.std_error(),
            on_target: (self.case.request)().precision.map(on_target),
            warned: over(&|report| (!report.warnings.is_empty()).into()).mean(),
        })
    }
}

fn print(case: &Case, rows: &[Row], bench: &Bench) -> Result<()> {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let lines = rows.iter().map(|row| {
        vec![
            row.model.to_owned(),
            row.method.clone(),
            row.seeds.to_string(),
            significant(row.steps, 3),
            format!(
                "{} ± {}",
                significant(row.overhead, 3),
                significant(row.overhead_std_error, 1)
            ),
            percent(row.coverage),
            format!("{:+.1}", row.bias_z),
            row.on_target.map_or("-".to_owned(), percent),
            percent(row.warned),
        ]
    });
    let title = if (case.request)().precision.is_some() {
        format!("A precision of {}", case.name)
    } else {
        format!("A budget of {} steps", case.name)
    };
    let header = [
        "chain",
        "method",
        "seeds",
        "steps",
        "overhead",
        "coverage",
        "bias z",
        "on target",
        "warned",
    ];
    bench.print_table(&title, &header, lines)
}
