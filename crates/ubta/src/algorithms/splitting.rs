//! Chains, queues and networks: a time average, from which splitting takes over any rare measures.

use std::collections::BTreeMap;

use serde_json::json;
use serde_json::value::to_raw_value;
use ubta_core::job::Summary;
use ubta_core::solve::{ChainPlan, Choice, Solution, Split, Splittable, Splitting, Tuned};
use ubta_core::{Driver, Error as CoreError, Request};
use ubta_parallel::Run;

use super::family::{self, Family, Listener, Saved, Solver, Subject};
use super::time_average;
use crate::description::{Describe, Description};
use crate::error::Result;
use crate::outcome::Outcome;
use crate::render::digits::{counted, grouped};
use crate::study::Study;

/// The plan's words give the ensembles of at most so many measures.
const DESCRIBED: usize = 3;

pub const CHAINS: Family = Family {
    simulates: None,
    takes_plans: true,
    takes_pilot_limit: true,
    takes_points: false,
    takes_samplers: false,
    solver: |subject| Box::new(Chains::new(subject)),
    merge,
};

struct Chains<'a> {
    splitting: Splitting<'a>,
    /// The user's plan, if that has ensembles.
    given: Option<&'a Split>,
}

impl<'a> Chains<'a> {
    fn new(subject: Subject<'a>) -> Self {
        let settings = subject.models.iter().map(|own| &**own as &dyn Splittable).collect();
        let given = match subject.plan {
            Some(ChainPlan::Split(own)) => Some(own),
            _ => None,
        };
        Self {
            splitting: Splitting { averages: time_average::algorithm(subject), settings },
            given,
        }
    }
}

impl Solver for Chains<'_> {
    fn step_cost(&self) -> u64 {
        self.splitting.averages.step_cost()
    }

    fn is_random(&self) -> bool {
        self.splitting.averages.is_random()
    }

    fn screen(&self, study: &Study, request: &Request, driver: &dyn Driver) -> (u64, Result<()>) {
        self.splitting.averages.screen(study, request, driver)
    }

    fn solve(&self, study: &Study, driver: &dyn Driver, tuned: &mut Listener) -> Result<Outcome> {
        let problem = study.problem();
        let choice = match self.given {
            Some(split) => Ok(Choice::Split(split.clone())),
            None => self.splitting.tune(&problem, &study.method.request(), driver),
        };
        match choice.map_err(|error| study.blame(error))? {
            Choice::Averages(own) => {
                family::run(&self.splitting.averages, &own, study, driver, tuned)
            }
            Choice::Split(split) => {
                tuned(split.pilot_steps, &|| to_raw_value(&split).expect("a tuning is plain data"));
                outcome(study, self.splitting.run(&split, &problem, driver), &split)
            }
        }
    }

    fn finish(&self, study: &Study, saved: &Saved, driver: &dyn Driver) -> Option<Result<Outcome>> {
        match serde_json::from_value::<Split>(saved.plan.clone()) {
            Ok(split) => {
                Some(outcome(study, self.splitting.run(&split, &study.problem(), driver), &split))
            }
            Err(_) => self.splitting.averages.finish(study, saved, driver),
        }
    }

    fn advise(&self, study: &Study, error: CoreError, driver: &dyn Driver) -> CoreError {
        self.splitting.averages.advise(study, error, driver)
    }
}

/// Like [`family::merge`], for a chain's run with or without splitting.
fn merge(
    run: &Run,
    saved: Option<&Saved>,
    study: &Study,
    summary: &Summary,
) -> Option<Result<Outcome>> {
    let split: Option<Split> = match saved {
        Some(saved) => serde_json::from_value(saved.plan.clone()).ok(),
        None => family::tuning_in(run),
    };
    match split {
        Some(split) => Some(outcome(study, split.merge(&study.problem(), summary), &split)),
        None => family::merge::<Tuned>(run, saved, study, summary),
    }
}

fn outcome(study: &Study, solution: ubta_core::Result<Solution>, split: &Split) -> Result<Outcome> {
    let solution = solution.map_err(|error| study.blame(error))?;
    let measures = Vec::from_iter(study.measures());
    let common = split.pieces().iter().find(|own| own.size().is_none());
    let (mut plan, mut sentences, mut notes) = match common.map(|own| own.tuned.describe()) {
        Some(Description { json, words, notes, .. }) => {
            (serde_json::from_str(&json).expect("plans are JSON"), vec![words], notes)
        }
        None => (json!({}), Vec::new(), Vec::new()),
    };
    let mut ensembles = Vec::new();
    for piece in split.pieces() {
        let (Some([walkers, bins]), Some(mut own)) = (piece.size(), piece.ensembles()) else {
            continue;
        };
        let (case, measure) = measures[piece.estimands[0]];
        own["measure"] = json!(measure.name);
        own["setting"] = json!(BTreeMap::from_iter(study.cases[case].setting.iter().cloned()));
        if ensembles.len() < DESCRIBED {
            let (subject, runs) = (
                study.cases[case].subject(Some(&measure.name)).unwrap_or_default(),
                piece.tuned.plan(),
            );
            let (runs, each) = (time_average::words(runs.runs()), counted(walkers, "walker"));
            sentences.push(format!(
                "Splitting for {subject}: {runs}. Each is an ensemble of {each} in {} bins",
                grouped(bins)
            ));
        }
        ensembles.push(own);
    }
    if let Some(more @ 1..) = ensembles.len().checked_sub(DESCRIBED) {
        notes.push(format!("Splitting also gave {}", counted(more as u64, "other estimate")));
    }
    plan["splitting"] = json!(ensembles);
    let runs = Some(ChainPlan::Split(split.clone()));
    Outcome::new(
        study,
        Ok(solution),
        Description { runs, notes, ..Description::new(&plan, sentences.join(". ")) },
    )
}
