//! A plan from a pilot, for a user who asks only for a precision or a budget.

use super::cut::{USUAL_WORK, starts_slowly};
use super::forecast::Forecast;
use super::nets;
use super::pilot::Pilot;
use super::saving::Saving;
use super::view::{OutputView, View};
use super::{Cut, Details, Estimator, Fall, LevelSource, Plan};
use crate::pilot::{Aim, Ledger};
use crate::{Confidence, Driver, Error, Report, Request, Result, Warning};

/// The first pilot job has this much work, in steps of a simple chain, if the budget allows.
const FIRST_WORK: f64 = 65_536.0;

/// Each later one has this many times the steps of the one before.
const GROWTH: f64 = 4.0;

/// A pilot that cannot yet size the run goes on to this many times that work.
const LONGEST: f64 = 2048.0;

/// Where nothing was seen to size the run by and no budget was named, it takes this many times the pilot's steps.
const SEARCH: f64 = 8.0;

/// A pilot that is unsure of the decay may take this many times that work, however short the run.
const QUICK: f64 = 128.0;

/// A pilot takes at most this share of the main run, or of the budget in its first job.
const SHARE: f64 = 1.0 / 16.0;

/// A budget must hold the smallest pilot this many times over, or nothing would be left for the run.
const ROOM: f64 = 4.0;

/// A pilot shares its steps among the levels, so it takes this many times those in which one level shows a rare term.
const FOR_RARE_TERMS: f64 = 4.0;

/// Estimates the sum of a source's mean differences, to a precision or within a budget.
///
/// It runs the single-term estimator with stratified levels, and for an SDE with scrambled Sobol points wherever
/// they pay, all chosen from a pilot. [`Tuning`] does
/// the same in two steps, for any estimator.
///
/// Where the differences shrink too slowly for that, it warns. A request that
/// [allows a consistent answer](Request::allowing_consistent) then gets ordinary multilevel Monte Carlo instead.
///
/// # Errors
///
/// As for [`Tuning::new`] and [`Plan::run`].
#[doc(alias("MLMC", "multilevel Monte Carlo"))]
pub fn estimate(
    source: &dyn LevelSource,
    request: &Request,
    driver: &dyn Driver,
) -> Result<Report<Details>> {
    Tuning::new(source, Estimator::SingleTerm, request, driver)?.run(source, driver)
}

/// A plan that a pilot chose for a request.
///
/// The pilot has random streams of its own, and none of its draws enters the estimate. So whatever it
/// chooses, the estimate has no bias.
// Shards hold it, so the names of its fields must stay.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tuning {
    plan: Plan,
    pub(crate) aim: Aim,
    pub(crate) pilot_steps: u64,
    pub(crate) warnings: Vec<Warning>,
    /// Where the outputs that can be only consistent stop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cut: Option<Cut>,
    /// That of the source, if it is an SDE's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fall: Option<Fall>,
}

impl Tuning {
    /// Runs the pilot, and chooses the levels, the draws and the repeats. For a coupled sum, it also
    /// chooses the levels to skip.
    ///
    /// # Errors
    ///
    /// If the request is not valid, its budget is too small for a pilot, the source does not suit the
    /// estimator, a difference is not finite, or the driver is cancelled.
    pub fn new(
        source: &dyn LevelSource,
        estimator: Estimator,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        Self::on(source, estimator, 0, &mut Ledger::open(request, source.step_cost(), driver)?)
    }

    /// The same on a new ledger, for a run of at least the `shortest` steps.
    pub(crate) fn on(
        source: &dyn LevelSource,
        estimator: Estimator,
        shortest: u64,
        ledger: &mut Ledger,
    ) -> Result<Self> {
        Ok(Self::with_saving(source, estimator, shortest, ledger)?.0)
    }

    /// The same, with what the plan gains by nets if it has any.
    pub(crate) fn with_saving(
        source: &dyn LevelSource,
        estimator: Estimator,
        shortest: u64,
        ledger: &mut Ledger,
    ) -> Result<(Self, Option<Saving>)> {
        let (request, budget) = (&{ ledger.request }, ledger.budget as f64);
        let mut pilot = Pilot::new(source, estimator, request)?;
        let least = pilot.least_steps();
        // A cost that overflows is for the pilot's first job to name.
        if budget < ROOM * least && least.is_finite() {
            let at_least = (ROOM * least).ceil() as u64;
            return Err(Error::NoRoomForPilot { budget: budget as u64, at_least });
        }
        let instant = FIRST_WORK / source.step_cost().max(1) as f64;
        let usual = instant.max(ROOM * least);
        let first =
            usual.min(budget * SHARE).max((FOR_RARE_TERMS * ledger.least_pilot).min(budget / ROOM));

        let (mut steps, mut planned) = (first, 0.0);
        loop {
            pilot.extend(steps, ledger)?;
            planned += steps.max(least);
            // A source that counts no steps is held to what it foretold.
            let spent = if ledger.spent() > 0 { ledger.spent() as f64 } else { planned };
            let view = View::new(&pilot, request)?;
            let search = if ledger.is_capped { budget } else { SEARCH * spent };
            let mut goal =
                view.goal(request, (shortest as f64, (budget - spent).max(budget / 2.0)), search);
            goal.most_repeats = ledger.most_repeats;
            let weights = goal.weights.clone();
            let work = |with_nets| {
                weights
                    .iter()
                    .enumerate()
                    .map(|(own, weight)| weight * pilot.work(own, with_nets))
                    .sum::<f64>()
            };
            // Where levels are cut, their rare differences are the error, and a steady level 0 would only hide how few were seen.
            let nets_pay = work(false) > nets::PAYS * work(true);
            let forecast = |cut: Option<&Cut>| {
                Forecast::new(
                    &pilot,
                    (estimator, nets_pay && cut.is_none()),
                    &weights,
                    &view.decays,
                    cut,
                )
            };
            let warnings = view.warnings(&pilot);
            let is_slow = |&output: &usize| {
                warnings.iter().any(|own| own.output() == Some(output))
                    || ledger.is_rough && starts_slowly(&pilot, output)
            };
            let slow = Vec::from_iter((0..source.outputs()).filter(is_slow));
            let (cut, (mut plan, main, shortfall)) = if request.allow_consistent
                && estimator == Estimator::SingleTerm
                && !slow.is_empty()
            {
                if !ledger.is_capped {
                    goal.budget = goal.budget.min(USUAL_WORK / source.step_cost().max(1) as f64);
                }
                // The run reads the bias anew, and must know it as well as the pilot did.
                goal.least = goal.least.max(spent);
                Cut::best(&slow, &pilot, &goal, |cut| forecast(Some(cut)))
                    .map(|(cut, own)| (Some(cut), own))?
            } else {
                (None, goal.plan(&forecast(None))?)
            };

            // What a longer pilot saves falls as its length, so the best one grows as √main.
            // Every path of a coupled pilot goes to its deepest level, so it needs more.
            let need = if estimator == Estimator::CoupledSum { 4.0 } else { 1.0 };
            let mut worth = need * (main * SHARE).min(4.0 * (main * usual).sqrt());
            let longest = (LONGEST * usual).min(budget / 8.0);
            if view.outputs.iter().any(|output| !output.seen || output.near_zero()) {
                worth = worth.max(longest);
            } else if cut.is_some() {
                // The bias that it leaves is read from means, which take many more draws to know than variances do.
                worth = worth.max(longest.min((main / 2.0).max(QUICK * instant)));
            } else if !warnings.is_empty() || view.outputs.iter().any(|output| output.unfitted) {
                // The coarsest levels often decay more slowly than the rest.
                worth = worth.max(longest.min((main / 3.0).max(QUICK * instant)));
            }
            steps *= GROWTH;
            if spent + steps > worth {
                let forecast = forecast(cut.as_ref());
                let with_nets = forecast.has_nets();
                let saving = with_nets.then(|| Saving::of(&plan, main, &forecast, &pilot, &goal));
                (plan.seed, plan.estimator, plan.skipped) =
                    (request.seed, estimator, forecast.skipped);
                // The forecast of the steps is only approximate.
                let factor = shortest.min(ledger.left()) as f64 / plan.expected_steps(source)?;
                if with_nets {
                    plan.repeats =
                        (factor.clamp(1.0, 2.0) * f64::from(plan.repeats)).round() as u32;
                } else {
                    plan.draws = (factor.max(1.0) * plan.draws as f64) as u64;
                }
                let near_zero = view.outputs.iter().map(OutputView::near_zero).collect();
                let aim = Aim::new(*request, near_zero, shortfall.is_some());
                let warnings = if cut.is_some() { Vec::new() } else { warnings };
                return Ok((
                    Self {
                        plan,
                        aim,
                        pilot_steps: ledger.spent(),
                        warnings,
                        cut,
                        fall: source.takes_points().then(|| source.fall()),
                    },
                    saving,
                ));
            }
        }
    }

    /// For a plan that was saved.
    pub(crate) fn saved(plan: Plan, cut: Option<Cut>, confidence: Confidence) -> Self {
        Self {
            plan,
            aim: Aim::unknown(confidence),
            pilot_steps: 0,
            warnings: Vec::new(),
            cut,
            fall: None,
        }
    }

    /// The plan. Its allocation is stratified, or [scrambled](super::Allocation::Scrambled) where that pays.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Runs the plan, and adds the pilot's steps and warnings to its report.
    ///
    /// # Errors
    ///
    /// As for [`Plan::run`].
    pub fn run(&self, source: &dyn LevelSource, driver: &dyn Driver) -> Result<Report<Details>> {
        let cut = self.cut.as_ref().map(|cut| (cut, self.aim.request.confidence));
        Ok(self.finish(self.plan.run_with(source, cut, driver)?))
    }

    /// Adds the pilot's steps and warnings to the plan's report.
    pub(crate) fn finish(&self, report: Report<Details>) -> Report<Details> {
        let mut report = report.after_pilot(self.pilot_steps);
        report.allow_for_thin_levels();
        self.warnings.iter().for_each(|warning| report.warn(warning.clone()));
        self.aim.check(&mut report);
        report
    }
}
