//! The library through its public interface.

mod cases;
mod data_error;
mod differences;
mod front_door;
mod posterior;
mod quantiles;
mod sde;
mod support;
