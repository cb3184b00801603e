//! Wang and Wang (2023): unbiased functions of means, from coupled MCMC.

pub mod beta;
mod comparison;
pub mod cut;
pub mod ising;
mod populations;

use anyhow::Result;
use serde::Serialize;
use ubta_core::mcmc::{CoupledKernel, Meetings, Schedule};
use ubta_core::{Report, Request};

use crate::output::{Bench, count};

/// The paper's p, for its geometric levels.
const SUCCESS: f64 = 0.7;

/// The tuned estimator gets at least the steps of this many of the paper's, which its pilots need.
const LEAST_ESTIMATES: u64 = 2000;

/// Parses `--estimates`. The comparisons keep every value, so it has a ceiling.
fn estimates(text: &str) -> Result<u64, String> {
    let usable = count(text).ok().filter(|count| (2..=4_000_000).contains(count));
    usable.ok_or_else(|| "it must be a whole number from 2 to 4e6, such as 50000 or 1e5".to_owned())
}

/// k, m and the lag, from a pilot.
fn schedule(kernel: &impl CoupledKernel, seed: u64, bench: &Bench) -> Result<Schedule> {
    Ok(Meetings::pilot(kernel, &Request::default().with_seed(seed), &bench.driver)?.schedule())
}

/// The request for the steps of so many of the paper's estimates, each of this cost.
fn same_steps(estimates: u64, cost: u64, seed: u64) -> Request {
    Request::steps(estimates.max(LEAST_ESTIMATES).saturating_mul(cost)).with_seed(seed)
}

/// A line of an experiment's CSV file.
#[derive(Serialize)]
struct Row {
    case: String,
    estimate: f64,
    std_error: Option<f64>,
    /// Their codes, with a space between.
    warnings: String,
}

impl Row {
    /// One output of a report. Its warnings go to standard error in full.
    fn new<D>(case: String, report: &Report<D>, output: usize) -> Self {
        let own =
            report.warnings.iter().filter(|warning| warning.output().is_none_or(|at| at == output));
        let codes =
            own.inspect(|warning| eprintln!("warning: {case}: {warning}")).map(|own| own.code());
        let (warnings, estimate) = (codes.collect::<Vec<_>>().join(" "), report.estimates[output]);
        Self { case, estimate: estimate.value, std_error: estimate.std_error, warnings }
    }
}
