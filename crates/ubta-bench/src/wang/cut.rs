//! Figures 6 and 7: U = E max_d E[λ_d | φ] in the cut model of HPV and cervical cancer.

use std::path::PathBuf;

use anyhow::{Context, Result};
use ubta_core::mcmc::Lagged;
use ubta_core::means::{Geometric, Nested, Routine};
use ubta_core::multilevel::{Estimator, Tuning};
use ubta_core::{Confidence, Estimate};
use ubta_models::Cut;

use super::comparison::{Comparison, PlugIn, draws, ordinary};
use super::{Row, estimates, populations, same_steps, schedule};
use crate::output::{Bench, Panel, Series, with_error};

/// A nested maximum may have γ = ½, at which the paper's p of 0.7 gives an infinite variance.
const SUCCESS: f64 = 0.58;

#[derive(clap::Args)]
pub struct Options {
    /// A CSV file with the columns nhpv, Npart, ncases and Npop, and a row for each population
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// How many of the paper's estimates to draw. The tuned estimator gets their steps
    #[arg(long, value_name = "N", default_value = "1e5", value_parser = estimates)]
    estimates: u64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let populations =
        populations::read(&options.data).with_context(|| options.data.display().to_string())?;
    let cut = Cut::new(&populations)?;
    let mut schedule = schedule(&cut.typical().kernel()?, bench.seed(&[0]), bench)?;
    // The paper's m/k. Most of the variance is the prevalences', which a longer chain does not lessen.
    schedule.length = schedule.burn_in + schedule.burn_in / 2;

    let bar = bench.progress("Cut model", 3);
    let nested = cut.nested(schedule)?;
    let single = Geometric::new(&nested, SUCCESS)?;
    let request = same_steps(options.estimates, single.cost(), bench.seed(&[1]));
    let tuning = Tuning::new(&nested, Estimator::IndependentSum, &request, &bench.driver)?;
    let report = tuning.run(&nested, &bench.driver)?;
    bar.inc(1);
    let unbiased = draws(&single, options.estimates, bench.seed(&[2]), bench)?;
    bar.inc(1);
    let chain = ordinary(single.cost())?;
    let chains = Nested::new(|stream| {
        let regression = cut.draw(stream);
        let chain = Lagged::new(regression.kernel()?, chain, |theta| [theta[0], theta[1]]);
        Ok((chain.uncorrected(), regression))
    })?;
    let plug_in = draws(&PlugIn(&chains), options.estimates, bench.seed(&[3]), bench)?;
    drop(bar);

    let name = |output| if output == 0 { "u".to_owned() } else { format!("lambda_{output}") };
    let rows: Vec<_> =
        (0..report.estimates.len()).map(|output| Row::new(name(output), &report, output)).collect();
    let line = |row: &Row| {
        vec![row.case.clone(), with_error(row.estimate, row.std_error), row.warnings.clone()]
    };
    bench.print_table("The cut model", &["case", "estimate", "warnings"], rows.iter().map(line))?;
    // The data are the user's, so there is no exact value.
    let title = "U, against the tuned estimate".to_owned();
    let comparison = Comparison { title, truth: rows[0].estimate, estimates: [unbiased, plug_in] };
    comparison.print(bench)?;
    bench.write_csv("cut.csv", &rows[..1])?;
    bench.write_csv("cut-lambda.csv", &rows[1..])?;
    let comparison = Comparison { title: "U".to_owned(), ..comparison };
    let means = log_means(&report.estimates[1..]);
    bench.write_figure("cut.svg", &[means, comparison.histogram(), comparison.against_processors()])
}

fn log_means(estimates: &[Estimate]) -> Panel {
    let half_widths =
        estimates.iter().filter_map(|estimate| estimate.half_width(Confidence::default()));
    let label = format!("95% intervals within ± {:.1e}", half_widths.fold(0.0, f64::max));
    let points = (1..).zip(estimates).map(|(d, estimate)| (f64::from(d), estimate.value));
    let axes = ["population", "log of the expected cases"];
    Panel::new("E λ by population", axes, [Series::new(label, points)])
}
