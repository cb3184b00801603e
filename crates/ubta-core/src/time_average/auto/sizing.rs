//! Finds how many steps a precision needs, from plain runs that are then thrown away.
//!
//! To stop the real run once its interval looked narrow would bias both. So these pilots grow until the
//! variance is known well enough, and a safety margin covers the uncertainty that remains.

use std::collections::BTreeSet;

use super::design;
use super::meeting::Meeting;
use crate::checks::Averages;
use crate::estimands::Columns;
use crate::job::Summary;
use crate::pilot::{self, GREATEST_MARGIN, Ledger, PilotMean, Target, safety_margin};
use crate::time_average::Plan;
use crate::time_average::controls::Controls;
use crate::time_average::diagnose::follows_cycle;
use crate::time_average::layout::Layout;
use crate::time_average::walker::edition_for;
use crate::warning::ENOUGH_HITS;
use crate::{Estimate, Process, Request, Result};

/// Sizing stops once it has spent this share of what it says is needed, or of the budget.
const SHARE: f64 = 0.1;

/// Or once the logarithm of that need has a standard deviation below this.
const WELL_KNOWN: f64 = 0.06;

/// No pilot is planned to be more than so many times as long as that takes.
const SPARE: f64 = 1.25;

/// Above this relative variance of the need, a longer pilot saves more in margin than it costs.
const POORLY_KNOWN: f64 = 0.06;

/// What a pilot is worth, in units of [`SHARE`], where the need is poorly known and where it is not.
const WORTH: (f64, f64) = (2.5, 0.5);

/// Unless the request names a budget, the search for an event that has not been seen stops after this much work.
const SEARCH_WORK: f64 = (1u64 << 27) as f64;

/// A variance from n windows of a queue in heavy traffic has a relative variance of about this over n.
const EXCURSIONS: f64 = 32.0;

/// A pilot has from the first to the second of these runs, and a multiple of the first, which fills vectors.
const RUNS: (u64, u64) = (32, 1024);

/// The first pilot's runs measure this many windows, and at least this many steps: four batches either way.
const FIRST_LENGTH: (u64, u64) = (8, 2048);

/// With controls, which often need no more than the shortest plan, they measure only this many windows.
const FIRST_CONTROLLED: u64 = 1;

/// Each pilot is from the first to the second of these times as long as the one before.
const GROWTH: (u64, u64) = (2, 16);

/// The fewest runs that a plan for a precision has. Its Student's t has one degree of freedom less.
const PLANNED_RUNS: f64 = 64.0;

/// A plan has about one run for every hundred windows that it measures.
const RUNS_PER_WINDOW: f64 = 0.01;

/// An interval has the degrees of freedom of at least this share of a long plan's runs.
const SURE_RUNS: f64 = 0.25;

/// An autocorrelation time is taken only from a variance with this effective sample size, and then only
/// this share of it, in case it is chance.
const TRUSTED: (f64, f64) = (8.0, 0.25);

pub(super) struct Sizing {
    /// How many steps the real run should measure.
    pub(super) needed: f64,
    /// The same for a run with no controls.
    pub(super) uncontrolled: f64,

    /// The longest autocorrelation time that was seen, in steps.
    pub(super) autocorrelation_time: f64,
    /// For each question, whether its mean is too near zero for a relative precision.
    pub(super) near_zero: Vec<bool>,
}

/// What one pilot says about one question.
#[derive(Default)]
struct Need {
    steps: f64,
    /// Whether a longer pilot would be worth its cost.
    unsettled: bool,
    /// The steps of one that would settle it, if that is known.
    settling: Option<f64>,
    near_zero: bool,
    autocorrelation_time: f64,
}

/// What is to be sized.
pub(super) struct Sizer<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) columns: &'a Columns,
    pub(super) meeting: &'a Meeting,
    pub(super) controls: &'a [Controls],
    /// The questions that need no steps of their own.
    pub(super) passed_over: &'a BTreeSet<usize>,
    /// A need above this will be sized again with better controls, so a rough figure will do.
    pub(super) provisional: f64,
}

impl Sizer<'_> {
    /// Runs pilots of this kind. The first has at least `first_steps`, if the budget allows.
    pub(super) fn run(
        self,
        kind: pilot::Pilot,
        first_steps: u64,
        ledger: &mut Ledger,
    ) -> Result<Sizing> {
        let (Self { process, columns, meeting, controls, passed_over, provisional }, budget) =
            (self, ledger.left());
        let (process, request, questions) =
            (columns.process(process), &{ ledger.request }, columns.questions().len());
        let blind = if ledger.is_capped {
            budget as f64
        } else {
            SEARCH_WORK / process.step_cost().max(1) as f64
        };
        let search = [blind, budget as f64];
        let burn_in = meeting.window;
        let mut sizing = Sizing {
            needed: f64::INFINITY,
            uncontrolled: f64::INFINITY,

            autocorrelation_time: 0.0,
            near_zero: vec![false; questions],
        };
        let windows = if controls.is_empty() { FIRST_LENGTH.0 } else { FIRST_CONTROLLED };
        let mut steps = RUNS.0 * (burn_in + (windows * burn_in).max(FIRST_LENGTH.1));
        // With so small a budget, the best use of it is to spend it all on the real run.
        if steps > budget / 3 {
            return Ok(sizing);
        }
        steps = steps.max(first_steps.min(budget / 3));
        let before = ledger.spent();
        loop {
            // The burn-in stays a small part of a run, and the runs grow longer as well as more.
            let most = (steps / burn_in / 32).min(steps.isqrt() / 8);
            let replications = most.clamp(RUNS.0, RUNS.1) / RUNS.0 * RUNS.0;
            let mut plan = Plan::tuned(steps / replications, burn_in, replications)?
                .with_period(meeting.pairing.period)?;
            (plan.controls, plan.edition) = (controls.to_vec(), edition_for(&process));
            // The plan has no corrections, which are all that a layout's stage is for.
            let layout = Layout::new(&process, &plan, kind.stage(0), true)?;
            let summary = ledger.run(kind, &layout, &plan).map_err(|error| columns.blame(error))?;
            let pilot = Pilot {
                columns,
                meeting,
                request,
                plan: &plan,
                summary: &summary,
                passed_over,
                search,
                provisional,
            };
            let [needs, uncontrolled] = [Averages::of, Averages::uncontrolled]
                .map(|of| Vec::from_iter((0..questions).map(|question| pilot.need(question, of))));
            [sizing.needed, sizing.uncontrolled] = [&needs, &uncontrolled]
                .map(|all| all.iter().map(|need| need.steps).fold(0.0, f64::max));
            sizing.autocorrelation_time =
                uncontrolled.iter().map(|need| need.autocorrelation_time).fold(0.0, f64::max);
            sizing.near_zero = needs.iter().map(|need| need.near_zero).collect();

            let unsettled = needs.iter().filter(|need| need.unsettled);
            let wanted =
                |need: &Need| need.settling.unwrap_or(f64::INFINITY).min(need.steps * SHARE);
            let Some(wanted) = unsettled.map(wanted).reduce(f64::max) else { break };
            let room = ((SHARE * budget as f64) as u64).saturating_sub(ledger.spent() - before);
            let beyond_budget = needs
                .iter()
                .any(|need| !need.near_zero && need.steps > GREATEST_MARGIN * budget as f64);
            if room < GROWTH.0 * steps || beyond_budget {
                break;
            }
            steps = (wanted as u64).clamp(GROWTH.0 * steps, GROWTH.1 * steps).min(room);
        }
        Ok(sizing)
    }
}

/// An output's mean, with the larger of the standard errors that whole runs and batches give. The first is noisy,
/// and the second runs low where batches are short.
fn mean(Averages { runs, batches }: Averages) -> Estimate {
    let estimate = Estimate::mean_of(&runs);
    Estimate { std_error: estimate.std_error.map(|own| own.max(batches.std_error())), ..estimate }
}

struct Pilot<'a> {
    columns: &'a Columns,
    meeting: &'a Meeting,
    request: &'a Request,
    plan: &'a Plan,
    summary: &'a Summary,
    passed_over: &'a BTreeSet<usize>,
    /// The most steps to spend on an event that has not been seen, and on one that has.
    search: [f64; 2],
    provisional: f64,
}

impl Pilot<'_> {
    fn measured(&self) -> f64 {
        (self.plan.replications * self.plan.measured()) as f64
    }

    /// What a question needs if its estimate is made of these averages.
    fn need(&self, question: usize, averages: fn(&Summary, usize) -> Averages) -> Need {
        let mut need = Need::default();
        if self.passed_over.contains(&question) {
            return need;
        }
        let measured = self.measured();
        let of = |output| mean(averages(self.summary, output));
        let (estimate, output) = self.columns.read(question, of, self.request.confidence);
        let Averages { runs, batches } = Averages::uncontrolled(self.summary, output);

        let is_mean = self.columns.mean_of(question).is_some();
        let is_certain = !self.summary.random || follows_cycle(self.plan, self.summary, output);
        if is_certain || !is_mean && estimate.std_error == Some(0.0) {
            return need;
        }

        // Batches of unequal lengths round a constant differently.
        let hits = if runs.exceptions() == 0 { 0 } else { batches.exceptions() };
        let search = self.search[usize::from(is_mean && hits > 0)];
        if estimate.std_error.is_none() {
            // A quantile's interval is still wider than its grid.
            return Need {
                steps: (4.0 * measured / SHARE).min(search),
                unsettled: measured < SHARE * search,
                ..need
            };
        }
        if 2 * hits <= batches.count() {
            need.steps = (measured * (2 * ENOUGH_HITS) as f64 / hits as f64).min(search);
            need.unsettled = hits < ENOUGH_HITS && measured < SHARE * search;
        }
        let (Some(error), Some(precision)) =
            (estimate.std_error.filter(|_| hits > 0), self.request.precision)
        else {
            return need;
        };
        let variance = self.meeting.variances[question];
        if is_mean
            && variance > 0.0
            && 2 * hits > batches.count()
            && batches.effective_count() > TRUSTED.0
        {
            let run = measured / self.plan.replications as f64;
            need.autocorrelation_time = (error * error * measured / variance * TRUSTED.1).min(run);
        }

        let (least, greatest) = batches.range();
        let mean = PilotMean {
            value: estimate.value,
            std_error: error,
            std_dev: variance.max(batches.variance()).sqrt(),
            either_sign: !is_mean || least < 0.0 && greatest > 0.0,
        };
        let target = Target::new(precision, &mean);
        need.near_zero = target.near_zero;
        need.unsettled |= target.near_zero && error > target.half_width;

        // A pilot that missed the rare, long excursions looks steadier than it is, hence the floor.
        let window = self.meeting.window as f64;
        let effective =
            averages(self.summary, output).batches.effective_count().min(batches.effective_count());
        let of_variance = (1.0 / effective).max(EXCURSIONS * window / measured);
        let mut relative_variance = of_variance + target.relative_variance;
        let with_runs = |runs: f64| {
            let quantile = self.request.confidence.quantile(runs.max(PLANNED_RUNS) - 1.0);
            measured * (error * quantile / target.half_width).powi(2)
        };
        let most = with_runs(0.0);
        let bare = with_runs(SURE_RUNS * design::runs(window, most));
        let worth = SHARE * if relative_variance > POORLY_KNOWN { WORTH.0 } else { WORTH.1 };
        let settled = if bare > self.provisional { POORLY_KNOWN } else { WELL_KNOWN * WELL_KNOWN };
        need.settling = (!need.unsettled)
            .then_some(SPARE * measured * relative_variance / (WELL_KNOWN * WELL_KNOWN));
        need.unsettled |= measured < worth * bare && relative_variance > settled;

        // The real run's own estimate of the variance is uncertain too, in the same way but less.
        let replications = (RUNS_PER_WINDOW * bare / window).max(PLANNED_RUNS);
        relative_variance += relative_variance * (measured / bare).min(1.0) + 2.0 / replications;
        need.steps = need.steps.max(bare * safety_margin(relative_variance));
        need
    }
}
