//! From a survey to the plan of a function of long-run means.

use super::FunctionPlan;
use crate::means::{Routine, Survey};
use crate::multilevel::{self, Estimator, Levels};
use crate::time_average::Plan;
use crate::time_average::auto::design::{design, for_precision};
use crate::time_average::auto::pilot::Coupling;
use crate::time_average::routine::Ulr;
use crate::{Process, Result};

/// A run should have this many draws of the function, and has at least half that if it has the runs.
const DRAWS: u64 = 64;

/// More repeats would do little for the interval.
const MOST_REPEATS: u64 = 128;

/// P(N > l)/P(N ≥ l) after level 0: the best where E Δ_l² falls by 4 and the cost doubles.
const TAIL: f64 = std::f64::consts::FRAC_1_SQRT_2 / 2.0;

/// P(N ≥ 1) is at least this, in case the pilot underestimated the function's curvature.
const LEAST_REACHING: f64 = 0.002;

/// Above this P(N ≥ 1), batches grow if that helps.
const CHEAP_REACHING: f64 = 0.01;

/// P(N ≥ 1) is at most this, so that level 0 keeps a fair part of the work.
const GREATEST_REACHING: f64 = 0.5;

/// Doubling a batch helps if it divides the best P(N ≥ 1) by this. For a smooth function it is √2.
const HELPS: f64 = 1.3;

/// The batches and levels for runs that the user chose.
pub(super) fn without_pilot(runs: &Plan) -> Result<FunctionPlan> {
    batched(runs.clone(), (runs.replications / DRAWS).max(1), 2.0 / DRAWS as f64)
}

/// The plan that deals these runs into batches for level 0, and goes deeper with probability `reaching`.
fn batched(runs: Plan, batch: u64, reaching: f64) -> Result<FunctionPlan> {
    let draws = runs.replications.div_ceil(batch);
    let each = draws.div_ceil(MOST_REPEATS);
    let levels = Levels::new(&[1.0 - reaching], reaching, TAIL)?;
    let levels = multilevel::Plan::new(levels, each, draws.div_ceil(each) as u32)?;
    let levels = levels.with_estimator(Estimator::IndependentSum).with_seed(runs.seed);
    Ok(FunctionPlan { runs, batch, levels })
}

/// Chooses the runs, the batch and the levels.
///
/// The level tuner's own pilot would cost hundreds of batches of long runs, more than most main runs do.
/// The function's curvature over the survey's scatter gives the same variances for nothing.
pub(super) struct Designer<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) coupling: &'a Coupling,
    pub(super) survey: &'a Survey<'a>,
    /// The steps that each of the survey's runs measured.
    pub(super) unit: f64,
}

impl Designer<'_> {
    /// The plan that measures at least `needed` steps and what the function needs, and whether the budget
    /// cut it short.
    pub(super) fn plan(&self, needed: f64, budget: u64) -> Result<(FunctionPlan, bool)> {
        let tame = self.survey.batch(budget as f64 / self.unit / (DRAWS / 2) as f64);
        let steady = self.survey.draws(tame).is_some();
        let most = self.within(budget, tame, steady)?;
        // A run that is to show a rare event looks at least as far as the pilot did.
        let searched = if self.survey.blind { self.survey.steps as f64 } else { 0.0 };
        let least = needed.max(searched).max(DRAWS as f64 * tame * self.unit);
        let mut steps = for_precision(self.coupling, least);
        while steady && steps < budget {
            let plan = self.layout(steps, tame, steady)?;
            if self.steps(&plan) > budget as f64 {
                break;
            }
            // The spread of a curved function falls faster than its batch grows, so one step may overshoot.
            match self.shortage(&plan) {
                ..=1.0 => return Ok((plan, false)),
                shortage => steps = (steps as f64 * shortage.sqrt().clamp(1.02, 2.0)) as u64,
            }
        }
        Ok((most, true))
    }

    /// The draws that the precision needs, over those that this plan has.
    fn shortage(&self, plan: &FunctionPlan) -> f64 {
        let (units, levels) = (self.units(plan), &plan.levels);
        let deeper = self.survey.curvature(units) / levels.levels.reach(1) / (1.0 - 0.25 / TAIL);
        let draws = self.survey.draws(units).unwrap_or(0.0) * (1.0 + deeper);
        // `min` turns the NaN of an infinite spread into a shortage.
        (draws / (levels.draws * u64::from(levels.repeats)) as f64).min(f64::MAX)
    }

    /// The layout whose deeper levels, too, fit in the budget.
    fn within(&self, budget: u64, tame: f64, steady: bool) -> Result<FunctionPlan> {
        let excess = self.steps(&self.layout(budget, tame, steady)?) / budget as f64;
        self.layout((budget as f64 / excess) as u64, tame, steady)
    }

    /// The plan whose level 0 takes about `steps`, with batches of `tame` units where it can.
    fn layout(&self, steps: u64, tame: f64, steady: bool) -> Result<FunctionPlan> {
        let runs = design(self.coupling, steps, steady)?;
        let (count, each) = (runs.replications, (runs.length - runs.burn_in) as f64 / self.unit);
        // With cost 1 + 2p/(1 − 2r) and variance 1 + ρ/(p(1 − ¼/r)), the best p is √(ρ/2) at this tail r.
        let reaching = |batch: u64| (self.survey.curvature(batch as f64 * each) / 2.0).sqrt();
        let mut batch = ((tame / each).ceil() as u64).clamp(1, (2 * count / DRAWS).max(1));
        // At a kink or a turning point no batch straightens the function, and more draws do more good.
        let helps = |batch| reaching(batch) > CHEAP_REACHING.max(HELPS * reaching(2 * batch));
        while 2 * batch * DRAWS <= count && helps(batch) {
            batch *= 2;
        }
        let reaching = reaching(batch).clamp(LEAST_REACHING, GREATEST_REACHING);
        batched(runs, batch, reaching)
    }

    /// The size of a batch, in the survey's runs.
    pub(super) fn units(&self, plan: &FunctionPlan) -> f64 {
        (plan.batch * (plan.runs.length - plan.runs.burn_in)) as f64 / self.unit
    }

    fn steps(&self, FunctionPlan { runs, batch, levels }: &FunctionPlan) -> f64 {
        let values = (batch * levels.draws * u64::from(levels.repeats)) as f64;
        values
            * Ulr::new(self.process, runs).cost() as f64
            * (2.0 * levels.levels.mean_doubling() - 1.0)
    }
}
