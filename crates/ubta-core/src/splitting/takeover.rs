//! The algorithm: a time average, from which splitting takes over the estimands that are too rare for it.
//!
//! The time average's pilots go first, and know nothing of splitting. Only once they turn out long, or plan a long run,
//! does a pilot look for rare events. So a run that ends soon anyway is just what it would be without splitting.

use std::cell::{Cell, OnceCell};

use super::ensemble::Ensembles;
use super::pilots::{self, Before, Found};
use super::plan::{Piece, Split};
use super::relay::{Relay, Task, Terms, together};
use super::ways::{Probed, Splittable};
use crate::algorithm::{self, Tuning};
use crate::estimands::{Layout, Solution};
use crate::job::{Job, Stage};
use crate::pilot::Pilot;
use crate::problem::Problem;
use crate::time_average::auto::{TimeAverage, Tuned};
use crate::{Driver, Error, Isa, Request, Result, Warning};

/// Splitting is thought of where the pilots come to this much work, in steps of a simple chain, or the run to twice as much.
/// With its own pilots it takes about as long.
const LONG: u64 = 1 << 24;

/// However dear a step is, fewer steps than this leave no room for those pilots.
const LEAST_BUDGET: u64 = 1 << 22;

/// Pilots that came to nothing may take this share of a budget that the user named, before the run is planned anew for the rest.
const OVERRUN: f64 = 0.05;

/// Long-run averages, with splitting where it is needed. Its errors count the estimands.
#[expect(missing_debug_implementations, reason = "a process need not have one")]
pub struct Splitting<'a> {
    /// The algorithm for what is common.
    pub averages: TimeAverage<'a>,
    /// The model, or each setting of a sweep, in the order of their outputs.
    pub settings: Vec<&'a dyn Splittable>,
}

/// What the pilots chose.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Choice {
    Averages(Tuned),
    Split(Split),
}

impl Splitting<'_> {
    /// Runs the pilots, and chooses the plan.
    pub fn tune(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Choice> {
        let (process, settings) = (&self.averages.process, self.settings.len() as u64);
        let cost = (process.step_cost() / settings).max(1);
        let budget = request.budget(process.knowledge().cost_of(process))?;
        let can_clone = |own: &&dyn Splittable| {
            own.probed(&[0])
                .is_some_and(|own| own.process.lanes(1, Isa::best()).cloning().is_some())
        };
        let is_barred =
            request.no_splitting || self.averages.plan.is_some() || problem.outputs == 0;
        if is_barred
            || budget.saturating_mul(cost) < 2 * LONG
            || budget < LEAST_BUDGET
            || !self.settings.iter().all(can_clone)
        {
            return algorithm::tune(&self.averages, problem, request, driver).map(Choice::Averages);
        }

        // A saved run knows a pilot by its stage, and a pilot's stage fixes its stream. So each later one gets a new stage.
        let (jobs, has_failed) = (Cell::new(0), Cell::new(false));
        let later = Relay::new(driver, |job: &Job| {
            let result = driver.run(&job.at(Pilot::Splitting.stage(jobs.replace(jobs.get() + 1))));
            result.inspect_err(|_| has_failed.set(true))
        });
        let (found, before, sizing) =
            (OnceCell::new(), Cell::new(Before::default()), Cell::new(0u64));
        let look = || {
            let is_fatal = |error: &Error| has_failed.get() || *error == Error::Cancelled;
            found.get_or_init(|| {
                pilots::run(&self.settings, problem, request, before.get(), &later, &is_fatal)
            })
        };
        let watching = Relay::new(driver, |job: &Job| {
            if !Pilot::is_of_couplings(job.stage()) {
                let steps = (0..job.blocks()).map(|block| job.expected_steps(block));
                sizing.set(steps.fold(sizing.get(), u64::saturating_add));
            }
            if sizing.get().saturating_mul(cost) >= LONG
                && !look().as_ref().is_ok_and(|own| own.pieces.is_empty())
            {
                return Err(Error::Cancelled);
            }
            let (summary, Before { steps, meeting }) = (driver.run(job)?, before.get());
            before.set(Before {
                steps: steps + summary.steps,
                meeting: if steps == 0 { summary.steps } else { meeting },
            });
            Ok(summary)
        });
        let tuned = algorithm::tune(&self.averages, problem, request, &watching);
        let is_hard = match tuned.as_ref().map(Tuned::parts) {
            Ok((plan, findings)) => {
                plan.length.saturating_mul(plan.replications).saturating_mul(cost) >= 2 * LONG
                    || findings.warnings.iter().any(Warning::is_of_rarity)
            }
            Err(error) => matches!(error, Error::NonFiniteFunction { .. }),
        };
        if is_hard {
            look();
        }
        let Some(found) = found.get().cloned().transpose()? else {
            return tuned.map(Choice::Averages);
        };
        let overruns = request.steps.is_some() && found.steps as f64 > OVERRUN * budget as f64;
        if !found.pieces.is_empty() || overruns && tuned.is_ok() {
            return self
                .with_common(problem, request, (found, before.get().steps), &later)
                .map(Choice::Split);
        }
        let mut tuned = tuned?;
        tuned.findings_mut().steps += found.steps;
        tuned.findings_mut().warnings.extend(found.refusals(problem, Some));
        Ok(Choice::Averages(tuned))
    }

    /// The plan with these ensembles, and a time average of whatever they leave. Other pilots have `spent` so many steps.
    fn with_common(
        &self,
        problem: &Problem,
        request: &Request,
        (found, spent): (Found, u64),
        driver: &dyn Driver,
    ) -> Result<Split> {
        let is_common =
            |own: &usize| found.pieces.iter().all(|piece| !piece.estimands.contains(own));
        let estimands = Vec::from_iter((0..problem.places.len()).filter(is_common));
        let (mut pieces, mut steps) = (found.pieces.clone(), spent + found.steps);
        if !estimands.is_empty() {
            let own = problem.only(&estimands, &Vec::from_iter(0..problem.outputs));
            let rest = |budget: u64| budget.saturating_sub(steps + found.planned).max(budget / 16);
            let request = Request { steps: request.steps.map(rest), ..*request };
            let tuned = algorithm::tune(&self.averages, &own, &request, driver);
            let mut tuned = tuned.map_err(|error| Piece::blame(&estimands, error))?;
            steps += tuned.parts().1.steps;
            tuned
                .findings_mut()
                .warnings
                .extend(found.refusals(&own, |own| estimands.binary_search(&own).ok()));
            pieces.insert(0, Piece { estimands, tuned, design: None });
        }
        Ok(Split::new(pieces, request.seed, self.settings.len() as u64, steps))
    }

    /// Runs the main job, and answers the problem.
    pub fn run(&self, split: &Split, problem: &Problem, driver: &dyn Driver) -> Result<Solution> {
        split.check(problem)?;
        let outputs = Vec::from_iter(split.pieces.iter().map(|own| own.outputs(problem)));
        let problems = Vec::from_iter(
            split
                .pieces
                .iter()
                .zip(&outputs)
                .map(|(own, outputs)| problem.only(&own.estimands, outputs)),
        );
        let mut tasks = Vec::new();
        for ((piece, problem), outputs) in split.pieces.iter().zip(&problems).zip(&outputs) {
            piece.tuned.findings(problem)?;
            let columns = &piece.tuned.parts().1.columns;
            let [layout, blamed] = [(); 2].map(|()| Layout::new(problem, columns));
            let (layout, blamed) = (layout?, blamed?);
            if columns.inputs() != outputs.len() {
                return Err(Error::foreign_tuning());
            }
            let probed = piece
                .design
                .as_ref()
                .map(|own| self.probed(outputs).map(|probed| (own, probed)))
                .transpose()?;
            let simulate = move |driver: &dyn Driver| match &probed {
                Some((design, probed)) => {
                    piece.tuned.simulate(&Ensembles { probed, columns, design }, &layout, driver)
                }
                None => {
                    piece.tuned.simulate(&columns.process(&self.averages.process), &layout, driver)
                }
            };
            let blame =
                move |error| Piece::blame(&piece.estimands, problem.blame(blamed.blame(error)));
            let terms =
                Terms { steps: piece.size().map_or(1, |own| own[0]), blame: Box::new(blame) };
            tasks.push(Task { simulate: Box::new(simulate), terms });
        }
        let simulated = together(&tasks, driver, &|work| {
            driver.run(&Job::new(work, split.seed, Stage::Main, split))
        })?;
        split.solution(problem, &simulated)
    }

    /// The chain of the setting that has these outputs.
    fn probed(&self, outputs: &[usize]) -> Result<Probed<'_>> {
        let (setting, own) =
            pilots::locate(&self.settings, outputs).ok_or_else(Error::foreign_tuning)?;
        let probed = self.settings[setting].probed(&own);
        probed
            .filter(|own| own.process.lanes(1, Isa::best()).cloning().is_some())
            .ok_or_else(Error::foreign_tuning)
    }
}
