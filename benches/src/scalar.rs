//! The three chains as a Rust programmer would first write them: scalar code on rand_distr and ChaCha8.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Pareto, StandardNormal};
use ubta_speed::LENGTH;

/// The plain average of the chain with this name, and the steps taken.
pub fn run(name: &str, replications: u64) -> Result<(f64, u64)> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let pareto = Pareto::new(1.0, 7.0)?;
    let mean = match name {
        "garch" => average(
            replications,
            2e-5,
            |x| f64::from(x > 4e-5),
            |x| {
                let u: f64 = rng.sample(StandardNormal);
                1.2e-6 + x * (0.05 * u * u + 0.92)
            },
        ),
        "mh2" => average(
            replications,
            0.0,
            |x| x,
            |x| {
                let rate = if rng.random_bool(0.8875) { 1.775 } else { 0.225 };
                let (service, gap): (f64, f64) = (rng.sample(Exp1), rng.sample(Exp1));
                (x + service / rate - gap / 0.75).max(0.0)
            },
        ),
        _ => average(
            replications,
            0.0,
            |x| f64::from(x > 1.0),
            |x| {
                let (service, gap): (f64, f64) = (rng.sample(pareto), rng.sample(pareto));
                (x + (service - 1.0) - 1.25 * (gap - 1.0)).max(0.0)
            },
        ),
    };
    Ok((mean, replications * LENGTH))
}

fn average(
    replications: u64,
    start: f64,
    measure: impl Fn(f64) -> f64,
    mut step: impl FnMut(f64) -> f64,
) -> f64 {
    let mut total = 0.0;
    for _ in 0..replications {
        let mut x = start;
        for index in 0..LENGTH {
            if index >= LENGTH / 10 {
                total += measure(x);
            }
            x = step(x);
        }
    }
    total / (replications * (LENGTH - LENGTH / 10)) as f64
}
