//! The plan of a time average: plain data that fixes every block.

use serde::{Deserialize, Serialize};

use super::controls::Controls;
use crate::error::require;
use crate::model::MAX_PERIOD;
use crate::multilevel::Levels;
use crate::request::DEFAULT_SEED;
use crate::{Edition, Result};

/// Counts stay below this, so that they are exact as floats and their sums cannot overflow.
const MAX_COUNT: u64 = 1 << 53;

/// Bounds the memory that a stratified correction's summary takes.
const MAX_REPEATS: u32 = 1 << 16;

/// Everything that decides a run but the model. The same plan and model give the same bits.
///
/// ```
/// use ubta_core::multilevel::Levels;
/// use ubta_core::time_average::{Plan, Share};
///
/// let plain = Plan::lr(800, 80, 10_000)?.with_seed(7);
/// let unbiased = plain.sulr(Levels::exponential(0.5)?, Share::HalfTheWork)?;
/// assert_eq!(unbiased.correction.map(|correction| correction.lag), Some(800));
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The seed. The default is 1.
    pub seed: u64,
    /// How many states a run has, k.
    pub length: u64,
    /// How many of them are left out of its average, b.
    #[doc(alias("warm-up", "truncation point"))]
    pub burn_in: u64,
    /// How many runs there are, n.
    pub replications: u64,
    /// How the bias is removed, if it is.
    pub correction: Option<Correction>,
    /// The chain's period, p, or 1. The lag and k − b are multiples of it, and the estimate is of the mean
    /// over a whole cycle.
    #[serde(default = "aperiodic", skip_serializing_if = "is_aperiodic")]
    pub period: u64,
    /// Whether a pilot measured the burn-in, in place of a correction. The estimate is then consistent.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub consistent: bool,
    /// Whether the runs count the branches that they take, which changes no estimate.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(crate) count_branches: bool,
    /// The control variates that a pilot fitted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) controls: Vec<Controls>,
    /// The algorithms that it runs on.
    #[serde(default, skip_serializing_if = "Edition::is_first")]
    pub(crate) edition: Edition,
}

fn aperiodic() -> u64 {
    1
}

fn is_aperiodic(period: &u64) -> bool {
    *period == 1
}

/// The part of a [`Plan`] that removes the bias.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[doc(alias("initialization bias", "debiasing"))]
pub struct Correction {
    /// The leader's head start at level 0, L. It doubles with each level. The paper has L = k.
    pub lag: u64,
    /// The distribution of the level.
    pub levels: Levels,
    /// How many corrections are drawn.
    pub draws: Draws,
    /// If set, a pair that is still apart this far into the run goes on with probability ½ and twice the
    /// weight, and again each time that the distance doubles. That keeps the mean, and bounds the cost
    /// for copies that come close without becoming equal.
    pub horizon: Option<u64>,
    /// If set, drawing a level that may take more steps than this is an error.
    pub step_limit: Option<u64>,
    /// How the two copies of a pair get their noise.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub coupling: Coupling,
}

/// How the two copies of a pair get their noise. Seen alone each copy is the chain, so all are unbiased.
///
/// A [`Process`](crate::Process) with a layout of its own shares its noise whichever is named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Coupling {
    /// They share it, as in the paper. That suits queues and chains that contract.
    #[default]
    #[doc(alias = "common random numbers")]
    Shared,
    /// Each has its own until their discrete parts agree, and then they share it.
    #[doc(alias("Doeblin", "independent coupling"))]
    Separate,
    /// Until they are all but equal, spells of separate and of shared noise take turns, and grow longer.
    /// That suits a state whose discrete and continuous parts cannot be told apart.
    Alternating,
}

/// How many corrections a [`Plan`] draws.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Draws {
    /// Each replication gets one with this probability, q, as in ULR.
    Random(f64),
    /// This many, with independent levels, as in SULR.
    Fixed(u64),
    /// Independent repeats, each with stratified levels.
    Stratified {
        /// How many repeats. Their spread gives the correction's standard error.
        repeats: u32,
        /// How many draws each has.
        each: u64,
    },
}

/// A rule for q, the number of corrections for each replication.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Share {
    /// Corrections take half of the nominal work: q = 1/(3·E 2^N). The paper's tables use this.
    HalfTheWork,
    /// Corrections take at most this fraction, ε, of the plain runs' work: q = ε/(3 Σ 1/θ(l)).
    AtMost(f64),
    /// The q that minimises cost times variance, from earlier estimates of these two.
    Optimal {
        /// The variance of one plain run's average.
        run_variance: f64,
        /// E Z² for ULR, or Var Z for SULR, of one correction Z.
        correction_moment: f64,
    },
    /// This q.
    Exactly(f64),
}

impl Share {
    /// The value of q with these levels, capped at 1.
    ///
    /// # Errors
    ///
    /// If the rule's numbers are not positive, or an exact q is above 1.
    pub fn value(self, levels: &Levels) -> Result<f64> {
        // A correction's nominal cost, in runs.
        let cost = 3.0 * levels.mean_doubling();
        let share = match self {
            Self::HalfTheWork => 1.0 / cost,
            // Σ 1/θ(l) = Σ 2^l P(N ≥ l) = 2·E 2^N − 1.
            Self::AtMost(fraction) => {
                require(
                    fraction > 0.0,
                    "the corrections' fraction of the work",
                    fraction,
                    "positive",
                )?;
                (fraction / (2.0 * cost - 3.0)).min(1.0)
            }
            Self::Optimal { run_variance, correction_moment } => {
                require(run_variance >= 0.0, "the variance of a run", run_variance, "0 or more")?;
                require(
                    correction_moment > 0.0,
                    "the corrections' moment",
                    correction_moment,
                    "positive",
                )?;
                (correction_moment / (run_variance * cost)).sqrt().min(1.0)
            }
            Self::Exactly(share) => share,
        };
        check_share(share).map(|()| share)
    }
}

fn check_share(share: f64) -> Result<()> {
    require(share > 0.0 && share <= 1.0, "the correction share q", share, "above 0 and at most 1")
}

pub(super) fn check_period(period: u64) -> Result<()> {
    require((1..=MAX_PERIOD).contains(&period), "the period", period, "from 1 to 2^24")
}

fn check_count(name: &str, count: u64) -> Result<()> {
    require(count > 0, name, count, "at least 1")?;
    require(count <= MAX_COUNT, name, count, "at most 2^53")
}

impl Plan {
    /// LR, the plain time average: the mean of f(X_b), …, f(X_{k−1}) over independent runs. It is biased.
    ///
    /// # Errors
    ///
    /// If the length or the number of replications is zero, or the burn-in is above half the length.
    #[doc(alias("replication-deletion", "independent replications"))]
    pub fn lr(length: u64, burn_in: u64, replications: u64) -> Result<Self> {
        let (period, consistent, count_branches) = (1, false, false);
        Self {
            seed: DEFAULT_SEED,
            length,
            burn_in,
            replications,
            correction: None,
            period,
            consistent,
            count_branches,
            controls: Vec::new(),
            edition: Edition::First,
        }
        .checked()
    }

    /// The same for a tuner, whose plans run on the latest algorithms.
    pub(crate) fn tuned(length: u64, burn_in: u64, replications: u64) -> Result<Self> {
        Ok(Self { edition: Edition::Second, ..Self::lr(length, burn_in, replications)? })
    }

    /// LR with these sizes, on this plan's period, and on the latest algorithms.
    #[doc(hidden)]
    pub fn plain(&self, length: u64, burn_in: u64, replications: u64) -> Result<Self> {
        Self::tuned(length, burn_in, replications)?.with_period(self.period)
    }

    /// ULR: each of this plan's runs has Z/q added with probability q, and is then unbiased by itself.
    ///
    /// # Errors
    ///
    /// As for [`Share::value`].
    pub fn ulr(self, levels: Levels, share: Share) -> Result<Self> {
        let draws = Draws::Random(share.value(&levels)?);
        self.corrected(levels, draws)
    }

    /// SULR: the mean of this plan's n runs, plus the mean of ⌈nq⌉ corrections.
    ///
    /// # Errors
    ///
    /// As for [`Share::value`].
    pub fn sulr(self, levels: Levels, share: Share) -> Result<Self> {
        let draws = Draws::Fixed((self.replications as f64 * share.value(&levels)?).ceil() as u64);
        self.corrected(levels, draws)
    }

    /// This plan's runs, plus the mean of these corrections. The lag starts out as the length.
    ///
    /// # Errors
    ///
    /// If there would be no corrections.
    pub fn corrected(mut self, levels: Levels, draws: Draws) -> Result<Self> {
        let (lag, coupling) = (self.length.next_multiple_of(self.period.max(1)), Coupling::Shared);
        self.correction =
            Some(Correction { lag, levels, draws, horizon: None, step_limit: None, coupling });
        self.consistent = false;
        self.checked()
    }

    /// The same plan for a chain with this period. The length and any lag are rounded up to fit it.
    ///
    /// # Errors
    ///
    /// Unless the period is from 1 to 2²⁴.
    pub fn with_period(mut self, period: u64) -> Result<Self> {
        self.check()?;
        check_period(period)?;
        self.period = period;
        self.length = self.burn_in + self.measured().next_multiple_of(period);
        if let Some(correction) = &mut self.correction {
            correction.lag = correction.lag.next_multiple_of(period);
        }
        self.checked()
    }

    /// How many states a run averages, k − b.
    pub(crate) fn measured(&self) -> u64 {
        self.length - self.burn_in
    }

    /// Whether k − b and the lag are both multiples of this.
    pub(crate) fn fits(&self, period: u64) -> bool {
        let lag = self.correction.as_ref().map_or(0, |correction| correction.lag);
        self.measured().is_multiple_of(period) && lag.is_multiple_of(period)
    }

    /// The same plan with Kahalé's burn-in, b′ = max(b, ⌈√k⌉/2), rounded down. Since that grows with the length k,
    /// long runs lose next to no efficiency by being unbiased, even with b = 0. Call it before
    /// [`with_period`](Self::with_period).
    #[must_use]
    pub fn with_root_burn_in(mut self) -> Self {
        let root = self.length.saturating_sub(1).isqrt() + 1;
        self.burn_in = self.burn_in.max(root / 2);
        self
    }

    /// The same plan with another seed.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    fn checked(self) -> Result<Self> {
        self.check().map(|()| self)
    }

    /// The fields are public and may come from a file, so this runs before every use.
    pub(crate) fn check(&self) -> Result<()> {
        check_count("the length", self.length)?;
        check_count("the number of replications", self.replications)?;
        let half = format_args!("at most half the length of {}", self.length);
        require(self.burn_in <= self.length / 2, "the burn-in", self.burn_in, half)?;
        let steps = u128::from(self.length) * u128::from(self.replications);
        require(
            steps <= MAX_COUNT.into(),
            "the length times the replications",
            steps,
            "at most 2^53",
        )?;
        check_period(self.period)?;
        self.controls.iter().try_for_each(Controls::check)?;
        let expected = "a divisor of the lag, and of the length less the burn-in";
        require(self.fits(self.period), "the period", self.period, expected)?;
        let Some(correction) = &self.correction else {
            return Ok(());
        };
        check_count("the lag", correction.lag)?;
        check_count("the horizon", correction.horizon.unwrap_or(1))?;
        match correction.draws {
            Draws::Random(share) => check_share(share),
            Draws::Fixed(count) => check_count("the number of corrections", count),
            Draws::Stratified { repeats, each } => {
                let expected = format_args!("from 1 to {MAX_REPEATS}");
                require(
                    (1..=MAX_REPEATS).contains(&repeats),
                    "the number of repeats",
                    repeats,
                    expected,
                )?;
                check_count("the number of corrections", each.saturating_mul(repeats.into()))
            }
        }
    }
}
