//! What a user supplies: a chain, and what to measure on it.

mod agreement;
mod chain;
mod joint;
mod knowledge;
mod lanes;
mod mapped;
mod measured;
mod output;
mod process;
mod recording;
mod regressors;
mod samples;
mod skew;
mod totals;

pub use agreement::{Agreement, relative_distance};
pub use chain::Chain;
pub use joint::{Joint, Member};
pub use knowledge::{Branch, Fork, Knowledge, MAX_PERIOD, Slow, closure, common_period, gcd};
pub use lanes::{
    Cloning, Internals, LaneCopy, Lanes, Regressors, SeparateNoise, Side, Summing, Visitor,
    copy_lanes,
};
pub use mapped::{Adding, Mapped, Transform};
pub use output::Output;
pub use process::{Known, Process, is_random};
pub use regressors::{NoiseDistribution, Origin, RegressorLayout, Shape, Source};
pub use samples::Samples;
pub use skew::Skew;

pub(crate) use skew::TOLERATED_SKEWNESS;
pub(crate) use totals::{add_rows, add_rows_of};
