//! Random models whose answers are known. Each family marks as hard, from the model alone, those where a warning is fair.

pub mod birth_death;
mod finite;
mod garch;
mod gaussian;
mod general_service;
mod hierarchies;
mod lattice;
mod networks;
mod options;
mod posteriors;
mod rare;
mod recursions;
mod resampled;
pub mod schedules;
mod sde;
mod station;
mod tails;
mod vectors;

use super::dice::Dice;
use super::model::Model;

/// A name, and what draws a model.
pub type Family = (&'static str, fn(&mut Dice) -> Model);

/// A family's place here is part of its seeds, so a new one goes last.
pub const FAMILIES: [Family; 20] = [
    ("birth-death", birth_death::draw),
    ("general-service", general_service::draw),
    ("lattice", lattice::draw),
    ("jackson", networks::jackson),
    ("priorities", networks::priorities),
    ("finite", finite::draw),
    ("recursion", recursions::draw),
    ("garch", garch::draw),
    ("gaussian", gaussian::draw),
    ("sde", sde::draw),
    ("posterior", posteriors::draw),
    ("schedule", schedules::draw),
    ("resampled", resampled::draw),
    ("options", options::draw),
    ("vectors", vectors::draw),
    ("tails", tails::draw),
    ("regression", hierarchies::regression),
    ("groups", hierarchies::groups),
    ("rates", hierarchies::rates),
    ("rare", rare::draw),
];
