//! Chooses a plan from pilots, whose draws never enter the estimate.

mod algorithm;
mod couplings;
mod design;
mod diagnostic;
mod fit;
mod forgetting;
mod forks;
mod function;
mod given;
mod locate;
mod long_round;
mod meeting;
mod period;
mod pilots;
mod round;
mod sizing;
mod spreading;
mod tuning;
mod watch;

pub use algorithm::{TimeAverage, Tuned, WholePlan};
pub(crate) use forgetting::Forgetting;
pub use function::{FunctionDetails, FunctionPlan, FunctionTuning};
pub(super) use pilots::Pilots;
pub use tuning::Tuning;
