//! The flags that choose an estimator, and the method that they come to.

use std::time::Duration;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Plan, Share};
use ubta_core::{Confidence, Precision, Request};

use super::values;
use crate::failure::Failure;
use crate::study::{Method, WholePlan};

const AUTO: &str = "With --method auto";
const FIXED: &str = "With --method lr, ulr or sulr";
const CORRECTED: &str = "With --method ulr or sulr";

const LENGTH: u64 = 1000;
const REPLICATIONS: u64 = 10_000;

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

#[derive(Debug, Args)]
pub struct MethodArgs {
    /// The estimator
    #[arg(long, value_enum, default_value = "auto", ignore_case = true)]
    pub method: Name,

    /// The intervals' coverage
    #[arg(long, value_name = "P", default_value = "0.95", value_parser = values::confidence)]
    pub confidence: Confidence,

    /// The same seed always gives the same result
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::count)]
    pub seed: u64,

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

/// A value as it is written on the command line.
fn typed(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl MethodArgs {
    /// The method, but for what only a trial run can settle.
    pub fn method(&self) -> Result<Method, Failure> {
        self.refuse_strays()?;
        if self.method == Name::Auto {
            return Ok(Method::Auto(self.request()));
        }
        let share =
            self.correction_share.map(Share::Exactly).or(self.extra_work.map(Share::AtMost));
        let plan = WholePlan::Runs(self.plan(share.unwrap_or(Share::HalfTheWork))?);
        Ok(Method::Fixed { name: typed(self.method), plan, confidence: self.confidence })
    }

    /// The flags as they were typed, and not as this version fills them in. Saved files are known by this, so
    /// no key may change, and a new one must be null where its flag is not given.
    pub fn as_given(&self) -> Value {
        json!({
            "method": typed(self.method), "confidence": self.confidence, "seed": self.seed,
            "precision": self.precision, "steps": self.steps, "pilot_limit": self.pilot_limit,
            "time": self.time.map(|time| time.as_secs_f64()),
            "length": self.length, "burn_in": self.burn_in, "replications": self.replications,
            "correction_share": self.correction_share, "extra_work": self.extra_work,
            "optimal_share": self.optimal_share, "levels": self.levels.map(typed),
            "delta": self.delta, "lag": self.lag,
        })
    }

    /// Whether the precision and the budget are both left to their defaults.
    pub fn asks_nothing(&self) -> bool {
        self.precision.is_none() && self.steps.is_none() && self.time.is_none()
    }

    fn request(&self) -> Request {
        let mut request = Request::default().with_seed(self.seed).with_confidence(self.confidence);
        if self.precision.is_some() || self.steps.is_some() {
            (request.precision, request.steps) = (self.precision, self.steps);
        }
        request.with_pilot_limit(self.pilot_limit.unwrap_or(request.pilot_limit))
    }

    /// The plan of `lr`, `ulr` or `sulr`, with this rule for q.
    pub fn plan(&self, share: Share) -> Result<Plan, Failure> {
        let length = self.length.unwrap_or(LENGTH);
        let burn_in = self.burn_in.unwrap_or(length / 10);
        let plain = Plan::lr(length, burn_in, self.replications.unwrap_or(REPLICATIONS))?;
        let levels = match self.levels.unwrap_or(Family::Exponential) {
            Family::Exponential => Levels::exponential(self.delta.unwrap_or(0.5))?,
            Family::Polynomial => Levels::polynomial(self.delta.unwrap_or(2.0))?,
        };
        let mut plan = match self.method {
            Name::Ulr => plain.ulr(levels, share)?,
            Name::Sulr => plain.sulr(levels, share)?,
            Name::Lr | Name::Auto => plain,
        };
        if let (Some(correction), Some(lag)) = (&mut plan.correction, self.lag) {
            correction.lag = lag;
        }
        Ok(plan.with_seed(self.seed))
    }

    /// To ignore a flag would answer a question that was not asked.
    fn refuse_strays(&self) -> Result<(), Failure> {
        let auto = (self.method == Name::Auto, "auto");
        let fixed = (self.method != Name::Auto, "lr, ulr or sulr");
        let corrected = (matches!(self.method, Name::Ulr | Name::Sulr), "ulr or sulr");
        let flags = [
            ("--precision", self.precision.is_some(), auto),
            ("--steps", self.steps.is_some(), auto),
            ("--time", self.time.is_some(), auto),
            ("--pilot-limit", self.pilot_limit.is_some(), auto),
            ("--length", self.length.is_some(), fixed),
            ("--burn-in", self.burn_in.is_some(), fixed),
            ("--replications", self.replications.is_some(), fixed),
            ("--correction-share", self.correction_share.is_some(), corrected),
            ("--extra-work", self.extra_work.is_some(), corrected),
            ("--optimal-share", self.optimal_share, corrected),
            ("--levels", self.levels.is_some(), corrected),
            ("--delta", self.delta.is_some(), corrected),
            ("--lag", self.lag.is_some(), corrected),
        ];
        match flags.into_iter().find(|&(_, given, (fits, _))| given && !fits) {
            Some((flag, _, (_, methods))) => {
                let message = format!("{flag} does not go with --method {}", typed(self.method));
                Err(Failure::usage(message).with_help(format!("it needs --method {methods}")))
            }
            None => Ok(()),
        }
    }
}
