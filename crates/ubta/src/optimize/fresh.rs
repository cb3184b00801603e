//! The one run that is reported. The choice is settled before it starts, and it has random numbers of its own.

use std::sync::Arc;

use ubta_core::Request;
use ubta_parallel::Threads;

use super::search::Found;
use super::space::Space;
use super::trials::GROWTH;
use crate::advice::Advising;
use crate::allowance::Allowance;
use crate::data_error;
use crate::error::Result;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::settings::{DataError, Settings};
use crate::study::Estimator;

/// It has at least this much work, in steps of a simple chain, where the budget allows.
const USUAL: u64 = 1 << 23;

/// It is made long enough for each slack that the search found to be so many standard errors. It is no shorter than the
/// search's own run of that setting, since control variates need a long one.
const CLEAR: f64 = 4.5;

/// Its steps, between the least that is known to run and the most that there is room for.
pub fn steps(found: &Found, step_cost: u64, (least, most): (u64, u64)) -> u64 {
    let needed = found.score.as_ref().map_or(0.0, |(score, steps)| {
        let ratios = score.slacks.iter().map(|own| (CLEAR * own.noise / own.value).powi(2));
        ratios.fold(0.0, f64::max) * *steps as f64
    });
    let steps = (needed as u64).max(found.run).max(USUAL / step_cost).min(most).max(least);
    // Two digits are easy to type again.
    format!("{:.1e}", 1.05 * steps as f64).parse().map_or(steps, |own: f64| own as u64)
}

pub struct Fresh<'a> {
    pub space: &'a Space,
    pub settings: &'a Settings,
    pub request: Request,
    pub allowance: Option<Allowance>,
    /// How often a budget that is refused may be raised.
    pub raises: u32,
}

impl Fresh<'_> {
    /// What `ubta run` gives at this setting, for so many steps. With a precision, those are a cap only if a budget was given.
    pub fn run(&self, point: &[usize], mut steps: u64, threads: &Threads) -> Result<Outcome> {
        let file = self.space.applied(&self.space.goal.file, point)?;
        let (model, mut raises) = (Arc::new(file.model()?), 0..self.raises);
        let has_budget = self.settings.steps.is_some() || self.allowance.is_some();
        loop {
            let mut request = self.request;
            request.precision = self.settings.precision;
            request.steps = (has_budget || request.precision.is_none()).then_some(steps);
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
            if self.settings.data_error == DataError::Auto {
                data_error::add(&mut outcome, &file, &prepared.models, self.allowance, threads)?;
            }
            return Ok(outcome);
        }
    }
}
