//! The flags that choose an estimator.

use std::time::Duration;

use clap::{Args, ValueEnum};
use ubta::{
    Confidence, Controls, DataError, LevelFamily, Method, Precision, SamplerChoice, Sampling,
    Settings,
};

use super::values;

const AUTO: &str = "With --method auto";
const FIXED: &str = "With --method lr, ulr or sulr";
const CORRECTED: &str = "With --method ulr or sulr";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Name {
    /// Unbiased, with every parameter chosen by a pilot
    Auto,
    /// The plain average of independent runs, which is biased
    Lr,
    /// Each run is made unbiased by a correction that it gets with probability q
    Ulr,
    /// The runs' mean is made unbiased by a fixed number of corrections
    Sulr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Family {
    /// For chains that forget their start geometrically
    Exponential,
    /// For chains that forget it like a power of the time
    Polynomial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    Auto,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Noise {
    Auto,
    Independent,
}

// The flags that a search has too.
#[derive(Debug, Args)]
pub struct AutoArgs {
    /// The intervals' coverage
    #[arg(long, value_name = "P", default_value = "0.95", value_parser = values::confidence)]
    pub confidence: Confidence,

    /// The same seed always gives the same result [default: 1]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub seed: Option<u64>,

    /// A second interval, which includes the error of any data that the model resamples
    #[arg(long, value_enum, value_name = "WHEN", ignore_case = true, default_value = "auto")]
    pub data_error: Switch,

    /// The interval's half-width: relative as in 0.5%, or absolute as in 0.01 [default: 1%]
    #[arg(long, value_name = "SIZE", value_parser = values::precision, help_heading = AUTO)]
    pub precision: Option<Precision>,

    /// Spend about this many steps, as in 1e8. With --precision it is a cap
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = AUTO)]
    pub steps: Option<u64>,

    /// Spend about this long, as in 30s. With --precision it is a cap
    #[arg(long, value_parser = values::duration, conflicts_with = "steps", help_heading = AUTO)]
    pub time: Option<Duration>,

    /// How many steps the pilot waits for two copies of the chain to come together [default: 4194304]
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = AUTO)]
    pub pilot_limit: Option<u64>,

    /// Refuse a chain whose copies never meet, which otherwise gets a consistent answer
    #[arg(long, help_heading = AUTO)]
    pub unbiased_only: bool,

    /// Control variates, which narrow the interval and add no bias, wherever they pay for their cost [default: auto]
    #[arg(long, value_enum, value_name = "WHEN", ignore_case = true, help_heading = AUTO)]
    pub controls: Option<Switch>,

    /// Splitting, which reaches a chain's rare events and adds no bias, wherever plain runs would hardly see them [default: auto]
    #[arg(long, value_enum, value_name = "WHEN", ignore_case = true, help_heading = AUTO)]
    pub splitting: Option<Switch>,

    /// An SDE's paths: from scrambled Sobol points wherever those pay, or independent [default: auto]
    #[arg(long, value_enum, value_name = "HOW", ignore_case = true, help_heading = AUTO)]
    pub sampling: Option<Noise>,

    /// A posterior's sampler [default: auto]
    #[arg(long, value_enum, value_name = "NAME", ignore_case = true, help_heading = AUTO)]
    pub sampler: Option<Sampler>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Sampler {
    Auto,
    RandomWalk,
    Hamiltonian,
}

#[derive(Debug, Args)]
pub struct MethodArgs {
    /// The estimator
    #[arg(long, value_enum, default_value = "auto", ignore_case = true)]
    pub method: Name,

    #[command(flatten)]
    pub auto: AutoArgs,

    /// The steps in each run [default: 1000]
    #[arg(long, value_name = "K", value_parser = values::count, help_heading = FIXED)]
    pub length: Option<u64>,

    /// How many of them are left out, at most half [default: a tenth]
    #[arg(long, value_name = "B", value_parser = values::count, help_heading = FIXED)]
    pub burn_in: Option<u64>,

    /// How many runs [default: 10000]
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = FIXED)]
    pub replications: Option<u64>,

    /// Corrections for each run, at most 1 [default: as many as take half the work]
    #[arg(long, value_name = "Q", value_parser = values::positive)]
    #[arg(group = "share_rule", help_heading = CORRECTED)]
    pub correction_share: Option<f64>,

    /// Choose q so that corrections add at most this to the runs' work, as in 10%
    #[arg(long, value_name = "FRACTION", value_parser = values::positive)]
    #[arg(group = "share_rule", help_heading = CORRECTED)]
    pub extra_work: Option<f64>,

    /// Choose q to minimise cost times variance, from a trial run
    #[arg(long, group = "share_rule", help_heading = CORRECTED)]
    pub optimal_share: bool,

    /// The distribution of a correction's level [default: exponential]
    #[arg(long, value_enum, value_name = "FAMILY", help_heading = CORRECTED)]
    pub levels: Option<Family>,

    /// How fast deep levels become rare [default: 0.5 if exponential, 2 if polynomial]
    #[arg(long, value_parser = values::positive, help_heading = CORRECTED)]
    pub delta: Option<f64>,

    /// The head start of a correction at level 0 [default: the length]
    #[arg(long, value_name = "L", value_parser = values::count, help_heading = CORRECTED)]
    pub lag: Option<u64>,
}

impl AutoArgs {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.confidence = self.confidence;
        settings.seed = self.seed;
        settings.data_error = match self.data_error {
            Switch::Auto => DataError::Auto,
            Switch::Off => DataError::Off,
        };
        settings.precision = self.precision;
        settings.steps = self.steps;
        settings.time = self.time;
        settings.pilot_limit = self.pilot_limit;
        settings.unbiased_only = self.unbiased_only;
        settings.controls = self.controls.map(|switch| match switch {
            Switch::Auto => Controls::Auto,
            Switch::Off => Controls::Off,
        });
        settings.splitting = self.splitting.map(|switch| match switch {
            Switch::Auto => ubta::Splitting::Auto,
            Switch::Off => ubta::Splitting::Off,
        });
        settings.sampling = self.sampling.map(|noise| match noise {
            Noise::Auto => Sampling::Auto,
            Noise::Independent => Sampling::Independent,
        });
        settings.sampler = self.sampler.map(|sampler| match sampler {
            Sampler::Auto => SamplerChoice::Auto,
            Sampler::RandomWalk => SamplerChoice::RandomWalk,
            Sampler::Hamiltonian => SamplerChoice::Hamiltonian,
        });
        settings
    }
}

impl MethodArgs {
    pub fn settings(&self) -> Settings {
        let mut settings = self.auto.settings();
        settings.method = match self.method {
            Name::Auto => Method::Auto,
            Name::Lr => Method::Lr,
            Name::Ulr => Method::Ulr,
            Name::Sulr => Method::Sulr,
        };
        settings.levels = self.levels.map(|family| match family {
            Family::Exponential => LevelFamily::Exponential,
            Family::Polynomial => LevelFamily::Polynomial,
        });
        settings.length = self.length;
        settings.burn_in = self.burn_in;
        settings.replications = self.replications;
        settings.correction_share = self.correction_share;
        settings.extra_work = self.extra_work;
        settings.optimal_share = self.optimal_share;
        settings.delta = self.delta;
        settings.lag = self.lag;
        settings
    }
}
