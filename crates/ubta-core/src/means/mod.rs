//! Functions of means, without the bias of plugging estimates in (Wang and Wang 2023).
//!
//! A [`Routine`] draws values H with the mean that matters. Given one, [`estimate`] gives g(E H):
//!
//! ```
//! use ubta_core::{Request, Serial, means};
//!
//! let routine = means::from_fn(|stream| (stream.uniform(), stream.exponential()));
//! let ratio = |means: &[f64]| means[0] / means[1];
//! let ratio = means::estimate(&routine, &ratio, &Request::default(), &Serial)?.estimates[0];
//! assert!((ratio.value - 0.5).abs() < 4.0 * ratio.std_error.unwrap());
//! # Ok::<(), ubta_core::Error>(())
//! ```
//!
//! | Item | What it is |
//! |---|---|
//! | [`Routine`], [`from_fn`], [`Lagged`](crate::mcmc::Lagged), [`Plan::routine`](crate::time_average::Plan::routine) | Where values come from |
//! | [`mean`], [`Sample`] | E H, to a request or from so many values |
//! | [`estimate`], [`Function`] | g(E H), with everything chosen from pilots |
//! | [`Tuning`], [`FunctionTuning`] | `mean` and `estimate` in two calls: the pilots, and then the run |
//! | [`Antithetic`], [`Nested`], [`PowerSeries`] | Differences for [`multilevel`](crate::multilevel) to sum |
//! | [`Geometric`], [`Polynomial`], [`Poisson`] | Routines whose mean is a function of another's |
//! | [`Batched`], [`AwayFromZero`] | Routines with the same mean, and values that suit a function better |

mod antithetic;
mod geometric;
mod nested;
mod repeats;
mod routine;
mod sample;
mod series;
mod survey;
mod tuning;

pub use crate::problem::Function;
pub use antithetic::Antithetic;
pub use geometric::Geometric;
pub use nested::Nested;
pub use routine::{AwayFromZero, Batched, Routine, from_fn};
pub use sample::Sample;
pub use series::{Poisson, Polynomial, PowerSeries};
pub use tuning::{Details, FunctionTuning, Tuning, estimate, mean};

pub(crate) use antithetic::{Anchor, check};
pub(crate) use geometric::SingleTerms;
pub(crate) use repeats::{Repeat, Repeats};
pub(crate) use routine::row;
pub(crate) use sample::Kept;
pub(crate) use survey::{Rules, Survey};
