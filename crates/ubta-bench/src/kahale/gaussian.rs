//! The Gaussian chain in many dimensions.
//!
//! With every correlation ½, a coordinate is (Zᵢ − Z)/√2 for independent standard normals. The rank of Z
//! among all d + 1 of them is uniform, so the number of positive coordinates is uniform on 0, 1, …, d.

use anyhow::Result;
use nalgebra::DMatrix;
use serde::Serialize;
use ubta_core::time_average::estimate;
use ubta_core::{Chain, Confidence, Request};
use ubta_models::Gaussian;

use crate::output::{Bench, count, significant, with_error};

#[derive(clap::Args)]
pub struct Options {
    /// Steps for each dimension
    #[arg(long, value_name = "N", default_value = "1e8", value_parser = count)]
    steps: u64,
    /// The dimensions
    #[arg(long, value_name = "D,..", value_delimiter = ',', default_value = "100,1000", value_parser = clap::value_parser!(u16).range(10..=4000))]
    dimensions: Vec<u16>,
}

#[derive(Serialize)]
struct Row {
    d: usize,
    measure: &'static str,
    estimate: f64,
    std_error: Option<f64>,
    exact: f64,
    steps: u64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let (mut rows, mut lines) = (Vec::new(), Vec::new());
    let bar =
        bench.progress("Gaussian chain", options.dimensions.iter().copied().map(u64::from).sum());
    for d in options.dimensions.iter().copied().map(usize::from) {
        let chain = Gaussian::new(DMatrix::from_fn(d, d, |i, j| if i == j { 1.0 } else { 0.5 }))?;
        let process = chain.measure(|x| {
            let positive = x.as_slice().iter().map(|&x| usize::from(x > 0.0)).sum::<usize>();
            (positive == x.len(), 10 * positive > 9 * x.len(), x[0] * x[1])
        });
        let request =
            Request::steps(options.steps).without_controls().with_seed(bench.seed(&[d as u64]));
        let report = estimate(&process, &request, &bench.driver)?;
        let outcomes = (d + 1) as f64;
        let exact = [
            ("P(all positive)", 1.0 / outcomes),
            ("P(over 90% positive)", d.div_ceil(10) as f64 / outcomes),
            ("E x₁x₂", 0.5),
        ];
        for ((measure, exact), estimate) in exact.into_iter().zip(&report.estimates) {
            let shown = with_error(estimate.value, estimate.half_width(Confidence::default()));
            let (truth, steps) = (significant(exact, 5), significant(report.steps as f64, 3));
            lines.push(vec![d.to_string(), measure.to_owned(), shown, truth, steps]);
            rows.push(Row {
                d,
                measure,
                estimate: estimate.value,
                std_error: estimate.std_error,
                exact,
                steps: report.steps,
            });
        }
        bar.suspend(|| {
            report.warnings.iter().for_each(|warning| eprintln!("warning, d = {d}: {warning}"))
        });
        bar.inc(d as u64);
    }
    drop(bar);
    let title = "The Gaussian chain with every correlation ½, by the automatic method. ± is a 95% half-width.";
    bench.print_table(title, &["d", "measure", "estimate", "exact", "steps"], lines)?;
    bench.write_csv("gaussian.csv", &rows)
}
