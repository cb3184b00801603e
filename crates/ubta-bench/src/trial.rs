//! One estimator on one chain over many seeds, against the exact mean.
//!
//! The overhead is steps × MSE / σ², where σ² is the chain's asymptotic variance. One endless plain run with no
//! initialization bias would score 1.

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;
use ubta_bench::chains::Known;
use ubta_core::time_average::{Details, estimate};
use ubta_core::{Confidence, Moments, Precision, Report, Request, Serial};

use crate::output::{Bench, Column};

/// Each chain with its number, or only the one with this name.
pub fn chosen<'a>(chains: &'a [Known], name: Option<&str>) -> Result<Vec<(u64, &'a Known)>> {
    let numbered =
        (0..).zip(chains).filter(|(_, chain)| name.is_none_or(|name| name == chain.name));
    let chosen = Vec::from_iter(numbered);
    if chosen.is_empty() {
        let names: Vec<_> = chains.iter().map(|chain| chain.name).collect();
        bail!("--chain must be one of {}", names.join(", "));
    }
    Ok(chosen)
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

#[derive(Serialize)]
pub struct Row {
    pub model: &'static str,
    pub request: &'static str,
    pub method: String,
    pub seeds: u64,
    pub steps: f64,
    pub overhead: f64,
    pub overhead_std_error: f64,
    pub coverage: f64,
    /// The mean error, in standard errors of that mean.
    pub bias_z: f64,
    /// The share of runs that ended within 1.1 times the half-width asked for.
    pub on_target: Option<f64>,
    /// The share of runs that gave a warning.
    pub warned: f64,
}

/// The columns that say whether the intervals can be trusted.
pub const CHECKS: [Column<Row>; 4] = [
    ("coverage", |row| percent(row.coverage)),
    ("bias z", |row| format!("{:+.1}", row.bias_z)),
    ("on target", |row| row.on_target.map_or("-".to_owned(), percent)),
    ("warned", |row| percent(row.warned)),
];

pub struct Trial<'a> {
    pub bench: &'a Bench,
    /// The request's name, and the request.
    pub case: (&'static str, Request),
    pub chain: &'a Known,
    pub place: [u64; 2],
}

impl Trial<'_> {
    pub fn auto(&self, seeds: u64) -> Result<Row> {
        let run = |seed| estimate(&self.chain.process, &self.case.1.with_seed(seed), &Serial);
        self.row("auto", 0, seeds, run)
    }

    pub fn row(
        &self,
        method: &str,
        part: u64,
        seeds: u64,
        run: impl Fn(u64) -> ubta_core::Result<Report<Details>> + Sync,
    ) -> Result<Row> {
        let bar =
            self.bench.progress(format!("{}, {}, {method}", self.case.0, self.chain.title), seeds);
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
            request: self.case.0,
            method: method.to_owned(),
            seeds,
            steps,
            overhead: overhead.mean(),
            overhead_std_error: overhead.std_error(),
            coverage: over(&|report| (error(report).abs() <= half_width(report)).into()).mean(),
            bias_z: errors.mean() / errors.std_error(),
            on_target: self.case.1.precision.map(on_target),
            warned: over(&|report| (!report.warnings.is_empty()).into()).mean(),
        })
    }
}
