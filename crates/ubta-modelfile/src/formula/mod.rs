//! Formulas, from parsed text to a program that works on whole columns.
//!
//! `lower` resolves names and builds a `graph`, in which constants are folded and equal parts
//! are shared. `compile` turns the graph into a `program` of loops.

mod compile;
mod derivative;
mod graph;
mod growth;
mod list;
mod lower;
mod point;
mod program;

pub(crate) use compile::{Varies, compile, compile_mixed, compile_step};
pub(crate) use graph::{Graph, Id, Node, Threshold};
pub(crate) use growth::{degree, degrees};
pub(crate) use list::List;
pub(crate) use lower::{
    Average, Feature, Lowering, Meaning, Over, Role, Scope, Site, Totals, constant,
};
pub(crate) use point::AtPoint;
pub(crate) use program::{Prepared, Program};
