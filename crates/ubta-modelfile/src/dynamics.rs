//! What a model table can describe. Each kind goes to its own family of estimator.

use crate::model::{Equation, Posterior};

/// What a model simulates.
#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub enum Dynamics<'a> {
    /// A Markov chain, whose outputs have steady-state means. [`Model::process`](crate::Model::process) builds it.
    Chain,
    Sde(&'a Equation),
    Posterior(&'a Posterior),
}
