//! A plan from a pilot, for a user who asks only for a precision or a budget.

use super::decay::{Decay, cost_ratio, mean_square, rounding_noise};
use super::forecast::Forecast;
use super::pilot::Pilot;
use super::sizing::Goal;
use super::{Details, Estimator, LevelSource, Plan, diagnose};
use crate::{Driver, Error, Moments, Precision, Report, Request, Result, Warning};

/// The first pilot job has this much work, in steps of a simple chain, if the budget allows.
const FIRST_WORK: f64 = 65_536.0;

/// Each later one has this many times the steps of the one before.
const GROWTH: f64 = 4.0;

/// A pilot that cannot yet size the run goes on to this many times that work.
const PATIENCE: f64 = 2048.0;

/// A pilot that is unsure of the decay may take this many times that work, however short the run.
const QUICK: f64 = 128.0;

/// A mean is told from zero when it is this many standard errors away.
const RESOLVED: f64 = 4.0;

/// Estimates the sum of a source's mean differences, to a precision or within a budget.
///
/// It runs the single-term estimator with stratified levels, all chosen from a pilot. [`Tuning`] does
/// the same in two steps, for any estimator.
///
/// # Errors
///
/// As for [`Tuning::new`] and [`Plan::run`].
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
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    plan: Plan,
    request: Request,
    pilot_steps: u64,
    warnings: Vec<Warning>,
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
        let budget = request.budget(source.step_cost())? as f64;
        let mut pilot = Pilot::new(source, estimator, request.seed)?;
        let least = pilot.least_steps();
        // A cost that overflows is for the pilot's first job to name.
        if budget < 4.0 * least && least.is_finite() {
            let at_least = (4.0 * least).ceil() as u64;
            return Err(Error::NoRoomForPilot { budget: budget as u64, at_least });
        }
        let instant = FIRST_WORK / source.step_cost().max(1) as f64;
        let usual = instant.max(4.0 * least);
        let first = usual.min(budget / 16.0);

        let (mut steps, mut planned) = (first, 0.0);
        loop {
            pilot.extend(steps, driver)?;
            planned += steps.max(least);
            // A source that counts no steps is held to what it foretold.
            let spent = if pilot.steps > 0 { pilot.steps as f64 } else { planned };
            let view = View::new(&pilot, request)?;
            let goal = view.goal(request, (budget - spent).max(budget / 2.0), spent);
            let forecast = Forecast::new(&pilot, estimator, &goal.weights, &view.decays);
            let (mut plan, main) = goal.plan(&forecast)?;
            let warnings = view.warnings(&pilot);

            // What a longer pilot saves falls as its length, so the best one grows as √main.
            // Every path of a coupled pilot goes to its deepest level, so it needs more.
            let need = if estimator == Estimator::CoupledSum { 4.0 } else { 1.0 };
            let mut worth = need * (main / 16.0).min(4.0 * (main * usual).sqrt());
            let patience = (PATIENCE * usual).min(budget / 8.0);
            if view.outputs.iter().any(|output| !output.seen || output.near_zero) {
                worth = worth.max(patience);
            } else if !warnings.is_empty() || view.outputs.iter().any(|output| output.unfitted) {
                // The coarsest levels often decay more slowly than the rest.
                worth = worth.max(patience.min((main / 3.0).max(QUICK * instant)));
            }
            steps *= GROWTH;
            if spent + steps > worth {
                (plan.seed, plan.estimator, plan.skipped) =
                    (request.seed, estimator, forecast.skipped);
                return Ok(Self { plan, request: *request, pilot_steps: pilot.steps, warnings });
            }
        }
    }

    /// The plan. Its allocation is stratified.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Runs the plan, and adds the pilot's steps and warnings to its report.
    ///
    /// # Errors
    ///
    /// As for [`Plan::run`].
    pub fn run(&self, source: &dyn LevelSource, driver: &dyn Driver) -> Result<Report<Details>> {
        let mut report = self.plan.run(source, driver)?.after_pilot(self.pilot_steps);
        let has = |warnings: &[Warning], code: &str, output: Option<usize>| {
            warnings.iter().any(|warning| warning.code() == code && warning.output() == output)
        };
        for warning in &self.warnings {
            if !has(&report.warnings, warning.code(), warning.output()) {
                report.warnings.push(warning.clone());
            }
        }
        if report.is_partial() {
            return Ok(report);
        }
        for (output, estimate) in report.estimates.iter().enumerate() {
            if !report.warnings.contains(&Warning::MeanNearZero { output }) {
                report.warnings.extend(self.request.shortfall(output, estimate, report.steps));
            }
        }
        Ok(report)
    }
}

/// What a pilot says of a request.
struct View {
    outputs: Vec<OutputView>,
    decays: Vec<Option<Decay>>,
}

struct OutputView {
    /// Whether it varied enough to size a run by.
    seen: bool,
    /// Whether a relative precision was asked of a mean that cannot be told from zero.
    near_zero: bool,
    /// Whether it has differences, but too few to show their decay.
    unfitted: bool,
    /// The half-width to aim for. With no precision, only its ratio to the others' matters.
    half_width: f64,
    /// Its standard deviation, or some other positive measure of its size.
    size: f64,
}

impl View {
    fn new(pilot: &Pilot, request: &Request) -> Result<Self> {
        let mut view = Self { outputs: Vec::new(), decays: Vec::new() };
        for (output, differences) in pilot.differences.iter().enumerate() {
            let levels: Vec<(u32, Moments)> = (0..).zip(differences.iter().copied()).collect();
            let doubt = diagnose::unseen(&levels, pilot.steps, output).filter(|_| pilot.random);
            let (mean, variance) = (pilot.mean(output), pilot.variance(output));
            let error = mean.std_error.unwrap_or(0.0);
            let size = [variance.sqrt(), mean.value.abs()].into_iter().find(|&size| size > 0.0);
            let size = size.unwrap_or(1.0);
            if !(1e-140..1e140).contains(&size) {
                return Err(Error::OutOfRange);
            }
            let relative = matches!(request.precision, Some(Precision::Relative(_)));
            let near_zero = relative && doubt.is_none() && mean.value.abs() <= RESOLVED * error;
            let least_mean = mean.value.abs() - error;
            let scale = if near_zero || least_mean <= 0.0 { size } else { least_mean };
            let half_width =
                request.precision.map_or(size, |precision| precision.half_width(scale));
            let (decay, noise) = (Decay::fit(&levels), rounding_noise(differences.iter()));
            let unfitted = !decay.is_some_and(Decay::is_clear)
                && differences[1..].iter().any(|moments| mean_square(moments) > noise);
            let seen = doubt.is_none();
            view.outputs.push(OutputView { seen, near_zero, unfitted, half_width, size });
            view.decays.push(decay);
        }
        Ok(view)
    }

    fn goal(&self, request: &Request, budget: f64, spent: f64) -> Goal {
        let any_seen = self.outputs.iter().any(|output| output.seen);
        let counts = |output: &OutputView| output.seen || !any_seen;
        // How hard each output's precision is. The hardest gets the weight 1/size².
        let demand = |output: &OutputView| (output.size / output.half_width).clamp(1e-100, 1e100);
        let hardest = self.outputs.iter().filter(|o| counts(o)).map(demand).fold(0.0, f64::max);
        let weight = |output: &OutputView| {
            let root = if counts(output) { demand(output) / hardest / output.size } else { 0.0 };
            root * root
        };
        let sized = self.outputs.iter().enumerate();
        let sized = sized.filter(|(_, output)| output.seen && request.precision.is_some());
        // Where nothing was seen to size the run by, it looks somewhat further than the pilot did.
        let blind = !any_seen && request.precision.is_some();
        Goal {
            half_widths: sized.map(|(index, output)| (index, output.half_width)).collect(),
            weights: self.outputs.iter().map(weight).collect(),
            budget: if blind { budget.min(8.0 * spent) } else { budget },
            confidence: request.confidence,
        }
    }

    fn warnings(&self, pilot: &Pilot) -> Vec<Warning> {
        let growth = cost_ratio(pilot.source, pilot.depth());
        let mut warnings = Vec::new();
        for (output, (view, decay)) in self.outputs.iter().zip(&self.decays).enumerate() {
            warnings.extend(decay.and_then(|decay| decay.too_slow(growth, output)));
            warnings.extend(view.near_zero.then_some(Warning::MeanNearZero { output }));
        }
        warnings
    }
}
