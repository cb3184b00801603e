//! Monte Carlo estimates with no bias.

mod error;
mod estimate;
pub mod job;
pub mod math;
pub mod mcmc;
pub mod means;
mod model;
pub mod multilevel;
mod random;
mod request;
mod summary;
pub mod time_average;
mod vector;
mod warning;

pub use error::{Error, Result};
pub use estimate::{Confidence, Estimate, Report};
pub use job::{Driver, Serial};
pub use model::{Chain, Lanes, Mapped, Output, Process, Side, Transform, relative_distance};
pub use random::{Stream, Word, variate};
pub use request::{Precision, Request};
pub use summary::Moments;
pub use vector::{Buffer, Isa};
pub use warning::Warning;
