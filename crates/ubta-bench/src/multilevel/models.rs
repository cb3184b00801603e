//! The paper's four equations, each with its exact answer.

use anyhow::Result;
use ubta_core::math::exp;
use ubta_models::sde::{Cir, Gbm, Heston, ModifiedGbm, Payoff, Sde};

pub struct Model {
    /// Its name in CSV files.
    pub name: &'static str,
    pub title: &'static str,
    pub source: Payoff<'static>,
    pub exact: f64,
}

/// The calls' prices come from Black and Scholes's formula, the noncentral χ² distribution and Heston's integral.
pub fn all() -> Result<[Model; 4]> {
    let discount = exp(-0.05);
    let call = |strike: f64| move |x: f64| discount * (x - strike).max(0.0);
    let gbm = Gbm::new(0.05, 0.2, 1.0)?.payoff(1.0, call(1.0))?;
    // The paper starts Heston's variance at 0, but its price is the one for 0.04.
    let cir = Cir::new(5.0, 0.04, 0.25, 0.04)?;
    let heston = Heston::new(0.05, cir, -0.5, 1.0)?.payoff(1.0, call(1.0))?;
    let modified = ModifiedGbm::new(0.1, 1.0)?.payoff(1.0, |x| x)?;
    let model = |name, title, source, exact| Model { name, title, source, exact };
    Ok([
        model("gbm", "gBM", gbm, 0.104_505_835_722),
        model("cir", "CIR", cir.payoff(1.0, call(0.03))?, 0.011_426_559_070),
        model("heston", "Heston", heston, 0.104_596_716_646),
        model("modified_gbm", "modified gBM", modified, exp(1.0 / 3.0)),
    ])
}
