//! One module for each subcommand.

mod bias;
mod completions;
mod example;
mod fit;
mod merge;
mod report;
mod run;

pub use bias::bias;
pub use completions::completions;
pub use example::example;
pub use fit::fit_garch;
pub use merge::merge;
pub use run::run;
