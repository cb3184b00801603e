//! Monte Carlo estimates with no bias: steady-state means with no warm-up to guess, and SDE prices with no
//! time step to choose. Each comes with a confidence interval.
//!
//! Write a chain as plain scalar code, say what to measure, and ask for a precision. The engine runs it on
//! vector lanes. This one starts far from where it settles, and the estimate does not care:
//!
//! ```
//! use ubta_core::{Chain, Precision, Request, Serial, Stream, time_average};
//!
//! struct Ar1 { phi: f64 }
//!
//! impl Chain for Ar1 {
//!     type State = f64;
//!     type Noise = f64;
//!     fn start(&self) -> f64 { 1000.0 }
//!     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
//!     fn step(&self, x: &mut f64, u: &f64) { *x = self.phi * *x + u }
//! }
//!
//! let square = Ar1 { phi: 0.9 }.measure(|x| x * x);
//! let request = Request::precision(Precision::Relative(0.01));
//! let mean = time_average::estimate(&square, &request, &Serial)?.estimates[0];
//! assert!((mean.value - 1.0 / 0.19).abs() < 4.0 * mean.std_error.unwrap());
//! # Ok::<(), ubta_core::Error>(())
//! ```
//!
//! [`Serial`] runs on the calling thread. `ubta-parallel` has drivers for all cores and for clusters, which
//! give the same bits, and `ubta-models` has ready-made chains.
//!
//! | You have | You want | Module |
//! |---|---|---|
//! | A [`Chain`] | Its long-run means or quantiles | [`time_average`] |
//! | The same | The chance of a rare event | [`splitting`] |
//! | Approximations that converge, such as an SDE's | The limit of their means | [`multilevel`] |
//! | A log-density, or a sampler | A mean under it | [`mcmc`] |
//! | Any of these | A function of means, such as a ratio | [`means`] |
//!
//! Each takes a [`Request`] and a [`Driver`], and returns a [`Report`] with its [`Warning`]s, or an
//! [`Error`] where no answer could be trusted. All but [`splitting`] also have a `Tuning`, which does the same in two
//! calls: one runs the pilots and gives the plan, and the other runs that plan.
//!
//! [`math`] has functions that vectorise, for models to use.
//!
//! Items that this reference leaves out join ubta's own crates, and may change in any version.

#![warn(missing_debug_implementations, unnameable_types)]

#[allow(missing_debug_implementations)]
mod algorithm;
mod checks;
#[doc(hidden)]
pub mod digits;
mod error;
#[allow(missing_debug_implementations)]
mod estimands;
mod estimate;
#[allow(missing_debug_implementations)]
mod horizon;
#[allow(missing_debug_implementations)]
mod independent;
#[doc(hidden)]
pub mod job;
pub mod math;
pub mod mcmc;
pub mod means;
mod model;
pub mod multilevel;
#[allow(missing_debug_implementations)]
mod pilot;
#[allow(missing_debug_implementations)]
mod problem;
mod random;
#[allow(missing_debug_implementations)]
mod rare_terms;
mod request;
pub mod splitting;
mod summary;
pub mod time_average;
mod vector;
mod warning;

/// The interface of an algorithm, and all that it is given and gives.
#[doc(hidden)]
pub mod solve {
    pub use crate::algorithm::{
        Algorithm, Draws, Findings, Sampler, Tuning, advise, merge, run, screen, tune,
    };
    pub use crate::estimands::{Columns, Finder, Layout, Parts, Solution};
    pub use crate::horizon::{Horizon, ToHorizon};
    pub use crate::independent::{Independent, IndependentPlan, IndependentTuning};
    pub use crate::pilot::Ledger;
    pub use crate::problem::{Estimand, Pair, Problem, Tail};
    pub use crate::rare_terms::Prober;
    pub use crate::splitting::plan::{ChainPlan, Piece, Split};
    pub use crate::splitting::takeover::{Choice, Splitting};
    pub use crate::splitting::ways::{Probed, Splittable, Way};
    pub use crate::time_average::auto::{TimeAverage, Tuned, WholePlan};
}

pub use error::{Error, Result};
pub use estimate::{Confidence, Estimate, Report};
pub use job::{Context, Driver, Serial, Stage};
pub use model::{
    Agreement, Chain, Lanes, Output, Process, RegressorLayout, Regressors, SeparateNoise, Side,
    relative_distance,
};
/// The version of `rand` whose traits [`Stream`] implements.
pub use rand;
pub use random::{Stream, Word};
pub use request::{Precision, Request, SamplerChoice};
pub use summary::Moments;
pub use vector::Isa;
pub use warning::Warning;
#[doc(hidden)]
pub use {
    error::{brief, still_apart},
    model::{
        Adding, Branch, Cloning, Fork, Internals, Joint, Knowledge, Known, LaneCopy, MAX_PERIOD,
        Mapped, Member, NoiseDistribution, Origin, Samples, Shape, Skew, Slow, Source, Summing,
        Transform, Visitor, closure, common_period, copy_lanes, gcd, is_random,
    },
    random::{Edition, Points, variate},
    vector::{Banded, Buffer},
};
