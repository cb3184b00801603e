//! Kahalé (2022), "Unbiased time-average estimators for Markov chains".

pub mod gaussian;
mod reference;
pub mod tables;
pub mod tuning;
