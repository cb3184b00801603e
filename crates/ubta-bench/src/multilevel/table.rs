//! Table 1 and Figure 1: cost × mean squared error, for every estimator and allocation.

use anyhow::{Context, Result};
use serde::Serialize;
use ubta_core::Request;
use ubta_core::multilevel::{Allocation, Estimator, Plan, Tuning};

use super::models::{self, Model};
use crate::output::{Bench, Panel, Series, count, significant, with_error};

const ESTIMATORS: [(Estimator, &str, &str); 3] = [
    (Estimator::SingleTerm, "single", "single term"),
    (Estimator::IndependentSum, "independent", "independent sum"),
    (Estimator::CoupledSum, "coupled", "coupled sum"),
];

/// The yardstick comes first.
const ALLOCATIONS: [(Allocation, &str); 5] = [
    (Allocation::BiasedMlmc, "mlmc"),
    (Allocation::Iid, "iid"),
    (Allocation::Stratified, "stratified"),
    (Allocation::Residual, "residual"),
    (Allocation::Systematic, "systematic"),
];

/// By default, a case with n draws takes this many steps times √n.
const EFFORT: f64 = 8e5;

#[derive(clap::Args)]
pub struct Options {
    /// Draws in one repeat. The figure also has up to three smaller sizes, each a tenth of the next
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = count)]
    n: u64,
    /// Repeats of each case, from 2 to 65536 [default: as many as 800,000·√n steps give]
    #[arg(long, value_name = "R", value_parser = repeats)]
    repeats: Option<u32>,
}

fn repeats(text: &str) -> Result<u32, String> {
    let repeats = count(text).ok().filter(|repeats| (2..=1 << 16).contains(repeats));
    repeats.map(|repeats| repeats as u32).ok_or("it must be a whole number from 2 to 65536".into())
}

#[derive(Clone, Copy, Serialize)]
struct Case {
    model: &'static str,
    estimator: &'static str,
    allocation: &'static str,
    n: u64,
}

#[derive(Serialize)]
struct Figures {
    mean: f64,
    std_error: f64,
    cost_x_mse: f64,
}

/// What stands behind the [`Figures`].
#[derive(Serialize)]
struct Support {
    repeats: u32,
    exact: f64,
    /// The mean steps of one repeat.
    cost: f64,
    cost_x_mse_error: f64,
    /// The same figure from the repeats' own squared errors, as the paper has it. It is far noisier.
    cost_x_mse_direct: f64,
}

type Row = (Case, Figures, Support);

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let smaller = std::iter::successors(Some(options.n), |n| Some(n / 10).filter(|&n| n >= 1000));
    let mut sizes: Vec<u64> = smaller.take(4).collect();
    sizes.reverse();
    let models = models::all()?;
    let mut rows = Vec::new();
    let bar =
        bench.progress("Multilevel", (models.len() * ESTIMATORS.len() * ALLOCATIONS.len()) as u64);
    for (m, model) in (0..).zip(&models) {
        for (e, (kind, estimator, _)) in (0..).zip(ESTIMATORS) {
            // As in the paper, one pilot's levels serve every allocation and size.
            let steps = options.n.clamp(10_000, 10_000_000) * 1000;
            let request = Request::steps(steps).with_seed(bench.seed(&[m, e]));
            let tuning = Tuning::new(&model.source, kind, &request, &bench.driver)?;
            for (a, (rule, allocation)) in (0..).zip(ALLOCATIONS) {
                for &n in &sizes {
                    let mut plan = tuning.plan().clone();
                    (plan.draws, plan.repeats, plan.seed) = (n, 1, bench.seed(&[m, e, a, n]));
                    let (figures, support) =
                        measure(model, plan.with_allocation(rule), options.repeats, bench)?;
                    let case = Case { model: model.name, estimator, allocation, n };
                    rows.push((case, figures, support));
                }
                bar.inc(1);
            }
        }
    }
    drop(bar);
    print(&rows, options.n, bench)?;
    let figures: Vec<_> = rows.iter().map(|(case, figures, _)| (case, figures)).collect();
    bench.write_csv("multilevel.csv", &figures)?;
    bench.write_csv("multilevel_details.csv", &rows)?;
    bench.write_figure("multilevel.svg", &panels(&models, &rows))
}

/// Runs a plan of one repeat many times.
fn measure(
    model: &Model,
    mut plan: Plan,
    repeats: Option<u32>,
    bench: &Bench,
) -> Result<(Figures, Support)> {
    let cost = plan.expected_steps(&model.source)?;
    let affordable = (EFFORT * (plan.draws as f64).sqrt() / cost) as u32;
    plan.repeats = repeats.unwrap_or(affordable.clamp(32, 20_000));
    let report = plan.run(&model.source, &bench.driver)?;
    let (estimate, variance) = (report.estimates[0], report.details.repeat_variance[0]);
    let std_error = estimate.std_error.context("the run was too short for a standard error")?;

    // The repeats' mean squared error is their variance, with divisor R, plus their mean's squared error.
    // The first part is far better known from the levels than from the repeats.
    let (repeats, offset) = (f64::from(plan.repeats), estimate.value - model.exact);
    let mse = |variance: f64| variance * (1.0 - 1.0 / repeats) + offset * offset;
    let noise = variance.value / repeats;
    let squared_bias = (offset * offset - noise).max(0.0);
    let offset_error = (4.0 * squared_bias * noise + 2.0 * noise * noise).sqrt();
    let support = Support {
        repeats: plan.repeats,
        exact: model.exact,
        cost,
        cost_x_mse_error: cost * offset_error.hypot(variance.std_error.unwrap_or(0.0)),
        cost_x_mse_direct: cost * mse(repeats * std_error * std_error),
    };
    let cost_x_mse = cost * mse(variance.value);
    Ok((Figures { mean: estimate.value, std_error, cost_x_mse }, support))
}

fn print(rows: &[Row], n: u64, bench: &Bench) -> Result<()> {
    let largest: Vec<&Row> = rows.iter().filter(|(case, ..)| case.n == n).collect();
    let lines = largest.chunks(ALLOCATIONS.len()).map(|rows| {
        let (case, ..) = rows[0];
        let cell = |(_, figures, support): &Row| {
            with_error(figures.cost_x_mse, Some(support.cost_x_mse_error))
        };
        let [mlmc, stratified] = [rows[0], rows[2]];
        let ratio = stratified.1.cost_x_mse / mlmc.1.cost_x_mse;
        let relative = |row: &Row| row.2.cost_x_mse_error / row.1.cost_x_mse;
        let mut line = vec![case.model.to_owned(), case.estimator.to_owned()];
        line.extend(rows.iter().map(|row| cell(row)));
        line.push(with_error(ratio, Some(ratio * relative(mlmc).hypot(relative(stratified)))));
        line
    });
    let mut header = vec!["model", "estimator"];
    header.extend(ALLOCATIONS.map(|(_, name)| name));
    header.push("stratified / mlmc");
    let title = format!(
        "Table 1: cost × MSE at n = {n}. Cost is in steps of every path: fine, coarse and twin. \
         ± is one standard error."
    );
    bench.print_table(&title, &header, lines)?;

    let unbiased = rows.iter().filter(|(case, ..)| case.allocation != ALLOCATIONS[0].1);
    let errors: Vec<f64> = unbiased
        .map(|(_, figures, support)| (figures.mean - support.exact).abs() / figures.std_error)
        .collect();
    let worst = significant(errors.iter().copied().fold(0.0, f64::max), 2);
    bench.print(&format!(
        "Of the {} unbiased estimates, the furthest from its true value is {worst} standard errors away.",
        errors.len()
    ))
}

fn panels(models: &[Model], rows: &[Row]) -> Vec<Panel> {
    let panel = |model: &Model, estimator: &str, title: &str| {
        let series = ALLOCATIONS.map(|(_, allocation)| {
            let own = rows.iter().filter(|(case, ..)| {
                (case.model, case.estimator, case.allocation) == (model.name, estimator, allocation)
            });
            let points = own.map(|(case, figures, _)| (case.n as f64, figures.cost_x_mse));
            Series::new(allocation, points)
        });
        let values = || series.iter().flat_map(|series| &series.points).map(|point| point.1);
        let wide = values().fold(0.0, f64::max) > 8.0 * values().fold(f64::INFINITY, f64::min);
        let title = format!("{}, {title}", model.title);
        Panel {
            log_x: true, log_y: wide, ..Panel::new(&title, ["draws, n", "cost × MSE"], series)
        }
    };
    let of_model = |model| ESTIMATORS.map(|(_, name, title)| panel(model, name, title));
    models.iter().flat_map(of_model).collect()
}
