//! What the pilots found besides the plan, and which a solution needs.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::estimands::{Columns, Solution};
use crate::job::Summary;
use crate::model::Branch;
use crate::pilot::Aim;
use crate::problem::Problem;
use crate::warning::RULE_OF_THREE;
use crate::{Confidence, Warning, checks};

/// Shards hold these names, so none may change, and a new field needs a default. Estimands are counted by place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    /// With each quantile's grid.
    #[serde(rename = "questions")]
    pub(crate) columns: Columns,
    pub(crate) confidence: Confidence,
    /// What the pilots cost.
    pub steps: u64,
    /// `None` for a plan that was not sized to a request.
    pub(crate) aim: Option<Aim>,
    pub(crate) warnings: Vec<Warning>,
    /// The steps that a diagnostic run measured, or `None` if the model can have no hidden regime.
    #[serde(rename = "looked")]
    pub(crate) diagnosed: Option<u64>,
    /// The branches that the main job may count.
    pub(crate) branches: Vec<Branch>,
    /// The estimands that provably have every moment.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) light_tailed: Vec<usize>,
    /// The estimands that only break others down, and of which no precision is asked.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) details: BTreeSet<usize>,
}

impl Findings {
    pub(crate) fn new(columns: Columns, confidence: Confidence, steps: u64) -> Self {
        let (aim, warnings, diagnosed, branches, light_tailed, details) = Default::default();
        Self {
            columns,
            confidence,
            steps,
            aim,
            warnings,
            diagnosed,
            branches,
            light_tailed,
            details,
        }
    }

    /// Adds the pilots' steps and warnings to the main job's solution, and makes the checks that need both.
    pub(crate) fn complete(
        &self,
        problem: &Problem,
        main: Solution,
        summary: &Summary,
    ) -> Solution {
        let mut solution = main.after_pilot(self.steps);
        solution.details.rarest_regime =
            self.diagnosed.map(|steps| steps.max(summary.steps) / RULE_OF_THREE);
        let is_light = |estimand: usize| self.light_tailed.contains(&problem.places[estimand]);
        solution.warnings.retain(|warning| !checks::is_mistaken(warning, is_light));
        for warning in &self.warnings {
            let estimand = warning.output().map_or(0, |place| problem.estimand(place));
            solution.warn_unless_implied(warning.clone().about(estimand));
        }
        solution.warnings.extend(checks::rare_branches(&self.branches, summary));
        let mut warnings = std::mem::take(&mut solution.warnings);
        for steps in warnings.iter_mut().filter_map(Warning::steps_mut) {
            *steps = solution.budget_for(*steps);
        }
        solution.warnings = warnings;
        self.aim.iter().for_each(|aim| aim.reordered(&problem.places).check(&mut solution));
        solution.warnings.retain(|warning| match *warning {
            Warning::PrecisionNotReached { output, .. } | Warning::MeanNearZero { output } => {
                !self.details.contains(&problem.places[output])
            }
            _ => true,
        });
        solution
    }
}
