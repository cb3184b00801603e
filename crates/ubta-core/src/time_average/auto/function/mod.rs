//! Functions of long-run means: Wang and Wang's estimator on top of Kahalé's.

mod designer;
mod plan;
mod run;
mod tuning;

pub use plan::FunctionPlan;
pub use run::FunctionDetails;
pub use tuning::FunctionTuning;
