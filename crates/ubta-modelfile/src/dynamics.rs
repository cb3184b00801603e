//! What a model table can describe. Each kind goes to its own family of estimator.

use std::fmt;

use ubta_core::Process;
use ubta_core::multilevel::LevelSource;

/// What a model simulates.
#[doc(hidden)]
pub enum Dynamics<'a> {
    /// A Markov chain, whose outputs have steady-state means.
    Chain(Box<dyn Process + 'a>),
    /// The levels of a stochastic differential equation, whose outputs are payoffs.
    Sde(Box<dyn LevelSource + 'a>),
    /// A density known up to a constant, whose outputs are functions of a point.
    Posterior(Box<dyn Posterior + 'a>),
}

/// A target for MCMC, with what is measured on it.
#[doc(hidden)]
pub trait Posterior: Sync {
    fn start(&self) -> &[f64];

    fn log_density(&self, at: &[f64]) -> f64;

    fn outputs(&self) -> usize;

    fn measure(&self, at: &[f64], values: &mut [f64]);
}

impl Dynamics<'_> {
    /// How many numbers are measured.
    pub fn outputs(&self) -> usize {
        match self {
            Self::Chain(process) => process.outputs(),
            Self::Sde(source) => source.outputs(),
            Self::Posterior(posterior) => posterior.outputs(),
        }
    }
}

impl fmt::Debug for Dynamics<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Chain(_) => "Chain",
            Self::Sde(_) => "Sde",
            Self::Posterior(_) => "Posterior",
        })
    }
}
