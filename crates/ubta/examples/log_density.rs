//! A posterior mean from a log-density, with no burn-in to guess.
//!
//!     cargo run --release -p ubta --example log_density

use ubta::mcmc::RandomWalk;
use ubta::{Request, Threads};

const COUNTS: [f64; 5] = [2.0, 4.0, 3.0, 1.0, 5.0];

/// A Poisson rate with an exponential prior, up to a constant. The posterior is Gamma(16, 6).
fn log_posterior(at: &[f64]) -> f64 {
    match at[0] {
        rate if rate > 0.0 => {
            COUNTS.iter().map(|count| count * rate.ln() - rate).sum::<f64>() - rate
        }
        _ => f64::NEG_INFINITY,
    }
}

fn main() -> ubta::Result<()> {
    let sampler = RandomWalk::new(log_posterior, &[10.0])?;
    let report = sampler.estimate(|at| at[0], &Request::default(), &Threads::all())?;
    println!("mean rate: {} (exactly 2.66667)", report.estimates[0]);
    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
