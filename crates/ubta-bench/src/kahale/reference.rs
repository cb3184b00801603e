//! The figures that the paper prints, and the exact biases.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// A row of Table 1, 4 or 7.
#[derive(Deserialize)]
pub struct BiasRow {
    pub table: u8,
    pub model: String,
    pub k: u64,
    pub burn_in: u64,
    pub abs_bias: f64,
    pub std: f64,
    pub cost: f64,
}

/// A row of one of the other tables.
#[derive(Deserialize)]
pub struct MethodRow {
    pub table: u8,
    pub model: String,
    pub k: u64,
    pub burn_in: u64,
    pub method: String,
    pub mu: f64,
    pub std: f64,
    pub rmse: f64,
    pub cost: f64,
    pub cost_x_mse: f64,
}

#[derive(Deserialize)]
struct ExactBias {
    model: String,
    k: u64,
    burn_in: u64,
    bias: f64,
}

fn parse<R: DeserializeOwned>(text: &str) -> Result<Vec<R>> {
    Ok(csv::Reader::from_reader(text.as_bytes()).deserialize().collect::<Result<_, _>>()?)
}

pub fn bias_rows() -> Result<Vec<BiasRow>> {
    parse(include_str!("../../data/published-bias-tables.csv"))
}

pub fn method_rows() -> Result<Vec<MethodRow>> {
    parse(include_str!("../../data/published-method-tables.csv"))
}

/// The plain average's bias, from solving the chain on a grid. Below 10⁻⁹ it is given as 0.
pub fn exact_bias(model: &str, k: u64, burn_in: u64) -> Result<f64> {
    let rows: Vec<ExactBias> = parse(include_str!("../../data/exact-bias.csv"))?;
    let row =
        rows.iter().find(|row| (row.model.as_str(), row.k, row.burn_in) == (model, k, burn_in));
    Ok(row.with_context(|| format!("no exact bias for {model} at k = {k}"))?.bias)
}
