//! Reasons to doubt an estimate.

mod messages;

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
    /// A measure's formula has a rare case that may move its mean, and the run is too short to show by how much.
    #[non_exhaustive]
    RareTerm {
        /// Which output.
        output: usize,
        /// The case.
        branch: String,
        /// How often a pilot saw it.
        times: u64,
        /// About how many steps the interval needs.
        steps_needed: f64,
    },
    /// The model is known to have a part that takes longer to settle than the runs can last.
    #[non_exhaustive]
    SlowPart {
        /// The part, and how slow it is.
        cause: String,
        /// About how many steps would outlast it, if that can be told.
        steps_needed: Option<f64>,
    },
    /// The differences shrink too slowly for an unbiased estimate with a finite variance, so the deep levels were left
    /// out. The estimate is consistent, and its interval allows for the bias.
    #[non_exhaustive]
    BiasLeft {
        /// Which output.
        output: usize,
        /// The deepest level that counts.
        level: u32,
        /// About how large the bias is.
        bias: f64,
    },
    /// The density falls like a low power, so a random walk makes rare and very long trips into its tail.
    #[non_exhaustive]
    PowerTail {
        /// Which output.
        output: usize,
        /// The density falls like one over the distance to this power.
        power: f64,
    },
    /// The density is far narrower in some places than in others, so a random walk sticks there or stays out.
    #[non_exhaustive]
    NarrowRegion {
        /// The most proposals that a pilot's chain rejected in a row.
        longest: u64,
        /// The mean steps from one move to the next.
        usual: f64,
    },
    /// Hamiltonian trajectories flew apart even with shorter steps, so the chains seldom enter some region.
    #[non_exhaustive]
    Divergences {
        /// How many of a pilot's did.
        count: u64,
        /// How many it had.
        trajectories: u64,
        /// Where they began, in words.
        place: String,
    },
    /// The density has another mode, which the chains do not visit.
    #[non_exhaustive]
    OtherMode {
        /// The variable in which the modes differ most.
        variable: String,
        /// Its value in the chains' mode.
        here: f64,
        /// Its value in the other.
        there: f64,
    },
    /// The output rests on a rare event, which splitting could not reach either.
    #[non_exhaustive]
    NotSplit {
        /// Which output.
        output: usize,
        /// Why not.
        cause: String,
    },
    /// Splitting may have missed some of the ways that a rare event comes about.
    #[non_exhaustive]
    PoorSplitting {
        /// Which output.
        output: usize,
        /// The sign of that.
        cause: String,
    },
}

/// A rare event must be seen this many times for its interval to be trusted.
pub(crate) const ENOUGH_HITS: u64 = 20;

/// An event that a run meets this many times on average is missed by one run in twenty.
pub(crate) const RULE_OF_THREE: u64 = 3;

/// A tail index below this is taken for an infinite variance, whose true bound is 2.
pub(crate) const HEAVY_INDEX: f64 = 2.3;

impl Warning {
    /// A name for the kind of warning that stays the same between versions.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NeverSeen { .. } => "never-seen",
            Self::RarelySeen { .. } => "rare-event",
            Self::HeavyTail { .. } | Self::PowerTail { .. } => "heavy-tail",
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
            Self::NotUnbiased | Self::BiasLeft { .. } => "not-unbiased",
            Self::SlowRegime { .. } | Self::SlowPart { .. } => "slow-regime",
            Self::RareBranch { .. } | Self::RareTerm { .. } => "rare-branch",
            Self::NarrowRegion { .. } => "narrow-region",
            Self::Divergences { .. } => "divergences",
            Self::OtherMode { .. } => "other-mode",
            Self::NotSplit { .. } => "not-split",
            Self::PoorSplitting { .. } => "poor-splitting",
            Self::SkewedNoise { .. } => "skewed-noise",
            Self::Periodic { .. } => "periodic",
            Self::NoiseNotCentred { .. } => "noise-not-centred",
        }
    }

    /// The output that the warning is about, if it is about one.
    pub fn output(&self) -> Option<usize> {
        self.clone().output_mut().copied()
    }

    /// Whether it says that something was too rare for the run.
    pub(crate) fn is_of_rarity(&self) -> bool {
        matches!(
            self,
            Self::NeverSeen { .. }
                | Self::RarelySeen { .. }
                | Self::RareTerm { .. }
                | Self::QuantileNotFound { .. }
        )
    }

    /// The budget of steps that it advises, if it names one.
    pub fn steps_needed(&self) -> Option<f64> {
        self.clone().steps_mut().copied()
    }

    pub(crate) fn steps_mut(&mut self) -> Option<&mut f64> {
        match self {
            Self::PrecisionNotReached { steps_needed, .. }
            | Self::QuantileNotFound { steps_needed, .. }
            | Self::SkewedNoise { steps_needed, .. }
            | Self::RareTerm { steps_needed, .. } => Some(steps_needed),
            Self::RareBranch { steps_needed, .. } | Self::SlowPart { steps_needed, .. } => {
                steps_needed.as_mut()
            }
            _ => None,
        }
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
            | Self::RareTerm { output, .. }
            | Self::BiasLeft { output, .. }
            | Self::PowerTail { output, .. }
            | Self::NotSplit { output, .. }
            | Self::PoorSplitting { output, .. }
            | Self::MeanNearZero { output } => Some(output),
            Self::Truncated { .. }
            | Self::NoInterval
            | Self::StatesApart
            | Self::NotUnbiased
            | Self::RareBranch { .. }
            | Self::Periodic { .. }
            | Self::SlowPart { .. }
            | Self::NarrowRegion { .. }
            | Self::Divergences { .. }
            | Self::OtherMode { .. }
            | Self::NoiseNotCentred { .. }
            | Self::Partial { .. } => None,
        }
    }
}
