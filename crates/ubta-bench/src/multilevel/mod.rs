//! Vihola (2018), "Unbiased estimators and multilevel Monte Carlo".

mod models;
pub mod stratification;
pub mod table;
