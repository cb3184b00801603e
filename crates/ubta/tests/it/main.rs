//! The library through its public interface.

mod cases;
mod front_door;
mod support;
