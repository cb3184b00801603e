//! From a survey to the plan of a function of long-run means.

use super::FunctionPlan;
use crate::means::{Anchor, Routine, Survey};
use crate::multilevel::{self, Estimator, Levels};
use crate::time_average::Plan;
use crate::time_average::auto::design::for_precision;
use crate::time_average::auto::pilots::Pilots;
use crate::time_average::routine::Ulr;
use crate::{Result, Warning};

/// A run should have this many draws of the function, and has at least half that if it has the runs.
const DRAWS: u64 = 64;

/// More repeats would do little for the interval.
const MOST_REPEATS: u64 = 128;

/// Each repeat keeps statistics of every column. So a large sweep has this over their number, down to the second figure.
const LARGE: (u64, u64) = (1 << 18, 16);

/// P(N > l)/P(N ≥ l) after level 0: the best where E Δ_l² falls by 4 and the cost doubles.
const TAIL: f64 = std::f64::consts::FRAC_1_SQRT_2 / 2.0;

/// P(N ≥ 1) is at least this, in case the pilot underestimated the function's curvature.
const LEAST_REACHING: f64 = 0.002;

/// Above this P(N ≥ 1), batches grow if that helps.
const CHEAP_REACHING: f64 = 0.01;

/// P(N ≥ 1) is at most this, so that level 0 keeps a fair part of the work.
const GREATEST_REACHING: f64 = 0.5;

/// At the best P(N ≥ 1), one deep draw can outweigh all the rest of a run with fewer draws than this. So
/// such a run, if it expects more than [`LIKELY`] deep draws, has more of them with less weight each.
/// The second figure is for a run to a precision, which can pay for that with more steps.
const MANY_DRAWS: (f64, f64) = (256.0, 1024.0);
const LIKELY: f64 = 0.25;

/// Its tail is heavier too, so that a draw's weight grows little with its level. At ½ the mean cost is infinite.
const HEAVY_TAIL: f64 = 0.43;

/// Doubling a batch helps if it divides the best P(N ≥ 1) by this. For a smooth function it is √2.
const HELPS: f64 = 1.3;

/// Beyond this an anchor leaves nothing but the tangent.
const MOST_PULL: f64 = 1e3;

impl Plan {
    /// The batches and levels for runs that the user chose.
    pub(in crate::time_average) fn batched(&self) -> Result<FunctionPlan> {
        self.check()?;
        batched(
            self.clone(),
            (self.replications / DRAWS).max(1),
            (2.0 / DRAWS as f64, TAIL),
            MOST_REPEATS,
        )
    }
}

/// The plan that deals these runs into batches for level 0, and goes deeper with probability `reaching`.
fn batched(
    runs: Plan,
    batch: u64,
    (reaching, tail): (f64, f64),
    repeats: u64,
) -> Result<FunctionPlan> {
    let draws = runs.replications.div_ceil(batch);
    let each = draws.div_ceil(repeats);
    let levels = Levels::new(&[1.0 - reaching], reaching, tail)?;
    let levels = multilevel::Plan::new(levels, each, draws.div_ceil(each) as u32)?;
    let levels = levels.with_estimator(Estimator::IndependentSum).with_seed(runs.seed);
    Ok(FunctionPlan { runs, batch, levels, anchor: None, reductions: Vec::new() })
}

/// The steps that a plan's level 0 measures.
pub(super) fn measured(FunctionPlan { runs, batch, levels, .. }: &FunctionPlan) -> f64 {
    (batch * levels.draws * u64::from(levels.repeats)) as f64 * runs.measured() as f64
}

/// Chooses the runs, the batch and the levels.
///
/// The level tuner's own pilot would cost hundreds of batches of long runs, more than most main runs do.
/// The function's curvature over the survey's scatter gives the same variances for nothing.
pub(super) struct Designer<'a> {
    pilots: &'a Pilots<'a>,
    survey: &'a Survey<'a>,
    /// The steps that each of the survey's runs measured.
    unit: f64,
    /// An [`Anchor`]'s weight in those runs, or 0 where the batches can be large enough to need none.
    anchor: f64,
}

impl<'a> Designer<'a> {
    pub(super) fn new(pilots: &'a Pilots, survey: &'a Survey<'a>, unit: u64) -> Self {
        let unit = unit as f64;
        let least = for_precision(pilots.meeting(), pilots.needed().unwrap_or(0.0)) as f64;
        let anchor = survey.anchor(least / unit, pilots.ledger.left() as f64 / unit);
        Self { pilots, survey, unit, anchor }
    }

    /// The plan that measures what the questions and the function need, and whether the budget cut it short.
    /// `enough` raises a number of steps to what an honest interval needs.
    pub(super) fn plan(&self, enough: &dyn Fn(f64) -> f64) -> Result<(FunctionPlan, bool)> {
        let budget = self.pilots.ledger.left();
        let least_batch = match self.anchor {
            0.0 => self.survey.batch(budget as f64 / self.unit / (DRAWS / 2) as f64),
            _ => 1.0,
        };
        let steady = self.survey.draws(least_batch).is_some();
        let most = self.within(budget, least_batch, steady)?;
        // Small batches of a rare event are skewed, and so is the mean of too few of them.
        let skewed =
            if self.anchor > 0.0 { self.survey.values_for_interval() * self.unit } else { 0.0 };
        let least = self
            .pilots
            .needed()
            .unwrap_or(0.0)
            .max(self.survey.search as f64)
            .max(skewed)
            .max(DRAWS as f64 * least_batch * self.unit);
        let mut steps = for_precision(self.pilots.meeting(), least);
        while steady && steps < budget {
            let plan = self.layout(steps, least_batch, steady)?;
            if self.steps(&plan) > budget as f64 {
                break;
            }
            // The spread of a curved function falls faster than its batch grows, so one step may overshoot.
            match self.shortage(&plan).max(enough(measured(&plan)) / measured(&plan)) {
                ..=1.0 => return Ok((plan, false)),
                shortage => steps = (steps as f64 * shortage.sqrt().clamp(1.02, 2.0)) as u64,
            }
        }
        Ok((most, true))
    }

    /// A warning for each output that this plan cannot keep clear of a pole or a cusp.
    pub(super) fn sharp(&self, plan: &FunctionPlan) -> Vec<Warning> {
        let batch = match self.anchor {
            0.0 => self.units(plan),
            _ if measured(plan) < self.unit * self.survey.values_for_interval() => self.units(plan),
            _ => self.survey.anchored_batch(measured(plan) / self.unit),
        };
        self.survey.sharp(batch).collect()
    }

    /// A batch of so many units that is pulled towards the anchor scatters like one this many times as large.
    fn pull(&self, units: f64) -> f64 {
        (1.0 + (self.anchor / units).powi(2)).min(MOST_PULL).powi(2)
    }

    fn curvature(&self, units: f64) -> f64 {
        self.survey.curvature(units * self.pull(units))
    }

    /// The draws that the precision needs, over those that this plan has.
    fn shortage(&self, plan: &FunctionPlan) -> f64 {
        let (units, levels) = (self.units(plan), &plan.levels);
        let deeper = self.curvature(units)
            / levels.levels.reach(1)
            / (1.0 - 0.25 / levels.levels.tail_ratio());
        let draws = self.survey.fractional_draws(units * self.pull(units)).unwrap_or(0.0)
            * self.pull(units)
            * (1.0 + deeper);
        let draws = draws
            * if self.anchor > 0.0 {
                self.survey.widening(measured(plan) / self.unit)
            } else {
                1.0
            };
        // `min` turns the NaN of an infinite spread into a shortage.
        (draws / (levels.draws * u64::from(levels.repeats)) as f64).min(f64::MAX)
    }

    /// The layout whose deeper levels, too, fit in the budget.
    fn within(&self, budget: u64, least_batch: f64, steady: bool) -> Result<FunctionPlan> {
        let excess = self.steps(&self.layout(budget, least_batch, steady)?) / budget as f64;
        self.layout((budget as f64 / excess) as u64, least_batch, steady)
    }

    /// The plan whose level 0 takes about `steps`, with batches of `least_batch` units where it can.
    fn layout(&self, steps: u64, least_batch: f64, steady: bool) -> Result<FunctionPlan> {
        let runs = self.pilots.design(steps, steady)?;
        let (count, each) = (runs.replications, runs.measured() as f64 / self.unit);
        // With cost 1 + 2p/(1 − 2r) and variance 1 + ρ/(p(1 − ¼/r)), the best p is √(ρ/2) at this tail r.
        let reaching = |batch: u64| (self.curvature(batch as f64 * each) / 2.0).sqrt();
        let mut batch = ((least_batch / each).ceil() as u64).clamp(1, (2 * count / DRAWS).max(1));
        // At a kink or a turning point no batch straightens the function, and more draws do more good.
        let helps = |batch| reaching(batch) > CHEAP_REACHING.max(HELPS * reaching(2 * batch));
        while 2 * batch * DRAWS <= count && helps(batch) {
            batch *= 2;
        }
        let (best, draws) = (reaching(batch), (count / batch) as f64);
        let many = if steady { MANY_DRAWS.1 } else { MANY_DRAWS.0 };
        let (raised, tail) = match best * draws > LIKELY && draws < many {
            true => (best * (many / draws).sqrt(), HEAVY_TAIL),
            false => (best, TAIL),
        };
        let reaching = raised.clamp(LEAST_REACHING, GREATEST_REACHING);
        let anchor = (self.anchor > 0.0).then(|| Anchor {
            centre: self.survey.centre.clone(),
            weight: self.anchor / (batch as f64 * each),
            degrees_of_freedom: self.survey.degrees_of_freedom(count as f64 * each),
        });
        let repeats = (LARGE.0 / self.pilots.columns.count() as u64).clamp(LARGE.1, MOST_REPEATS);
        Ok(FunctionPlan { anchor, ..batched(runs, batch, (reaching, tail), repeats)? })
    }

    /// The size of a batch, in the survey's runs.
    fn units(&self, plan: &FunctionPlan) -> f64 {
        (plan.batch * plan.runs.measured()) as f64 / self.unit
    }

    fn steps(&self, FunctionPlan { runs, batch, levels, .. }: &FunctionPlan) -> f64 {
        let values = (batch * levels.draws * u64::from(levels.repeats)) as f64;
        values
            * Ulr::new(self.pilots.process, runs).cost() as f64
            * (2.0 * levels.levels.mean_doubling() - 1.0)
    }
}
