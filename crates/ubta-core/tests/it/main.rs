//! Tests of the public interface.

mod any_chain;
mod couplings;
mod hamiltonian;
mod math;
mod mcmc;
mod means;
mod multilevel;
mod own_lanes;
mod short_blocks;
mod splitting;
mod streams;
mod support;
mod time_averages;
mod tuning;
mod units;
