//! Regenerates the tables and figures of the papers behind ubta, one module a paper.

mod audit;
mod choices;
mod controls;
mod decisions;
mod kahale;
mod logs;
mod multilevel;
mod output;
mod scaling;
mod trial;
mod wang;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Regenerates the tables and figures of the papers behind ubta.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: output::Common,
}

#[derive(Subcommand)]
enum Command {
    /// Kahalé's Tables 1–9 and Figure 1, beside the published figures and the exact values
    Tables(kahale::tables::Options),
    /// The Gaussian chain at d = 100 and 1,000, against a known answer
    Gaussian(kahale::gaussian::Options),
    /// The automatic method's overhead and coverage with no control variates, beside a fixed 10% burn-in
    Tuning(kahale::tuning::Options),
    /// What control variates gain, and how often their intervals cover
    Controls(controls::Options),
    /// How often the interval with the data's error holds the real system's value
    DataError(decisions::DataOptions),
    /// How often the intervals of a sweep's differences cover
    Differences(decisions::DifferenceOptions),
    /// Vihola's Table 1 and Figure 1: cost × MSE of each multilevel estimator on four SDEs
    Multilevel(multilevel::table::Options),
    /// What stratified levels gain for the correction of a time average
    Stratification(multilevel::stratification::Options),
    /// Wang and Wang's product of inverse Beta means, and their Figures 2 and 3
    Beta(wang::beta::Options),
    /// Their ratios of the Ising model's partition functions, and Figures 4 and 5
    Ising(wang::ising::Options),
    /// Their nested expectation in the cut model of HPV, and Figures 6 and 7
    Cut(wang::cut::Options),
    /// A prediction of the efficiency on 100, 1,000 and 10,000 cores
    Scaling(scaling::Options),
    /// Random models with exact answers: how often a run misses with no warning, or warns for nothing
    Audit(audit::Options),
    /// Random staffing problems with exact optima: how often a search finds them, and how often a verdict is wrong
    Choices(choices::Options),
    /// Logs made from known queues: how often a fit holds the truth, and how often its check is wrong
    Logs(logs::Options),
}

fn run(Arguments { command, common }: Arguments) -> anyhow::Result<()> {
    let bench = output::Bench::new(common)?;
    match command {
        Command::Tables(options) => kahale::tables::run(&options, &bench),
        Command::Gaussian(options) => kahale::gaussian::run(&options, &bench),
        Command::Tuning(options) => kahale::tuning::run(&options, &bench),
        Command::Controls(options) => controls::run(&options, &bench),
        Command::DataError(options) => decisions::data_error(&options, &bench),
        Command::Differences(options) => decisions::differences(&options, &bench),
        Command::Multilevel(options) => multilevel::table::run(&options, &bench),
        Command::Stratification(options) => multilevel::stratification::run(&options, &bench),
        Command::Beta(options) => wang::beta::run(&options, &bench),
        Command::Ising(options) => wang::ising::run(&options, &bench),
        Command::Cut(options) => wang::cut::run(&options, &bench),
        Command::Audit(options) => audit::run(&options, &bench),
        Command::Choices(options) => choices::run(&options, &bench),
        Command::Logs(options) => logs::run(&options, &bench),
        Command::Scaling(options) => scaling::run(&options, &bench),
    }
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else {
        return ExitCode::SUCCESS;
    };
    eprintln!("error: {error:#}");
    let untrusted =
        error.downcast_ref::<ubta_core::Error>().is_some_and(|error| !error.is_bad_input());
    ExitCode::from(if untrusted { 3 } else { 2 })
}
