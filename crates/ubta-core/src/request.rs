//! What a user asks for, when the estimator is to choose its own parameters.

use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::{Confidence, Result};

/// The seed of a request or a plan that names none.
pub(crate) const DEFAULT_SEED: u64 = 1;

/// How much work a request with no budget may take, in steps of a simple chain.
const DEFAULT_CAP: u64 = 10_000_000_000;

/// A chain with no steady state is refused after about a second at this limit.
pub(crate) const DEFAULT_PILOT_LIMIT: u64 = 1 << 22;

/// The steps that a request with no budget may take.
pub(crate) fn default_budget(step_cost: u64) -> u64 {
    (DEFAULT_CAP / step_cost.max(1)).max(1)
}

/// The sampler for a posterior. No choice adds a bias.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SamplerChoice {
    /// A pilot chooses.
    #[default]
    Auto,
    /// Random-walk Metropolis.
    RandomWalk,
    /// Hamiltonian Monte Carlo.
    Hamiltonian,
}

/// The half-width that an interval should have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[doc(alias("half-width", "tolerance"))]
pub enum Precision {
    /// This fraction of the estimate: 0.01 is 1%.
    Relative(f64),
    /// This much, in the measure's own units.
    Absolute(f64),
}

impl Precision {
    /// The half-width that it asks for, around this mean.
    pub fn half_width(self, mean: f64) -> f64 {
        match self {
            Self::Relative(fraction) => fraction * mean.abs(),
            Self::Absolute(half_width) => half_width,
        }
    }
}

/// A precision to reach, a budget to spend, or a precision with a budget as its cap.
///
/// ```
/// use ubta_core::{Precision, Request};
///
/// let request = Request::precision(Precision::Relative(0.005)).with_steps(1_000_000_000).with_seed(7);
/// assert_eq!(Request::default(), Request::precision(Precision::Relative(0.01)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// The half-width to aim for, in every output.
    pub precision: Option<Precision>,
    /// About how many steps to spend, the pilot's included. With a precision it is a cap, and the default
    /// is 10¹⁰ over the model's step cost. Levels are random, so the count that is spent varies a little.
    pub steps: Option<u64>,
    /// The coverage of the interval that the precision refers to.
    pub confidence: Confidence,
    /// The seed. The default is 1.
    pub seed: u64,
    /// How many steps a pilot waits for two copies of a chain to come together. The default is 2²², which a queue
    /// raises by itself where its load calls for more.
    pub pilot_limit: u64,
    /// Whether an answer may be only consistent: where a chain is ergodic but its copies never meet, or levels shrink too
    /// slowly. The default is to refuse such a chain, and to warn of such levels.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_consistent: bool,
    /// Whether a time average or Hamiltonian Monte Carlo must do without control variates. By default it has them wherever they pay.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub no_controls: bool,
    /// Whether an SDE's paths must be independent. By default they come from scrambled Sobol points wherever those pay.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub independent_sampling: bool,
    /// Whether a model file's rare events must do without splitting.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub no_splitting: bool,
    /// For a model file's posterior.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub sampler: SamplerChoice,
}

impl Default for Request {
    fn default() -> Self {
        Self::precision(Precision::Relative(0.01))
    }
}

impl Request {
    /// Asks for this precision.
    pub fn precision(precision: Precision) -> Self {
        Self {
            precision: Some(precision),
            steps: None,
            confidence: Confidence::default(),
            seed: DEFAULT_SEED,
            pilot_limit: DEFAULT_PILOT_LIMIT,
            allow_consistent: false,
            no_controls: false,
            independent_sampling: false,
            no_splitting: false,
            sampler: SamplerChoice::Auto,
        }
    }

    /// Asks for the best estimate that this many steps can give.
    pub fn steps(steps: u64) -> Self {
        Self { precision: None, steps: Some(steps), ..Self::default() }
    }

    /// The same request with this budget.
    #[must_use]
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// The same request at this confidence.
    #[must_use]
    pub fn with_confidence(self, confidence: Confidence) -> Self {
        Self { confidence, ..self }
    }

    /// The same request with this seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same request with this limit on the pilot.
    #[must_use]
    pub fn with_pilot_limit(self, pilot_limit: u64) -> Self {
        Self { pilot_limit, ..self }
    }

    /// The same request, which accepts a consistent answer where no unbiased one can be had.
    #[must_use]
    pub fn allowing_consistent(self) -> Self {
        Self { allow_consistent: true, ..self }
    }

    /// The same request, for the plain estimator with no control variates.
    #[must_use]
    pub fn without_controls(self) -> Self {
        Self { no_controls: true, ..self }
    }

    /// The same request, for independent paths and no Sobol points.
    #[must_use]
    pub fn with_independent_sampling(self) -> Self {
        Self { independent_sampling: true, ..self }
    }

    /// Checks the request, and returns the most steps that it allows.
    pub(crate) fn budget(&self, step_cost: u64) -> Result<u64> {
        if let Some(Precision::Relative(size) | Precision::Absolute(size)) = self.precision {
            require(
                size > 0.0 && size.is_finite(),
                "the precision",
                size,
                "a positive, finite number",
            )?;
        }
        let asks = self.precision.is_some() || self.steps.is_some();
        require(asks, "the request", "empty", "for a precision or a number of steps")?;
        let limit = self.pilot_limit;
        require((1..=1 << 48).contains(&limit), "the pilot's limit", limit, "from 1 to 2^48")?;
        let steps = self.steps.unwrap_or(default_budget(step_cost));
        require((1..=1 << 52).contains(&steps), "the number of steps", steps, "from 1 to 2^52")?;
        Ok(steps)
    }
}
