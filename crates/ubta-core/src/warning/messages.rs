//! What each warning says.

use std::fmt;

use super::{ENOUGH_HITS, Warning};
use crate::digits::significant;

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
            Self::HeavyTail { tail_index, .. } if tail_index < 1.0 => write!(
                f,
                "even its mean may be infinite: the tail index is about {tail_index:.1}, and a finite mean \
                 needs more than 1. A probability or a quantile would be safe to estimate"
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
                "much of the variance comes from only about {draws:.0} of the draws, chiefly at level {level}, \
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
                 below 1. A run then seldom draws the deep levels that it needs, so the true value may lie well \
                 outside the interval. A smoother function or a scheme of higher order would help"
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
                 {wanted:.2e} that was asked for. In place of the precision, give a \
                 budget of about {steps_needed:.1e} steps"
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
                let often = came_up(times);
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
            Self::RareTerm { ref branch, times, steps_needed, .. } => write!(
                f,
                "the case where {branch} {} in a pilot, and may move the mean by more than this run can show. \
                 The true value may lie well outside the interval. Give about {steps_needed:.1e} steps, or take the \
                 case out if it cannot happen",
                came_up(times)
            ),
            Self::SlowPart { ref cause, steps_needed } => {
                write!(f, "{cause}. The runs are shorter than that, so the true value may lie well outside the interval")?;
                steps_needed.iter().try_for_each(|steps| write!(f, ". Give about {steps:.1e} steps"))
            }
            Self::BiasLeft { level, bias, .. } => write!(
                f,
                "its variance falls too slowly from level to level for an unbiased estimate, as at a barrier or a \
                 jump. So it comes from ordinary multilevel Monte Carlo on the levels up to {level}, which is \
                 consistent. The bias that is left is about {bias:.1e}, and the interval includes it"
            ),
            Self::PowerTail { power, .. } => write!(
                f,
                "the density falls only like the distance to the power -{power:.1}, so a chain makes rare and \
                 very long trips into its tail, and the interval is probably too narrow. Give the variable \
                 `bounds` or make it a logarithm, or give it a prior with a lighter tail"
            ),
            Self::NarrowRegion { longest, usual } => write!(
                f,
                "a chain rejected {longest} proposals in a row, though it usually moves once in {usual:.0} steps. The \
                 density is far narrower in some places, as in the neck of a funnel, and a random walk seldom enters \
                 them. The true value may lie well outside the interval. Write each group's effect as \
                 `centre + spread * z` with a standard normal z, and make a scale a logarithm"
            ),
            Self::Divergences { count, trajectories, ref place } => write!(
                f,
                "{count} of a pilot's {trajectories} trajectories diverged, even with a quarter of the usual step. They \
                 began where {place}. The density is far narrower there, as in the neck of a funnel, so an interval \
                 may miss the true value by far. More steps are a slow cure. Write each group's effect as \
                 `centre + spread * z` with a standard normal z, and give each scale `bounds`. If the model is \
                 written so already, give the scale a tighter prior"
            ),
            Self::OtherMode { ref variable, here, there } => write!(
                f,
                "the density has another mode, where `{variable}` is about {} and not {}. The chains stay in \
                 one, so the estimates leave the other out. If the two differ only in their labels, as a mixture's \
                 do, give `bounds` that keep one. Otherwise run each by itself, with `bounds` around it",
                significant(there, 3),
                significant(here, 3)
            ),
            Self::NotSplit { ref cause, .. } => {
                write!(f, "splitting was tried for its rare event, and gave no estimate: {cause}")
            }
            Self::PoorSplitting { ref cause, .. } => write!(
                f,
                "splitting may have missed some of the ways that its rare event comes about, so the true \
                 value may lie well outside the interval: {cause}"
            ),
            Self::Partial { done, planned } => write!(
                f,
                "partial result: the run was interrupted after {done} of {planned} blocks"
            ),
        }
    }
}

fn came_up(times: u64) -> String {
    match times {
        0 => "never came up".to_owned(),
        1 => "came up once".to_owned(),
        _ => format!("came up {times} times"),
    }
}
