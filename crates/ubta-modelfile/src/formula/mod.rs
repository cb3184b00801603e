//! Formulas, from parsed text to a program that works on whole columns.
//!
//! `lower` resolves names and builds a `graph`, in which constants are folded and equal parts
//! are shared. `compile` turns the graph into a `program` of loops.

mod compile;
mod graph;
mod growth;
mod list;
mod lower;
mod program;

pub(crate) use compile::{compile, compile_step};
pub(crate) use graph::{Graph, Id, Threshold};
pub(crate) use growth::{degree, degrees};
pub(crate) use list::List;
pub(crate) use lower::{Average, Feature, Lowering, Meaning, Role, Scope, Site, constant};
pub(crate) use program::{Prepared, Program};
