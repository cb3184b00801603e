//! Unbiased MCMC from pairs of chains that meet exactly (Jacob, O'Leary and Atchadé 2020).
//!
//! A log-density and a start are enough. Here is a Poisson rate with an exponential prior, whose
//! posterior is Gamma(16, 6):
//!
//! ```
//! use ubta_core::mcmc::RandomWalk;
//! use ubta_core::{Request, Serial};
//!
//! let counts = [2.0, 4.0, 3.0, 1.0, 5.0];
//! let log_posterior = |at: &[f64]| match at[0] {
//!     rate if rate > 0.0 => counts.iter().map(|n| n * rate.ln() - rate).sum::<f64>() - rate,
//!     _ => f64::NEG_INFINITY,
//! };
//! let sampler = RandomWalk::new(log_posterior, &[10.0])?;
//! let rate = sampler.estimate(|at| at[0], &Request::default(), &Serial)?.estimates[0];
//! assert!((rate.value - 16.0 / 6.0).abs() < 4.0 * rate.std_error.unwrap());
//! # Ok::<(), ubta_core::Error>(())
//! ```
//!
//! | Item | What it is |
//! |---|---|
//! | [`RandomWalk`] | A ready sampler, which fits its own proposals |
//! | [`Hamiltonian`] | Another, for a density of many variables that has a gradient |
//! | [`CoupledKernel`] | The trait for a sampler of your own |
//! | [`maximal`], [`NormalStep`] | Couplings to build one from |
//! | [`estimate`], [`Tuning`] | A mean under the target, with everything chosen from pilots: in one call, or in two |
//! | [`Meetings`] | Meeting times: a [`Schedule`], and a bound on the distance to the target |
//! | [`Lagged`] | The estimator as a [`Routine`](crate::means::Routine), for functions of means |

mod adapt;
mod choice;
mod density;
mod draws;
mod hamiltonian;
mod kernel;
mod lagged;
mod maximal;
mod meetings;
mod normal;
mod pair;
mod random_walk;
mod shape;
mod survey;
mod tuning;
mod valleys;

pub use hamiltonian::{Hamiltonian, Phase};
pub use kernel::CoupledKernel;
pub use lagged::{Lagged, Schedule};
pub use maximal::{Law, maximal};
pub use meetings::Meetings;
pub use normal::NormalStep;
pub use random_walk::{Position, RandomWalk};
pub use tuning::{Details, Tuning, estimate};
#[doc(hidden)]
pub use {
    choice::Continuity,
    density::{Density, Surveys},
    hamiltonian::{Gradient, Leapfrog},
    survey::Survey,
};
