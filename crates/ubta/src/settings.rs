//! What to ask of a model file, as plain data, and the estimator that it comes to.

use std::any::TypeId;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use ubta_core::multilevel::Levels;
use ubta_core::solve::ChainPlan;
use ubta_core::time_average::{Plan, Share};
use ubta_core::{Confidence, Precision, Request, SamplerChoice};
use ubta_modelfile::{ModelFile, StepsAhead};

use crate::algorithms::family;
use crate::error::{Error, Result};
use crate::study::Estimator;

const LENGTH: u64 = 1000;
const REPLICATIONS: u64 = 10_000;

/// How to run a model file. The default asks for every measure to 1%, with nothing else to choose.
///
/// Each field is the flag of `ubta run` with the same name. One that does not go with the method is refused.
///
/// ```
/// let mut settings = ubta::Settings::default();
/// settings.precision = Some(ubta::Precision::Relative(0.005));
/// settings.vary.push(ubta::Variation::new("queue.servers", 7..=9));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The estimator.
    pub method: Method,
    /// The intervals' coverage.
    pub confidence: Confidence,
    /// The seed. The default is 1, or a saved plan's own.
    pub seed: Option<u64>,
    /// The values of a sweep, which runs every combination on common random numbers.
    pub vary: Vec<Variation>,
    /// Whether a model that resamples data gets a second interval, which includes their error.
    pub data_error: DataError,

    /// With [`Method::Auto`], the half-width to aim for. With no budget either, it is 1%.
    pub precision: Option<Precision>,
    /// With [`Method::Auto`], about how many steps to spend. With a precision it is a cap.
    pub steps: Option<u64>,
    /// With [`Method::Auto`], about how long to spend, in place of `steps`.
    pub time: Option<Duration>,
    /// With [`Method::Auto`], how many steps the pilot waits for two copies of the chain to meet.
    pub pilot_limit: Option<u64>,
    /// With [`Method::Auto`], refuse a chain whose copies never meet. Otherwise it gets a consistent answer.
    pub unbiased_only: bool,
    /// With [`Method::Auto`], whether there may be control variates. The default is [`Controls::Auto`].
    pub controls: Option<Controls>,
    /// With [`Method::Auto`], whether a chain's rare events may get splitting. The default is [`Splitting::Auto`].
    pub splitting: Option<Splitting>,
    /// For an `[sde]`, whether paths may come from scrambled Sobol points. The default is [`Sampling::Auto`].
    pub sampling: Option<Sampling>,
    /// For a `[posterior]`, the sampler. By default a pilot chooses.
    pub sampler: Option<SamplerChoice>,

    /// With any other method, the steps in each run. The default is 1,000.
    pub length: Option<u64>,
    /// How many of those are left out. The default is a tenth.
    #[doc(alias = "warm-up")]
    pub burn_in: Option<u64>,
    /// How many runs there are. The default is 10,000.
    pub replications: Option<u64>,

    /// With ULR or SULR, the corrections for each run, q. By default they take half the work.
    pub correction_share: Option<f64>,
    /// Or choose q so that corrections add at most this fraction to the runs' work.
    pub extra_work: Option<f64>,
    /// Or choose q from a trial run, to minimise cost times variance.
    pub optimal_share: bool,
    /// The distribution of a correction's level. The default is exponential.
    pub levels: Option<LevelFamily>,
    /// How fast deep levels become rare. The default is 0.5 if exponential, and 2 if polynomial.
    pub delta: Option<f64>,
    /// The head start of a correction at level 0. The default is the length.
    pub lag: Option<u64>,

    /// A saved plan to run, in place of the method and all of its settings.
    pub plan: Option<PathBuf>,
    /// A file to save the work to now and then. The same run goes on from it.
    pub checkpoint: Option<PathBuf>,
    /// How often to save it. The default is 30 seconds.
    pub checkpoint_every: Option<Duration>,
}

/// An estimator of steady-state means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Unbiased, with every parameter chosen by pilots.
    #[default]
    Auto,
    /// The plain average of independent runs, which is biased.
    Lr,
    /// Each run is made unbiased by a correction that it gets with probability q.
    Ulr,
    /// The runs' mean is made unbiased by a fixed number of corrections.
    Sulr,
}

/// Whether a run may have control variates, which make its interval narrower and add no bias.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Controls {
    /// A pilot fits them, and the run has them wherever they pay for their cost.
    Auto,
    /// The plain estimator.
    Off,
}

/// Whether a chain's rare events may get [splitting](ubta_core::splitting), which adds no bias.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("rare event", "weighted ensemble"))]
pub enum Splitting {
    /// It takes over each measure whose event plain runs would hardly see.
    Auto,
    /// Plain runs alone.
    Off,
}

/// Where the noise of an SDE's paths comes from. Neither choice adds a bias.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("QMC", "quasi-Monte Carlo"))]
pub enum Sampling {
    /// Scrambled Sobol points, wherever a pilot finds that they pay.
    Auto,
    /// Independent random numbers.
    Independent,
}

/// Whether answers get an interval [with the data's error](crate::Answer::with_data_error).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("input uncertainty", "bootstrap"))]
pub enum DataError {
    /// Wherever the model resamples data.
    #[default]
    Auto,
    /// Never.
    Off,
}

/// A family of distributions for a correction's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LevelFamily {
    /// For chains that forget their start geometrically.
    Exponential,
    /// For chains that forget it like a power of the time.
    Polynomial,
}

/// A key of the model file, and the values that a sweep gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variation {
    pub(crate) key: String,
    pub(crate) values: Vec<String>,
}

impl Variation {
    /// The most settings that a sweep may have. Each is held in memory and stepped in turn.
    pub const MAX_SETTINGS: usize = 1000;

    /// The key and each value are as for [`ModelFile::set`](crate::ModelFile::set).
    pub fn new(key: impl Into<String>, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            key: key.into(),
            values: values.into_iter().map(|value| value.to_string()).collect(),
        }
    }
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Lr => "lr",
            Self::Ulr => "ulr",
            Self::Sulr => "sulr",
        }
    }
}

impl Settings {
    /// The estimator, but for what only a trial run or a saved plan can settle.
    pub(crate) fn estimator(&self) -> Result<Estimator> {
        self.refuse_strays()?;
        if self.method == Method::Auto {
            return Ok(Estimator::Auto(self.request()));
        }
        let share =
            self.correction_share.map(Share::Exactly).or(self.extra_work.map(Share::AtMost));
        let plan = ChainPlan::from(self.fixed_plan(share.unwrap_or(Share::HalfTheWork))?);
        Ok(Estimator::Fixed {
            name: self.method.name().to_owned(),
            plan,
            confidence: self.confidence,
        })
    }

    /// Refuses what shards could not agree on.
    #[doc(hidden)]
    pub fn check_for_shards(&self) -> Result<()> {
        let refusal = Error::usage("--time does not go with --shard")
            .with_help("each shard's clock would give it another plan: use --steps");
        if self.time.is_some() { Err(refusal) } else { Ok(()) }
    }

    /// Refuses what only a run takes.
    pub(crate) fn check_for_search(&self) -> Result<()> {
        let given = [
            ("method", self.method != Method::Auto),
            ("vary", !self.vary.is_empty()),
            ("plan", self.plan.is_some()),
            ("checkpoint", self.checkpoint.is_some()),
        ];
        given.iter().find(|own| own.1).map_or(Ok(()), |(flag, _)| {
            Err(Error::spelled(|s| {
                Error::usage(format!("{} does not go with a search", s.option(flag)))
            }))
        })
    }

    fn seed(&self) -> u64 {
        self.seed.unwrap_or(Request::default().seed)
    }

    /// The settings as they were given, and not as this version fills them in. Saved files are known by this,
    /// so no key may change, and a new one must be null where it is not given.
    pub(crate) fn as_given(&self) -> Value {
        let levels = self.levels.map(|family| match family {
            LevelFamily::Exponential => "exponential",
            LevelFamily::Polynomial => "polynomial",
        });
        json!({
            "method": self.method.name(), "confidence": self.confidence, "seed": self.seed(),
            "precision": self.precision, "steps": self.steps, "pilot_limit": self.pilot_limit,
            "time": self.time.map(|time| time.as_secs_f64()),
            "length": self.length, "burn_in": self.burn_in, "replications": self.replications,
            "correction_share": self.correction_share, "extra_work": self.extra_work,
            "optimal_share": self.optimal_share, "levels": levels,
            "delta": self.delta, "lag": self.lag, "unbiased_only": self.unbiased_only.then_some(true),
            "controls": (self.controls == Some(Controls::Off)).then_some("off"),
            "splitting": (self.splitting == Some(Splitting::Off)).then_some("off"),
            "sampling": (self.sampling == Some(Sampling::Independent)).then_some("independent"),
            "sampler": self.sampler.filter(|&own| own != SamplerChoice::Auto),
        })
    }

    /// Whether the precision and the budget are both left to their defaults.
    pub(crate) fn asks_nothing(&self) -> bool {
        self.precision.is_none() && self.steps.is_none() && self.time.is_none()
    }

    fn request(&self) -> Request {
        let mut request =
            Request::default().with_seed(self.seed()).with_confidence(self.confidence);
        if self.precision.is_some() || self.steps.is_some() {
            (request.precision, request.steps) = (self.precision, self.steps);
        }
        request.allow_consistent = !self.unbiased_only;
        request.no_controls = self.controls == Some(Controls::Off);
        request.no_splitting = self.splitting == Some(Splitting::Off);
        request.independent_sampling = self.sampling == Some(Sampling::Independent);
        request.sampler = self.sampler.unwrap_or_default();
        request.with_pilot_limit(self.pilot_limit.unwrap_or(request.pilot_limit))
    }

    /// The plan of LR, ULR or SULR, with this rule for q.
    pub(crate) fn fixed_plan(&self, share: Share) -> Result<Plan> {
        let length = self.length.unwrap_or(LENGTH);
        let burn_in = self.burn_in.unwrap_or(length / 10);
        let plain = Plan::lr(length, burn_in, self.replications.unwrap_or(REPLICATIONS))?;
        let levels = match self.levels.unwrap_or(LevelFamily::Exponential) {
            LevelFamily::Exponential => Levels::exponential(self.delta.unwrap_or(0.5))?,
            LevelFamily::Polynomial => Levels::polynomial(self.delta.unwrap_or(2.0))?,
        };
        let mut plan = match self.method {
            Method::Ulr => plain.ulr(levels, share)?,
            Method::Sulr => plain.sulr(levels, share)?,
            Method::Lr | Method::Auto => plain,
        };
        if let (Some(correction), Some(lag)) = (&mut plan.correction, self.lag) {
            correction.lag = lag;
        }
        Ok(plan.with_seed(self.seed()))
    }

    /// Refuses what does not go with the file's table, for a run that is to save its plan or not.
    #[doc(hidden)]
    pub fn check_for_table(&self, file: &ModelFile, saves_plan: bool) -> Result<()> {
        let (table, place, simulates) = file.kind()?;
        let (family, method) = (family(simulates), format!("method {}", self.method.name()));
        let others = [
            ("sampling", self.sampling.is_some() && !family.takes_points),
            (method.as_str(), self.method != Method::Auto && !family.takes_plans),
            ("sampler", self.sampler.is_some() && !family.takes_samplers),
            ("controls", self.controls.is_some() && !family.takes_plans && !family.takes_samplers),
            ("splitting", self.splitting.is_some() && !family.takes_plans),
            ("pilot_limit", self.pilot_limit.is_some() && !family.takes_pilot_limit),
            ("plan", self.plan.is_some() && !family.takes_plans),
            ("save_plan", saves_plan && !family.takes_plans),
        ];
        let of_plans = self
            .given()
            .into_iter()
            .filter(|(_, own)| !own.contains(&Method::Auto) && !family.takes_plans);
        let mut strays = (others.into_iter().filter_map(|(flag, given)| given.then_some(flag)))
            .chain(of_plans.map(|(flag, _)| flag));
        strays.next().map_or(Ok(()), |flag| {
            let error = Error::spelled(|s| {
                let user = match flag {
                    "sampling" => "the paths of an [sde]",
                    "sampler" => "a [posterior]",
                    _ => "the long-run averages of a chain",
                };
                let is_of_chains = !["sampling", "sampler"].contains(&flag);
                let [flag, precision, steps, time] =
                    [flag, "precision", "steps", "time"].map(|name| s.option(name));
                let ahead = simulates == Some(TypeId::of::<StepsAhead>()) && is_of_chains;
                Error::usage(format!(
                    "{flag} does not go with {}",
                    if ahead { "a horizon".to_owned() } else { format!("[{table}]") }
                ))
                .with_help(format!("it is for {user}. Give {precision}, {steps} or {time}"))
            });
            Err(Error { place: Some(place.clone()), ..error })
        })
    }

    /// The flags that are given, each with the methods that it is for.
    fn given(&self) -> Vec<(&'static str, &'static [Method])> {
        let [auto, fixed, corrected]: [&[Method]; 3] = [
            &[Method::Auto],
            &[Method::Lr, Method::Ulr, Method::Sulr],
            &[Method::Ulr, Method::Sulr],
        ];
        let flags = [
            ("precision", self.precision.is_some(), auto),
            ("steps", self.steps.is_some(), auto),
            ("time", self.time.is_some(), auto),
            ("pilot_limit", self.pilot_limit.is_some(), auto),
            ("unbiased_only", self.unbiased_only, auto),
            ("controls", self.controls.is_some(), auto),
            ("splitting", self.splitting.is_some(), auto),
            ("sampling", self.sampling.is_some(), auto),
            ("sampler", self.sampler.is_some(), auto),
            ("length", self.length.is_some(), fixed),
            ("burn_in", self.burn_in.is_some(), fixed),
            ("replications", self.replications.is_some(), fixed),
            ("correction_share", self.correction_share.is_some(), corrected),
            ("extra_work", self.extra_work.is_some(), corrected),
            ("optimal_share", self.optimal_share, corrected),
            ("levels", self.levels.is_some(), corrected),
            ("delta", self.delta.is_some(), corrected),
            ("lag", self.lag.is_some(), corrected),
        ];
        flags
            .into_iter()
            .filter_map(|(flag, given, methods)| given.then_some((flag, methods)))
            .collect()
    }

    /// To ignore a setting would answer a question that was not asked.
    fn refuse_strays(&self) -> Result<()> {
        let given = self.given();
        if let Some((flag, [others @ .., last])) =
            given.iter().find(|(_, own)| !own.contains(&self.method))
        {
            let others = Vec::from_iter(others.iter().map(|own| own.name())).join(", ");
            let methods = if others.is_empty() {
                last.name().to_owned()
            } else {
                format!("{others} or {}", last.name())
            };
            return Err(Error::spelled(|s| {
                let (flag, method) = (s.option(flag), s.option("method"));
                let message = format!("{flag} does not go with {method} {}", self.method.name());
                Error::usage(message).with_help(format!("it needs {method} {methods}"))
            }));
        }
        let names = || given.iter().map(|&(flag, ..)| flag);
        let among = |flags: &[&str]| Vec::from_iter(names().filter(|flag| flags.contains(flag)));
        let others = [("method", self.method != Method::Auto), ("vary", !self.vary.is_empty())];
        let planning =
            others.into_iter().filter_map(|(flag, given)| given.then_some(flag)).chain(names());
        let rivals = [
            among(&["steps", "time"]),
            among(&["correction_share", "extra_work", "optimal_share"]),
            self.plan.iter().flat_map(|_| ["plan"].into_iter().chain(planning.clone())).collect(),
        ];
        let between = |a, words, b| {
            Error::spelled(|s| Error::usage(format!("{} {words} {}", s.option(a), s.option(b))))
        };
        match rivals.iter().find(|flags| flags.len() > 1) {
            Some(flags) => Err(between(flags[1], "does not go with", flags[0])),
            None if self.checkpoint_every.is_some() && self.checkpoint.is_none() => {
                Err(between("checkpoint_every", "needs", "checkpoint"))
            }
            None => Ok(()),
        }
    }
}
