//! From a run's settings to its method.

use std::time::{Duration, Instant};

use ubta_core::Driver;
use ubta_core::solve::WholePlan;
use ubta_core::time_average::Share;
use ubta_modelfile::ModelFile;

use super::Prepared;
use super::sweep::Screening;
use crate::error::Error;
use crate::settings::Settings;
use crate::study::{Estimator, Study};

impl Prepared {
    fn with_method(
        file: &ModelFile,
        settings: &Settings,
        method: Estimator,
        screening: Screening,
    ) -> Result<Self, Error> {
        match &settings.vary[..] {
            [] => Self::single(file, method),
            variations => Self::sweep(file, variations, method, screening),
        }
    }

    /// The run with all that a clock or a trial decides taken from an earlier study of it. Another machine
    /// or version might decide otherwise.
    pub fn like(file: &ModelFile, settings: &Settings, earlier: Study) -> Result<Self, Error> {
        let Study { method, cases, trial_steps, notes, .. } = earlier;
        let mut prepared = Self::with_method(file, settings, method, Screening::Earlier(&cases))?;
        prepared.study = Study { trial_steps, notes, ..prepared.study };
        Ok(prepared)
    }

    /// Settles everything about a run that may take `time` on `driver`. That gets only trials, whose draws are
    /// thrown away.
    pub fn settle(
        file: &ModelFile,
        settings: &Settings,
        time: Option<Duration>,
        driver: &dyn Driver,
    ) -> Result<Self, Error> {
        let start = Instant::now();
        let with = |method| Self::with_method(file, settings, method, Screening::Trial(driver));
        let mut prepared = with(settings.estimator()?)?;
        if matches!(prepared.study.method, Estimator::Fixed { .. }) && !prepared.study.is_sweep() {
            prepared.prove_stable(driver)?;
        }
        match (prepared.study.method.clone(), time) {
            (Estimator::Auto(request), Some(time)) => {
                let steps = prepared.steps_within(time, start, &request, driver)?;
                let mut request = request.with_steps(steps);
                request.precision = settings.precision;
                if prepared.study.is_sweep() {
                    // Which settings can run depends on the budget, and must be what --steps would find.
                    prepared = with(Estimator::Auto(request))?;
                }
                prepared.study.method = Estimator::Auto(request);
                let note = format!("The time came to --steps {steps:e}, which repeats this run");
                prepared.study.notes.push(note);
            }
            (Estimator::Auto(_), None) if prepared.study.is_sweep() && settings.asks_nothing() => {
                prepared.cap_sweep();
            }
            (Estimator::Fixed { name, plan, confidence }, _) if settings.optimal_share => {
                let (share, steps) = prepared.optimal_share(plan.runs(), driver)?;
                let plan = WholePlan::Runs(settings.fixed_plan(Share::Exactly(share))?);
                prepared.study.method = Estimator::Fixed { name, plan, confidence };
                prepared.study.trial_steps += steps;
                prepared.study.notes.push(format!("A trial run chose --correction-share {share}"));
            }
            _ => {}
        }
        Ok(prepared)
    }
}
