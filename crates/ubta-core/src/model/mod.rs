//! What a user supplies: a chain, and what to measure on it.

mod agreement;
mod chain;
mod knowledge;
mod mapped;
mod measured;
mod output;
mod process;
mod samples;
mod shown;
mod signals;
mod skew;
mod totals;

pub use agreement::Agreement;
pub use chain::Chain;
pub use knowledge::{Branch, Knowledge, Known, MAX_PERIOD, common_period, gcd};
pub use mapped::{Adding, Mapped, Transform};
pub use output::Output;
pub use process::{Lanes, Process, Side, relative_distance};
pub use samples::Samples;
pub use signals::{NoiseLaw, Origin, Shape, Signals, Source};
pub use skew::Skew;

pub(crate) use skew::TOLERATED_SKEWNESS;
pub(crate) use totals::{add_rows, add_rows_of};
