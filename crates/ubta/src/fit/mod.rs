//! From data to a model file.

mod condition;
pub mod garch;
pub mod queue;
