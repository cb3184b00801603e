//! Figures 2 and 3: the product of the inverse means of Beta(i, 1), which is K + 1.

use anyhow::Result;
use ubta_core::Moments;
use ubta_core::mcmc::{CoupledKernel, Lagged, Position, Schedule};
use ubta_core::means::{self, Antithetic, Geometric, Routine};
use ubta_models::BetaProduct;

use super::comparison::{Comparison, PlugIn, draws, ordinary};
use super::{Row, SUCCESS, estimates, same_steps, schedule};
use crate::output::{Bench, Panel, Series, with_error};

const FACTORS: u32 = 8;

const SUCCESSES: [f64; 5] = [0.6, 0.65, SUCCESS, 0.75, 0.8];

#[derive(clap::Args)]
pub struct Options {
    /// How many of the paper's estimates each case gets. The tuned estimator gets their steps
    #[arg(long, value_name = "N", default_value = "5e4", value_parser = estimates)]
    estimates: u64,
}

fn routine<K: CoupledKernel<State = Position>>(
    kernel: K,
    schedule: Schedule,
) -> Lagged<'static, K> {
    Lagged::new(kernel, schedule, |at| at[0])
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let model = BetaProduct::new(FACTORS)?;
    let kernels = model.kernels();
    let mut routines = Vec::new();
    for (index, kernel) in (0..).zip(&kernels) {
        routines.push(routine(kernel, schedule(kernel, bench.seed(&[0, index]), bench)?));
    }

    let bar = bench.progress("Beta product", u64::from(FACTORS) + SUCCESSES.len() as u64 + 1);
    let mut rows = Vec::new();
    for factors in 1..=FACTORS {
        let (model, routines) =
            (BetaProduct::new(factors)?, Vec::from_iter(&routines[..factors as usize]));
        let cost = Geometric::new(Antithetic::new(&routines, &model), SUCCESS)?.cost();
        let request = same_steps(options.estimates, cost, bench.seed(&[1, factors.into()]));
        let report = means::estimate(&routines, &model, &request, &bench.driver)?;
        rows.push(Row::new(factors.to_string(), &report, 0));
        bar.inc(1);
    }

    let (truth, source) = (f64::from(FACTORS + 1), Antithetic::new(&routines, &model));
    let (mut by_success, mut unbiased) = (Vec::new(), Vec::new());
    for (index, success) in (0..).zip(SUCCESSES) {
        let single = Geometric::new(source, success)?;
        let values = draws(&single, options.estimates, bench.seed(&[2, index]), bench)?;
        let moments = Moments::of(&values);
        by_success.push((success, moments.mean() / truth - 1.0, moments.std_error() / truth));
        if success == SUCCESS {
            unbiased = values;
        }
        bar.inc(1);
    }
    let chain = ordinary(Geometric::new(source, SUCCESS)?.cost() / u64::from(FACTORS))?;
    let chains: Vec<_> =
        kernels.iter().map(|kernel| routine(kernel, chain).uncorrected()).collect();
    let plain = Antithetic::new(&chains, &model);
    let plug_in = draws(&PlugIn(&plain), options.estimates, bench.seed(&[3]), bench)?;
    drop(bar);

    let line = |(factors, row): (u32, &Row)| {
        let estimate = with_error(row.estimate, row.std_error);
        vec![row.case.clone(), estimate, (factors + 1).to_string(), row.warnings.clone()]
    };
    let header = ["K", "estimate", "exact", "warnings"];
    bench.print_table("The Beta product", &header, (1..).zip(&rows).map(line))?;
    let comparison =
        Comparison { title: format!("K = {FACTORS}"), truth, estimates: [unbiased, plug_in] };
    comparison.print(bench)?;
    bench.write_csv("beta.csv", &rows)?;

    let relative = |(factors, row): (u32, &Row)| {
        let truth = f64::from(factors + 1);
        (factors.into(), row.estimate / truth - 1.0, row.std_error.unwrap_or(f64::NAN) / truth)
    };
    let by_factors: Vec<_> = (1..).zip(&rows).map(relative).collect();
    let panels = [
        errors("The paper's estimator, K = 8", "p", &by_success),
        errors("Stratified and tuned", "K", &by_factors),
        comparison.histogram(),
        comparison.against_processors(),
    ];
    bench.write_figure("beta.svg", &panels)
}

/// Each point is a setting, its relative error and its relative standard error.
fn errors(title: &str, setting: &str, points: &[(f64, f64, f64)]) -> Panel {
    let series = [
        Series::new("error", points.iter().map(|&(x, error, _)| (x, 100.0 * error))),
        Series::new("standard error", points.iter().map(|&(x, _, error)| (x, 100.0 * error))),
    ];
    Panel::new(title, [setting, "% of the exact value"], series)
}
