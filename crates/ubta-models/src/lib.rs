//! Ready-made models for [`ubta_core`]'s estimators, all on vector lanes.
//!
//! ```
//! use ubta_core::multilevel::Levels;
//! use ubta_core::time_average::{Plan, Share};
//! use ubta_models::{Distribution, Queue};
//!
//! let queue = Queue::new(Distribution::exponential(0.8)?, Distribution::exponential(1.0)?, 1)?;
//! let plan = Plan::lr(800, 80, 10_000)?.sulr(Levels::exponential(0.5)?, Share::HalfTheWork)?;
//! let wait = plan.run(&queue, &ubta_core::Serial)?.estimates[0];
//! assert!((wait.value - 4.0).abs() < 4.0 * wait.std_error.unwrap());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Item | What it is |
//! |---|---|
//! | [`Queue`] | A first-come, first-served queue with any number of servers, and any patience or waiting room |
//! | [`Network`] | An open network of such queues, with random routes, classes and priorities |
//! | [`Schedule`] | Arrivals that vary over a day, for a queue or a network with shifts |
//! | [`Garch`] | The variance of a GARCH(1,1) process |
//! | `GarchFit` | Its parameters from returns, by maximum likelihood (feature `fit`, on by default) |
//! | [`Gaussian`] | A chain whose limit is a multivariate normal, at O(d) a step |
//! | [`Ar1`] | The first-order autoregression |
//! | [`BetaProduct`], [`Ising`], [`Cut`] | Wang and Wang's models, for coupled MCMC and functions of means |
//! | [`Distribution`] | Distributions for times and innovations, resampled data among them |
//! | [`sde`] | Stochastic differential equations: your own, gBM, CIR and Heston |

#![warn(missing_debug_implementations, unnameable_types)]

mod ar1;
mod beta_product;
mod cut;
mod distribution;
mod error;
mod garch;
#[cfg(feature = "fit")]
mod garch_fit;
mod gaussian;
mod ising;
mod lanes;
mod lattice;
mod network;
mod noise;
mod queue;
pub mod sde;
mod ticks;

pub use ar1::Ar1;
pub use beta_product::BetaProduct;
pub use cut::{Cut, CutRegression, Population};
pub use distribution::Distribution;
pub use error::{Error, Result};
pub use garch::Garch;
#[cfg(feature = "fit")]
pub use garch_fit::GarchFit;
pub use gaussian::Gaussian;
pub use ising::{Ising, Spins};
/// The version of `nalgebra` whose matrices [`Gaussian`] takes.
pub use nalgebra;
pub use network::{Class, Journey, Network, Schedule, Station};
pub use queue::{Customer, Queue};
#[doc(hidden)]
pub use {
    distribution::{Cursors, KaplanMeier, Memory, block_length},
    lattice::Lattice,
    network::{Breakdown, NetworkFacts, Quantity, Reading, StationFacts},
    queue::{Field, Growth},
};
