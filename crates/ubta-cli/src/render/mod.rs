//! Results as text. Nothing here simulates or does I/O.

pub mod bias;
pub mod csv;
mod diagnostic;
pub mod digits;
pub mod fit;
pub mod html;
pub mod json;
mod plot;
mod prose;
pub mod text;

pub use diagnostic::diagnostic;
