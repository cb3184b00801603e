//! Randomised multilevel estimators (Vihola 2018): an unbiased sum of an infinite series of means.

mod allocation;
mod levels;
mod schedule;
mod source;
mod total;

pub use allocation::Allocation;
pub use levels::Levels;
pub use source::LevelSource;

pub(crate) use allocation::binomial;
pub(crate) use schedule::{Batch, batches};
pub(crate) use total::{independent_draws, repeats};
