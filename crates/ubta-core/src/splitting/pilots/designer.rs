//! Chooses the scores, the bins and the runs for one estimand, or says why it gets none.

use std::f64::consts::E;

use super::climb::{Climb, Failure, Route};
use super::goal::{self, Event, Goal};
use super::scores;
use super::shocks::Shocks;
use super::survey::{self, Survey};
use super::trial::{Setup, Trial};
use crate::algorithm::Findings;
use crate::digits::significant;
use crate::estimands::Columns;
use crate::job::LONGEST_BLOCK;
use crate::pilot::{Aim, Ledger, PilotMean, Target, safety_margin};
use crate::problem::{NamedInputs, Problem};
use crate::splitting::ensemble::{Design, Score, bin_count, step_cost};
use crate::splitting::ways::Probed;
use crate::time_average::Draws;
use crate::time_average::auto::{Forgetting, Tuned, WholePlan};
use crate::warning::RULE_OF_THREE;
use crate::{Precision, Result, Warning, checks};

/// An event with more than this chance is only slow to come, and plain runs do better.
const RARE: f64 = 1e-3;

/// A rare term that moves an estimate by less than this share of its half-width is left to plain runs.
const NEGLIGIBLE: f64 = 0.05;

/// The climbs for a goal may take one part in so many of what is left, and a trial one in so many.
const SHARES: (u64, u64) = (4, 3);

/// A bin has from the first to the second of these walkers. A quick climb needs many, since each has few steps in which to rise.
const PER_BIN: (f64, f64) = (8.0, 128.0);

/// So a bin has this many for each bin that the climb passes in a step, where an edge is e times rarer than the last.
const PER_SPEED: f64 = 70.0;

/// There are fewer where so many burn-ins of an ensemble would take more than the budget, or than both this work and what a
/// good score needs for the precision.
const BURN_INS: (f64, f64) = (400.0, (1u64 << 30) as f64);

/// The burn-in is a window, and so many times the steps in which weight flows up to the event.
const AGES: f64 = 2.5;

/// A run measures at least so many times its burn-in.
const SHORTEST: u64 = 2;

/// A score whose [waste](Trial::waste) is below the first of these is taken at once. Above the second, none is worth more trials.
const WASTE: (f64, f64) = (40.0, 3000.0);

/// At most so many routes get a trial.
const TRIED: usize = 3;

/// Scores are forecast over these shares of the steps in which weight flows up to the event.
const HORIZONS: [f64; 2] = [0.125, 0.5];

/// Draws that a run does not make get a warning if they carry more than so many of its standard errors. If they carry more
/// than this share of the event, there is no estimate.
const MISSED: (f64, f64) = (0.5, 0.25);

/// A trial is believed once it has each event's mean within the first of these relative errors. The main run is sized for at
/// most the second, which keeps its ensembles' means near normal.
const ERRORS: (f64, f64) = (0.2, 0.07);

/// Each trial is so many times as long as the one before. They go on while they take less than this share of the run's need.
const GROWTH: (u64, f64) = (4, 0.04);

/// A trial whose variance has a greater relative variance than this met a rare surge, and so overrates it already.
const MOST_DOUBT: f64 = 0.15;

/// The main run has a multiple of this many ensembles. It has more once they measure so many times their burn-in.
const RUNS: (u64, u64) = (32, 24);

/// Its corrections are in so many repeats, and have one draw for so many burn-ins that it measures. They take about a fifth
/// more than that.
const CORRECTIONS: (u32, f64, f64) = (4, 200.0, 5.0);

pub(super) enum Verdict {
    /// Plain runs will do.
    Common,
    Failed(String),
    /// With the steps of its main job.
    Split(Tuned, Design, u64),
}

const ONE_DRAW: &str = "the event can come by one huge draw, as it does with heavy-tailed noise, and copying runs \
                        cannot lead to that";
const UNEVEN: &str = "in its trials a few walkers carried the whole estimate. The event may come by one large draw, or by \
                      way of a variable that its formula does not show";

fn cause(failure: Failure) -> String {
    match failure {
        Failure::Nowhere => "no score that was tried leads to the event. It may be impossible, or come by one rare draw",
        Failure::TooDeep => "the event was not reached at a chance of 1e-20. It is rarer than that, or no score that was tried leads to it",
        Failure::NotFinite => "a value on the way to the event was not finite",
        Failure::Budget => "its pilots need more steps than the budget has",
    }
    .to_owned()
}

pub(super) struct Designer<'a> {
    pub(super) probed: &'a Probed<'a>,
    /// It has one estimand.
    pub(super) problem: &'a Problem<'a>,
    pub(super) forgetting: &'a Forgetting,
    /// What the ledger may have spent by the end of the main job.
    pub(super) end: u64,
}

/// The search for one goal's best route.
struct Search<'a> {
    goal: &'a Goal,
    /// The scores that were climbed.
    climbed: Vec<Score>,
    /// The routes that await a trial, the most promising first.
    routes: Vec<Route>,
    failure: Failure,
    /// Those of the first route whose score a draw is seen to move.
    shocks: Shocks,
}

impl Designer<'_> {
    pub(super) fn run(&self, ledger: &mut Ledger) -> Result<Verdict> {
        let (probed, window) = (self.probed, self.forgetting.window);
        if survey::steps(window) > self.room(ledger) / SHARES.0 {
            return Ok(Verdict::Failed(cause(Failure::Budget)));
        }
        let Some(survey) = Survey::run(probed, window, ledger)? else { return Ok(Verdict::Common) };
        let goals = goal::goals(self.problem, (&probed.outputs, &probed.ways), &survey.screen);
        let mut searches = Vec::new();
        for goal in &goals {
            let mut search = Search {
                goal,
                climbed: Vec::new(),
                routes: Vec::new(),
                failure: Failure::Nowhere,
                shocks: Shocks::default(),
            };
            self.climb(&mut search, &survey, scores::first(goal, &survey), ledger)?;
            if search.routes.is_empty() && search.failure == Failure::Nowhere {
                self.climb(&mut search, &survey, scores::of_features(&survey), ledger)?;
            }
            searches.push(search);
        }
        let failure =
            searches.iter().filter(|own| own.routes.is_empty()).map(|own| own.failure).max();
        searches.retain(|own| own.routes.first().is_some_and(|route| route.chance < RARE));
        if !self.matters(&searches, &survey, ledger.request.precision) {
            return Ok(failure.map_or(Verdict::Common, |own| Verdict::Failed(cause(own))));
        }
        let mut trials = Vec::new();
        for search in &mut searches {
            search.shocks = search
                .routes
                .iter()
                .map(|own| Shocks::new(probed, &survey, own))
                .find(Shocks::are_known)
                .unwrap_or_default();
            if search.shocks.missed(self.room(ledger) as f64) > MISSED.1 {
                return Ok(Verdict::Failed(ONE_DRAW.to_owned()));
            }
            match self.best(search, &survey, ledger)? {
                Ok(trial) => trials.push(trial),
                Err(failure) => return Ok(Verdict::Failed(cause(failure))),
            }
        }
        let trial = match <[Trial; 1]>::try_from(trials) {
            Ok([only]) => Ok(only),
            Err(several) => self.trial(
                self.setup(
                    several.into_iter().flat_map(|own| own.setup.routes).collect(),
                    &survey,
                    ledger,
                )?,
                SHORTEST,
                ledger,
            )?,
        };
        match trial {
            Ok(trial) => self.size(trial, (&searches, failure), ledger),
            Err(failure) => Ok(Verdict::Failed(cause(failure))),
        }
    }

    fn room(&self, ledger: &Ledger) -> u64 {
        self.end.saturating_sub(ledger.spent())
    }

    /// Climbs those of these scores that are new.
    fn climb(
        &self,
        search: &mut Search,
        survey: &Survey,
        mut scores: Vec<Score>,
        ledger: &mut Ledger,
    ) -> Result<()> {
        scores.retain(|own| !search.climbed.contains(own));
        let (event, usual) = (search.goal.event, &survey.screen.usual);
        let climb = Climb { probed: self.probed, event, usual, window: self.forgetting.window };
        for verdict in climb.run(&scores, self.room(ledger) / SHARES.0, ledger)? {
            match verdict {
                Ok(route) => search.routes.push(route),
                Err(failure) => search.failure = search.failure.max(failure),
            }
        }
        search.climbed.extend(scores);
        search.routes.sort_by(|a, b| a.unevenness.total_cmp(&b.unevenness));
        Ok(())
    }

    /// Whether the events that were reached move the estimand enough to need splitting.
    fn matters(&self, searches: &[Search], survey: &Survey, precision: Option<Precision>) -> bool {
        let (Probed { outputs, ways, .. }, seen) = (self.probed, &survey.screen);
        let routes = || searches.iter().map(|own| &own.routes[0]);
        if searches.is_empty()
            || routes().any(|own| matches!(own.event, Event::Tail { .. }))
            || outputs.iter().all(|&own| seen.is_still[own])
        {
            return !searches.is_empty();
        }
        let shift = |column| {
            routes()
                .map(|own| own.shifts[column])
                .max_by(|a: &f64, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0)
        };
        let value = |means: Vec<f64>| {
            self.problem.formulas.as_ref().map_or(means[0], |own| own.at(&means)[0])
        };
        let [with, without] = goal::means(outputs, ways, seen, shift).map(value);
        let half_width = precision.unwrap_or(Precision::Relative(1e-3)).half_width(with);
        !without.is_finite() || (with - without).abs() > NEGLIGIBLE * half_width
    }

    /// The trial of a goal's best route. Forecasts of the sharpest score go first, since they know more.
    fn best(
        &self,
        search: &mut Search,
        survey: &Survey,
        ledger: &mut Ledger,
    ) -> Result<Result<Trial, Failure>> {
        let (first, window) = (std::mem::take(&mut search.routes), self.forgetting.window);
        let sharpest =
            first.iter().max_by(|a, b| a.sharpness.total_cmp(&b.sharpness)).unwrap_or(&first[0]);
        let horizons = HORIZONS.map(|share| (share * sharpest.age).ceil().max(1.0) as u64);
        let forecasts = scores::forecasts(
            (self.probed, survey),
            &sharpest.ladder.score,
            (window, &horizons),
            ledger,
        )?;
        self.climb(search, survey, forecasts, ledger)?;
        let (mut trials, mut failure) = (Vec::<Trial>::new(), Failure::Nowhere);
        for route in search.routes.drain(..).take(1).chain(first).take(TRIED) {
            match self.trial(self.setup(vec![route], survey, ledger)?, SHORTEST, ledger)? {
                Ok(trial) => trials.push(trial),
                Err(own) => failure = own,
            }
            // A poor score gives a low estimate that may look precise, so each is held to the highest that is known.
            let known = trials
                .iter()
                .map(|own| own.event(0).value / (1.0 + 2.0 * own.error()))
                .fold(0.0, f64::max);
            let cost = |own: &Trial| own.variance() * (known / own.event(0).value).max(1.0).powi(2);
            trials.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
            if trials
                .first()
                .is_some_and(|own| own.waste() < WASTE.0 && own.error() < 2.0 * ERRORS.0)
            {
                break;
            }
        }
        Ok(trials.into_iter().next().ok_or(failure))
    }

    fn setup(&self, routes: Vec<Route>, survey: &Survey, ledger: &Ledger) -> Result<Setup> {
        let ladders = Vec::from_iter(routes.iter().map(|own| own.ladder.clone()));
        let most = |of: fn(&Route) -> f64| routes.iter().map(of).fold(0.0, f64::max);
        let (burn_in, bins) = (
            self.forgetting.window + (AGES * most(|own| own.age)) as u64,
            bin_count(&ladders) as f64,
        );
        let wanted = PER_SPEED
            * most(|own| own.ladder.edges.len() as f64 / own.age.max(1.0) * own.ratio / E);
        let needed = match ledger.request.precision {
            Some(Precision::Relative(share)) => {
                WASTE.0 * bins * most(|own| own.age) * (2.0 / share).powi(2)
            }
            Some(_) => 0.0,
            None => f64::INFINITY,
        };
        let steps = needed
            .max(BURN_INS.1 / step_cost(&self.probed.process) as f64)
            .min(self.room(ledger) as f64);
        let each =
            wanted.min(steps / BURN_INS.0 / burn_in as f64 / bins).clamp(PER_BIN.0, PER_BIN.1);
        let walkers = ((each * bins) as usize).next_multiple_of(32);
        let (mut design, mut columns) = (
            Design::new(walkers, ladders, self.forgetting.coupling),
            Columns::in_order(self.problem)?,
        );
        if let Some(route) = routes.iter().find(|own| !own.points.is_empty()) {
            columns.place_grid(0, &route.points, route.centre);
        }
        if !self.problem.has_function() {
            let usual =
                Vec::from_iter(self.probed.outputs.iter().map(|&own| survey.screen.usual[own]));
            let mut filled = vec![0.0; columns.count()];
            columns.fill(1, &usual, &mut filled);
            design.offsets = filled.iter().map(|&own| f64::from(own == 1.0)).collect();
            design
                .offsets
                .truncate(filled.iter().rposition(|&own| own == 1.0).map_or(0, |last| last + 1));
        }
        Ok(Setup { routes, design, columns, burn_in })
    }

    fn trial(
        &self,
        setup: Setup,
        batches: u64,
        ledger: &mut Ledger,
    ) -> Result<Result<Trial, Failure>> {
        if setup.steps(batches) > self.room(ledger) / SHARES.1 {
            return Ok(Err(Failure::Budget));
        }
        Ok(setup.run(self.probed, batches, ledger)?.ok_or(Failure::NotFinite))
    }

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
    fn size(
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
        let ((needed, near_zero), Setup { design, columns, burn_in, .. }) =
            (self.need(&trial, ledger), trial.setup.clone());
        let (request, walkers) = (ledger.request, design.walkers as u64);
        let longest = (LONGEST_BLOCK / walkers / step_cost(&self.probed.process))
            .clamp(SHORTEST * burn_in, RUNS.1 * burn_in);
        let runs =
            |measured: f64| ((measured / longest as f64) as u64).max(1).next_multiple_of(RUNS.0);
        let each = |measured: f64| {
            (measured / burn_in as f64 / CORRECTIONS.1 / f64::from(CORRECTIONS.0)).ceil()
        };
        let steps = |measured: f64| {
            let others =
                runs(measured) as f64 + each(measured) * f64::from(CORRECTIONS.0) * CORRECTIONS.2;
            (measured + others * burn_in as f64) * walkers as f64
        };
        let (room, least) = (self.room(ledger) as f64, (RUNS.0 * SHORTEST * burn_in) as f64);
        let least = least.max(trial.measured() * (2.0 * trial.error() / ERRORS.0).powi(2));
        if steps(least) > room {
            let steps = significant(1.5 * (ledger.spent() as f64 + steps(least)), 2);
            return Ok(Verdict::Failed(format!(
                "it needs about {steps} steps for this measure, and the budget has fewer"
            )));
        }
        let wanted = if request.precision.is_some() { needed.max(least) } else { f64::INFINITY };
        let smaller =
            std::iter::successors(Some(wanted.min(room / walkers as f64)), |own| Some(0.99 * own));
        let measured =
            smaller.take_while(|&own| own > least).find(|&own| steps(own) <= room).unwrap_or(least);
        let draws = Draws::Stratified { repeats: CORRECTIONS.0, each: each(measured) as u64 };
        let plan = self.forgetting.plan(
            (burn_in, (measured / runs(measured) as f64).ceil() as u64),
            runs(measured),
            draws,
        )?;

        let mut findings = Findings::new(columns, request.confidence, 0);
        findings.aim = Some(Aim::new(request, vec![near_zero], measured < wanted));
        findings.warnings = self.warnings(&trial, failure);
        let missed = searches
            .iter()
            .map(|own| own.shocks.missed(measured * walkers as f64))
            .fold(0.0, f64::max);
        if missed > MISSED.1 {
            return Ok(Verdict::Failed(ONE_DRAW.to_owned()));
        }
        if missed > MISSED.0 * trial.error() * (trial.measured() / measured).sqrt() {
            let cause = format!(
                "about {}% of it comes by single draws that are too rare for this run to make",
                significant(100.0 * missed, 1)
            );
            findings.warnings.push(Warning::PoorSplitting { output: 0, cause });
        }
        let is_plain = self.probed.process.knowledge().well_behaved;
        // A regime that only the lowest bin can enter gets that bin's share of the walkers.
        let lowest = steps(measured) / bin_count(&design.ladders) as f64;
        findings.diagnosed = (!is_plain).then_some((lowest as u64).max(RULE_OF_THREE));
        Ok(Verdict::Split(
            Tuned::new(&WholePlan::Runs(plan), self.problem, findings)?,
            design,
            steps(measured) as u64,
        ))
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
