//! What all pilots share. A pilot is a job that only informs the plan, so whatever it finds, it adds no bias.

mod advice;
mod ledger;
mod precision;

pub(crate) use advice::confirmed;
pub use ledger::Ledger;
pub(crate) use ledger::{Pilot, steps_of};
pub(crate) use precision::{Aim, GREATEST_MARGIN, PilotMean, Target, safety_margin};
