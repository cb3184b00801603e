//! What stratified levels gain for the correction of a time average.

use anyhow::{Context, Result};
use serde::Serialize;
use ubta_bench::chains::{self, Known};
use ubta_core::Estimate;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Draws, Plan, Share};

use crate::output::{Bench, count, with_error};

const LENGTHS: [u64; 2] = [50, 200];

#[derive(clap::Args)]
pub struct Options {
    /// Corrections in one stratified repeat
    #[arg(long, value_name = "N", default_value = "256", value_parser = count)]
    n: u64,
    /// Repeats
    #[arg(long, value_name = "R", default_value_t = 4096, value_parser = clap::value_parser!(u32).range(2..=65_536))]
    repeats: u32,
}

/// Variances are of one draw, or of one replication with its share of the corrections.
#[derive(Serialize)]
struct Row {
    model: &'static str,
    k: u64,
    run_variance: f64,
    iid_variance: f64,
    stratified_variance: f64,
    correction_ratio: f64,
    correction_ratio_error: f64,
    whole_ratio: f64,
    whole_ratio_error: f64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let chains = chains::of_the_paper()?;
    let (mut rows, mut lines) = (Vec::new(), Vec::new());
    let bar = bench.progress("Stratification", chains.len() as u64 * LENGTHS.iter().sum::<u64>());
    for (index, chain) in (0..).zip(&chains) {
        for k in LENGTHS {
            let row = measure(chain, k, |part| bench.seed(&[index, k, part]), options, bench)?;
            lines.push(vec![
                chain.title.to_owned(),
                k.to_string(),
                with_error(row.correction_ratio, Some(row.correction_ratio_error)),
                with_error(row.whole_ratio, Some(row.whole_ratio_error)),
            ]);
            rows.push(row);
            bar.inc(k);
        }
    }
    drop(bar);
    let title = format!(
        "The variance with levels stratified over {} corrections, over that with independent levels, \
         at the same cost. SULR with b = k/10, δ = ½ and half of the work in corrections. ± is one \
         standard error.",
        options.n
    );
    bench.print_table(&title, &["chain", "k", "correction", "whole estimate"], lines)?;
    bench.write_csv("stratification.csv", &rows)
}

fn measure(
    chain: &Known,
    k: u64,
    seed: impl Fn(u64) -> u64,
    options: &Options,
    bench: &Bench,
) -> Result<Row> {
    let levels = Levels::exponential(0.5)?;
    let share = Share::HalfTheWork.value(&levels)?;
    let draws = options.n.saturating_mul(options.repeats.into());
    let plain = Plan::lr(k, k / 10, draws)?;
    // The variance of one draw, and its relative error.
    let variance = |estimate: Estimate| -> Result<(f64, f64)> {
        let error = estimate.std_error.context("the run was too short for a standard error")?;
        Ok((draws as f64 * error * error, (2.0 / estimate.degrees_of_freedom).sqrt()))
    };
    let correction = |draws, part| {
        let plan = plain.clone().corrected(levels.clone(), draws)?.with_seed(seed(part));
        variance(plan.bias(&*chain.process, &bench.driver)?.estimates[0])
    };
    let (iid, iid_error) = correction(Draws::Fixed(draws), 0)?;
    let (stratified, error) =
        correction(Draws::Stratified { repeats: options.repeats, each: options.n }, 1)?;
    let runs = plain.with_seed(seed(2)).run(&*chain.process, &bench.driver)?;
    let (run, _) = variance(runs.estimates[0])?;

    let ratio_error = stratified * error.hypot(iid_error);
    Ok(Row {
        model: chain.name,
        k,
        run_variance: run,
        iid_variance: iid,
        stratified_variance: stratified,
        correction_ratio: stratified / iid,
        correction_ratio_error: ratio_error / iid,
        whole_ratio: (share * run + stratified) / (share * run + iid),
        whole_ratio_error: ratio_error / (share * run + iid),
    })
}
