//! The cases of a sweep. Each is tried alone first, so that one bad setting cannot stop the others.

use std::sync::Arc;

use ubta_core::Driver;
use ubta_core::solve::ChainPlan;
use ubta_core::time_average::Plan;
use ubta_modelfile::Model;

use super::{Grid, Prepared};
use crate::advice::Advising;
use crate::error::{Error, Status};
use crate::study::{Case, Estimator, Notice};

/// With nothing asked for, a sweep stops at this many steps for each setting, or at this much work in
/// all. It usually runs on to where an event is so rare that 1% of it would take minutes.
const USUAL_STEPS: u64 = 50_000_000;
const USUAL_WORK: u64 = 1_000_000_000;

/// But slow settings get this many times what their pilots took.
const PILOT_MULTIPLE: u64 = 16;

/// How many of a fixed plan's runs a setting must get through alone.
const TRIAL_RUNS: u64 = 16;

/// How to tell which settings can run.
#[derive(Clone, Copy)]
pub(super) enum Screening<'a> {
    /// Try each on this driver.
    Trial(&'a dyn Driver, Advising<'a>),
    /// Refuse those that these cases refuse.
    Earlier(&'a [Case]),
}

impl Prepared {
    /// The study of a grid's cases. Only a sweep's are screened.
    pub(super) fn of(grid: &Grid, method: Estimator, screening: Screening) -> Result<Self, Error> {
        let (mut prepared, mut cause, is_sweep) =
            (Self::new(grid.file.clone(), method), None::<Error>, grid.is_sweep());
        for (case, model) in grid.cases.iter().cloned() {
            let model = match screening {
                _ if !is_sweep => model,
                Screening::Trial(driver, advising) => {
                    model.and_then(|model| prepared.try_alone(model, driver, advising))
                }
                Screening::Earlier(cases) => {
                    let earlier = cases.iter().find(|earlier| earlier.setting == case.setting);
                    if let Some(refused) = earlier.filter(|earlier| earlier.refusal.is_some()) {
                        prepared.study.cases.push(refused.clone());
                        continue;
                    }
                    model
                }
            };
            match model {
                Ok(model) => prepared.add(case.setting, model)?,
                Err(error) if !is_own(&error) => return Err(error),
                Err(error) => {
                    // To be unstable is a finding in a sweep, and calls for no advice.
                    let refusal = Some(match error.code {
                        "unstable" => Notice::new(error.code, &error.message),
                        _ => Notice::of(&error),
                    });
                    // If a larger budget would let some setting run, that is the thing to say.
                    if cause
                        .as_ref()
                        .is_none_or(|first| error.refuses_budget() && !first.refuses_budget())
                    {
                        cause = Some(error.about(&format!("at {}", case.label())));
                    }
                    prepared.study.cases.push(Case { refusal, ..case });
                }
            }
        }
        match cause {
            Some(error) if prepared.models.is_empty() => Err(error.about("no setting can run")),
            _ => Ok(prepared),
        }
    }

    /// Caps the steps of a sweep for which the user named neither a precision nor a budget.
    pub(super) fn cap_sweep(&mut self) {
        let study = &mut self.study;
        if let Estimator::Auto(request) = &mut study.method {
            let usual = USUAL_STEPS.min(USUAL_WORK / study.step_cost.max(1));
            request.steps = Some(usual.max(self.longest_trial.saturating_mul(PILOT_MULTIPLE)));
        }
    }

    /// Gives the model back if it passes the first pilot, or else a few of the fixed plan's runs.
    fn try_alone(
        &mut self,
        model: Arc<Model>,
        driver: &dyn Driver,
        advising: Advising,
    ) -> Result<Arc<Model>, Error> {
        let mut alone = Self::single("", self.study.method.clone(), model)?;
        let (steps, verdict) = match alone.study.method.clone() {
            Estimator::Auto(request) => alone.solver().screen(&alone.study, &request, driver),
            Estimator::Fixed { name, plan, confidence } => {
                let Plan { seed, length, burn_in, replications, .. } = *plan.runs();
                let few = Plan::lr(length, burn_in, replications.min(TRIAL_RUNS))?.with_seed(!seed);
                alone.study.method =
                    Estimator::Fixed { name, plan: ChainPlan::from(few), confidence };
                let trial = alone.prove_stable(driver);
                let trial =
                    trial.and_then(|()| alone.solver().solve(&alone.study, driver, &mut |_, _| ()));
                (trial.as_ref().map_or(0, |trial| trial.steps), trial.map(drop))
            }
        };
        self.study.trial_steps += steps;
        verdict.map_err(|error| alone.advised(error.explained(&alone.models), advising))?;
        self.longest_trial = self.longest_trial.max(steps);
        Ok(alone.models.remove(0))
    }
}

/// Whether an error belongs to one setting, and so leaves the others worth running.
fn is_own(error: &Error) -> bool {
    error.is_unstable() || error.status == Status::NoEstimate && !error.is_interruption()
}
