//! A function of steady-state means: the wait of those who wait at all, which is a ratio.
//!
//!     cargo run --release -p ubta --example function_of_means

use ubta::models::{Distribution, Queue};
use ubta::time_average::FunctionTuning;
use ubta::{Request, Threads};

fn main() -> ubta::Result<()> {
    let queue = Queue::new(Distribution::exponential(0.8)?, Distribution::exponential(1.0)?, 1)?;
    let (waits, threads) = (queue.measure(|&wait| (wait, wait > 0.0)), Threads::all());
    let ratio = |means: &[f64]| means[0] / means[1];

    // `time_average::estimate_function` does these two steps in one call.
    let tuning = FunctionTuning::new(&waits, &[], &ratio, &Request::default(), &threads)?;
    println!("the pilots took {} steps", tuning.pilot_steps());
    let report = tuning.run(&waits, &ratio, &threads)?;
    println!("wait if delayed: {} (exactly 5)", report.estimates[0]);
    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
