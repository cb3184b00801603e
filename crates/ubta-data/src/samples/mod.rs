//! From columns to what was asked for, with warnings about it.

mod checks;
pub(crate) mod counts;
pub(crate) mod customers;
mod gaps;
mod intervals;
mod matrix;
pub(crate) mod observations;
mod periods;
pub(crate) mod quantity;
mod reader;
pub(crate) mod request;
mod series;
