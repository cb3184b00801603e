//! Steady-state means of a Markov chain, with no initialization bias (Kahalé 2022).
//!
//! | Item | For |
//! |---|---|
//! | [`estimate`] | Means to a precision or on a budget, with nothing to choose |
//! | [`answer`] | The same, with quantiles too |
//! | [`estimate_function`], [`answer_function`] | The same two, for a function of the means, such as a ratio |
//! | [`Tuning`], [`FunctionTuning`] | Any of those in two calls: the pilots, and then the run |
//! | [`bias_profile`] | A plain average's bias against run length, and the warm-up that is enough |
//! | [`Plan`] | The paper's LR, ULR and SULR with your own parameters, or a plan that was chosen earlier |
//! | [`Bounds`] | The paper's bounds and levels, where the rate of forgetting is known |

pub(crate) mod auto;
mod bounds;
mod controls;
mod correction;
mod diagnose;
mod front;
mod layout;
mod outcome;
mod plan;
mod profile;

mod routine;
mod runs;
mod series;
pub(crate) mod walker;

pub use crate::problem::Question;
pub use auto::{FunctionDetails, FunctionPlan, FunctionTuning, Tuning};
pub use bounds::Bounds;
pub use front::{answer, answer_function, estimate, estimate_function};
pub use outcome::Details;
pub use plan::{Correction, Coupling, Draws, Plan, Share};
pub use profile::{BiasAtLength, BiasProfile, bias_profile};
