//! Formulas, from parsed text to a program that works on whole columns.
//!
//! `lower` resolves names and builds a `graph`, in which constants are folded and equal parts
//! are shared. `compile` turns the graph into a `program` of loops.

mod compile;
mod graph;
mod growth;
mod lower;
mod program;

pub(crate) use compile::{compile, compile_step};
pub(crate) use graph::{Graph, Id};
pub(crate) use growth::degree;
pub(crate) use lower::{Feature, Lowering, Meaning, Scope, constant};
pub(crate) use program::{Prepared, Program};
