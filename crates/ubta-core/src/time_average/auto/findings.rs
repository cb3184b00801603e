//! What the pilots found besides the plan, and which a run's report needs.

use serde::{Deserialize, Serialize};

use super::pilot::Way;
use super::search::Search;
use crate::job::{Stage, Summary, first_stage};
use crate::model::{Branch, Skew};
use crate::precision::Aim;
use crate::time_average::Plan;
use crate::time_average::quantile::Locating;
use crate::time_average::question::Questions;
use crate::warning::ENOUGH_HITS;
use crate::{Confidence, Driver, Process, Report, Request, Result, Warning};

/// A regime that a run enters three times on average is missed by one run in twenty.
const RULE_OF_THREE: u64 = 3;

/// At most this many rare branches are quoted. Those within a rare one are rare too, and come after it.
const QUOTED: usize = 3;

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
    /// The steps that the long look measured, or `None` if the chain can have no hidden regime.
    pub(super) looked: Option<u64>,
    /// The branches that the runs may count.
    pub(super) branches: Vec<Branch>,
}

impl Findings {
    fn new(questions: Questions, confidence: Confidence, steps: u64) -> Self {
        Self {
            questions,
            confidence,
            steps,
            aim: None,
            warnings: Vec::new(),
            looked: None,
            branches: Vec::new(),
        }
    }

    /// For a plan that the user gave, with the first `asked` questions. Only its quantiles need a pilot.
    pub(super) fn of_given(
        plan: &Plan,
        process: &dyn Process,
        (mut questions, asked): (Questions, usize),
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Self> {
        plan.check()?;
        let (mut spent, known) = (0, process.knowledge());
        if questions.has_quantile() {
            let steps = plan.length * plan.replications;
            let request = Request::steps(steps).with_seed(plan.seed);
            let locating = if let Some(correction) = &plan.correction {
                let measured = questions.process(process);
                let mut search = Search::new(&measured, &known, &request, u64::MAX / 4, driver);
                let meeting =
                    search.in_way(Way { coupling: correction.coupling, period: plan.period })?;
                spent += search.spent;
                Locating::of_limit(&request, meeting.window, steps)
            } else {
                Locating::of_runs(plan, steps)
            };
            spent += questions.locate_quantiles(process, &locating, driver)?;
        }
        let measured = (plan.replications * plan.measured()) as f64;
        let skewed =
            (0..asked).filter_map(|own| skew_warning(questions.skew(own, &known)?, own, measured));
        let misfit = known.period.filter(|&period| !plan.fits(period));
        let warnings = skewed.chain(misfit.map(|period| Warning::Periodic { period })).collect();
        Ok(Self { warnings, branches: known.branches, ..Self::new(questions, confidence, spent) })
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

    /// A regime that is entered less often than once in this many steps could have been missed by the look, and
    /// by a run of `main_steps`.
    pub(super) fn rarest_regime(&self, main_steps: u64) -> Option<u64> {
        Some(self.looked?.max(main_steps) / RULE_OF_THREE)
    }

    /// The report of the run that followed, with the pilots' steps and warnings. That run took each branch so
    /// many times, if it counted.
    pub(super) fn complete<D>(&self, report: Report<D>, branches: &[u64]) -> Report<D> {
        let main_steps = report.steps as f64;
        let mut report = report.after_pilot(self.steps);
        self.aim.iter().for_each(|aim| aim.check(&mut report));
        for warning in &self.warnings {
            // An event that was hardly seen is skewed, and to say so as well would add nothing.
            let says_as_much = |other: &Warning| {
                other.output() == warning.output()
                    && matches!(
                        other,
                        Warning::NeverSeen { .. }
                            | Warning::RarelySeen { .. }
                            | Warning::HeavyTail { .. }
                    )
            };
            if !(matches!(warning, Warning::SkewedNoise { .. })
                && report.warnings.iter().any(says_as_much))
            {
                report.warn(warning.clone());
            }
        }
        let counted = self.branches.iter().zip(branches);
        let rare = counted.filter(|&(branch, &times)| branch.reachable && times < ENOUGH_HITS);
        report.warnings.extend(rare.take(QUOTED).map(|(branch, &times)| {
            let chance = branch.chance.or((times > 0).then(|| times as f64 / main_steps));
            let steps_needed = chance.map(|chance| (5 * ENOUGH_HITS) as f64 / chance);
            Warning::RareBranch { branch: branch.text.clone(), times, steps_needed }
        }));
        report
    }
}

/// A warning if a run that measures so many steps is too short for this skew.
pub(super) fn skew_warning(skew: &Skew, output: usize, measured: f64) -> Option<Warning> {
    let steps_needed = skew.enough(measured);
    (steps_needed > measured).then(|| Warning::SkewedNoise {
        output,
        cause: skew.cause.clone(),
        steps_needed,
    })
}
