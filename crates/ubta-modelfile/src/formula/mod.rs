//! Formulas, from parsed text to a program that works on whole columns.
//!
//! `lower` resolves names and builds a `graph`, in which constants are folded and equal parts
//! are shared. `compile` turns the graph into a `program` of loops.

mod compile;
mod continuity;
mod derivative;
mod evaluate;
mod graph;
mod growth;
mod lattice;
mod list;
mod lower;
mod point;
mod program;
mod range;
mod reverse;
mod rows;
mod vector;
mod with_data;

pub(crate) use compile::{Varies, compile, compile_mixed, compile_step};
pub(crate) use graph::{Graph, Id, Node, Threshold};
pub(crate) use growth::{degrees, degrees_along};
pub(crate) use list::{List, Lookup, outside};
pub(crate) use lower::{
    Average, Feature, Lowering, Meaning, Over, Reading, Role, Scope, Shape, Site, Totals, Vectors,
    constant,
};
pub(crate) use point::AtPoint;
pub(crate) use program::{Prepared, Program, Work};

pub(crate) use range::{ANY, Range};
pub(crate) use rows::copy_row;
pub(crate) use with_data::WithData;

/// What is known of one input of a graph.
#[derive(Clone, Debug)]
pub(crate) struct Facts {
    pub range: Range,
    /// Where its values lie, or those that it has with a positive probability.
    pub lattice: Option<ubta_models::Lattice>,
    /// If it may nearly always be 0: what holds when it is not, and about its size then.
    pub rare: Option<(String, f64)>,
}

impl Default for Facts {
    fn default() -> Self {
        Self { range: ANY, lattice: None, rare: None }
    }
}

/// The place of an item in a list, which gets it if it is new.
pub(crate) fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
