//! Tests of the public interface.

mod math;
mod multilevel;
mod streams;
mod support;
mod time_averages;
mod tuning;
