//! The command line's grammar.

mod cluster;
mod fit;
mod method;
mod optimize;
mod values;
mod variation;
mod words;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use ubta::{Confidence, Error, Isa, ModelFile, Precision, Request, Settings, Threads, Variation};

pub use self::cluster::{ClusterArgs, MergeArgs};
pub use self::fit::{Fit, GarchArgs, QueueArgs};
pub use self::method::MethodArgs;
pub use self::optimize::OptimizeArgs;
pub use self::words::{of_bias, of_garch, of_optimize, of_queue, of_run, usage};

/// Monte Carlo estimates with no bias: steady-state means of queues and Markov chains, SDE prices and posterior means.
#[derive(Debug, Parser)]
#[command(
    name = "ubta",
    version,
    after_help = "\
Examples:
  ubta example call-centre > model.toml
  ubta run model.toml
  ubta run model.toml --vary queue.servers=7,8,9 --precision 5% --report staffing.html
  ubta optimize model.toml --report decision.html
  ubta bias model.toml

The exit status is 0 for a result, 2 for bad input, 3 where no estimate can be trusted or no
setting meets the targets, and 4 for a run that was interrupted."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Estimate a model's measures, each with an interval
    #[command(after_help = "\
Examples:
  ubta run model.toml --precision 0.5%
  ubta run model.toml --time 30s --json
  ubta run model.toml --set queue.arrivals.rate=0.03 --vary queue.servers=6..9 --csv
  ubta run model.toml --method sulr --length 800 --replications 1e5")]
    Run(Box<RunArgs>),

    /// Find the cheapest setting that meets the targets of a model's `optimize` table
    #[command(after_help = "\
The model file needs a table such as:
  [optimize]
  choose = { \"queue.servers\" = \"1..50\" }
  subject_to = [\"mean_wait <= 30\"]

Examples:
  ubta optimize model.toml
  ubta optimize model.toml --time 1m --report decision.html --title 'Agents for May'")]
    Optimize(Box<OptimizeArgs>),

    /// Give the result of a run that was split with --shard
    #[command(after_help = "Example:\n  ubta merge parts/*.shard --json")]
    Merge(MergeArgs),

    /// Measure a plain average's bias against run length, and the warm-up that is enough
    #[command(after_help = "\
Examples:
  ubta bias model.toml
  ubta bias model.toml --precision 0.1% --json")]
    Bias(BiasArgs),

    /// Fit a model to data, and print it as a model file
    #[command(subcommand)]
    Fit(Fit),

    /// Print a model to start from, or list them
    Example {
        #[arg(value_enum, ignore_case = true)]
        name: Option<Starter>,
    },

    /// Print a script that completes ubta's commands and flags in a shell
    #[command(after_help = "Example:\n  source <(ubta completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Starter {
    /// A queue with several agents, and its service level
    #[value(alias = "call-center")]
    CallCentre,
    /// A queue whose service times are resampled from data
    Clinic,
    /// A call centre whose calls and agents vary over the day
    Day,
    /// A network of queues, with feedback and patients of three priorities
    EmergencyRoom,
    /// How often volatility is high
    Garch,
    /// Tail probabilities of correlated normals
    GaussianTail,
    /// A call on a share whose volatility is random too
    Heston,
    /// A stock with a reorder point, written as a recursion of your own
    Inventory,
    /// Option prices from a stochastic differential equation
    Option,
    /// A Bayesian logistic regression
    Regression,
    /// A hierarchical model: effects that differ from school to school
    Schools,
}

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct RunArgs {
    #[command(flatten)]
    pub model: ModelArgs,

    /// Run each of these values on common random numbers, as in queue.servers=2,3,4 or
    /// queue.servers=2..4. Repeat it for a grid
    #[arg(long, value_name = "KEY=A,B,...", value_parser = variation::variation)]
    pub vary: Vec<Variation>,

    /// Also write draws from a posterior, for plots. Averages over them are not unbiased
    #[arg(long, value_name = "FILE.csv", conflicts_with_all = ["vary", "shard"], help_heading = "Output")]
    pub draws: Option<PathBuf>,

    #[command(flatten)]
    pub method: MethodArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct BiasArgs {
    #[command(flatten)]
    pub model: ModelArgs,

    /// The bias that is small enough: relative as in 0.5%, or absolute as in 0.01
    #[arg(long, value_name = "SIZE", default_value = "1%", value_parser = values::precision)]
    pub precision: Precision,

    /// Spend at most about this many steps
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub steps: Option<u64>,

    /// How many steps the pilot waits for two copies of the chain to come together [default: 4194304]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub pilot_limit: Option<u64>,

    /// The intervals' coverage
    #[arg(long, value_name = "P", default_value = "0.95", value_parser = values::confidence)]
    pub confidence: Confidence,

    /// The same seed always gives the same result
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::count)]
    pub seed: u64,

    /// Print JSON, for errors too
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Clone, Debug, Args)]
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

    #[command(flatten)]
    pub page: ReportArgs,
}

#[derive(Debug, Args)]
pub struct ReportArgs {
    /// Also write a web page with the results, plots and the model
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,

    /// The title of that page
    #[arg(long, value_name = "TEXT", requires = "report")]
    pub title: Option<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Speed, which never changes a result")]
pub struct MachineArgs {
    /// How many threads to use, up to four for each core [default: one for each core]
    #[arg(long, value_name = "T", value_parser = values::count)]
    pub threads: Option<u64>,

    /// The instruction set to compute with [default: the widest]
    #[arg(long, value_parser = ["avx512", "avx2", "baseline"])]
    pub isa: Option<String>,
}

impl RunArgs {
    pub fn settings(&self) -> Settings {
        let mut settings = self.method.settings();
        settings.vary.clone_from(&self.vary);
        settings.plan.clone_from(&self.cluster.plan);
        settings.checkpoint.clone_from(&self.cluster.checkpoint);
        settings.checkpoint_every = self.cluster.checkpoint_every;
        settings
    }
}

impl BiasArgs {
    pub fn request(&self) -> Request {
        let mut request = Request::precision(self.precision)
            .with_seed(self.seed)
            .with_confidence(self.confidence);
        request.steps = self.steps;
        request.pilot_limit = self.pilot_limit.unwrap_or(request.pilot_limit);
        request
    }
}

impl ModelArgs {
    /// Reads the model file, and applies `--set`.
    pub fn read(&self) -> Result<ModelFile, Error> {
        let mut file = ModelFile::read(&self.model).map_err(|error| {
            let ending = self.model.extension().unwrap_or_default().to_ascii_lowercase();
            match ending.to_str() {
                Some("csv" | "tsv" | "xlsx") => Error::from(error).with_help(
                    "this looks like data, and a model file is needed: `ubta example clinic` shows \
                 how one names its data",
                ),
                _ => error.into(),
            }
        })?;
        for (key, value) in &self.set {
            file.set(key, value)?;
        }
        Ok(file)
    }
}

impl MachineArgs {
    pub fn driver(&self) -> Result<Threads, Error> {
        let threads = match self.threads {
            Some(count) => Threads::new(usize::try_from(count).unwrap_or(usize::MAX))?,
            None => Threads::all(),
        };
        let Some(name) = &self.isa else { return Ok(threads) };
        let isa = Isa::named(name).ok_or_else(|| {
            let available: Vec<_> = Isa::available().into_iter().map(Isa::name).collect();
            let message = |option| format!("{option} {name} is not available on this processor");
            Error::spelled(|spelling| Error::usage(message(spelling.option("isa"))))
                .with_help(format!("it has {}", available.join(" and ")))
        })?;
        Ok(threads.with_isa(isa))
    }
}
