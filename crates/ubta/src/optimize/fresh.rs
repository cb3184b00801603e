//! The one run that is reported. The choice is settled before it starts, and it has random numbers of its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ubta_core::{Error as CoreError, Precision, Request};
use ubta_parallel::Threads;

use super::search::Found;
use super::space::Space;
use super::trials::{GROWTH, Trials, rare};
use crate::advice::Advising;
use crate::allowance::Allowance;
use crate::data_error;
use crate::error::{Error, Result, Status};
use crate::outcome::Outcome;
use crate::prepare::{Prepared, two_digits};
use crate::settings::{DataError, Settings};
use crate::study::Estimator;

/// It has at least this much work, in steps of a simple chain, where the budget allows.
const USUAL: u64 = 1 << 23;

/// It is made long enough for each slack that the search found to be so many standard errors. It is no shorter than the
/// search's own run of that setting, since control variates need a long one.
const CLEAR: f64 = 4.5;

/// A budget that is refused is raised up to so many times, since the other measures can need more than the goal's did. A
/// brief run has the second figure.
const RAISES: (u32, u32) = (6, 2);

/// After a cancelled search, a brief run of the best so far has this long for this much work.
const LAST_RUN: (Duration, u64) = (Duration::from_millis(1500), 1 << 24);

pub struct Fresh<'a> {
    space: &'a Space,
    precision: Option<Precision>,
    data_error: DataError,
    has_budget: bool,
    request: Request,
    allowance: Option<Allowance>,
    raises: u32,
}

impl<'a> Fresh<'a> {
    pub fn new(
        space: &'a Space,
        settings: &Settings,
        request: Request,
        allowance: Option<Allowance>,
    ) -> Self {
        let Settings { precision, data_error, steps, time, .. } = *settings;
        let has_budget = steps.is_some() || time.is_some();
        Self { space, precision, data_error, has_budget, request, allowance, raises: RAISES.0 }
    }

    /// For runs that only illustrate: with no precision to reach, and no second interval.
    pub fn brief(space: &'a Space, request: Request) -> Self {
        let (data_error, raises) = (DataError::Off, RAISES.1);
        Self {
            space,
            precision: None,
            data_error,
            has_budget: true,
            request,
            allowance: None,
            raises,
        }
    }

    /// The run of the setting that a search ended with. If that was cancelled, it is a brief one.
    pub fn of_choice(
        &self,
        trials: &mut Trials,
        found: &Found,
        threads: &Threads,
    ) -> Result<Outcome> {
        let (step_cost, place) = (trials.step_cost(&found.point), self.space.label(&found.point));
        let needed = found.score.as_ref().filter(|_| self.precision.is_none()).map_or(
            f64::MAX,
            |(score, steps)| {
                let ratios = score.slacks.iter().map(|own| (CLEAR * own.noise / own.value).powi(2));
                ratios.fold(0.0, f64::max) * *steps as f64
            },
        );
        let wanted = (needed as u64).max(found.run).max(USUAL / step_cost);
        let steps = wanted.min(trials.budget.end_search(step_cost)).max(trials.least_run);
        let steps = if trials.is_rare && !self.has_budget { steps.max(rare::FRESH) } else { steps };
        // Two digits are easy to type again.
        match self.run(&found.point, two_digits(1.05 * steps as f64) as u64, threads) {
            Err(error) if error.is_interruption() => {}
            outcome => return outcome.map_err(|error| error.about(&format!("at {place}"))),
        }
        let (brief, steps) =
            (Self::brief(self.space, self.request), trials.least_run.max(LAST_RUN.1 / step_cost));
        let threads = threads.clone().with_cancel(Arc::default());
        threads.until(Instant::now() + LAST_RUN.0, |own| brief.run(&found.point, steps, own)).map_err(|_| {
            let message = format!("the search was interrupted. The best setting so far is {place}, which has no estimate yet");
            Error::new(Status::Interrupted, CoreError::Cancelled.code(), message)
        })
    }

    /// What `ubta run` gives at this setting, for so many steps. With a precision, those are a cap only if a budget was given.
    pub fn run(&self, point: &[usize], mut steps: u64, threads: &Threads) -> Result<Outcome> {
        let file = self.space.applied(&self.space.goal.file, point)?;
        let (model, mut raises) = (Arc::new(file.model()?), 0..self.raises);
        loop {
            let mut request = self.request;
            request.precision = self.precision;
            request.steps = (self.has_budget || request.precision.is_none()).then_some(steps);
            let prepared =
                Prepared::single(file.name(), Estimator::Auto(request), Arc::clone(&model))?;
            let mut outcome = match prepared.outcome(threads) {
                Err(error)
                    if error.refuses_budget()
                        && request.steps.is_some()
                        && raises.next().is_some() =>
                {
                    steps *= GROWTH;
                    continue;
                }
                outcome => {
                    outcome.map_err(|error| prepared.advised(error, Advising::Steps(threads)))?
                }
            };
            outcome.folder = file.unnamed_folder();
            if self.data_error == DataError::Auto {
                data_error::add(&mut outcome, &file, &prepared.models, self.allowance, threads)?;
            }
            return Ok(outcome);
        }
    }
}
