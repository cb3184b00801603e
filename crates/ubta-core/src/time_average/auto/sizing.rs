//! Finds how many steps a precision needs, from plain runs that are then thrown away.
//!
//! To stop the real run once its interval looked narrow would bias both. So these pilots grow until the
//! variance is known well enough, and a margin covers what doubt remains.

use super::Coupling;
use crate::job::{Job, Stage, Summary, run_whole};
use crate::summary::Cell;
use crate::time_average::Plan;
use crate::time_average::diagnose::stretches;
use crate::time_average::layout::Layout;
use crate::time_average::question::Questions;
use crate::warning::ENOUGH_HITS;
use crate::{Driver, Estimate, Precision, Request, Result};

/// Sizing stops once it has spent this share of what it says is needed, or of the budget.
const SHARE: f64 = 0.1;

/// Or once the logarithm of that need has a standard deviation below this.
const WELL_KNOWN: f64 = 0.06;

/// A variance of that logarithm above this is worth a pilot of more than the usual share.
const GREAT_DOUBT: f64 = 0.06;

/// The search for an event that has not been seen stops after this much work.
const SEARCH_WORK: f64 = (1u64 << 27) as f64;

/// The margin is the need's upper 95% point, less the 10% in width that is tolerated, within these bounds.
const MARGIN: (f64, f64) = (1.05, 4.0);

/// A variance from n windows of a queue in heavy traffic has a relative variance of about this over n.
const EXCURSIONS: f64 = 32.0;

pub(super) struct Sizing {
    /// How many steps the real run should measure.
    pub(super) needed: f64,
    pub(super) spent: u64,
    /// The longest autocorrelation time that was seen, in steps.
    pub(super) memory: f64,
    /// For each question, whether its mean is too near zero for a relative precision.
    pub(super) near_zero: Vec<bool>,
}

/// What one pilot says about one question.
struct Need {
    steps: f64,
    /// Whether a longer pilot would be worth its cost.
    unsettled: bool,
    near_zero: bool,
    memory: f64,
}

/// Runs pilots from `Stage::Pilot(1)` on.
pub(super) fn size(
    questions: &Questions,
    coupling: &Coupling,
    request: &Request,
    budget: u64,
    driver: &dyn Driver,
) -> Result<Sizing> {
    let process = questions.process();
    let burn_in = coupling.window;
    let mut sizing = Sizing {
        needed: f64::INFINITY,
        spent: 0,
        memory: 0.0,
        near_zero: vec![false; questions.len()],
    };
    let mut steps = 32 * (burn_in + (8 * burn_in).max(2048));
    // With so small a budget, the best use of it is to spend it all on the real run.
    if steps > budget / 3 {
        return Ok(sizing);
    }
    for stage in 1.. {
        let replications = (steps / burn_in / 32).min(steps.isqrt() / 8).clamp(32, 1024) / 32 * 32;
        let plan = Plan::lr(steps / replications, burn_in, replications)?;
        let layout = Layout::new(&process, &plan, Stage::Pilot(stage), true)?;
        let job = Job::new(&layout, request.seed, Stage::Pilot(stage), &plan);
        let summary = run_whole(driver, &job).map_err(|error| questions.blame(error))?;
        sizing.spent += summary.steps;

        let pilot = Pilot { questions, coupling, request, plan: &plan, summary: &summary };
        let needs: Vec<Need> = (0..questions.len()).map(|question| pilot.need(question)).collect();
        sizing.needed = needs.iter().map(|need| need.steps).fold(0.0, f64::max);
        sizing.memory = needs.iter().map(|need| need.memory).fold(0.0, f64::max);
        sizing.near_zero = needs.iter().map(|need| need.near_zero).collect();

        let unsettled = needs.iter().filter(|need| need.unsettled);
        let Some(wanted) = unsettled.map(|need| need.steps * SHARE).reduce(f64::max) else { break };
        let room = ((SHARE * budget as f64) as u64).saturating_sub(sizing.spent);
        let beyond_budget =
            needs.iter().any(|need| !need.near_zero && need.steps > MARGIN.1 * budget as f64);
        if room < 2 * steps || beyond_budget {
            break;
        }
        steps = (wanted as u64).clamp(2 * steps, 16 * steps).min(room);
    }
    Ok(sizing)
}

struct Pilot<'a> {
    questions: &'a Questions<'a>,
    coupling: &'a Coupling,
    request: &'a Request,
    plan: &'a Plan,
    summary: &'a Summary,
}

impl Pilot<'_> {
    fn measured(&self) -> f64 {
        (self.plan.replications * (self.plan.length - self.plan.burn_in)) as f64
    }

    /// An output's mean, with the larger of the standard errors that whole runs and batches give. The
    /// first is noisy, and the second runs low where batches are short.
    fn mean(&self, output: usize) -> Estimate {
        let estimate = Estimate::mean_of(&self.summary.get(Cell::Runs, output));
        let by_batches = stretches(self.summary, output).std_error();
        Estimate {
            std_error: estimate.std_error.map(|by_runs| by_runs.max(by_batches)),
            ..estimate
        }
    }

    fn need(&self, question: usize) -> Need {
        let measured = self.measured();
        let (estimate, output) =
            self.questions.read_one(question, |output| self.mean(output), self.request.confidence);
        let stretches = stretches(self.summary, output);
        let mut need = Need { steps: 0.0, unsettled: false, near_zero: false, memory: 0.0 };
        let is_mean = self.questions.is_mean(question);
        if !self.summary.random || !is_mean && estimate.std_error == Some(0.0) {
            return need;
        }

        let (hits, search) =
            (stretches.exceptions(), SEARCH_WORK / self.questions.step_cost() as f64);
        if estimate.std_error.is_none() {
            // A quantile's interval is still wider than its grid.
            return Need {
                steps: (4.0 * measured / SHARE).min(search),
                unsettled: measured < SHARE * search,
                ..need
            };
        }
        if 2 * hits <= stretches.count() {
            need.steps = (measured * (2 * ENOUGH_HITS) as f64 / hits as f64).min(search);
            need.unsettled = hits < ENOUGH_HITS && measured < SHARE * search;
        }
        let (Some(error), Some(precision)) =
            (estimate.std_error.filter(|_| hits > 0), self.request.precision)
        else {
            return need;
        };
        let variance = self.coupling.variances[question];
        if is_mean && variance > 0.0 && 2 * hits > stretches.count() {
            // Only a part of the correlation that shows between whole runs is taken, in case it is chance.
            let run = measured / self.plan.replications as f64;
            need.memory = (error * error * measured / variance / 4.0).min(run)
                * f64::from(stretches.carriers() > 8.0);
        }

        let mut target = precision.half_width(estimate.value);
        // The relative variance of the variance. A pilot that missed the rare, long excursions looks tamer
        // than it is, hence the floor.
        let mut doubt =
            (1.0 / stretches.carriers()).max(EXCURSIONS * self.coupling.window as f64 / measured);
        if let Precision::Relative(fraction) = precision {
            let (least, greatest) = stretches.range();
            let either_sign = !is_mean || least < 0.0 && greatest > 0.0;
            need.near_zero = either_sign && estimate.value.abs() < 4.0 * error;
            if need.near_zero {
                target = fraction * variance.max(stretches.variance()).sqrt() / 2.0;
                need.unsettled |= error > target;
            } else {
                doubt += (2.0 * error / estimate.value).powi(2);
            }
        }
        let bare = measured * (error * self.request.confidence.quantile(63.0) / target).powi(2);
        // While the doubt is great, a longer pilot saves more in margin than it costs.
        let worth = SHARE * if doubt > GREAT_DOUBT { 2.5 } else { 0.5 };
        need.unsettled |= measured < worth * bare && doubt > WELL_KNOWN * WELL_KNOWN;

        // The real run's own estimate of the variance is uncertain too, in the same way but less.
        let replications = (0.01 * bare / self.coupling.window as f64).max(64.0);
        doubt += doubt * (measured / bare).min(1.0) + 2.0 / replications;
        let margin = (libm::exp(1.65 * doubt.sqrt()) / 1.21).clamp(MARGIN.0, MARGIN.1);
        need.steps = need.steps.max(bare * margin);
        need
    }
}
