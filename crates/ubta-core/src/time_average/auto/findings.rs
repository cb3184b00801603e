//! What the pilots found besides the plan, and which a run's report needs.

use serde::{Deserialize, Serialize};

use super::pilot::coupling;
use crate::job::{Stage, Summary, first_stage};
use crate::precision::Aim;
use crate::time_average::Plan;
use crate::time_average::quantile::Locating;
use crate::time_average::question::Questions;
use crate::{Confidence, Driver, Process, Report, Request, Result, Warning};

/// Shards hold these names, so none may change, and a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Findings {
    /// With each quantile's grid.
    pub(super) questions: Questions,
    pub(super) confidence: Confidence,
    /// What the pilots cost.
    pub(super) steps: u64,
    /// `None` for a plan that was not sized to a request.
    pub(super) aim: Option<Aim>,
    pub(super) warnings: Vec<Warning>,
}

impl Findings {
    fn new(questions: Questions, confidence: Confidence, steps: u64) -> Self {
        Self { questions, confidence, steps, aim: None, warnings: Vec::new() }
    }

    /// For a plan that the user gave. Only its quantiles need a pilot.
    pub(super) fn of_given(
        plan: &Plan,
        process: &dyn Process,
        mut questions: Questions,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Self> {
        plan.check()?;
        let mut spent = 0;
        if questions.has_quantile() {
            let steps = plan.length * plan.replications;
            let request = Request::steps(steps).with_seed(plan.seed);
            let locating = if plan.correction.is_some() {
                let coupling =
                    coupling(&questions.process(process), &request, u64::MAX / 4, driver)?;
                spent += coupling.steps;
                Locating::of_limit(&request, coupling.window, steps)
            } else {
                Locating::of_runs(plan, steps)
            };
            spent += questions.locate_quantiles(process, &locating, driver)?;
        }
        Ok(Self::new(questions, confidence, spent))
    }

    /// For a plan that was saved after these pilots, whichever version ran them.
    pub(super) fn of_saved(
        mut questions: Questions,
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Result<Self> {
        let located =
            pilots.iter().find(|(stage, _)| *stage == Stage::Pilot(first_stage::QUANTILES));
        questions.take_grids(located.map_or(&Summary::default(), |(_, summary)| summary))?;
        let steps = pilots.iter().map(|(_, summary)| summary.steps).fold(0, u64::saturating_add);
        Ok(Self::new(questions, confidence, steps))
    }

    /// The report of the run that followed, with the pilots' steps and warnings.
    pub(super) fn complete<D>(&self, report: Report<D>) -> Report<D> {
        let mut report = report.after_pilot(self.steps);
        self.aim.iter().for_each(|aim| aim.check(&mut report));
        self.warnings.iter().for_each(|warning| report.warn(warning.clone()));
        report
    }
}
