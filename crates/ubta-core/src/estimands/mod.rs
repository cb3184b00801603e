//! Quantiles, functions of means and differences, for every algorithm.
//!
//! [`Columns`] turns a model's outputs into the columns that an algorithm averages: an output itself for a mean, and
//! for a quantile an indicator at each point of a grid. A [`Layout`] says which of the main job's columns belong to
//! each estimand, and reads a [`Solution`] off them.

mod coarse;
mod columns;
mod differences;
mod grid;
mod groups;
mod layout;
mod locate;
mod spread;
mod tail;
mod transform;

pub use columns::Columns;
pub use layout::{Layout, Parts, Solution};
pub use locate::Finder;
pub(crate) use {
    grid::Centre,
    groups::Group,
    locate::{Explorer, LANES, Locating},
};
