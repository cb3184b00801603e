//! Results as text. Nothing here computes or does I/O.

pub mod csv;
mod diagnostic;
pub mod digits;
pub mod json;
mod prose;
pub mod text;

pub use diagnostic::diagnostic;
