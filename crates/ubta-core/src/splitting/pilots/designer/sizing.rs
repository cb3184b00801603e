//! From trials to the plan of the main run.

use super::search::Search;
use super::{Designer, ERRORS, MISSED, ONE_DRAW, SHORTEST, Verdict, WASTE, cause};
use crate::algorithm::Findings;
use crate::digits::significant;
use crate::job::LONGEST_BLOCK;
use crate::pilot::{Aim, Ledger, PilotMean, Target, safety_margin};
use crate::splitting::ensemble::{bin_count, step_cost};
use crate::splitting::pilots::climb::Failure;
use crate::splitting::pilots::goal::Event;
use crate::splitting::pilots::trial::{Setup, Trial};
use crate::time_average::Draws;
use crate::time_average::auto::{Tuned, WholePlan};
use crate::warning::RULE_OF_THREE;
use crate::{Result, Warning, checks};

/// Each trial is so many times as long as the one before. They go on while they take less than this share of the run's need.
const GROWTH: (u64, f64) = (4, 0.04);

/// A trial whose variance has a greater relative variance than this met a rare surge, and so overrates it already.
const MOST_DOUBT: f64 = 0.15;

/// The main run has a multiple of this many ensembles. It has more once they measure so many times their burn-in.
const RUNS: (u64, u64) = (32, 24);

/// Its corrections are in so many repeats, and have one draw for so many burn-ins that it measures. Each takes about
/// as long as the last figure of burn-ins.
const CORRECTIONS: (u32, f64, f64) = (4, 200.0, 5.0);

const UNEVEN: &str = "in its trials a few walkers carried the whole estimate. The event may come by one large draw, or by \
                      way of a variable that its formula does not show";

/// How a main run lays out the steps that it measures. All are steps of one ensemble.
struct Shape {
    burn_in: f64,
    /// Beyond this, more steps go into more ensembles.
    longest: f64,
}

impl Shape {
    fn runs(&self, measured: f64) -> f64 {
        ((measured / self.longest) as u64).max(1).next_multiple_of(RUNS.0) as f64
    }

    /// In each repeat.
    fn corrections(&self, measured: f64) -> f64 {
        (measured / self.burn_in / CORRECTIONS.1 / f64::from(CORRECTIONS.0)).ceil()
    }

    fn steps(&self, measured: f64) -> f64 {
        let corrections = self.corrections(measured) * f64::from(CORRECTIONS.0);
        measured + (self.runs(measured) + corrections * CORRECTIONS.2) * self.burn_in
    }
}

impl Designer<'_> {
    /// The steps of one ensemble that the main run should measure over all of them, by this trial, and whether its mean is
    /// too near zero for a relative precision.
    fn need(&self, trial: &Trial, ledger: &Ledger) -> (f64, bool) {
        let (request, least) =
            (ledger.request, trial.measured() * (trial.error() / ERRORS.1).powi(2));
        let estimate = trial.estimate(self.problem, request.confidence);
        let (Some(precision), Some(std_error)) =
            (request.precision, estimate.std_error.filter(|own| own.is_finite()))
        else {
            return (least, false);
        };
        let std_dev = std_error * trial.measured().sqrt();
        let target = Target::new(
            precision,
            &PilotMean { value: estimate.value, std_error, std_dev, either_sign: true },
        );
        let bare = trial.measured()
            * (std_error * request.confidence.quantile(RUNS.0 as f64 - 1.0) / target.half_width)
                .powi(2);
        // The main run's own estimate of its variance is uncertain too.
        (
            least.max(bare * safety_margin(trial.doubt().min(MOST_DOUBT) + 2.0 / RUNS.0 as f64)),
            target.near_zero,
        )
    }

    /// Lengthens the trial until it can be believed, and plans the run by it. Another goal may have had a `failure`.
    pub(super) fn size(
        &self,
        mut trial: Trial,
        (searches, failure): (&[Search], Option<Failure>),
        ledger: &mut Ledger,
    ) -> Result<Verdict> {
        loop {
            let (is_believed, batches) = (trial.error() <= ERRORS.0, GROWTH.0 * trial.batches);
            if !is_believed && trial.waste() > WASTE.1 {
                return Ok(Verdict::Failed(UNEVEN.to_owned()));
            }
            let affordable = (self.room(ledger) / trial.setup.design.walkers as u64) as f64;
            if is_believed
                && trial.measured() >= GROWTH.1 * self.need(&trial, ledger).0.min(affordable)
            {
                break;
            }
            match self.trial(trial.setup.clone(), batches, ledger)? {
                Ok(longer) => trial = longer,
                Err(Failure::Budget) if is_believed => break,
                Err(Failure::Budget) if trial.batches > SHORTEST => {
                    return Ok(Verdict::Failed(UNEVEN.to_owned()));
                }
                Err(failure) => return Ok(Verdict::Failed(cause(failure))),
            }
        }
        self.plan(&trial, (searches, failure), ledger)
    }

    fn plan(
        &self,
        trial: &Trial,
        (searches, failure): (&[Search], Option<Failure>),
        ledger: &Ledger,
    ) -> Result<Verdict> {
        let ((needed, near_zero), Setup { design, columns, burn_in, .. }) =
            (self.need(trial, ledger), trial.setup.clone());
        let (request, walkers, room) =
            (ledger.request, design.walkers as f64, self.room(ledger) as f64);
        let longest = LONGEST_BLOCK / design.walkers as u64 / step_cost(&self.probed.process);
        let shape = Shape {
            burn_in: burn_in as f64,
            longest: longest.clamp(SHORTEST * burn_in, RUNS.1 * burn_in) as f64,
        };
        let steps = |measured: f64| walkers * shape.steps(measured);
        let least = ((RUNS.0 * SHORTEST * burn_in) as f64)
            .max(trial.measured() * (2.0 * trial.error() / ERRORS.0).powi(2));
        if steps(least) > room {
            let steps = significant(1.5 * (ledger.spent() as f64 + steps(least)), 2);
            return Ok(Verdict::Failed(format!(
                "it needs about {steps} steps for this measure, and the budget has fewer"
            )));
        }
        let wanted = if request.precision.is_some() { needed.max(least) } else { f64::INFINITY };
        let smaller =
            std::iter::successors(Some(wanted.min(room / walkers)), |own| Some(0.99 * own));
        let measured =
            smaller.take_while(|&own| own > least).find(|&own| steps(own) <= room).unwrap_or(least);

        let missed =
            searches.iter().map(|own| own.shocks.missed(measured * walkers)).fold(0.0, f64::max);
        if missed > MISSED.1 {
            return Ok(Verdict::Failed(ONE_DRAW.to_owned()));
        }
        let mut findings = Findings::new(columns, request.confidence, 0);
        findings.aim = Some(Aim::new(request, vec![near_zero], measured < wanted));
        findings.warnings = self.warnings(trial, failure);
        if missed
            > MISSED.0 * self.usual_error(trial, ledger) * (trial.measured() / measured).sqrt()
        {
            let share = significant(100.0 * missed, 1);
            let cause = format!(
                "perhaps {share}% of it comes by single draws that are too rare for this run to make"
            );
            findings.warnings.push(Warning::PoorSplitting { output: 0, cause });
        }
        // A regime that only the lowest bin can enter gets that bin's share of the walkers.
        let lowest = (steps(measured) / bin_count(&design.ladders) as f64) as u64;
        findings.diagnosed =
            (!self.probed.process.knowledge().well_behaved).then_some(lowest.max(RULE_OF_THREE));

        let (runs, each) = (shape.runs(measured), shape.corrections(measured) as u64);
        let draws = Draws::Stratified { repeats: CORRECTIONS.0, each };
        let plan =
            self.forgetting.plan((burn_in, (measured / runs).ceil() as u64), runs as u64, draws)?;
        let tuned = Tuned::new(&WholePlan::Runs(plan), self.problem, findings)?;
        Ok(Verdict::Split(Box::new(tuned), design, steps(measured) as u64))
    }

    /// The estimate's standard error as a share of its events' part in it, in a trial that meets no surge.
    fn usual_error(&self, trial: &Trial, ledger: &Ledger) -> f64 {
        let routes = &trial.setup.routes;
        let is_term = self.problem.formulas.is_none()
            && routes.iter().all(|own| matches!(own.event, Event::Change { .. }));
        let terms: f64 = (0..routes.len()).map(|own| trial.event(own).value).sum();
        let whole = trial.estimate(self.problem, ledger.request.confidence).std_error;
        let others = whole.filter(|_| is_term).map_or(0.0, |own| (own / terms).powi(2));
        let (own, has_surge) = (trial.error().powi(2), trial.doubt() > MOST_DOUBT / 2.0);
        let calm = if has_surge { (WASTE.0 / trial.waste()).min(1.0) } else { 1.0 };
        (calm * own + (others - own).max(0.0)).sqrt()
    }

    fn warnings(&self, trial: &Trial, failure: Option<Failure>) -> Vec<Warning> {
        let doubt = |cause| Warning::PoorSplitting { output: 0, cause };
        let unreached = failure.map(|own| {
            doubt(format!("its formula has another rare case, for which {}", cause(own)))
        });
        let branches =
            checks::rare_branches(&self.probed.process.knowledge().branches, &trial.summary);
        let unseen = branches.into_iter().filter_map(|own| match own {
            Warning::RareBranch { branch, .. } => {
                Some(doubt(format!("the walkers hardly ever met the case that {branch}")))
            }
            _ => None,
        });
        let of_chain = self.forgetting.warnings.iter().map(|own| own.clone().about(0));
        of_chain.chain(unreached).chain(unseen).collect()
    }
}
