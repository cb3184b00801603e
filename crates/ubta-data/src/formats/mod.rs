//! From a file's bytes to a grid of cells, whatever its format.

mod container;
pub(crate) mod delimited;
pub(crate) mod grid;
mod levels;
pub(crate) mod packed;
pub(crate) mod source;
pub(crate) mod workbook;
