//! Kahalé's estimator as an [`Algorithm`].

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::couplings::search;
use super::given;
use super::pilots::Pilots;
use super::{FunctionPlan, FunctionTuning, Tuning};
use crate::algorithm::{self, Algorithm, Findings};
use crate::error::require;
use crate::estimands::{Columns, Layout, Solution};
use crate::job::{Simulated, Stage, Summary};
use crate::pilot::{Ledger, Pilot, steps_of};
use crate::problem::Problem;
use crate::time_average::Plan;
use crate::{Confidence, Driver, Process, Request, Result};

/// Long-run averages of a process.
#[allow(missing_debug_implementations)]
pub struct TimeAverage<'a> {
    /// One chain, or the settings of a sweep side by side.
    pub process: Box<dyn Process + 'a>,
    /// The user's plan, if pilots are not to choose one.
    pub plan: Option<&'a WholePlan>,
}

/// A plan of either kind, as it is saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "it is not that of a long-run average")]
#[allow(missing_docs)]
pub enum WholePlan {
    /// Any function of means has its batches chosen from this.
    Runs(Plan),
    Function(Box<FunctionPlan>),
}

/// A tuning of either kind. Shards hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs)]
pub enum Tuned {
    Runs(Box<Tuning>),
    Function(Box<FunctionTuning>),
}

impl WholePlan {
    /// The runs and their corrections.
    pub fn runs(&self) -> &Plan {
        match self {
            Self::Runs(runs) => runs,
            Self::Function(plan) => &plan.runs,
        }
    }

    /// The same plan with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        match self {
            Self::Runs(plan) => Self::Runs(plan.with_seed(seed)),
            Self::Function(plan) => Self::Function(Box::new(plan.with_seed(seed))),
        }
    }
}

impl Tuned {
    pub(crate) fn new(plan: &WholePlan, problem: &Problem, findings: Findings) -> Result<Self> {
        let plan = match plan {
            _ if !problem.has_function() => {
                return Ok(Self::Runs(Box::new(Tuning { plan: plan.runs().clone(), findings })));
            }
            WholePlan::Runs(runs) => runs.batched()?,
            WholePlan::Function(plan) => (**plan).clone(),
        };
        Ok(Self::Function(Box::new(FunctionTuning { plan, findings })))
    }

    pub(crate) fn parts(&self) -> (&Plan, &Findings) {
        match self {
            Self::Runs(own) => (&own.plan, &own.findings),
            Self::Function(own) => (&own.plan.runs, &own.findings),
        }
    }

    pub(crate) fn reseed(&mut self, seed: u64) {
        match self {
            Self::Runs(own) => own.plan.seed = seed,
            Self::Function(own) => own.plan = own.plan.clone().with_seed(seed),
        }
    }

    pub(crate) fn findings_mut(&mut self) -> &mut Findings {
        match self {
            Self::Runs(own) => &mut own.findings,
            Self::Function(own) => &mut own.findings,
        }
    }

    /// Runs the main job on a process whose outputs are the layout's columns.
    pub(crate) fn simulate(
        &self,
        process: &dyn Process,
        layout: &Layout,
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        match self {
            Self::Runs(own) => own.plan.simulate(process, &layout.compared(), driver),
            Self::Function(own) => own.plan.simulate(process, layout, driver),
        }
    }

    /// The plan.
    pub fn plan(&self) -> WholePlan {
        match self {
            Self::Runs(own) => WholePlan::Runs(own.plan.clone()),
            Self::Function(own) => WholePlan::Function(Box::new(own.plan.clone())),
        }
    }
}

impl Algorithm for TimeAverage<'_> {
    type Tuning = Tuned;

    fn step_cost(&self) -> u64 {
        self.process.step_cost()
    }

    fn is_random(&self) -> bool {
        crate::is_random(&self.process)
    }

    fn screen(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> (u64, Result<()>) {
        let (known, mut steps) = (self.process.knowledge(), 0);
        let verdict = Columns::in_order(problem).and_then(|columns| {
            let mut ledger = Ledger::open(request, known.cost_of(&self.process), driver)?;
            let verdict =
                search(&columns, &self.process, &known, &mut ledger, |own| own.run(false));
            steps = ledger.spent();
            verdict.map(drop)
        });
        (steps, verdict)
    }

    fn tune(&self, problem: &Problem, request: &Request, driver: &dyn Driver) -> Result<Tuned> {
        let process = &*self.process;
        if let Some(plan) = self.plan {
            let findings =
                given::findings(plan.runs(), process, problem, request.confidence, driver)?;
            return Tuned::new(plan, problem, findings);
        }
        let pilots = Pilots::run(process, problem, request, driver)?;
        Ok(match &problem.formulas {
            None => Tuned::Runs(Box::new(Tuning::choose(pilots)?)),
            Some(formulas) => {
                Tuned::Function(Box::new(FunctionTuning::choose(pilots, problem, formulas)?))
            }
        })
    }

    fn simulate(&self, tuning: &Tuned, layout: &Layout, driver: &dyn Driver) -> Result<Simulated> {
        let (found, inputs) = (self.process.outputs(), layout.columns.inputs());
        let expected = format_args!("{inputs}, as when it was tuned");
        require(found == inputs, "the process's number of outputs", found, expected)?;
        let process = layout.columns.process(&self.process);
        tuning.simulate(&process, layout, driver).map_err(|error| layout.blame(error))
    }
}

impl algorithm::Tuning for Tuned {
    fn saved(
        plan: &Value,
        problem: &Problem,
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Option<Result<Self>> {
        let plan = WholePlan::deserialize(plan).ok()?;
        Some(Columns::in_order(problem).and_then(|mut columns| {
            let located = pilots.iter().find(|(stage, _)| *stage == Pilot::Quantiles.stage(0));
            columns.take_grids(located.map_or(&Summary::default(), |(_, summary)| summary))?;
            Self::new(&plan, problem, Findings::new(columns, confidence, steps_of(pilots)))
        }))
    }

    fn findings(&self, _: &Problem) -> Result<Findings> {
        let (runs, findings) = self.parts();
        runs.check().map(|()| findings.clone())
    }

    fn whole(&self, layout: &Layout, summary: &Summary) -> Result<Simulated> {
        match self {
            Self::Runs(own) => own.plan.whole(layout.count(), summary),
            Self::Function(own) => own.plan.levels.whole(layout.count(), summary),
        }
    }

    fn read(&self, layout: &Layout, simulated: &Simulated) -> Result<Solution> {
        match self {
            Self::Runs(own) => own.plan.solution(&layout.noiseless(), simulated),
            Self::Function(own) => own.plan.solution(layout, simulated),
        }
    }
}
