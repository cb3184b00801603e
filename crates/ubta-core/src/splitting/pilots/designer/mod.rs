//! Chooses the scores, the bins and the runs for one estimand, or says why it gets none.

mod search;
mod setup;
mod sizing;

use self::search::Search;
use super::climb::Failure;
use super::goal::{self, Event};
use super::survey::{self, Survey};
use super::trial::{Setup, Trial};
use crate::pilot::Ledger;
use crate::problem::{NamedInputs, Problem};
use crate::splitting::ensemble::Design;
use crate::splitting::ways::Probed;
use crate::time_average::auto::{Forgetting, Tuned};
use crate::{Precision, Result};

/// An event with more than this chance is only slow to come, and plain runs do better.
const RARE: f64 = 1e-3;

/// A rare term that moves an estimate by less than this share of its half-width is left to plain runs.
const NEGLIGIBLE: f64 = 0.05;

/// The climbs for a goal may take one part in so many of what is left, and a trial one in so many.
const SHARES: (u64, u64) = (4, 3);

/// A run measures at least so many times its burn-in.
const SHORTEST: u64 = 2;

/// A score whose [waste](Trial::waste) is below the first of these is taken at once. Above the second, none is worth more trials.
const WASTE: (f64, f64) = (40.0, 3000.0);

/// Draws that a run does not make get a warning if they carry more than so many of its standard errors. If they carry more
/// than this share of the event, there is no estimate.
const MISSED: (f64, f64) = (1.25, 0.25);

/// A trial is believed once it has each event's mean within the first of these relative errors. The main run is sized for at
/// most the second, which keeps its ensembles' means near normal.
const ERRORS: (f64, f64) = (0.2, 0.07);

pub(super) enum Verdict {
    /// Plain runs will do.
    Common,
    Failed(String),
    /// With the steps of its main job.
    Split(Box<Tuned>, Design, u64),
}

const ONE_DRAW: &str = "the event can come by one huge draw, as it does with heavy-tailed noise, and copying runs \
                        cannot lead to that";

fn cause(failure: Failure) -> String {
    match failure {
        Failure::Nowhere => "no score that was tried leads to the event. It may be impossible, or come by one rare draw",
        Failure::TooDeep => "the event was not reached at a chance of 1e-20. It is rarer than that, or no score that was tried leads to it",
        Failure::NotFinite => "a value on the way to the event was not finite",
        Failure::Budget => "its pilots need more steps than the budget has",
    }
    .to_owned()
}

pub(super) struct Designer<'a> {
    pub(super) probed: &'a Probed<'a>,
    /// It has one estimand.
    pub(super) problem: &'a Problem<'a>,
    pub(super) forgetting: &'a Forgetting,
    /// What the ledger may have spent by the end of the main job.
    pub(super) end: u64,
}

impl Designer<'_> {
    pub(super) fn run(&self, ledger: &mut Ledger) -> Result<Verdict> {
        let (probed, window) = (self.probed, self.forgetting.window);
        if survey::steps(window) > self.room(ledger) / SHARES.0 {
            return Ok(Verdict::Failed(cause(Failure::Budget)));
        }
        let Some(survey) = Survey::run(probed, window, ledger)? else { return Ok(Verdict::Common) };
        let goals = goal::goals(self.problem, (&probed.outputs, &probed.ways), &survey.screen);
        let mut searches = goals
            .iter()
            .map(|goal| self.search(goal, &survey, ledger))
            .collect::<Result<Vec<_>>>()?;
        let failure =
            searches.iter().filter(|own| own.routes.is_empty()).map(|own| own.failure).max();
        searches.retain(|own| own.routes.first().is_some_and(|route| route.chance < RARE));
        if !self.matters(&searches, &survey, ledger.request.precision) {
            return Ok(failure.map_or(Verdict::Common, |own| Verdict::Failed(cause(own))));
        }
        let mut trials = Vec::new();
        for search in &mut searches {
            if search.shocks.missed(self.room(ledger) as f64) > MISSED.1 {
                return Ok(Verdict::Failed(ONE_DRAW.to_owned()));
            }
            match self.best(search, &survey, ledger)? {
                Ok(trial) => trials.push(trial),
                Err(failure) => return Ok(Verdict::Failed(cause(failure))),
            }
        }
        let trial = match <[Trial; 1]>::try_from(trials) {
            Ok([only]) => Ok(only),
            Err(several) => {
                let routes = several.into_iter().flat_map(|own| own.setup.routes).collect();
                self.trial(self.setup(routes, &survey, ledger)?, SHORTEST, ledger)?
            }
        };
        match trial {
            Ok(trial) => self.size(trial, (&searches, failure), ledger),
            Err(failure) => Ok(Verdict::Failed(cause(failure))),
        }
    }

    fn room(&self, ledger: &Ledger) -> u64 {
        self.end.saturating_sub(ledger.spent())
    }

    /// Whether the events that were reached move the estimand enough to need splitting.
    fn matters(&self, searches: &[Search], survey: &Survey, precision: Option<Precision>) -> bool {
        let (Probed { outputs, ways, .. }, seen) = (self.probed, &survey.screen);
        let routes = || searches.iter().map(|own| &own.routes[0]);
        if searches.is_empty()
            || routes().any(|own| matches!(own.event, Event::Tail { .. }))
            || outputs.iter().all(|&own| seen.is_still[own])
        {
            return !searches.is_empty();
        }
        let shift = |column| {
            routes()
                .map(|own| own.shifts[column])
                .max_by(|a: &f64, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0)
        };
        let value = |means: Vec<f64>| {
            self.problem.formulas.as_ref().map_or(means[0], |own| own.at(&means)[0])
        };
        let [with, without] = goal::means(outputs, ways, seen, shift).map(value);
        let half_width = precision.unwrap_or(Precision::Relative(1e-3)).half_width(with);
        !without.is_finite() || (with - without).abs() > NEGLIGIBLE * half_width
    }

    fn trial(
        &self,
        setup: Setup,
        batches: u64,
        ledger: &mut Ledger,
    ) -> Result<Result<Trial, Failure>> {
        if setup.steps(batches) > self.room(ledger) / SHARES.1 {
            return Ok(Err(Failure::Budget));
        }
        Ok(setup.run(self.probed, batches, ledger)?.ok_or(Failure::NotFinite))
    }
}
