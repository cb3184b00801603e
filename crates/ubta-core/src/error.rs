//! Why there is no estimate.

use std::fmt;

/// A result whose error is this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no estimate: the input is bad, or no answer could be trusted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} must be {expected}, but it is {value}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter.
        name: String,
        /// What it was.
        value: String,
        /// What it has to be.
        expected: String,
        /// Whether it is a period that the model stated, and a pilot found to be wrong.
        #[doc(hidden)]
        is_stated_period: bool,
    },

    /// A state became NaN or infinite.
    #[error("{state} became NaN or infinite at step {step}")]
    #[non_exhaustive]
    NonFiniteState {
        /// Which state.
        state: String,
        /// How many steps that copy of the chain had taken.
        step: u64,
        /// The model's own number for the part of its step that is at fault, if it can tell.
        #[doc(hidden)]
        site: Option<usize>,
    },

    /// A measure was NaN or infinite.
    #[error("the measure was {value} at step {step}")]
    #[non_exhaustive]
    NonFiniteMeasure {
        /// Which output.
        output: usize,
        /// What it was.
        value: f64,
        /// How many steps that copy of the chain had taken.
        step: u64,
    },

    /// A level's difference was NaN or infinite.
    #[error("a difference at level {level} was {value}; leaving it out would bias the estimate")]
    #[non_exhaustive]
    NonFiniteDifference {
        /// Which output.
        output: usize,
        /// The level.
        level: u32,
        /// What it was.
        value: f64,
    },

    /// The payoff of a finite path was NaN or infinite.
    #[error("the payoff was {value} for a path that ended at {}, after {steps} steps", brief(end))]
    #[non_exhaustive]
    NonFinitePayoff {
        /// Which output.
        output: usize,
        /// What it was.
        value: f64,
        /// The state that it was given.
        end: f64,
        /// How many steps the path had.
        steps: u64,
    },

    /// The path of a differential equation became NaN or infinite.
    #[error(
        "a path of {steps} steps became {value}: the drift and the diffusion must be finite wherever \
         a step can land, so take the square root of max(x, 0), or give the coarsest level more steps"
    )]
    #[non_exhaustive]
    NonFinitePath {
        /// Where it ended.
        value: f64,
        /// How many steps it had.
        steps: u64,
        /// When the step began, with the state then and the state after it, if they are known.
        #[doc(hidden)]
        from: Option<(f64, Vec<f64>)>,
    },

    /// Every value was finite, but their sum or their squares were not.
    #[error(
        "the measured values are too large or too small to square in 64-bit floating point: \
         check that the model is stable, or rescale the measure"
    )]
    OutOfRange,

    /// A level was drawn that cannot be run. To cap or redraw it would bias the estimate.
    #[error(
        "level {level} was drawn, and needs more than {limit} steps; \
         skipping it would bias the estimate"
    )]
    #[non_exhaustive]
    LevelTooDeep {
        /// The level.
        level: u32,
        /// The limit on one draw: the user's, or what 64 bits can count.
        limit: u64,
    },

    /// No coupling brought copies of the chain together within the pilot's limit.
    #[error("{}. {}", still_apart(*steps, *apart, *pairs, variables), if *ergodic {
        "The chain looks ergodic, so a request that allows a consistent answer would get one"
    } else {
        "Its averages do not settle either, so it may have no long-run mean, as a random walk has none. If it \
         is only slow, raise the pilot's limit"
    })]
    #[non_exhaustive]
    NoCoupling {
        /// The longest that a pair was run.
        steps: u64,
        /// How many pairs were still apart at its end.
        apart: u64,
        /// How many pairs there were.
        pairs: u64,
        /// The state variables that stayed apart, where they have names.
        variables: Vec<String>,
        /// Whether long runs settled down, so that a consistent answer could be had.
        ergodic: bool,
    },

    /// The state seems to grow without end, as that of a network may although every load is below 1.
    #[error("the model seems to be unstable, and so to have no long-run mean: {cause}")]
    #[non_exhaustive]
    Unstable {
        /// What was seen.
        cause: String,
    },

    /// The chain can end up in either of several sets of states that it never leaves.
    #[error("the chain has no single steady state: {cause}")]
    #[non_exhaustive]
    ClosedClasses {
        /// Those sets.
        cause: String,
    },

    /// A measure's tail is so heavy that its mean is infinite, or beyond the reach of any run.
    #[error(
        "its mean looks infinite: the tail index is about {tail_index:.2}, and a finite mean needs more than 1. \
         Measure a probability, a quantile or a logarithm instead"
    )]
    #[non_exhaustive]
    InfiniteMean {
        /// Which output.
        output: usize,
        /// The estimated α in P(|f| > x) ≈ x^−α.
        tail_index: f64,
    },

    /// The budget ran out in the pilot, so nothing is known about the bias.
    #[error(
        "a budget of {budget} steps is too small: it ran out before copies of the chain were seen to \
         come together. Try {at_least} steps; a chain that never forgets its start, such as \
         a random walk, fails on any budget"
    )]
    #[non_exhaustive]
    BudgetTooSmall {
        /// The budget.
        budget: u64,
        /// A budget that would let the pilot look further.
        at_least: u64,
    },

    /// A checkpoint, a shard or a saved plan cannot be read, used or written.
    #[error("{path} {reason}")]
    #[non_exhaustive]
    File {
        /// The file, or what names it.
        path: String,
        /// What is wrong with it, as the rest of a sentence.
        reason: String,
    },

    /// A saved run has other jobs than the estimator now asks for.
    #[error(
        "{path} holds other work than this run plans: it is from another run, or from a version that \
         plans differently (it was saved by ubta {version}). It is left as it is"
    )]
    #[non_exhaustive]
    Replanned {
        /// The file.
        path: String,
        /// The version that saved it.
        version: String,
    },

    /// Another process of the same job failed.
    #[error("rank {rank}: {reason}")]
    #[non_exhaustive]
    Rank {
        /// Which one.
        rank: usize,
        /// Its own error.
        reason: String,
    },

    /// The budget does not cover a pilot and a run after it.
    #[error(
        "a budget of {budget} steps leaves no room for a pilot and a run: give at least {at_least}"
    )]
    #[non_exhaustive]
    NoRoomForPilot {
        /// The budget.
        budget: u64,
        /// A budget that would do for what is known so far.
        at_least: u64,
    },

    /// A pair of coupled chains did not meet. To cut it short would bias the estimate.
    #[error(
        "a pair of chains had not met after {limit} coupled steps, and cutting it short would bias \
         the estimate. The sampler may mix slowly or be stuck in different modes, or its coupling \
         may never make the states exactly equal. If it is only slow, raise the limit"
    )]
    #[non_exhaustive]
    NoMeeting {
        /// The limit on coupled steps.
        limit: u64,
    },

    /// Hamiltonian trajectories diverge, and pairs of chains meet too slowly for the budget or the pilot's limit.
    #[error("pairs of chains meet too slowly to give an estimate. {cause}")]
    #[non_exhaustive]
    Divergences {
        /// Where they diverge, and what helps.
        cause: String,
    },

    /// A log-density was NaN or +∞, or was −∞ at the start.
    #[error(
        "the log-density is {value} at {at}: it must be finite at the start, and finite or -inf \
         everywhere else"
    )]
    #[non_exhaustive]
    LogDensity {
        /// What it was.
        value: f64,
        /// Where, in words.
        at: String,
        /// The same in numbers, if it is a point.
        #[doc(hidden)]
        point: Vec<f64>,
    },

    /// The gradient of a log-density was NaN or infinite, where the density is positive.
    #[error(
        "the log-density's slope in variable {variable}, counted from 0, is not finite at {at}"
    )]
    #[non_exhaustive]
    Gradient {
        /// The first variable in which it was.
        variable: usize,
        /// Where, in words.
        at: String,
        /// The same in numbers.
        #[doc(hidden)]
        point: Vec<f64>,
    },

    /// A sampler ran off towards infinity.
    #[error("the chain ran off beyond 1e60: the density seems to have no finite integral")]
    ImproperDensity,

    /// A routine's value was NaN or infinite.
    #[error("a value was {value}; leaving it out would bias the estimate")]
    #[non_exhaustive]
    NonFiniteValue {
        /// Which of the routine's outputs.
        output: usize,
        /// What it was.
        value: f64,
    },

    /// A function of means was NaN or infinite at the means of a batch.
    #[error(
        "the function of means is {value} where the means are {}, and leaving that out would bias the \
         estimate. It must be finite at the true means and around them. If it divides by the mean \
         of a rare event, as a conditional mean does, give more steps",
        point(means)
    )]
    #[non_exhaustive]
    NonFiniteFunction {
        /// Which of the function's outputs.
        output: usize,
        /// What it was.
        value: f64,
        /// What it was given.
        means: Vec<f64>,
    },

    /// The run was cancelled before enough of it was done to give an estimate.
    #[error("the run was interrupted before it had an estimate")]
    Cancelled,
}

impl Error {
    /// A [`Parameter`](Self::Parameter) error, for the constructors of models.
    pub fn parameter(name: &str, value: impl fmt::Display, expected: impl fmt::Display) -> Self {
        let (name, value, expected) = (name.to_owned(), brief(value), expected.to_string());
        Self::Parameter { name, value, expected, is_stated_period: false }
    }

    /// A [`NonFinitePayoff`](Self::NonFinitePayoff) error, for sources of levels.
    #[doc(hidden)]
    pub fn non_finite_payoff(output: usize, value: f64, end: f64, steps: u64) -> Self {
        Self::NonFinitePayoff { output, value, end, steps }
    }

    /// A [`NonFinitePath`](Self::NonFinitePath) error, for sources of levels.
    #[doc(hidden)]
    pub fn non_finite_path(value: f64, steps: u64, from: Option<(f64, Vec<f64>)>) -> Self {
        Self::NonFinitePath { value, steps, from }
    }

    /// A [`File`](Self::File) error, for drivers.
    #[doc(hidden)]
    pub fn file(path: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self::File { path: path.to_string(), reason: reason.to_string() }
    }

    /// A [`Replanned`](Self::Replanned) error, for drivers.
    #[doc(hidden)]
    pub fn replanned(path: impl fmt::Display, version: &str) -> Self {
        Self::Replanned { path: path.to_string(), version: version.to_owned() }
    }

    /// A [`Rank`](Self::Rank) error, for drivers.
    #[doc(hidden)]
    pub fn rank(rank: usize, reason: impl fmt::Display) -> Self {
        Self::Rank { rank, reason: reason.to_string() }
    }

    /// The refusal of a tuning that does not fit the model or the problem that it is given.
    pub(crate) fn foreign_tuning() -> Self {
        Self::parameter("the tuning", "another model's", "this model's")
    }

    /// The same error, from a source or a routine whose outputs follow so many others.
    pub(crate) fn after(mut self, others: usize) -> Self {
        self.output_mut().into_iter().for_each(|output| *output += others);
        self
    }

    /// A name for the kind of error that stays the same between versions.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Parameter { .. } => "bad-parameter",
            Self::NonFiniteState { .. } | Self::NonFiniteMeasure { .. } => "non-finite",
            Self::NonFiniteDifference { .. }
            | Self::NonFinitePayoff { .. }
            | Self::NonFinitePath { .. } => "non-finite",
            Self::OutOfRange => "out-of-range",
            Self::LevelTooDeep { .. } => "level-too-deep",
            Self::NoCoupling { .. } | Self::ClosedClasses { .. } => "no-coupling",
            Self::Unstable { .. } | Self::InfiniteMean { .. } => "unstable",
            Self::File { .. } => "bad-file",
            Self::Replanned { .. } => "replanned",
            Self::Rank { .. } => "rank-failed",
            Self::BudgetTooSmall { .. } | Self::NoRoomForPilot { .. } => "budget-too-small",
            Self::NoMeeting { .. } => "no-meeting",
            Self::Divergences { .. } => "divergences",
            Self::LogDensity { .. } | Self::Gradient { .. } | Self::ImproperDensity => {
                "bad-density"
            }
            Self::NonFiniteValue { .. } | Self::NonFiniteFunction { .. } => "non-finite",
            Self::Cancelled => "interrupted",
        }
    }

    /// Whether the fault is in what was asked, and not in what the simulation found.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Parameter { .. } | Self::File { .. } | Self::Replanned { .. })
    }

    /// The output that the error is about, if it is about one.
    pub fn output(&self) -> Option<usize> {
        self.clone().output_mut().copied()
    }

    /// The budget that it refuses and the one that it advises, if it is about a budget.
    pub(crate) fn budgets_mut(&mut self) -> Option<[&mut u64; 2]> {
        match self {
            Self::BudgetTooSmall { budget, at_least }
            | Self::NoRoomForPilot { budget, at_least } => Some([budget, at_least]),
            _ => None,
        }
    }

    pub(crate) fn output_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::NonFiniteMeasure { output, .. }
            | Self::NonFiniteDifference { output, .. }
            | Self::NonFinitePayoff { output, .. }
            | Self::NonFiniteValue { output, .. }
            | Self::InfiniteMean { output, .. }
            | Self::NonFiniteFunction { output, .. } => Some(output),
            _ => None,
        }
    }
}

/// The cause of a [`Error::NoCoupling`], without the advice.
pub fn still_apart(steps: u64, apart: u64, pairs: u64, variables: &[String]) -> String {
    let names = Vec::from_iter(variables.iter().map(|name| format!("`{name}`"))).join(" and ");
    let within = if names.is_empty() { names } else { format!(" in {names}") };
    format!(
        "copies of the chain do not come together: {apart} of {pairs} pairs were still apart{within} after {steps} steps"
    )
}

/// A [`Error::Parameter`] unless `holds`. Write the condition so that NaN fails it.
pub(crate) fn require(
    holds: bool,
    name: &str,
    value: impl fmt::Display,
    expected: impl fmt::Display,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::parameter(name, value, expected)) }
}

/// A value for a message. A float displays every zero of 1e300, so a long number gets an exponent.
pub fn brief(value: impl fmt::Display) -> String {
    let text = value.to_string();
    let long = text.parse::<f64>().ok().filter(|_| text.len() > 24);
    long.map_or(text, |number| format!("{number:e}"))
}

/// Refuses a model that measures nothing.
pub(crate) fn require_outputs(outputs: usize) -> Result<()> {
    require(outputs > 0, "the number of outputs", outputs, "at least 1")
}

/// A point's first coordinates, for a message.
pub(crate) fn point(coordinates: &[f64]) -> String {
    const SHOWN: usize = 8;
    let shown = coordinates.iter().take(SHOWN).map(|coordinate| format!("{coordinate:?}"));
    let more = (coordinates.len() > SHOWN).then(|| "…".to_owned());
    format!("[{}]", shown.chain(more).collect::<Vec<_>>().join(", "))
}
