//! This package is the `ubta-bench` program. Its library only shares some chains with ubta's benchmarks, and
//! may change in any version.

#[doc(hidden)]
pub mod chains;
