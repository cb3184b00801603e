//! From columns to what was asked for, with warnings about it.

mod checks;
mod gaps;
mod intervals;
mod matrix;
pub(crate) mod observations;
mod periods;
pub(crate) mod reader;
mod series;
