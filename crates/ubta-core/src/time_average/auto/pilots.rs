//! The pilots that every time average runs, with or without a function of means. Errors count the process's outputs.

use std::collections::{BTreeMap, BTreeSet};

use super::couplings::{Found, search};
use super::design;
use super::fit::{Fitted, Fitting};
use super::forks::rare_terms;
use super::locate::locate;
use super::meeting::Meeting;
use super::sizing::{Sizer, Sizing};
use crate::algorithm::Findings;
use crate::estimands::{Columns, Locating};
use crate::model::{Knowledge, RegressorLayout, Skew};
use crate::pilot::{Aim, Ledger, Pilot};
use crate::problem::Problem;
use crate::rare_terms::{LOOKS, RareTerms};
use crate::time_average::walker::edition_for;
use crate::time_average::{Draws, Plan};
use crate::warning::ENOUGH_HITS;
use crate::{Driver, Process, Request, Result, Warning, checks};

/// A run that is expected to take every branch this often need not count them, which would slow it.
const SURE_HITS: f64 = 200.0;

/// The window is raised to this many autocorrelation times, where sizing sees longer ones than the pilot did.
const WINDOW_PER_AUTOCORRELATION: f64 = 2.0;

/// A fit takes memory and time for each column, so a chain with more than this many gets none.
const MOST_CONTROLLED: usize = 2048;

/// What the diagnostic run's skewness is blamed on.
const SEEN: &str = "the measure, as a pilot saw it,";

/// Controls are fitted again if the run turns out to be worth this many times the steps that they had, or the second
/// figure if the first pilot found none.
const REFITTING: (u64, u64) = (3, 8);

pub(in crate::time_average) struct Pilots<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) ledger: Ledger<'a>,
    pub(super) columns: Columns,
    /// How many of the columns' items are the problem's questions. The others are a function's inputs.
    pub(super) asked: usize,
    known: Knowledge,
    found: Found,
    pub(super) rare_terms: RareTerms<'static>,
    /// The places of the estimands that rest on the process's details.
    pub(super) details: BTreeSet<usize>,
    /// Those, and the places of the estimands that cannot vary. No run is sized for them.
    unsized_places: BTreeSet<usize>,
    /// The steps that placed the quantiles' grids.
    located: u64,
    pub(super) fitted: Fitted,
    /// Set if a precision was asked of any question.
    sizing: Option<Sizing>,
    pub(super) warnings: Vec<Warning>,
    /// For each place that was checked, whether all that it reads provably has every moment.
    light_tailed: BTreeMap<usize, bool>,
}

impl<'a> Pilots<'a> {
    /// Finds how copies meet, where the quantiles lie, and what the questions need.
    pub(in crate::time_average) fn run(
        process: &'a dyn Process,
        problem: &Problem,
        request: &Request,
        driver: &'a dyn Driver,
    ) -> Result<Self> {
        let (mut columns, known) = (Columns::in_order(problem)?, process.knowledge());
        let mut ledger = Ledger::open(request, known.cost_of(process), driver)?;
        let mut found = search(&columns, process, &known, &mut ledger, |own| own.run(true))?;
        found.meeting = found.meeting.lasting(0);

        let locating = Locating::of_limit(request, found.meeting.window, ledger.budget);
        let locating = locating.in_cycles(found.meeting.pairing.period);
        let located = locate(&mut columns, process, locating, None, &mut ledger)?;

        let (asked, (fitted, sizing, warnings, light_tailed)) =
            (problem.questions.len(), Default::default());
        let rare_terms = rare_terms(&known, found.meeting.window);
        let details = problem.places_of(known.details.iter().cloned().flatten());
        let certain = problem.noiseless.iter().map(|&estimand| problem.places[estimand]);
        let unsized_places = certain.chain(details.iter().copied()).collect();
        let mut pilots = Self {
            process,
            ledger,
            columns,
            asked,
            known,
            found,
            rare_terms,
            details,
            unsized_places,
            located,
            fitted,
            sizing,
            warnings,
            light_tailed,
        };
        if !problem.may_omit {
            pilots.refuse_infinite_means()?;
        }
        let first =
            pilots.fit(if request.precision.is_some() { 0 } else { pilots.ledger.left() })?;
        if asked > 0 && request.precision.is_some() {
            let was_controlled = pilots.is_controlled();
            let factor = if was_controlled { REFITTING.0 } else { REFITTING.1 };
            let long = Fitting::run_worth(factor * first).filter(|_| first > 0);
            // The sizing takes a tenth of the budget at most.
            let provisional = long.filter(|&own| was_controlled && 2 * own <= pilots.ledger.left());
            pilots.size(Pilot::Sizing, provisional)?;
            let planned = (pilots.needed().unwrap_or(0.0) as u64).min(pilots.ledger.left());
            if long.is_some_and(|own| planned >= own) {
                pilots.fit(planned)?;
                if was_controlled || pilots.is_controlled() {
                    pilots.size(Pilot::Resizing, None)?;
                }
            }
        }
        for _ in 0..LOOKS {
            let planned = pilots.planned();
            pilots.allow_for_rare_terms(planned)?;
            if pilots.planned() <= planned {
                break;
            }
        }
        Ok(pilots)
    }

    /// The items that are means, of all the values or of a tail, each with its output.
    pub(super) fn means(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let items = 0..self.columns.questions().len();
        Vec::from_iter(items.filter_map(|item| Some((item, self.columns.averaged(item)?.0))))
            .into_iter()
    }

    /// The [`Gain`](crate::rare_terms::Gain) of an output without controls, among these items.
    pub(super) fn gain(&self, items: impl Iterator<Item = usize>, output: usize) -> Option<f64> {
        let own =
            items.filter_map(|item| self.columns.averaged(item)).filter(|own| own.0 == output);
        own.map(|own| own.1).reduce(f64::max)
    }

    /// Only a chain that had a diagnostic run is judged here. The others are by their parameters.
    fn refuse_infinite_means(&self) -> Result<()> {
        let unproven = self.means().filter(|(_, output)| !self.known.light_tailed.contains(output));
        let mut refusals = unproven.filter_map(|(item, output)| {
            self.found.diagnostic.as_ref()?.infinite_mean(item, output)
        });
        refusals.next().map_or(Ok(()), Err)
    }

    /// About the steps that the run is to measure, as far as is known.
    fn planned(&self) -> f64 {
        let steps = design::for_precision(self.meeting(), self.needed().unwrap_or(0.0));
        self.ledger.left().min(self.ledger.request.precision.map_or(u64::MAX, |_| steps)) as f64
    }

    pub(super) fn do_without_controls(&mut self, items: &[usize]) {
        if !items.is_empty() && self.is_controlled() {
            let layout = RegressorLayout::of(&self.columns.process(self.process));
            let spans = Vec::from_iter(self.columns.spans());
            items.iter().for_each(|&item| self.fitted.exclude(spans[item].end - 1, &layout));
        }
    }

    /// Fits controls for a run of about `planned` steps, if it may have any. Gives the steps that they were fitted on.
    fn fit(&mut self, planned: u64) -> Result<u64> {
        // A part of the state that never forgets has no place in a measure.
        let suits =
            !self.ledger.request.no_controls && self.meeting().random && !self.meeting().stuck;
        let spans = self.columns.spans().enumerate().filter(|own| !self.details.contains(&own.0));
        let of_details = self.known.details.iter().map(|own| own.len()).sum::<usize>();
        let columns = spans.map(|own| own.1.len()).sum::<usize>().saturating_sub(of_details);
        let suits = suits && !self.known.has_total && {
            let layout = RegressorLayout::of(self.process);
            layout.columns() > 0 && columns <= MOST_CONTROLLED * layout.sources.len()
        };
        let fitting = Fitting::new(self.meeting(), planned, self.ledger.left());
        let Some(fitting) = fitting.filter(|_| suits) else { return Ok(0) };
        self.fitted = fitting.run(&self.columns, self.process, &self.known, &mut self.ledger)?;
        if let Some((index, mean)) = self.fitted.off_centre {
            self.warnings.push(Warning::NoiseNotCentred { index, mean });
            self.fitted = Fitted::default();
            return Ok(0);
        }
        // A fit to a heavy tail is all noise, and its terms may have no mean.
        let is_heavy = |item: &usize| {
            self.found.diagnostic.as_ref().is_some_and(|run| run.is_heavy_tailed(*item))
        };
        self.do_without_controls(&Vec::from_iter(
            self.means().map(|(item, _)| item).filter(is_heavy),
        ));
        Ok(fitting.measured())
    }

    /// Sizes the questions anew if a run of `planned` steps has rare terms that call for it, and says whether it has.
    pub(super) fn allow_for_rare_terms(&mut self, planned: f64) -> Result<bool> {
        let found = self.watch(planned)?;
        if found && self.sizing.is_some() {
            self.size(Pilot::Resizing, None)?;
        }
        self.raise();
        Ok(found)
    }

    /// The questions that are no details.
    fn sized(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.asked).filter(|question| !self.details.contains(question))
    }

    /// Finds what the questions need, and only roughly if that is more than a `provisional` number of steps.
    fn size(&mut self, pilot: Pilot, provisional: Option<u64>) -> Result<()> {
        // The variance must come from a pilot that is long enough to have seen the rare parts too.
        let seen = self.sized().map(|question| self.seen_need(question)).fold(0.0, f64::max);
        let first_steps = self
            .diagnosed()
            .min(seen as u64)
            .max(self.fitted.fewest_steps as u64 / 4)
            .max(self.ledger.least_pilot as u64);
        let sizer = Sizer {
            process: self.process,
            columns: &self.columns.first(self.asked),
            meeting: &self.found.meeting,
            controls: &self.fitted.controls,
            passed_over: &self.unsized_places,
            provisional: provisional.map_or(f64::INFINITY, |own| own as f64),
        };
        let sizing = sizer.run(pilot, first_steps, &mut self.ledger)?;
        let window = WINDOW_PER_AUTOCORRELATION * sizing.autocorrelation_time;
        self.found.meeting = self.meeting().lasting(window as u64);
        self.sizing = Some(sizing);
        self.raise();
        Ok(())
    }

    /// Raises any sizing to what an honest interval needs.
    fn raise(&mut self) {
        let Some(Sizing { needed, uncontrolled, .. }) = self.sizing else { return };
        // A shorter run than the one that placed a quantile's grid could have an interval wider than it.
        let enough = |needed: f64| self.enough(needed.max(self.located as f64), self.sized());
        let raised = (enough(needed.max(self.fitted.fewest_steps)), enough(uncontrolled));
        self.sizing.iter_mut().for_each(|own| (own.needed, own.uncontrolled) = raised);
    }

    /// How many steps the run should measure, if a precision was asked of any question.
    pub(super) fn needed(&self) -> Option<f64> {
        self.sizing.as_ref().map(|sizing| sizing.needed)
    }

    pub(super) fn is_controlled(&self) -> bool {
        !self.fitted.controls.is_empty()
    }

    /// Whether the questions get their precision sooner with the controls, or spend the whole budget anyway.
    pub(super) fn controls_pay(&self) -> bool {
        self.sizing.as_ref().is_none_or(|own| {
            let [with, without] = [own.needed, own.uncontrolled]
                .map(|own| design::for_precision(self.meeting(), own));
            with > self.ledger.left() || self.fitted.slowdown * (with as f64) < without as f64
        })
    }

    pub(super) fn drop_controls(&mut self) {
        self.fitted = Fitted::default();
        self.sizing.iter_mut().for_each(|sizing| sizing.needed = sizing.uncontrolled);
    }

    pub(super) fn meeting(&self) -> &Meeting {
        &self.found.meeting
    }

    /// The best plan that costs about `steps`. See [`design::design`] for `steady`.
    pub(super) fn design(&self, steps: u64, steady: bool) -> Result<Plan> {
        let design = if self.found.consistent { design::uncorrected } else { design::design };
        let mut plan = design(self.meeting(), steps, steady)?.with_seed(self.ledger.request.seed);
        let measured = (plan.replications * plan.measured()) as f64;
        plan.count_branches = self.branch_rates().any(|rate| rate * measured < SURE_HITS);
        let draws = plan.correction.as_mut().map(|own| &mut own.draws);
        if let Some(Draws::Stratified { repeats, each }) = draws {
            let fewer = self.columns.most_repeats().min(*repeats);
            (*repeats, *each) = (fewer, *each * u64::from(*repeats) / u64::from(fewer));
        }
        plan.controls.clone_from(&self.fitted.controls);
        plan.edition = edition_for(&self.columns.process(self.process));
        Ok(plan)
    }

    /// The steps that the diagnostic run measured, or 0 if there was none.
    fn diagnosed(&self) -> u64 {
        self.found.diagnostic.as_ref().map_or(0, |run| run.measured())
    }

    /// Whether the chain may have a regime that a short run misses.
    fn may_hide(&self) -> bool {
        !self.known.well_behaved && self.meeting().random
    }

    /// How often in a step the diagnostic run took each branch that noise can tip, or 0 if there was no such run.
    fn branch_rates(&self) -> impl Iterator<Item = f64> {
        let counts = self.found.diagnostic.as_ref().map_or(Vec::new(), |run| run.branches());
        let reachable =
            self.known.branches.iter().enumerate().filter(|(_, branch)| branch.reachable);
        reachable.map(move |(index, _)| {
            counts.get(index).map_or(0.0, |&count| count as f64 / self.diagnosed() as f64)
        })
    }

    /// The fewest steps in which a run sees the chain's rare parts: each branch that the diagnostic run took often
    /// enough. Where there was no room for such a run, the main one is made as long.
    fn least(&self) -> f64 {
        let is_undiagnosed = self.may_hide() && self.found.diagnostic.is_none();
        let least = if is_undiagnosed { self.found.diagnostic_steps as f64 } else { 0.0 };
        let well_seen =
            self.branch_rates().filter(|rate| rate * self.diagnosed() as f64 >= ENOUGH_HITS as f64);
        well_seen.map(|rate| (3 * ENOUGH_HITS) as f64 / rate).fold(least, f64::max)
    }

    /// The steps that a question needs by the skewness that was seen. A quantile rests on indicators.
    fn seen_need(&self, question: usize) -> f64 {
        let run =
            self.found.diagnostic.as_ref().filter(|_| self.columns.averaged(question).is_some());
        run.map_or(0.0, |run| run.steps_for_interval(question))
    }

    /// At least `steps`, and as many as these questions need for an honest interval. A need that the budget
    /// cannot meet is passed over, since it gets its warning however long the run is.
    pub(super) fn enough(&self, steps: f64, questions: impl Iterator<Item = usize> + Clone) -> f64 {
        let raise = |steps: f64, need: f64| {
            if need <= self.ledger.left() as f64 { steps.max(need) } else { steps }
        };
        let seen = questions.clone().map(|question| self.seen_need(question));
        let skews =
            questions.clone().filter_map(|question| skew(&self.columns, question, &self.known));
        let steps = seen.chain([self.least(), self.known.least_steps]).fold(steps, raise);
        let steps = skews.fold(steps, |steps, skew| raise(steps, skew.enough(steps)));
        let planned = steps.max(design::least_measured(self.meeting()));
        self.rare_terms
            .needs(planned, &|own| self.gain(questions.clone(), own))
            .into_iter()
            .fold(steps, raise)
    }

    /// The warnings about a question, for a run that measures so many steps, as warnings about the place `output`.
    pub(super) fn check(&mut self, question: usize, output: usize, measured: f64) {
        let (cause, steps_needed) = (SEEN.to_owned(), self.seen_need(question));
        let seen = Warning::SkewedNoise { output, cause, steps_needed };
        let seen = (steps_needed > measured).then_some(seen);
        let known = skew(&self.columns, question, &self.known)
            .and_then(|own| checks::skewed(own, output, measured));
        let slow = self.found.warning.clone().filter(|warning| warning.output() == Some(question));
        let gain = |own| self.gain([question].into_iter(), own);
        let rare = self.rare_terms.warning(measured, &gain, output);
        *self.light_tailed.entry(output).or_insert(true) &= self
            .columns
            .averaged(question)
            .is_some_and(|own| self.known.light_tailed.contains(&own.0));
        self.warnings
            .extend(rare.or(known).or(seen).into_iter().chain(slow.map(|slow| slow.about(output))));
    }

    /// What they found, for a plan that the budget did or did not cut short. `of_functions` says which functions are
    /// too near zero for a relative precision.
    pub(super) fn findings(self, of_functions: Vec<bool>, capped: bool) -> Findings {
        let (request, diagnosed) = (self.ledger.request, self.may_hide().then(|| self.diagnosed()));
        let Self {
            ledger,
            columns,
            asked,
            known,
            found,
            sizing,
            mut warnings,
            light_tailed,
            details,
            ..
        } = self;
        warnings.extend(found.warning.filter(|own| own.output().is_none()));
        warnings.extend(found.meeting.stuck.then_some(Warning::StatesApart));
        let near_zero =
            [sizing.map_or(vec![false; asked], |own| own.near_zero), of_functions].concat();
        let aim = Some(Aim::new(request, near_zero, capped));
        let light_tailed = light_tailed.into_iter().filter(|own| own.1).map(|own| own.0).collect();
        let findings = Findings::new(columns, request.confidence, ledger.spent());
        Findings {
            aim,
            warnings,
            diagnosed,
            light_tailed,
            details,
            branches: known.branches,
            ..findings
        }
    }
}

/// How skewed noise bears on an item. A quantile rests on indicators, on which it bears far less.
pub(super) fn skew<'a>(columns: &Columns, item: usize, known: &'a Knowledge) -> Option<&'a Skew> {
    known.skews.get(columns.averaged(item)?.0)?.as_ref()
}
