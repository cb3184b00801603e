//! The command line's grammar.

mod method;
mod values;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use ubta_core::Isa;
use ubta_parallel::Threads;

pub use self::method::MethodArgs;
use crate::failure::Failure;

/// Long-run averages of a queue, a GARCH or your own Markov chain, with no bias from the start.
#[derive(Debug, Parser)]
#[command(name = "ubta", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Estimate a model's measures, each with an interval
    Run(Box<RunArgs>),
}

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct RunArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub method: MethodArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Debug, Args)]
pub struct ModelArgs {
    /// The model file; `ubta example` prints some to start from
    #[arg(value_name = "MODEL.toml")]
    pub model: PathBuf,

    /// Override a value of the file, as in queue.servers=3. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::assignment)]
    pub set: Vec<(String, String)>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print JSON, for errors too
    #[arg(long)]
    pub json: bool,

    /// Print the table as CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Speed, which never changes a result")]
pub struct MachineArgs {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "T", value_parser = values::count)]
    pub threads: Option<u64>,

    /// The instruction set to compute with [default: the widest]
    #[arg(long, value_parser = ["avx512", "avx2", "baseline"])]
    pub isa: Option<String>,
}

impl MachineArgs {
    pub fn driver(&self) -> Result<Threads, Failure> {
        let threads = match self.threads {
            Some(count) => Threads::new(usize::try_from(count).unwrap_or(usize::MAX))?,
            None => Threads::all(),
        };
        let Some(name) = &self.isa else { return Ok(threads) };
        let isa = Isa::named(name).ok_or_else(|| {
            let available: Vec<_> = Isa::available().into_iter().map(Isa::name).collect();
            Failure::usage(format!("--isa {name} is not available on this processor"))
                .with_help(format!("it has {}", available.join(" and ")))
        })?;
        Ok(threads.with_isa(isa))
    }
}
