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
pub(crate) use growth::{degrees, degrees_along};
pub(crate) use list::List;
pub(crate) use lower::{
    Average, Feature, Lowering, Meaning, Over, Role, Scope, Site, Totals, constant,
};
pub(crate) use point::AtPoint;
pub(crate) use program::{Prepared, Program, Work};

/// The place of an item in a list, which gets it if it is new.
pub(crate) fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
