//! The pilots that every automatic time average runs, with or without a function of means.

use super::findings::{Findings, skew_warning};
use super::fit::{Fitted, Fitting};
use super::pilot::Meeting;
use super::search::{Found, Search};
use super::{design, sizing};
use crate::job::{Stage, first_stage};
use crate::model::Knowledge;
use crate::precision::Aim;
use crate::time_average::quantile::Locating;
use crate::time_average::question::Questions;
use crate::time_average::{Plan, Question};
use crate::warning::ENOUGH_HITS;
use crate::{Driver, Process, Request, Result, Warning};

/// A run that is expected to take every branch this often need not count them, which would slow it.
const SURE_HITS: f64 = 200.0;

/// The window is raised to this many autocorrelation times, where sizing sees longer ones than the pilot did.
const WINDOW_PER_AUTOCORRELATION: f64 = 2.0;

/// What the look's skewness is blamed on.
const SEEN: &str = "the measure, as a pilot saw it,";

/// Controls are fitted again if the run turns out to be worth this many times the steps that they had, or the second
/// figure if the first pilot found none.
const REFITTING: (u64, u64) = (3, 8);

pub(super) struct Pilots {
    questions: Questions,
    request: Request,
    known: Knowledge,
    found: Found,
    /// How many steps the run should measure, if a precision was asked of any question.
    pub(super) needed: Option<f64>,
    /// The same for a run with no controls.
    uncontrolled: Option<f64>,
    pub(super) fitted: Fitted,
    /// The fewest steps that a run to a precision may measure, if it is to see the chain's rare parts.
    least: f64,
    /// For each estimate, whether it is too near zero for a relative precision.
    pub(super) near_zero: Vec<bool>,
    pub(super) warnings: Vec<Warning>,
    pub(super) budget: u64,
    pub(super) spent: u64,
}

impl Pilots {
    /// Finds how copies meet, where the quantiles lie, and what the first `asked` questions need.
    pub(super) fn run(
        process: &dyn Process,
        mut questions: Questions,
        asked: usize,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let known = process.knowledge();
        let budget = request.budget(known.cost_of(process))?;
        let measured = questions.process(process);
        let mut search = Search::new(&measured, &known, request, budget, driver);
        let mut found = search.run(true)?;
        found.meeting = found.meeting.lasting(0);
        // Where there was no room for a look, the run itself is made as long as one.
        let unlooked = !known.well_behaved && found.meeting.random && found.look.is_none();
        let (least, spent) =
            (if unlooked { search.look_steps() as f64 } else { 0.0 }, search.spent);
        drop(measured);

        let locating = Locating::of_limit(request, found.meeting.window, budget);
        let located = questions.locate_quantiles(process, &locating, driver)?;
        let (needed, near_zero, warnings) = (None, vec![false; asked], Vec::new());
        let spent = spent + located;
        let mut pilots = Self {
            questions,
            request: *request,
            known,
            found,
            needed,
            uncontrolled: None,
            fitted: Fitted::default(),
            least,
            near_zero,
            warnings,
            budget,
            spent,
        };
        pilots.least = pilots.least.max(pilots.steps_for_branches());
        let planned = if request.precision.is_some() { 0 } else { pilots.left() };
        let first = pilots.fit(process, (planned, 0), driver)?;
        if asked > 0 && request.precision.is_some() {
            pilots.size(process, (asked, located), 1, driver)?;
            let planned = (pilots.needed.unwrap_or(0.0) as u64).min(pilots.left());
            let was_controlled = pilots.is_controlled();
            let factor = if was_controlled { REFITTING.0 } else { REFITTING.1 };
            if first > 0 && Fitting::worth(planned) >= factor * first {
                pilots.fit(process, (planned, 1), driver)?;
                if was_controlled || pilots.is_controlled() {
                    pilots.size(process, (asked, located), first_stage::RESIZING, driver)?;
                }
            }
        }
        Ok(pilots)
    }

    /// Fits controls for a run of about `planned` steps, if it may have any. Gives the steps that they were fitted on.
    fn fit(
        &mut self,
        process: &dyn Process,
        (planned, round): (u64, u32),
        driver: &dyn Driver,
    ) -> Result<u64> {
        // A part of the state that never forgets has no place in a measure.
        let suits = !self.request.no_controls && self.meeting().random && !self.meeting().stuck;
        let fitting = Fitting::new(self.meeting(), planned, self.left());
        let Some(fitting) =
            fitting.filter(|_| suits && crate::RegressorLayout::of(process).columns() > 0)
        else {
            return Ok(0);
        };
        let job = (self.request.seed, Stage::Pilot(first_stage::CONTROLS + round));
        let fitted = fitting.run(&self.questions.process(process), job, driver);
        let (fitted, steps) = fitted.map_err(|error| self.questions.blame(error))?;
        (self.fitted, self.spent) = (fitted, self.spent + steps);
        if let Some((index, mean)) = self.fitted.off_centre {
            self.warnings.push(Warning::NoiseNotCentred { index, mean });
            self.fitted = Fitted::default();
            return Ok(0);
        }
        Ok(fitting.measured())
    }

    /// Finds what the first `asked` questions need, where `located` steps placed the quantiles' grids.
    fn size(
        &mut self,
        process: &dyn Process,
        (asked, located): (usize, u64),
        first_stage: u32,
        driver: &dyn Driver,
    ) -> Result<()> {
        // The variance must come from a pilot that is long enough to have seen the rare parts too.
        let seen = (0..asked).map(|question| self.seen_need(question)).fold(0.0, f64::max);
        let looked = self.found.look.as_ref().map_or(0, |look| look.measured());
        let sizing = sizing::size(
            (process, &self.questions.first(asked)),
            (self.meeting(), &self.fitted.controls),
            (&self.request, first_stage),
            (looked.min(seen as u64).max(self.fitted.fewest_steps as u64 / 4), self.left()),
            driver,
        )?;
        self.spent += sizing.spent;
        self.found.meeting = self
            .meeting()
            .lasting((WINDOW_PER_AUTOCORRELATION * sizing.autocorrelation_time) as u64);
        // A shorter run than the one that placed a quantile's grid could have an interval wider than it.
        let enough = |needed: f64| Some(self.enough(needed.max(located as f64), 0..asked));
        (self.needed, self.uncontrolled) =
            (enough(sizing.needed.max(self.fitted.fewest_steps)), enough(sizing.uncontrolled));
        self.near_zero = sizing.near_zero;
        Ok(())
    }

    pub(super) fn is_controlled(&self) -> bool {
        !self.fitted.controls.is_empty()
    }

    /// Whether the questions get their precision sooner with the controls, or spend the whole budget anyway.
    pub(super) fn controls_pay(&self) -> bool {
        let steps = |needed| design::for_precision(self.meeting(), needed);
        self.needed.zip(self.uncontrolled).is_none_or(|(with, without)| {
            steps(with) > self.left()
                || self.fitted.slowdown * (steps(with) as f64) < steps(without) as f64
        })
    }

    pub(super) fn drop_controls(&mut self) {
        (self.fitted, self.needed) = (Fitted::default(), self.uncontrolled);
    }

    pub(super) fn meeting(&self) -> &Meeting {
        &self.found.meeting
    }

    /// What is left of the budget.
    pub(super) fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent)
    }

    /// The best plan that costs about `steps`. See [`design::design`] for `steady`.
    pub(super) fn design(&self, steps: u64, steady: bool) -> Result<Plan> {
        let design = if self.found.consistent { design::uncorrected } else { design::design };
        let mut plan = design(self.meeting(), steps, steady)?.with_seed(self.request.seed);
        let measured = (plan.replications * plan.measured()) as f64;
        plan.count_branches = self.branch_rates().any(|rate| rate * measured < SURE_HITS);
        plan.controls.clone_from(&self.fitted.controls);
        Ok(plan)
    }

    /// How often in a step the look took each branch that noise can tip, or 0 if there was no look.
    fn branch_rates(&self) -> impl Iterator<Item = f64> {
        let look = self.found.look.as_ref();
        let (counts, measured) =
            look.map_or((Vec::new(), 1), |look| (look.branches(), look.measured()));
        let reachable =
            self.known.branches.iter().enumerate().filter(|(_, branch)| branch.reachable);
        reachable.map(move |(index, _)| {
            counts.get(index).map_or(0.0, |&count| count as f64 / measured as f64)
        })
    }

    /// The steps in which a run takes each branch often enough, of those that the look took often enough.
    fn steps_for_branches(&self) -> f64 {
        let looked = self.found.look.as_ref().map_or(0.0, |look| look.measured() as f64);
        let well_seen = self.branch_rates().filter(|rate| rate * looked >= ENOUGH_HITS as f64);
        well_seen.map(|rate| (3 * ENOUGH_HITS) as f64 / rate).fold(0.0, f64::max)
    }

    /// The steps that a question needs by the skewness that the look saw. A quantile rests on indicators.
    fn seen_need(&self, question: usize) -> f64 {
        let look = self.found.look.as_ref().filter(|_| self.questions.is_mean(question));
        look.map_or(0.0, |look| look.steps_for_interval(question))
    }

    /// At least `steps`, and as many as these questions need for an honest interval. A need that the budget
    /// cannot meet is passed over, since it gets its warning however long the run is.
    pub(super) fn enough(&self, steps: f64, questions: impl Iterator<Item = usize> + Clone) -> f64 {
        let raise = |steps: f64, need: f64| {
            if need <= self.left() as f64 { steps.max(need) } else { steps }
        };
        let seen = questions.clone().map(|question| self.seen_need(question));
        let skews = questions.filter_map(|question| self.questions.skew(question, &self.known));
        skews.fold(seen.fold(raise(steps, self.least), raise), |steps, skew| {
            raise(steps, skew.enough(steps))
        })
    }

    /// The warnings about a question, for a run that measures so many steps, as warnings about `output`.
    pub(super) fn check(&mut self, question: usize, output: usize, measured: f64) {
        let steps_needed = self.seen_need(question);
        let seen = (steps_needed > measured).then(|| Warning::SkewedNoise {
            output,
            cause: SEEN.to_owned(),
            steps_needed,
        });
        let known = self
            .questions
            .skew(question, &self.known)
            .and_then(|skew| skew_warning(skew, output, measured));
        let slow = self.found.warning.clone().filter(|warning| warning.output() == Some(question));
        self.warnings.extend(known.or(seen).into_iter().chain(slow.map(|slow| slow.about(output))));
    }

    /// What they found, for a plan that the budget did or did not cut short.
    pub(super) fn findings(self, capped: bool) -> Findings {
        let Self { questions, request, known, found, near_zero, mut warnings, spent, .. } = self;
        warnings.extend(found.meeting.stuck.then_some(Warning::StatesApart));
        let may_hide = !known.well_behaved && found.meeting.random;
        Findings {
            questions,
            confidence: request.confidence,
            steps: spent,
            aim: Some(Aim { request, near_zero, capped }),
            warnings,
            looked: may_hide.then(|| found.look.map_or(0, |look| look.measured())),
            branches: known.branches,
        }
    }
}

/// Runs only the pilots that tell whether a process can be answered at all. Gives their steps and their verdict.
#[doc(hidden)]
pub fn screen(
    process: &dyn Process,
    questions: &[Question],
    request: &Request,
    driver: &dyn Driver,
) -> (u64, Result<()>) {
    let mut steps = 0;
    let verdict = Questions::new(process.outputs(), questions).and_then(|questions| {
        let known = process.knowledge();
        let budget = request.budget(known.cost_of(process))?;
        let measured = questions.process(process);
        let mut search = Search::new(&measured, &known, request, budget, driver);
        let verdict = search.run(false);
        steps = search.spent;
        verdict.map(drop)
    });
    (steps, verdict)
}
