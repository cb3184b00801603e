//! What a user supplies: a chain, and what to measure on it.

mod chain;
mod mapped;
mod measured;
mod output;
mod process;
mod totals;

pub use chain::Chain;
pub use mapped::{Mapped, Transform};
pub use output::Output;
pub use process::{Lanes, Process, Side, relative_distance};

pub(crate) use totals::add_rows;
