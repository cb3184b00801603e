//! Tables 1–9 and Figure 1.

use anyhow::Result;
use serde::Serialize;
use ubta_bench::chains::{self, Known};
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Draws, Plan, Share};
use ubta_core::{Confidence, Estimate};

use super::reference::{self, exact_bias};
use crate::output::{Bench, Panel, Series, count, significant, with_error};

/// The paper's δ.
const DELTA: f64 = 0.5;

/// Figure 1's standard deviations need no more replications than this.
const FIGURE_REPLICATIONS: u64 = 20_000;

#[derive(clap::Args)]
pub struct Options {
    /// Only this table
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=9))]
    table: Option<u8>,
    /// Replications for each row
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = count)]
    replications: u64,
}

#[derive(Serialize)]
struct BiasRow {
    table: u8,
    model: &'static str,
    k: u64,
    burn_in: u64,
    abs_bias: f64,
    half_width: Option<f64>,
    std: Option<f64>,
    cost: f64,
    bias: f64,
    std_error: Option<f64>,
    exact_bias: f64,
    lr_std: Option<f64>,
    /// All that was simulated for the row, and what that would have been without early stops.
    steps: u64,
    nominal_steps: f64,
}

#[derive(Serialize)]
struct MethodRow {
    table: u8,
    model: &'static str,
    k: u64,
    burn_in: u64,
    method: String,
    mu: f64,
    half_width: Option<f64>,
    std: Option<f64>,
    rmse: Option<f64>,
    cost: f64,
    cost_x_mse: Option<f64>,
    std_error: Option<f64>,
    /// The estimator's own mean: the long-run mean, plus the bias for LR.
    exact_mu: f64,
    steps: u64,
    nominal_steps: f64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let published_biases = reference::bias_rows()?;
    let published_methods = reference::method_rows()?;
    let chains = chains::of_the_paper()?;
    let (mut biases, mut methods, mut panels) = (Vec::new(), Vec::new(), Vec::new());
    for table in options.table.map_or(1..=9, |table| table..=table) {
        let chain = &chains[usize::from(table - 1) / 3];
        let experiment = Experiment { table, chain, replications: options.replications, bench };
        let is_own = |number: u8, model: &str| number == table && model == chain.name;
        if table % 3 == 1 {
            let published = published_biases.iter().filter(|row| is_own(row.table, &row.model));
            let rows = experiment.bias_table(&Vec::from_iter(published))?;
            panels.push(panel(chain, &rows));
            biases.extend(rows);
        } else {
            let published = published_methods.iter().filter(|row| is_own(row.table, &row.model));
            methods.extend(experiment.method_table(&Vec::from_iter(published))?);
        }
    }
    bench.print("Figures in brackets are the paper's. ± is a 95% half-width, and z is the distance from the exact value in standard errors.")?;
    if !biases.is_empty() {
        bench.write_csv("bias-tables.csv", &biases)?;
        bench.write_figure("figure-1.svg", &panels)?;
    }
    if !methods.is_empty() {
        bench.write_csv("method-tables.csv", &methods)?;
    }
    Ok(())
}

struct Experiment<'a> {
    table: u8,
    chain: &'a Known,
    replications: u64,
    bench: &'a Bench,
}

impl Experiment<'_> {
    /// The plain runs of one row. Each `part` of a row has its own seed.
    fn plan(&self, (k, burn_in): (u64, u64), replications: u64, part: u64) -> Result<Plan> {
        let seed = self.bench.seed(&[self.table.into(), k, part]);
        Ok(Plan::lr(k, burn_in, replications)?.with_seed(seed))
    }

    fn bias_plan(&self, run: (u64, u64), draws: u64) -> Result<Plan> {
        Ok(self.plan(run, draws, 0)?.corrected(Levels::exponential(DELTA)?, Draws::Fixed(draws))?)
    }

    fn bias_table(&self, published: &[&reference::BiasRow]) -> Result<Vec<BiasRow>> {
        let (process, driver, n) = (&*self.chain.process, &self.bench.driver, self.replications);
        let name = format!("Table {}", self.table);
        let bar = self.bench.progress(&name, published.iter().map(|row| row.k).sum());
        let (mut rows, mut lines) = (Vec::new(), Vec::new());
        for paper in published {
            let run = (paper.k, paper.burn_in);
            let report = self.bias_plan(run, n)?.bias(process, driver)?;
            let few = n.min(FIGURE_REPLICATIONS);
            let plain = self.plan(run, few, 1)?.run(process, driver)?;
            let bias = report.estimates[0];
            let row = BiasRow {
                table: self.table,
                model: self.chain.name,
                k: paper.k,
                burn_in: paper.burn_in,
                abs_bias: bias.value.abs(),
                half_width: bias.half_width(Confidence::default()),
                std: per_replication(bias, n),
                cost: report.details.nominal_steps / n as f64,
                bias: bias.value,
                std_error: bias.std_error,
                exact_bias: exact_bias(self.chain.name, paper.k, paper.burn_in)?,
                lr_std: per_replication(plain.estimates[0], few),
                steps: report.steps + plain.steps,
                nominal_steps: report.details.nominal_steps + plain.details.nominal_steps,
            };
            let ours = with_error(row.abs_bias, row.half_width);
            lines.push(vec![
                row.k.to_string(),
                format!("{ours} [{}]", significant(paper.abs_bias, 2)),
                significant(row.exact_bias.abs(), 5),
                z_score(bias, row.exact_bias),
                beside(row.std, paper.std, 2),
                beside(Some(row.cost), paper.cost, 3),
            ]);
            rows.push(row);
            bar.inc(paper.k);
        }
        drop(bar);
        let title = format!("{name}. {}: the size of LR's bias, with b = k/10", self.chain.title);
        self.bench.print_table(&title, &["k", "bias", "exact", "z", "std", "cost"], lines)?;
        Ok(rows)
    }

    fn method_table(&self, published: &[&reference::MethodRow]) -> Result<Vec<MethodRow>> {
        let name = format!("Table {}", self.table);
        let bar = self.bench.progress(&name, published.iter().map(|row| row.k).sum());
        let (mut rows, mut lines) = (Vec::new(), Vec::new());
        for paper in published {
            let (row, estimate) = self.method_row(paper)?;
            lines.push(vec![
                row.k.to_string(),
                row.method.clone(),
                format!("{} [{}]", with_error(row.mu, row.half_width), paper.mu),
                significant(row.exact_mu, 5),
                z_score(estimate, row.exact_mu),
                beside(row.std, paper.std, 2),
                beside(row.rmse, paper.rmse, 2),
                beside(Some(row.cost), paper.cost, 3),
                beside(row.cost_x_mse, paper.cost_x_mse, 2),
            ]);
            rows.push(row);
            bar.inc(paper.k);
        }
        drop(bar);
        let burn_in = if self.table % 3 == 2 { "k/10" } else { "k/2" };
        let title = format!("{name}. {}: LR, ULR and SULR, with b = {burn_in}", self.chain.title);
        let header = ["k", "method", "mean", "exact", "z", "std", "RMSE", "cost", "cost × MSE"];
        self.bench.print_table(&title, &header, lines)?;
        Ok(rows)
    }

    fn method_row(&self, paper: &reference::MethodRow) -> Result<(MethodRow, Estimate)> {
        let (process, driver, n) = (&*self.chain.process, &self.bench.driver, self.replications);
        let (run, levels) = ((paper.k, paper.burn_in), Levels::exponential(DELTA)?);
        let plan = match paper.method.as_str() {
            "LR" => self.plan(run, n, 1)?,
            "ULR" => self.plan(run, n, 2)?.ulr(levels, Share::HalfTheWork)?,
            _ => self.plan(run, n, 3)?.sulr(levels, Share::HalfTheWork)?,
        };
        let report = plan.run(process, driver)?;
        let estimate = report.estimates[0];
        // SULR is one estimator of n runs, so the paper gives its spread and cost for the whole.
        let copies = if paper.method == "SULR" { 1 } else { n };
        let (std, cost) =
            (per_replication(estimate, copies), report.details.nominal_steps / copies as f64);
        let (mut steps, mut nominal_steps) = (report.steps, report.details.nominal_steps);
        let (mut bias, mut exact_mu) = (0.0, self.chain.mean);
        if plan.correction.is_none() {
            let biased = self.bias_plan(run, n.div_ceil(10))?.bias(process, driver)?;
            (steps, nominal_steps) =
                (steps + biased.steps, nominal_steps + biased.details.nominal_steps);
            bias = biased.estimates[0].value;
            exact_mu += exact_bias(self.chain.name, paper.k, paper.burn_in)?;
        }
        let rmse = std.map(|std| std.hypot(bias));
        let row = MethodRow {
            table: self.table,
            model: self.chain.name,
            k: paper.k,
            burn_in: paper.burn_in,
            method: paper.method.clone(),
            mu: estimate.value,
            half_width: estimate.half_width(Confidence::default()),
            std,
            rmse,
            cost,
            cost_x_mse: rmse.map(|rmse| cost * rmse * rmse),
            std_error: estimate.std_error,
            exact_mu,
            steps,
            nominal_steps,
        };
        Ok((row, estimate))
    }
}

fn per_replication(estimate: Estimate, replications: u64) -> Option<f64> {
    estimate.std_error.map(|error| error * (replications as f64).sqrt())
}

fn z_score(estimate: Estimate, exact: f64) -> String {
    let error = estimate.std_error.filter(|&error| error > 0.0);
    error.map_or("-".to_owned(), |error| format!("{:+.1}", (estimate.value - exact) / error))
}

fn beside(ours: Option<f64>, published: f64, digits: usize) -> String {
    let ours = ours.map_or("-".to_owned(), |ours| significant(ours, 3));
    format!("{ours} [{}]", significant(published, digits))
}

fn panel(chain: &Known, rows: &[BiasRow]) -> Panel {
    let line = |label, value: fn(&BiasRow) -> Option<f64>| {
        Series::new(label, rows.iter().filter_map(|row| Some((row.k as f64, value(row)?))))
    };
    let series = [
        line("absolute bias", |row| Some(row.abs_bias)),
        line("standard deviation", |row| row.lr_std),
    ];
    Panel { log_x: true, log_y: true, ..Panel::new(chain.title, ["run length k", ""], series) }
}
