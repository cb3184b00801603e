//! What the registry holds of an algorithm, and how any of them solves a study. There is no I/O here.

use std::any::{Any, TypeId};
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};
use ubta_core::job::Summary;
use ubta_core::solve::{self, Algorithm, ChainPlan, Problem, Solution, Tuning};
use ubta_core::{Driver, Error as CoreError, Request};
use ubta_modelfile::Model;
use ubta_parallel::{Run, SavedPlan};

use crate::description::Describe;
use crate::error::{Error, Result};
use crate::outcome::Outcome;
use crate::study::Study;

type Merge = fn(&Run, Option<&Saved>, &Study, &Summary) -> Option<Result<Outcome>>;

pub struct Family {
    /// The type of its models' [`dynamics`](Model::dynamics).
    pub simulates: Option<TypeId>,
    /// Whether a user may choose, save and load its plans, and turn off control variates.
    pub takes_plans: bool,
    /// Whether its pilots wait for copies to meet.
    pub takes_pilot_limit: bool,
    /// Whether its draws may come from scrambled points.
    pub takes_points: bool,
    /// Whether it has a choice of samplers, one of them with control variates.
    pub takes_samplers: bool,
    pub solver: fn(Subject<'_>) -> Box<dyn Solver + '_>,
    /// [`merge`], for its tuning.
    pub merge: Merge,
}

/// The plan of a main job that a file holds, whichever version chose it.
pub type Saved = SavedPlan<Value>;

/// What is to be simulated.
pub struct Subject<'a> {
    /// One for each case that runs.
    pub models: &'a [Arc<Model>],
    /// What errors call each. It is empty outside a sweep.
    pub labels: Vec<String>,
    /// The user's plan, if pilots are not to choose one.
    pub plan: Option<&'a ChainPlan>,
}

impl<'a> Subject<'a> {
    pub fn dynamics<T: Any>(&self) -> impl Iterator<Item = &'a T> + use<'a, T> {
        self.models.iter().filter_map(|model| model.dynamics()?.downcast_ref())
    }
}

/// Hears of a tuning before its main job runs: the pilots' steps, and a way to get it as a shard holds it.
pub type Listener<'a> = dyn FnMut(u64, &dyn Fn() -> Box<RawValue>) + 'a;

/// Any [`Algorithm`], for a study. Its errors name their measure.
pub trait Solver {
    fn step_cost(&self) -> u64;

    fn is_random(&self) -> bool;

    fn screen(&self, study: &Study, request: &Request, driver: &dyn Driver) -> (u64, Result<()>);

    /// Runs the pilots, and then the main job.
    fn solve(&self, study: &Study, driver: &dyn Driver, tuned: &mut Listener) -> Result<Outcome>;

    /// Runs a saved plan, if it is this algorithm's.
    fn finish(&self, study: &Study, saved: &Saved, driver: &dyn Driver) -> Option<Result<Outcome>>;

    /// See [`solve::advise`].
    fn advise(&self, study: &Study, error: CoreError, driver: &dyn Driver) -> CoreError;
}

impl<A: Algorithm<Tuning: Describe>> Solver for A {
    fn step_cost(&self) -> u64 {
        Algorithm::step_cost(self)
    }

    fn is_random(&self) -> bool {
        Algorithm::is_random(self)
    }

    fn screen(&self, study: &Study, request: &Request, driver: &dyn Driver) -> (u64, Result<()>) {
        let (steps, verdict) = solve::screen(self, &study.problem(), request, driver);
        (steps, verdict.map_err(|error| study.blame(error)))
    }

    fn solve(&self, study: &Study, driver: &dyn Driver, tuned: &mut Listener) -> Result<Outcome> {
        let tuning = solve::tune(self, &study.problem(), &study.method.request(), driver);
        run(self, &tuning.map_err(|error| study.blame(error))?, study, driver, tuned)
    }

    fn finish(&self, study: &Study, saved: &Saved, driver: &dyn Driver) -> Option<Result<Outcome>> {
        with_saved(study, saved, |tuning, problem| solve::run(self, tuning, problem, driver))
    }

    fn advise(&self, study: &Study, error: CoreError, driver: &dyn Driver) -> CoreError {
        solve::advise(self, &study.problem(), &study.method.request(), error, driver)
    }
}

/// Tells the listener of a tuning, and runs its main job.
pub fn run<A: Algorithm<Tuning: Describe>>(
    algorithm: &A,
    tuning: &A::Tuning,
    study: &Study,
    driver: &dyn Driver,
    tuned: &mut Listener,
) -> Result<Outcome> {
    let problem = study.problem();
    tuned(tuning.findings(&problem)?.steps, &|| {
        to_raw_value(tuning).expect("a tuning is plain data")
    });
    Outcome::new(study, solve::run(algorithm, tuning, &problem, driver), tuning.describe())
}

/// The outcome of a saved plan, which `main` solves with.
fn with_saved<T: Tuning + Describe>(
    study: &Study,
    saved: &Saved,
    main: impl FnOnce(&T, &Problem) -> ubta_core::Result<Solution>,
) -> Option<Result<Outcome>> {
    let problem = study.problem();
    let tuning = T::saved(&saved.plan, &problem, study.method.confidence(), &saved.pilots)?;
    Some(
        tuning
            .map_err(Error::from)
            .and_then(|own| Outcome::new(study, main(&own, &problem), own.describe())),
    )
}

/// The outcome of a run's shards, if the tuning that they hold is one of these, or else the plan that is `saved`.
pub fn merge<T: Tuning + Describe>(
    run: &Run,
    saved: Option<&Saved>,
    study: &Study,
    summary: &Summary,
) -> Option<Result<Outcome>> {
    let merged = |tuning: &T, problem: &Problem| solve::merge(tuning, problem, summary);
    if let Some(saved) = saved {
        return with_saved(study, saved, merged);
    }
    let tuning: T = tuning_in(run)?;
    Some(Outcome::new(study, merged(&tuning, &study.problem()), tuning.describe()))
}

/// The tuning that a run's shards hold, if it is of this type.
pub fn tuning_in<T: DeserializeOwned>(run: &Run) -> Option<T> {
    #[derive(Deserialize)]
    struct Notes<T> {
        tuning: T,
    }

    run.notes().map(|Notes { tuning }| tuning)
}
