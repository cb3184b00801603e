//! The one interface of every estimator.
//!
//! ```text
//! problem → Algorithm::tune → Algorithm::simulate → Tuning::read → estimands → checks → solution
//! ```
//!
//! An [`Algorithm`] knows only the means of columns. Quantiles, functions of means and differences are laid out as
//! columns before it runs, and read off them afterwards. One whose draws are independent needs only be a [`Sampler`].

mod findings;
mod sampler;

pub use findings::Findings;
pub use sampler::{Draws, Sampler};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::estimands::{Layout, Solution};
use crate::job::{Simulated, Stage, Summary};
use crate::pilot::confirmed;
use crate::problem::Problem;
use crate::{Confidence, Driver, Error, Request, Result};

/// A way to estimate, on one model or on the settings of a sweep. Its errors count the model's outputs.
pub trait Algorithm {
    /// Its plan, with what the pilots found.
    type Tuning: Tuning;

    /// See [`Process::step_cost`](crate::Process::step_cost).
    fn step_cost(&self) -> u64;

    /// Whether the model draws any noise.
    fn is_random(&self) -> bool {
        true
    }

    /// Runs only the pilots that tell whether there can be an answer at all. Gives their steps and their verdict.
    fn screen(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> (u64, Result<()>);

    /// Runs the pilots, and chooses the plan.
    fn tune(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self::Tuning>;

    /// Lays the plan out as the main job, and gives that to the driver.
    fn simulate(
        &self,
        tuning: &Self::Tuning,
        layout: &Layout,
        driver: &dyn Driver,
    ) -> Result<Simulated>;
}

/// A plan with what its pilots found. Shards hold it, and merge with no model.
pub trait Tuning: Serialize + DeserializeOwned {
    /// For the plan of a main job that was saved after these pilots, whichever version ran them. There is none if
    /// the plan is another algorithm's.
    fn saved(
        plan: &Value,
        problem: &Problem,
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Option<Result<Self>>;

    /// The part that every algorithm has.
    fn findings(&self, problem: &Problem) -> Result<Findings>;

    /// Checks that a summary from elsewhere is that of the whole main job.
    fn whole(&self, layout: &Layout, summary: &Summary) -> Result<Simulated>;

    /// An estimate of each of the main job's columns.
    fn read(&self, layout: &Layout, simulated: &Simulated) -> Result<Solution>;
}

/// [`Algorithm::screen`], with errors that count the estimands.
pub fn screen(
    algorithm: &impl Algorithm,
    problem: &Problem,
    request: &Request,
    driver: &dyn Driver,
) -> (u64, Result<()>) {
    let (steps, verdict) = algorithm.screen(problem, request, driver);
    (steps, verdict.map_err(|error| problem.blame(error)))
}

/// [`Algorithm::tune`], likewise.
pub fn tune<A: Algorithm>(
    algorithm: &A,
    problem: &Problem,
    request: &Request,
    driver: &dyn Driver,
) -> Result<A::Tuning> {
    algorithm.tune(problem, request, driver).map_err(|error| problem.blame(error))
}

/// The same error, but that a budget which it advises is one that will not be refused in turn.
pub fn advise(
    algorithm: &impl Algorithm,
    problem: &Problem,
    request: &Request,
    error: Error,
    driver: &dyn Driver,
) -> Error {
    let tune = |request: &Request| algorithm.tune(problem, request, driver).map(drop);
    confirmed(error, request, algorithm.step_cost(), tune)
}

/// Runs the main job, and answers the problem.
pub fn run<A: Algorithm>(
    algorithm: &A,
    tuning: &A::Tuning,
    problem: &Problem,
    driver: &dyn Driver,
) -> Result<Solution> {
    solve(tuning, problem, |layout| algorithm.simulate(tuning, layout, driver))
}

/// The same answers, from the summary of a main job that ran elsewhere.
pub fn merge(tuning: &impl Tuning, problem: &Problem, summary: &Summary) -> Result<Solution> {
    solve(tuning, problem, |layout| tuning.whole(layout, summary))
}

fn solve(
    tuning: &impl Tuning,
    problem: &Problem,
    main_job: impl FnOnce(&Layout) -> Result<Simulated>,
) -> Result<Solution> {
    let findings = tuning.findings(problem)?;
    let layout = Layout::new(problem, &findings.columns)?;
    let simulated = main_job(&layout).map_err(|error| problem.blame(error))?;
    let columns = tuning.read(&layout, &simulated).map_err(|error| problem.blame(error))?;
    Ok(findings.complete(problem, layout.read(columns, findings.confidence), &simulated.summary))
}
