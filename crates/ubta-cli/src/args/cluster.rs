//! The flags for long runs and clusters.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use ubta::parallel::Part;

use super::{OutputArgs, values};

/// Everything that a saved plan has already decided.
const PLANNING: [&str; 16] = [
    "method",
    "precision",
    "steps",
    "time",
    "pilot_limit",
    "unbiased_only",
    "length",
    "burn_in",
    "replications",
    "correction_share",
    "extra_work",
    "optimal_share",
    "levels",
    "delta",
    "lag",
    "vary",
];

#[derive(Debug, Args)]
#[command(next_help_heading = "Long runs and clusters")]
pub struct ClusterArgs {
    /// Save the work to this file now and then, and on SIGINT or SIGTERM. The same command resumes
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,

    /// How often to save it [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = values::duration, requires = "checkpoint")]
    pub checkpoint_every: Option<Duration>,

    /// Do part I of N of the run, with I from 1 to N. `ubta merge` gives the result
    #[arg(long, value_name = "I/N", requires = "shard_file")]
    #[arg(conflicts_with_all = ["mpi", "csv", "report", "save_plan"])]
    pub shard: Option<Part>,

    /// Where to write that part
    #[arg(long = "output", value_name = "FILE", requires = "shard")]
    pub shard_file: Option<PathBuf>,

    /// Share the run among the ranks of mpirun or srun
    #[arg(long)]
    pub mpi: bool,

    /// Also write the plan that was run to this file
    #[arg(long, value_name = "FILE", conflicts_with = "vary")]
    pub save_plan: Option<PathBuf>,

    /// Run a saved plan, with its own seed unless --seed is given
    #[arg(long, value_name = "FILE", conflicts_with_all = PLANNING)]
    pub plan: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct MergeArgs {
    /// Every shard of one run, in any order
    #[arg(value_name = "FILE", required = true)]
    pub shards: Vec<PathBuf>,

    #[command(flatten)]
    pub output: OutputArgs,
}
