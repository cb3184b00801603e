//! The crate through its public interface.

mod chains;
mod distributions;
#[cfg(feature = "fit")]
mod garch_fit;
mod sde;
mod sde_paths;
