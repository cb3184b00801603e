//! One module for each subcommand.

mod run;

pub use run::run;
