//! The study of an SDE or a posterior, tuned and then run. There is no I/O here.

use serde::{Deserialize, Serialize};
use serde_json::json;
use ubta_core::draws::{self, Main, Origin, SideBySide, Wanted};
use ubta_core::job::{Choices, Summary};
use ubta_core::mcmc::{CoupledKernel, Lagged, Position, RandomWalk, Survey};
use ubta_core::multilevel::{self, LevelSource};
use ubta_core::time_average::Question;
use ubta_core::{Driver, Error as CoreError, Request};
use ubta_modelfile::{Equation, Posterior};

use crate::error::{Error, Result};
use crate::functions::Functions;
use crate::outcome::{Outcome, RunPlan};
use crate::study::{Estimator, Study};

/// With no budget, a posterior may take so many steps for each variable, and for two more, however slow they are.
const STEPS_A_VARIABLE: u64 = 500_000;

/// The models of a study, one for each case that runs.
pub enum Drawn<'a> {
    Equations(Vec<&'a Equation>),
    Posteriors(Vec<&'a Posterior>),
}

/// A plan with what its pilots found. Shards hold it, so no name may change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DrawsTuning {
    setup: Setup,
    tuning: draws::Tuning,
}

/// What pilots settled about the models, before any measure was looked at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Setup {
    /// The steps of level 0. The settings of a sweep have the same, and so share their Brownian motion.
    CoarsestSteps(u64),
    /// One for each case that runs.
    Surveys(Vec<Survey>),
}

fn walk(
    posterior: &Posterior,
) -> Result<RandomWalk<impl Fn(&[f64]) -> f64 + Sync + '_>, CoreError> {
    let walk = RandomWalk::new(|at: &[f64]| posterior.log_density(at), posterior.start())?;
    Ok(walk.with_density_cost(posterior.cost()))
}

impl Drawn<'_> {
    pub fn step_cost(&self) -> Result<u64, CoreError> {
        match self {
            Self::Equations(all) => Ok(all.iter().map(|own| own.payoff().step_cost()).sum()),
            Self::Posteriors(all) => all.iter().map(|own| Ok(walk(own)?.step_cost())).sum(),
        }
    }

    /// The same request with its budget spelled out.
    fn budgeted(&self, request: &Request) -> Result<Request, CoreError> {
        let least = match self {
            Self::Posteriors(all) if request.steps.is_none() => {
                STEPS_A_VARIABLE * (all[0].start().len() as u64 + 2)
            }
            _ => 0,
        };
        Ok(request.with_steps(request.budget(self.step_cost()?)?.max(least)))
    }

    /// Runs each model's own pilots. Their steps are counted as a sweep's are, for one setting.
    fn set_up(
        &self,
        wanted: Wanted,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<(Setup, u64), CoreError> {
        let mean = |steps: Vec<u64>| steps.iter().sum::<u64>() / steps.len() as u64;
        match self {
            Self::Equations(all) => {
                let search =
                    |own: &&Equation| multilevel::coarsest_level(&own.ends(), request, driver);
                let (levels, steps): (Vec<_>, _) =
                    all.iter().map(search).collect::<Result<_, _>>()?;
                Ok((Setup::CoarsestSteps(1 << levels.into_iter().fold(0, u32::max)), mean(steps)))
            }
            Self::Posteriors(all) => {
                let survey = |own: &&Posterior| match walk(own)?.survey(request, driver)? {
                    survey if own.is_improper(&survey.starts) => Err(CoreError::ImproperDensity),
                    survey if wanted.function.outputs() > 0 => Ok(survey.for_functions()),
                    survey => Ok(survey),
                };
                let surveys: Vec<_> = all.iter().map(survey).collect::<Result<_, _>>()?;
                let steps = mean(surveys.iter().map(|survey| survey.steps).collect());
                Ok((Setup::Surveys(surveys), steps))
            }
        }
    }

    /// Gives `work` the models' draws, and all that a saved file must hold to make the same again.
    fn with_origin<T>(
        &self,
        setup: &Setup,
        work: impl FnOnce(Origin, &Choices) -> Result<T, CoreError>,
    ) -> Result<T, CoreError> {
        let mismatch = || CoreError::parameter("the tuning", "another model's", "this model's");
        match (self, setup) {
            (Self::Equations(all), &Setup::CoarsestSteps(steps)) => {
                let payoffs = all.iter().map(|own| own.payoff().with_coarsest_steps(steps));
                let source = SideBySide(payoffs.collect::<Result<_, _>>().map_err(|_| mismatch())?);
                work(Origin::Levels(&source), &[("coarsest_steps", steps.into())])
            }
            (Self::Posteriors(all), Setup::Surveys(surveys)) => {
                let routines = all.iter().zip(surveys).map(|(&own, survey)| {
                    let measure = |at: &Position, values: &mut [f64]| own.measure(at, values);
                    let (walk, schedule) = (walk(own)?.surveyed(survey)?, survey.schedule);
                    Ok(Lagged::with_outputs(walk, schedule, own.outputs(), measure))
                });
                let routine = SideBySide(routines.collect::<Result<_, CoreError>>()?);
                let sampler = |survey: &Survey| {
                    json!({
                        "starts": survey.starts, "proposal_factor": survey.proposal_factor,
                        "schedule": survey.schedule,
                    })
                };
                work(
                    Origin::Values(&routine),
                    &[("samplers", surveys.iter().map(sampler).collect())],
                )
            }
            _ => Err(mismatch()),
        }
    }
}

impl DrawsTuning {
    pub fn new(study: &Study, models: &Drawn, driver: &dyn Driver) -> Result<Self> {
        let Estimator::Auto(request) = &study.method else {
            return Err(Error::spelled(|s| {
                Error::usage(format!("an SDE or a posterior needs {} auto", s.option("method")))
            }));
        };
        with_wanted(study, |wanted| {
            let request = models.budgeted(request)?;
            let (setup, spent) = models.set_up(wanted, &request, driver)?;
            let tuning = models.with_origin(&setup, |origin, _| {
                draws::Tuning::new(origin, wanted, (&request, spent), driver)
            })?;
            Ok(Self { setup, tuning })
        })
    }

    pub fn pilot_steps(&self) -> u64 {
        self.tuning.pilot_steps()
    }

    pub fn run(&self, study: &Study, models: &Drawn, driver: &dyn Driver) -> Result<Outcome> {
        with_wanted(study, |wanted| {
            models.with_origin(&self.setup, |origin, choices| {
                self.finish(study, wanted, Main::Run(origin, choices, driver))
            })
        })
    }

    /// The same outcome, from the summary of a main job that ran elsewhere.
    pub fn read(&self, study: &Study, summary: &Summary) -> Result<Outcome> {
        with_wanted(study, |wanted| self.finish(study, wanted, Main::Done(study.outputs, summary)))
    }

    fn finish(&self, study: &Study, wanted: Wanted, main: Main) -> Result<Outcome, CoreError> {
        let report = self.tuning.finish(wanted, main)?;
        let plan = RunPlan::Draws(self.setup.clone(), self.tuning.plan());
        Ok(Outcome::new(study, &report, plan, &[]).with_differences(&report.details))
    }
}

/// Gives `work` the study's measures, and names the measure in any error.
fn with_wanted<T>(study: &Study, work: impl FnOnce(Wanted) -> Result<T, CoreError>) -> Result<T> {
    let output = |question| match question {
        Question::Mean(output) => Ok(output),
        _ => Err(Error::usage("only a chain has quantiles")),
    };
    let means: Vec<_> = study.questions().into_iter().map(output).collect::<Result<_>>()?;
    let (function, pairs) = (Functions::of(study), study.compared());
    work(Wanted { means: &means, function: &function, pairs: &pairs }).map_err(
        |error| match error {
            CoreError::NonFiniteFunction { .. } => study.blame(error),
            _ => study.blame_reader(error),
        },
    )
}
