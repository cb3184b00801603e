//! The race on a call centre whose callers hang up.

use anyhow::Result;
use ubta_core::time_average::{Plan, estimate};
use ubta_core::{Process, Request, Serial};
use ubta_models::{Distribution, Queue};

use crate::chains::lap;
use crate::peers::Peers;
use crate::race::{Expected, Goal, Race};

const MEAN_PATIENCE: f64 = 300.0;

/// The plain average has so many runs of so many steps, and Ciw one run of so many.
const RUNS: (u64, u64) = (2048, 10_000);
const CIW_CUSTOMERS: u64 = 40_000;

/// The mean wait, and the standard deviation of one run's average, which are known only by simulation.
fn reference(queue: &dyn Process) -> Result<(f64, f64)> {
    let mean = estimate(queue, &Request::steps(20_000_000), &Serial)?.estimates[0].value;
    let runs = Plan::lr(RUNS.1, RUNS.1 / 50, 256)?.with_seed(2).run(queue, &Serial)?;
    Ok((mean, runs.estimates[0].std_error.unwrap_or(0.0) * 16.0))
}

pub fn enter<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    let patience = Distribution::exponential(1.0 / MEAN_PATIENCE)?;
    for (name, patience) in
        [("8 agents: ubta", None), ("8 agents: ubta with patience", Some(patience))]
    {
        let (arrivals, is_patient) =
            (Distribution::exponential(120.0 / 3600.0)?, patience.is_some());
        let service = Distribution::lognormal_with_moments(180.0, 150.0)?;
        let queue = Queue::with_limits(arrivals, service, 8, patience, None)?;
        let ((mean, spread), plan) = (reference(&queue)?, Plan::lr(RUNS.1, RUNS.1 / 50, RUNS.0)?);
        race.enter(name, Expected(mean, spread / (RUNS.0 as f64).sqrt()), move || {
            lap(&plan, &queue, &Serial)
        });
        if is_patient && peers.has("ciw") {
            // With exponential patience, the share that abandons is the mean wait over the mean patience. It is noisier.
            let error = 2.0 * spread * (RUNS.1 as f64 / CIW_CUSTOMERS as f64).sqrt();
            let share = Expected(mean / MEAN_PATIENCE, error / MEAN_PATIENCE);
            race.enter("8 agents: Ciw with patience", share, || {
                peers.run("ciw", &CIW_CUSTOMERS.to_string())
            });
        }
    }
    race.compare("8 agents: ubta with patience", "8 agents: ubta", Goal::AtMost(1.6));
    race.compare(
        "8 agents: Ciw with patience",
        "8 agents: ubta with patience",
        Goal::AtLeast(1000.0),
    );
    Ok(())
}
