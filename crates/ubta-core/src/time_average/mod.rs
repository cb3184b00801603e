//! Unbiased long-run means of a Markov chain (Kahalé 2022).
//!
//! A [`Plan`] holds the paper's estimators, for those who want to choose their parameters.

mod bounds;
mod correction;
mod diagnose;
mod layout;
mod outcome;
mod plan;
mod runs;
mod walker;

pub use bounds::Bounds;
pub use outcome::Details;
pub use plan::{Correction, Draws, Plan, Share};
