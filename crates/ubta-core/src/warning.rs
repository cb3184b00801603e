//! Reasons to doubt an estimate.

use std::fmt;

/// A reason to doubt an estimate, or to ask differently. It displays as a plain sentence.
// Shards hold the warnings of their pilots, so the names of variants and fields must stay.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Warning {
    /// The output had the same value throughout, so there is no interval.
    #[non_exhaustive]
    NeverSeen {
        /// Which output.
        output: usize,
        /// How many steps were measured.
        steps: u64,
    },
    /// The output left its usual value only a few times.
    #[non_exhaustive]
    RarelySeen {
        /// Which output.
        output: usize,
        /// In how many batches of the runs it did.
        times: u64,
    },
    /// The output's largest values are so spread out that its variance looks infinite.
    #[non_exhaustive]
    HeavyTail {
        /// Which output.
        output: usize,
        /// The estimated α in P(|f| > x) ≈ x^−α.
        tail_index: f64,
    },
    /// Much of the variance comes from a few draws, so it is poorly known.
    #[non_exhaustive]
    FewDraws {
        /// Which output.
        output: usize,
        /// The effective sample size of the variance: the number of draws over their kurtosis.
        draws: f64,
    },
    /// Much of the variance comes from a few draws at one level.
    #[non_exhaustive]
    ThinLevel {
        /// Which output.
        output: usize,
        /// The level.
        level: u32,
        /// The effective sample size of that level's variance.
        draws: f64,
    },
    /// The differences shrink too slowly for their cost: no choice of levels gives both a finite
    /// variance and a finite mean cost.
    #[non_exhaustive]
    SlowDecay {
        /// Which output.
        output: usize,
        /// The factor by which their mean square changes from one level to the next.
        variance_ratio: f64,
        /// The factor by which their cost does.
        cost_ratio: f64,
        /// Whether they are those of the indicator that a quantile is read from.
        #[doc(hidden)]
        #[serde(skip)]
        of_quantile: bool,
    },
    /// The levels' probabilities fall faster than the differences' mean square, so the variance is
    /// infinite.
    #[non_exhaustive]
    SteepTail {
        /// Which output.
        output: usize,
        /// The factor by which the mean square changes from one level to the next.
        variance_ratio: f64,
        /// The factor by which the probability does.
        tail_ratio: f64,
    },
    /// Ordinary multilevel Monte Carlo was run, which is biased.
    #[non_exhaustive]
    Truncated {
        /// The deepest level that it has.
        level: u32,
    },
    /// Corrections with long head starts were as large as those with short ones.
    #[non_exhaustive]
    NotForgetting {
        /// Which output.
        output: usize,
    },
    /// The runs were still settling after their burn-in, by more than the corrections made up for.
    #[non_exhaustive]
    StillDrifting {
        /// Which output.
        output: usize,
    },
    /// In the pilot, the measures of coupled copies came together but their states did not.
    StatesApart,
    /// There were not two independent draws to compare, so there is no interval.
    NoInterval,
    /// The budget ended before the precision was reached.
    #[non_exhaustive]
    PrecisionNotReached {
        /// Which output.
        output: usize,
        /// The half-width that was reached.
        reached: f64,
        /// The half-width that was asked for.
        wanted: f64,
        /// About how many steps that would take.
        steps_needed: f64,
    },
    /// A relative precision was asked for, but the mean cannot be told from zero.
    #[non_exhaustive]
    MeanNearZero {
        /// Which output.
        output: usize,
    },
    /// A quantile's interval reaches beyond the values that the pilot saw, so there is none.
    #[non_exhaustive]
    QuantileNotFound {
        /// Which question.
        output: usize,
        /// About how many steps would give an interval.
        steps_needed: f64,
    },
    /// A function of means has a pole, a cusp or an edge within the scatter of the largest batch that the
    /// budget allows.
    #[non_exhaustive]
    SharpFunction {
        /// Which output.
        output: usize,
    },
    /// The run was interrupted, and the estimate rests on a part of it.
    #[non_exhaustive]
    Partial {
        /// How many blocks, from the first, were done.
        done: u64,
        /// How many were planned.
        planned: u64,
    },
    /// Copies of the chain never met, so the estimates come from long runs with a measured warm-up. They are
    /// consistent, but not unbiased.
    NotUnbiased,
    /// The chain has a part that changes too slowly for the length of the runs.
    #[non_exhaustive]
    SlowRegime {
        /// Which output.
        output: usize,
    },
    /// A comparison in the chain's step hardly ever went one of its ways.
    #[non_exhaustive]
    RareBranch {
        /// The comparison, and the way.
        branch: String,
        /// How often the run took it.
        times: u64,
        /// About how many steps would take it often enough, if that can be told.
        steps_needed: Option<f64>,
    },
    /// Rare, large draws matter, and the run is too short to have had its share of them.
    #[non_exhaustive]
    SkewedNoise {
        /// Which output.
        output: usize,
        /// What is skewed.
        cause: String,
        /// About how many steps the interval needs.
        steps_needed: f64,
    },
    /// A plan that the user gave does not fit the chain's period.
    #[non_exhaustive]
    Periodic {
        /// The period.
        period: u64,
    },
    /// A number that [`Chain::centred_noise`](crate::Chain::centred_noise) returns does not have a mean of zero.
    #[non_exhaustive]
    NoiseNotCentred {
        /// Which of them, from 0.
        index: usize,
        /// The mean that a pilot saw.
        mean: f64,
    },
}

/// A rare event must be seen this many times for its interval to be trusted.
pub(crate) const ENOUGH_HITS: u64 = 20;

/// A tail index below this is taken for an infinite variance, whose true bound is 2.
pub(crate) const HEAVY_INDEX: f64 = 2.3;

impl Warning {
    /// A name for the kind of warning that stays the same between versions.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NeverSeen { .. } => "never-seen",
            Self::RarelySeen { .. } => "rare-event",
            Self::HeavyTail { .. } => "heavy-tail",
            Self::FewDraws { .. } => "few-draws",
            Self::ThinLevel { .. } => "thin-level",
            Self::SlowDecay { .. } => "slow-decay",
            Self::SteepTail { .. } => "steep-tail",
            Self::Truncated { .. } => "truncated",
            Self::NotForgetting { .. } => "not-forgetting",
            Self::StillDrifting { .. } => "still-drifting",
            Self::StatesApart => "states-apart",
            Self::NoInterval => "no-interval",
            Self::PrecisionNotReached { .. } => "precision-not-reached",
            Self::MeanNearZero { .. } => "mean-near-zero",
            Self::QuantileNotFound { .. } => "quantile-not-found",
            Self::SharpFunction { .. } => "sharp-function",
            Self::Partial { .. } => "partial",
            Self::NotUnbiased => "not-unbiased",
            Self::SlowRegime { .. } => "slow-regime",
            Self::RareBranch { .. } => "rare-branch",
            Self::SkewedNoise { .. } => "skewed-noise",
            Self::Periodic { .. } => "periodic",
            Self::NoiseNotCentred { .. } => "noise-not-centred",
        }
    }

    /// The output that the warning is about, if it is about one.
    pub fn output(&self) -> Option<usize> {
        self.clone().output_mut().copied()
    }

    /// The same warning, about another output.
    pub(crate) fn about(mut self, other: usize) -> Self {
        if let Some(output) = self.output_mut() {
            *output = other;
        }
        self
    }

    fn output_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::NeverSeen { output, .. }
            | Self::RarelySeen { output, .. }
            | Self::HeavyTail { output, .. }
            | Self::FewDraws { output, .. }
            | Self::ThinLevel { output, .. }
            | Self::SlowDecay { output, .. }
            | Self::SteepTail { output, .. }
            | Self::PrecisionNotReached { output, .. }
            | Self::NotForgetting { output }
            | Self::StillDrifting { output }
            | Self::QuantileNotFound { output, .. }
            | Self::SlowRegime { output }
            | Self::SkewedNoise { output, .. }
            | Self::SharpFunction { output }
            | Self::MeanNearZero { output } => Some(output),
            Self::Truncated { .. }
            | Self::NoInterval
            | Self::StatesApart
            | Self::NotUnbiased
            | Self::RareBranch { .. }
            | Self::Periodic { .. }
            | Self::NoiseNotCentred { .. }
            | Self::Partial { .. } => None,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NeverSeen { steps, .. } => write!(
                f,
                "its value never changed in {steps} steps, so there is no interval. If it counts an \
                 event, that event is too rare for this run, and need not be impossible: give more steps"
            ),
            Self::RarelySeen { times, .. } => write!(
                f,
                "the event was seen only about {times} times, and an interval needs {ENOUGH_HITS}. \
                 The true value may lie well outside it: give more steps"
            ),
            Self::HeavyTail { tail_index, .. } => write!(
                f,
                "its variance looks infinite: the tail index is about {tail_index:.1}, and a finite \
                 variance needs more than 2. The interval is probably too narrow. A probability or a \
                 quantile would be safe to estimate"
            ),
            Self::FewDraws { draws, .. } => write!(
                f,
                "much of the variance comes from only about {draws:.0} of the draws, so the interval may be \
                 too narrow. More steps should help: if they do not, the variance may be infinite"
            ),
            Self::ThinLevel { level, draws, .. } => write!(
                f,
                "much of the variance comes from only about {draws:.0} of the draws at level {level}, \
                 so the interval may be too narrow. More steps would help"
            ),
            Self::SlowDecay { of_quantile: true, .. } => f.write_str(
                "the variance of the share of paths below the quantile falls too slowly from level to level, \
                 so its interval may be too narrow. Compare a few seeds",
            ),
            Self::SlowDecay { variance_ratio, cost_ratio, .. } => write!(
                f,
                "the variance falls too slowly for the cost: each level multiplies it by about \
                 {variance_ratio:.2} and the cost by {cost_ratio:.2}, and their product must be well \
                 below 1. The estimate has no bias, but its interval may be too narrow. A smoother \
                 function or a scheme of higher order would help"
            ),
            Self::SteepTail { variance_ratio, tail_ratio, .. } => write!(
                f,
                "the variance looks infinite: each level multiplies the differences' variance by about \
                 {variance_ratio:.2}, but their probability by {tail_ratio:.2}, which must be the \
                 larger. The interval may be too narrow. Give the levels a longer tail"
            ),
            Self::Truncated { level } => write!(
                f,
                "ordinary MLMC leaves out every level above {level}, so the estimate is biased, and \
                 its interval does not allow for that. Any other allocation has no bias"
            ),
            Self::NotForgetting { .. } => f.write_str(
                "the corrections for initialization bias did not shrink as their head starts grew. The \
                 chain was not seen to forget its start, so the estimate is not to be trusted. It may have no \
                 steady state. The automatic method would find out, and longer runs may help",
            ),
            Self::StillDrifting { .. } => f.write_str(
                "the runs were still drifting after their burn-in, and the corrections did not catch it. \
                 The chain has a slow part, so the true value may lie well outside the interval. Give \
                 many more steps",
            ),
            Self::StatesApart => f.write_str(
                "the measures of two copies of the chain came together, but their states did not, as with a \
                 clock or a running total. That is harmless if the measures never depend on that part of \
                 the state. If they do later on, the estimate misses it",
            ),
            Self::NoInterval => f.write_str(
                "an interval needs at least two replications, and two of any corrections, so there is \
                 none",
            ),
            Self::PrecisionNotReached { reached, wanted, steps_needed, .. } => write!(
                f,
                "the run ended at a half-width of {reached:.2e}, short of the precision of \
                 {wanted:.2e} that was asked for. That precision would \
                 take about {steps_needed:.1e} steps"
            ),
            Self::MeanNearZero { .. } => f.write_str(
                "the mean is too near zero for a relative precision, so the run was sized by the \
                 measure's spread instead. The interval holds. For a narrower one, give an absolute \
                 precision",
            ),
            Self::QuantileNotFound { steps_needed, .. } => write!(
                f,
                "the quantile lies at or beyond the edge of the values that were seen, so it has no \
                 interval and the estimate is only that edge. An interval would take about \
                 {steps_needed:.1e} steps"
            ),
            Self::NotUnbiased => f.write_str(
                "copies of the chain never met, so no correction can remove its initialization bias. The \
                 estimates are from long runs after a measured warm-up. They are consistent: any bias that \
                 is left vanishes as the steps grow",
            ),
            Self::SlowRegime { .. } => f.write_str(
                "the chain has a part that changes slowly beside the length of the runs, such as a regime \
                 that it seldom enters or leaves. The true value may lie well outside the interval. Give \
                 many more steps",
            ),
            Self::RareBranch { ref branch, times, steps_needed } => {
                let often = match times {
                    0 => "never came up".to_owned(),
                    1 => "came up once".to_owned(),
                    _ => format!("came up {times} times"),
                };
                write!(
                    f,
                    "the case where {branch} {often} in the run, and an interval needs it \
                     {ENOUGH_HITS} times. If it starts a regime that matters, the true value may lie well outside \
                     the interval. "
                )?;
                match steps_needed {
                    Some(steps) => write!(f, "Give about {steps:.1e} steps"),
                    None => f.write_str("Give more steps, or take the case out if it cannot matter"),
                }
            }
            Self::SkewedNoise { ref cause, steps_needed, .. } => write!(
                f,
                "{cause} is so skewed that a run of this length seldom has its share of the largest draws. \
                 The estimate then looks settled, and its interval is too narrow. It needs about \
                 {steps_needed:.1e} steps"
            ),
            Self::Periodic { period } => write!(
                f,
                "the chain has a period of {period} steps, so the estimate may depend on where in the cycle \
                 the runs stop. Make the lag, and the length less the burn-in, multiples of {period}, or use \
                 the automatic method"
            ),
            Self::NoiseNotCentred { index, mean } => write!(
                f,
                "number {index} of the chain's centred noise had a mean of {mean:.2e} in a pilot, which is \
                 clearly not 0, so the run has no control variates. Correct `centred_noise`: a smaller \
                 error would go unseen, and bias the estimate"
            ),
            Self::SharpFunction { .. } => f.write_str(
                "the function is undefined or sharply curved within the noise of its means, as a ratio \
                 is when its denominator may be zero, so neither the estimate nor its interval is to be \
                 trusted. More steps help, unless the true means lie at that very point",
            ),
            Self::Partial { done, planned } => write!(
                f,
                "partial result: the run was interrupted after {done} of {planned} blocks"
            ),
        }
    }
}
