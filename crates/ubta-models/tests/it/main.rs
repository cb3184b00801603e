//! The crate through its public interface.

mod bounds;
mod chains;
mod controls;
mod distributions;
mod functions_of_means;
#[cfg(feature = "fit")]
mod garch_fit;
mod networks;
mod queue_limits;
mod ratios;
mod sde;
mod sde_paths;
mod support;
