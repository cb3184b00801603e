//! The registry: from a kind of model to its algorithm.
//!
//! Only what chains alone have, such as a plan of the user's or a bias profile, names an algorithm elsewhere.

mod family;
mod independent;
mod splitting;
pub mod time_average;

#[cfg(test)]
#[path = "../../tests/toy/mod.rs"]
mod toy;

use std::any::TypeId;

use ubta_modelfile::Model;

pub use self::family::{Family, Saved, Solver, Subject};

pub static FAMILIES: &[Family] = &[
    splitting::CHAINS,
    independent::EQUATIONS,
    independent::POSTERIORS,
    independent::HORIZONS,
    #[cfg(test)]
    toy::FAMILY,
];

/// The family of the tables that simulate this.
pub fn family(simulates: Option<TypeId>) -> &'static Family {
    FAMILIES.iter().find(|family| family.simulates == simulates).expect("every table has a family")
}

pub fn of(model: &Model) -> &'static Family {
    family(model.dynamics().map(|own| (*own).type_id()))
}

/// The algorithm for these models, which are all of one table.
pub fn solver(subject: Subject<'_>) -> Box<dyn Solver + '_> {
    (of(&subject.models[0]).solver)(subject)
}
