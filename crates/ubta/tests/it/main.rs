//! The library through its public interface.

mod front_door;
mod support;
