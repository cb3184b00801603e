//! The library through its public interface.

mod advice;
mod cases;
mod data_error;
mod differences;
mod front_door;
mod hierarchies;
mod honesty;
mod horizons;
mod limits;
mod options;
mod posterior;
mod quantiles;
mod rare_events;
mod sde;
mod support;
mod tails;
mod vectors;
