//! An SDE of one's own: the price of a call option, with no bias from the time step.
//!
//!     cargo run --release -p ubta --example sde

use ubta::models::sde::Sde;
use ubta::{Precision, Request, Threads, multilevel};

/// Black and Scholes's stock, dS = rS dt + σS dB.
struct Stock {
    rate: f64,
    volatility: f64,
}

impl Sde for Stock {
    fn start(&self) -> f64 {
        100.0
    }

    fn drift(&self, _time: f64, price: f64) -> f64 {
        self.rate * price
    }

    fn diffusion(&self, _time: f64, price: f64) -> f64 {
        self.volatility * price
    }
}

fn main() -> ubta::Result<()> {
    let discount = (-0.05f64).exp();
    let call = Stock { rate: 0.05, volatility: 0.2 }
        .payoff(1.0, |price| discount * (price - 100.0).max(0.0))?;
    let request = Request::precision(Precision::Absolute(0.02));
    let report = multilevel::estimate(&call, &request, &Threads::all())?;
    println!("call: {} (exactly 10.45058)", report.estimates[0]);
    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
