//! The crate through its public interface.

mod auto_traits;
mod chains;
mod covariance;
mod data_layouts;
mod data_logs;
mod data_schemes;
mod data_times;
mod data_values;
mod downloads;
mod formulas;
mod gradients;
mod known_answers;
mod messages;
mod named_values;
mod no_panics;
mod released_paths;
mod settings;
mod support;
mod vectors;
mod workbooks;
