//! Which rows of a grid are the header and the data, and how a bad cell among them is reported.

pub(crate) mod fault;
mod header;
mod headerless;
pub(crate) mod summary;
pub(crate) mod table;
