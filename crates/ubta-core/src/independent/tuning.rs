//! The plan for independent draws, with what its pilots found. Shards hold it, so no name may change.
//!
//! The estimator was tuned on one column for each item, or with a function for each place, and counts those.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::algorithm::{Findings, Tuning};
use crate::checks::Contrast;
use crate::estimands::{Columns, Layout, Solution};
use crate::job::{Simulated, Stage, Summary};
use crate::means::{self, Repeat, Sample};
use crate::multilevel::{self, Cut};
use crate::pilot::{Aim, steps_of};
use crate::problem::Problem;
use crate::{Branch, Confidence, Result, Warning};

/// The tuning of an [`Independent`](super::Independent) algorithm, whose sampler has this setup.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, unnameable_types)]
pub enum IndependentTuning<S> {
    Draws { setup: S, tuning: Tuned },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(unnameable_types)]
pub struct Tuned {
    pub(super) estimator: Estimator,
    /// For a function of a source's means, the repeat that gives one of its values.
    pub(super) repeat: Option<Repeat>,
    /// What the pilots before the estimator's own found.
    pub(super) warnings: Vec<Warning>,
    /// The steps of the pilots before the estimator's own.
    pub(super) earlier_steps: u64,
    /// With their grids. The problem alone gives those that have no quantile.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Columns>,
    /// Those that the main job counts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) branches: Vec<Branch>,
    /// What control variates gain for the first so many columns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) gains: Vec<Option<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Estimator {
    Levels(multilevel::Tuning),
    Sample(means::Tuning),
    Function(means::FunctionTuning),
}

/// The plan of the main job.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[allow(missing_docs)]
pub enum IndependentPlan<'a> {
    Levels(&'a multilevel::Plan),
    Sample { sample: &'a Sample },
    Function { batch: u64, levels: &'a multilevel::Plan },
}

impl Tuned {
    pub(super) fn new(estimator: Estimator, earlier_steps: u64) -> Self {
        let (repeat, warnings, columns, branches, gains) = Default::default();
        Self { estimator, repeat, warnings, earlier_steps, columns, branches, gains }
    }

    /// What a checkpoint must hold of it beside the estimator's plan, by name.
    pub(super) fn choices(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let cut =
            if let Estimator::Levels(own) = &self.estimator { own.cut.as_ref() } else { None };
        let branches = Some(&self.branches).filter(|own| !own.is_empty());
        let all = [
            ("repeat", json!(self.repeat)),
            ("cut", json!(cut)),
            ("columns", json!(self.columns)),
            ("branches", json!(branches)),
        ];
        all.into_iter().filter(|(_, value)| !value.is_null())
    }

    /// From the plan of a main job, with those choices.
    fn saved(plan: &Value, confidence: Confidence, steps: u64) -> Option<Self> {
        #[derive(Deserialize)]
        struct Saved {
            job: Option<(String, Sample)>,
            batch: Option<u64>,
            repeat: Option<Repeat>,
            cut: Option<Cut>,
            columns: Option<Columns>,
            #[serde(default)]
            branches: Vec<Branch>,
        }
        let Saved { job, batch, repeat, cut, columns, branches } = Saved::deserialize(plan).ok()?;
        let levels = || {
            Some(multilevel::Tuning::saved(
                multilevel::Plan::deserialize(plan).ok()?,
                cut,
                confidence,
            ))
        };
        let estimator = match (job, batch) {
            (Some((_, sample)), _) => Estimator::Sample(means::Tuning::saved(sample, confidence)),
            (None, Some(batch)) => {
                Estimator::Function(means::FunctionTuning::saved(batch, levels()?))
            }
            (None, None) => Estimator::Levels(levels()?),
        };
        Some(Self { repeat, columns, branches, ..Self::new(estimator, steps) })
    }

    pub(super) fn pilot_steps(&self) -> u64 {
        self.earlier_steps.saturating_add(match &self.estimator {
            Estimator::Levels(own) => own.pilot_steps,
            Estimator::Sample(own) => own.pilot_steps,
            Estimator::Function(own) => own.survey_steps.saturating_add(own.levels.pilot_steps),
        })
    }
}

impl<S> IndependentTuning<S> {
    pub(super) fn parts(&self) -> (&S, &Tuned) {
        let Self::Draws { setup, tuning } = self;
        (setup, tuning)
    }

    /// What the sampler's own pilots settled, and the plan of the main job.
    pub fn plan(&self) -> (&S, IndependentPlan<'_>) {
        let plan = match &self.parts().1.estimator {
            Estimator::Levels(own) => IndependentPlan::Levels(own.plan()),
            Estimator::Sample(own) => IndependentPlan::Sample { sample: own.plan() },
            Estimator::Function(own) => {
                IndependentPlan::Function { batch: own.batch(), levels: own.plan() }
            }
        };
        (self.parts().0, plan)
    }
}

impl<S: Serialize + DeserializeOwned> Tuning for IndependentTuning<S> {
    fn saved(
        plan: &Value,
        _: &Problem,
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Option<Result<Self>> {
        let (setup, tuning) =
            (S::deserialize(plan).ok()?, Tuned::saved(plan, confidence, steps_of(pilots))?);
        Some(Ok(Self::Draws { setup, tuning }))
    }

    fn findings(&self, problem: &Problem) -> Result<Findings> {
        let tuned = self.parts().1;
        let columns = tuned.columns.clone().map_or_else(|| Columns::by_output(problem), Ok)?;
        let by_place = |aim: &Aim| -> Result<Aim> {
            Ok(aim.reordered(&Layout::new(problem, &columns)?.items))
        };
        let (aim, own) = match &tuned.estimator {
            Estimator::Levels(own) => (by_place(&own.aim)?, &[][..]),
            Estimator::Sample(own) => (by_place(&own.aim)?, &[][..]),
            Estimator::Function(own) => (own.levels.aim.clone(), &own.warnings[..]),
        };
        let aim = Aim { least_sizes: Layout::new(problem, &columns)?.least_sizes(), ..aim };
        let findings = Findings::new(columns, aim.request.confidence, tuned.pilot_steps());
        let (warnings, branches) = ([own, &tuned.warnings].concat(), tuned.branches.clone());
        Ok(Findings { aim: Some(aim), warnings, branches, ..findings })
    }

    fn whole(&self, layout: &Layout, summary: &Summary) -> Result<Simulated> {
        match self.plan().1 {
            IndependentPlan::Sample { sample } => sample.whole(layout.count(), summary),
            IndependentPlan::Levels(levels) | IndependentPlan::Function { levels, .. } => {
                levels.whole(layout.count(), summary)
            }
        }
    }

    fn read(&self, layout: &Layout, simulated: &Simulated) -> Result<Solution> {
        let (levels, spans): (_, Vec<_>) = match &self.parts().1.estimator {
            Estimator::Sample(_) => {
                let mut solution = Sample::solution(layout.count(), simulated)?;
                solution.details.variance_reduction.clone_from(&self.parts().1.gains);
                return Ok(solution);
            }
            Estimator::Levels(own) => (own, layout.columns.spans().collect()),
            Estimator::Function(own) => (&own.levels, layout.spans.clone()),
        };
        let columns = |&output: &usize| spans.get(output).cloned().unwrap_or_default();
        let cut = levels
            .cut
            .as_ref()
            .map(|own| Cut { outputs: own.outputs.iter().flat_map(columns).collect(), ..*own });
        let cut = cut.as_ref().map(|cut| (cut, levels.aim.request.confidence));
        let mut solution = levels.plan().solution(layout, cut, levels.fall, simulated)?;
        solution.allow_for_thin_levels();
        solution.details.contrasts.iter_mut().for_each(Contrast::allow_for_thin_levels);
        for warning in &levels.warnings {
            for column in warning.output().iter().flat_map(columns) {
                solution.warn(warning.clone().about(column));
            }
        }
        Ok(solution)
    }
}
