//! Chooses how to remove the initialization bias: which coupling, which period, or none.
//!
//! A built-in model needs only the paper's pilot. Any other chain gets each way in turn for a short while, and
//! then a long look, which may send the search back to the ways with a longer window.

use super::look::Look;
use super::period;
use super::pilot::{Attempt, FIRST_WINDOW, Meeting, Settings, Way, pairs};
use super::spreading::Spreading;
use crate::error::{require, still_apart};
use crate::job::{Stage, first_stage};
use crate::model::{Knowledge, common_period};
use crate::request::DEFAULT_PILOT_LIMIT;
use crate::time_average::Coupling;
use crate::time_average::plan::check_period;
use crate::warning::ENOUGH_HITS;
use crate::{Driver, Error, Process, Request, Result, Warning};

/// The pilots may take this many fifths of the budget before the plan's own run gets the rest.
const FIFTHS: u64 = 3;

/// A way is first tried up to this window, which takes a few milliseconds,
const PATIENCE: u64 = 1 << 13;

/// or on a small budget up to the window at which it has taken about a sixteenth of that.
const PATIENCE_PER_PAIR: u64 = 64;

/// After a look, a way is tried up to this many times the steps that correlations lasted.
const PATIENCE_PER_MEMORY: u64 = 16;

/// A queue's pilot waits for this many relaxation times, if that is more than the usual limit.
const RELAXATIONS: f64 = 64.0;

/// The usual limit is lower for a model that may be unstable, which would otherwise take minutes to refuse.
const LIMIT_IN_DOUBT: u64 = 1 << 16;

/// A look measures this many steps, which takes about a tenth of a second,
const LOOK_STEPS: u64 = 30_000_000;

/// or fewer where a step costs more than this.
const ORDINARY_COST: u64 = 4;

/// A look that leaves a question open is repeated at this many times the length.
const LOOK_GROWTH: u64 = 8;

/// A look contradicts the pilot if correlations last more than this many of its windows.
const CONTRADICTION: u64 = 4;

/// Multiples of most periods that calendars and clocks have: those up to 10, and 12, 24, 60, 168, 1,440 and
/// 10,080; then 52, 260 and 365.
const ROUND_PERIODS: [u64; 2] = [10_080, 18_980];
const THEIR_PRIMES: [u64; 6] = [2, 3, 5, 7, 13, 73];

/// A refusal names at most this many variables.
const NAMED: usize = 3;

const COUPLINGS: [Coupling; 3] = [Coupling::Shared, Coupling::Separate, Coupling::Alternating];

/// How the chain is to be run.
pub(super) struct Found {
    /// Where the answer is only consistent, its window is the measured warm-up.
    pub(super) meeting: Meeting,
    pub(super) consistent: bool,
    pub(super) look: Option<Look>,
    pub(super) warning: Option<Warning>,
}

impl Found {
    fn unbiased(meeting: Meeting, look: Option<Look>) -> Self {
        Self { meeting, consistent: false, look, warning: None }
    }
}

pub(super) struct Search<'a> {
    process: &'a dyn Process,
    known: &'a Knowledge,
    request: &'a Request,
    budget: u64,
    driver: &'a dyn Driver,
    /// The steps so far, which are known even if it fails.
    pub(super) spent: u64,
    jobs: u32,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        process: &'a dyn Process,
        known: &'a Knowledge,
        request: &'a Request,
        budget: u64,
        driver: &'a dyn Driver,
    ) -> Self {
        Self { process, known, request, budget, driver, spent: 0, jobs: 0 }
    }

    /// Unless it is `thorough`, it takes no look at a chain whose copies have met.
    pub(super) fn run(&mut self, thorough: bool) -> Result<Found> {
        let period = self.known.period.unwrap_or(1);
        check_period(period)?;
        if self.known.doubt.is_some() {
            return self.in_doubt(Way { period, ..Way::USUAL });
        }
        if self.known.well_behaved && !self.known.may_not_meet {
            return Ok(Found::unbiased(self.in_way(Way { period, ..Way::USUAL })?, None));
        }
        let (first, period) = self.first_attempts(period)?;
        if first.met() && (self.known.well_behaved || !(thorough && first.random)) {
            return Ok(Found::unbiased(first, None));
        }
        let look = match self.look(&first, period) {
            // An explosion is refused for what it is, and not for the size of its squares.
            Err(Error::OutOfRange) if !first.met() => return Err(self.no_coupling(&first, false)),
            look => look?,
        };
        match look {
            Some(look) if !first.met() => self.after_failure(first, period, look),
            Some(look) if look.memory() > CONTRADICTION * first.window => {
                self.after_false_pass(first, look)
            }
            None if !first.met() => Ok(Found::unbiased(self.go_on(&first)?, None)),
            look => Ok(Found::unbiased(first, look)),
        }
    }

    /// For a model that may be unstable. It can linger near its start for a long while before it runs away, so its
    /// copies must also meet after a head start as long as a look's runs.
    fn in_doubt(&mut self, way: Way) -> Result<Found> {
        let first = self.in_way(way)?;
        let late =
            (self.look_steps().min(self.room()) / (4 * pairs(self.budget))).min(self.limit());
        if late < 2 * first.window {
            return Ok(Found::unbiased(first, None));
        }
        let again = self.attempt(Attempt { first: late, ..Attempt::only(way) })?;
        let again = self.passed(again)?;
        Ok(Found::unbiased(if again.window > late { again } else { first }, None))
    }

    /// How long copies take to meet in this one way.
    pub(super) fn in_way(&mut self, way: Way) -> Result<Meeting> {
        let meeting = self.attempt(Attempt::only(way))?;
        self.passed(meeting)
    }

    /// The same for a way that has failed so far, from where it stopped.
    fn go_on(&mut self, failed: &Meeting) -> Result<Meeting> {
        if failed.window >= self.limit() {
            return self.passed(failed.clone());
        }
        let meeting =
            self.attempt(Attempt { first: 2 * failed.window, ..Attempt::only(failed.way) })?;
        self.passed(meeting)
    }

    fn passed(&self, meeting: Meeting) -> Result<Meeting> {
        if meeting.met() {
            Ok(meeting)
        } else if meeting.window >= self.limit() {
            Err(self.no_coupling(&meeting, false))
        } else {
            let at_least = self.budget.max(100_000).saturating_mul(10);
            Err(Error::BudgetTooSmall { budget: self.budget, at_least })
        }
    }

    fn no_coupling(&self, failed: &Meeting, ergodic: bool) -> Error {
        let most = failed.apart_in.iter().copied().fold(1.0, f64::max);
        let counted = self.known.variables.iter().zip(&failed.apart_in);
        let variables =
            counted.filter(|&(_, &count)| 2.0 * count > most).map(|(name, _)| name.clone());
        let (steps, apart, pairs) = (failed.window, failed.apart, pairs(self.budget));
        let variables = Vec::from_iter(variables.take(NAMED));
        let Some(doubt) = &self.known.doubt else {
            return Error::NoCoupling { steps, apart, pairs, variables, ergodic };
        };
        let seen = still_apart(steps, apart, pairs, &variables);
        Error::Unstable {
            cause: format!("{doubt}, and {seen}. If it is only slow, raise the pilot's limit"),
        }
    }

    /// The longest window.
    fn limit(&self) -> u64 {
        match self.request.pilot_limit {
            DEFAULT_PILOT_LIMIT => {
                let usual =
                    if self.known.doubt.is_some() { LIMIT_IN_DOUBT } else { DEFAULT_PILOT_LIMIT };
                usual.max((RELAXATIONS * self.known.relaxation_time).min(1e14) as u64)
            }
            given => given,
        }
    }

    fn room(&self) -> u64 {
        (self.budget / 5 * FIFTHS).saturating_sub(self.spent)
    }

    fn patience(&self) -> u64 {
        (self.budget / pairs(self.budget) / PATIENCE_PER_PAIR).clamp(FIRST_WINDOW, PATIENCE)
    }

    /// The seed and the stage of the next job.
    fn next_job(&mut self) -> (u64, Stage) {
        let number = if self.jobs == 0 { 0 } else { first_stage::COUPLINGS + self.jobs };
        self.jobs += 1;
        (self.request.seed, Stage::Pilot(number))
    }

    /// The way that met soonest, or else the first way's failure.
    fn attempt(&mut self, attempt: Attempt) -> Result<Meeting> {
        let settings = Settings::new(
            attempt,
            self.limit(),
            (self.budget, self.room()),
            (self.known.cost_of(self.process), self.known.doubt.is_some()),
        );
        let (process, driver) = (self.process, self.driver);
        let (meetings, steps) = settings.run(process, || self.next_job(), driver)?;
        self.spent += steps;
        let rank = |meeting: &Meeting| if meeting.met() { meeting.window } else { u64::MAX };
        Ok(meetings.into_iter().min_by_key(rank).expect("an attempt has a way"))
    }

    /// Shared noise, which is the cheapest, and then the other couplings. A failure is that of shared noise.
    fn each_coupling(&mut self, period: u64, like: &Attempt) -> Result<Meeting> {
        let ways = COUPLINGS.map(|coupling| Way { coupling, period });
        let shared =
            self.attempt(Attempt { ways: ways[..1].to_vec(), persistent: true, ..like.clone() })?;
        if shared.met() || !shared.random {
            return Ok(shared);
        }
        // On a small budget the other two share what one would get, so that a look still has room.
        let patience = if like.patience < PATIENCE { like.patience / 2 } else { like.patience };
        let other = self.attempt(Attempt { ways: ways[1..].to_vec(), patience, ..like.clone() })?;
        Ok(if other.met() { other } else { shared })
    }

    /// Each coupling for a short while, at the known period and then at others. Gives the period to go on with.
    fn first_attempts(&mut self, known: u64) -> Result<(Meeting, u64)> {
        let brief = Attempt { patience: self.patience(), ..Attempt::only(Way::USUAL) };
        let usual = self.each_coupling(known, &brief)?;
        if usual.met() {
            return Ok((usual, known));
        }
        let (seen, steps) =
            period::by_returns(self.process, brief.patience, self.next_job(), self.driver)?;
        self.spent += steps;
        let period = common_period(known, seen).unwrap_or(known);
        let found = if period != known {
            Some(self.each_coupling(period, &brief)?).filter(Meeting::met)
        } else if self.known.variables.is_empty() {
            self.round_periods(known, &brief)?
        } else {
            None
        };
        let Some(found) = found else { return Ok((usual, period)) };
        let expected = format_args!(
            "a multiple of the chain's own, as {} is",
            if seen > 1 { seen } else { found.way.period }
        );
        require(
            !self.known.period_is_stated || found.way.period == known,
            "the period",
            known,
            expected,
        )?;
        Ok((found.clone(), found.way.period))
    }

    /// For a state that cannot be looked into: head starts that are multiples of many periods at once. If one
    /// works, its factors are taken out for as long as it still does.
    fn round_periods(&mut self, known: u64, brief: &Attempt) -> Result<Option<Meeting>> {
        let periods = ROUND_PERIODS.into_iter().filter_map(|period| common_period(known, period));
        let ways = Vec::from_iter(
            periods.flat_map(|period| COUPLINGS.map(|coupling| Way { coupling, period })),
        );
        if ways.is_empty() || brief.patience < PATIENCE {
            return Ok(None);
        }
        // Each round takes a whole head start however short it is, so only one is run.
        let once = |ways| Attempt { ways, first: brief.patience, ..brief.clone() };
        let mut found = self.attempt(once(ways))?;
        if !found.met() {
            return Ok(None);
        }
        for prime in THEIR_PRIMES {
            while (found.way.period / known).is_multiple_of(prime) {
                let shorter = self
                    .attempt(once(vec![Way { period: found.way.period / prime, ..found.way }]))?;
                if !shorter.met() {
                    break;
                }
                found = shorter;
            }
        }
        let from_the_start = self.attempt(Attempt { ways: vec![found.way], ..brief.clone() })?;
        Ok(Some(if from_the_start.met() { from_the_start } else { found }))
    }

    fn usual_look(&self) -> u64 {
        let cost = self.known.cost_of(self.process).saturating_add(self.known.extra_cost);
        LOOK_STEPS * ORDINARY_COST / cost.max(ORDINARY_COST)
    }

    /// The steps that a look is to measure, before any is repeated.
    pub(super) fn look_steps(&self) -> u64 {
        let usual = self.usual_look();
        match self.request {
            Request { steps: None, .. } => usual,
            // A budget is spent in full, so its own run is a look too, and one that is wasted only if it warns.
            Request { precision: None, .. } => usual.max(self.budget / 100).min(self.budget / 16),
            _ => usual.max(self.budget / 100).min(self.budget / 4),
        }
    }

    /// Looks for longer and longer, until nothing is left open or the limit or the budget ends it.
    fn look(&mut self, first: &Meeting, period: u64) -> Result<Option<Look>> {
        let (window, steps) = match first.met() {
            true => (first.window, self.look_steps()),
            // Whether there is an answer at all depends on this look, so it gets more of a small budget.
            false => (0, self.look_steps().max(self.usual_look().min(self.room() / 2))),
        };
        let count_branches = self.known.branches.iter().any(|branch| branch.reachable);
        let mut length = if first.random { steps.min(self.room() / 2) / Look::RUNS } else { 0 };
        loop {
            let job = self.next_job();
            let Some(look) = Look::run(
                self.process,
                (length, window, period),
                count_branches,
                job,
                self.driver,
            )?
            else {
                return Ok(None);
            };
            self.spent += look.steps();
            let longest = self.limit().min(self.room() / 3 / Look::RUNS);
            let open = match first.met() {
                true => !look.is_resolved() && look.memory() > CONTRADICTION * window,
                false => !look.is_ergodic(),
            };
            let wanted =
                if open { LOOK_GROWTH * length } else { self.length_for_branches(&look, longest) };
            if wanted.min(longest) < 2 * length {
                return Ok(Some(look));
            }
            length = wanted.min(longest);
        }
    }

    /// The length at which a look would have taken every rare branch often enough, of those that it could.
    fn length_for_branches(&self, look: &Look, longest: u64) -> u64 {
        let counted = self.known.branches.iter().zip(look.branches());
        let rare = counted.filter(|(branch, times)| branch.reachable && *times < ENOUGH_HITS);
        let lengths = rare.map(|(branch, times)| {
            let chance = branch.chance.unwrap_or(times as f64 / look.measured() as f64);
            ((2 * ENOUGH_HITS) as f64 / chance / Look::RUNS as f64) as u64
        });
        lengths.filter(|&length| length <= longest).max().unwrap_or(0)
    }

    /// Every coupling again, for as long as the look suggests.
    fn with_hindsight(&mut self, period: u64, first: u64, look: &Look) -> Result<Meeting> {
        let patience = (PATIENCE_PER_MEMORY * look.memory()).max(self.patience());
        let first = first.max(look.memory() / 2);
        self.each_coupling(period, &Attempt { ways: Vec::new(), first, patience, persistent: true })
    }

    /// Whether copies are further apart the longer their head start is, well past the look's warm-up.
    fn copies_spread(&mut self, period: u64, look: &Look) -> Result<bool> {
        let short = look.warm_up().next_multiple_of(period);
        let Some(pilot) = Spreading::new(short, look.measured() / Look::RUNS, self.room()) else {
            return Ok(false);
        };
        self.spent += pilot.steps();
        let (process, driver) = (self.process, self.driver);
        pilot.is_seen(process, || self.next_job(), driver)
    }

    /// For a chain whose copies have not met in any way so far.
    fn after_failure(&mut self, mut failed: Meeting, period: u64, look: Look) -> Result<Found> {
        if look.is_resolved() {
            let again = self.with_hindsight(period, self.patience(), &look)?;
            if again.met() {
                return Ok(Found::unbiased(again, Some(look)));
            }
            failed = if again.window >= failed.window { again } else { failed };
        }
        let ergodic = look.is_ergodic() && !self.copies_spread(period, &look)?;
        if ergodic && self.request.allow_consistent {
            let meeting = Meeting {
                way: Way { period, ..Way::USUAL },
                window: look.warm_up(),
                stuck: false,
                ..failed
            };
            return Ok(Found { meeting, consistent: true, look: Some(look), warning: None });
        }
        match self.go_on(&failed) {
            Ok(meeting) => Ok(Found::unbiased(meeting, Some(look))),
            Err(Error::NoCoupling { steps, .. }) if ergodic => {
                Err(self.no_coupling(&Meeting { window: steps, ..failed }, true))
            }
            Err(Error::BudgetTooSmall { .. }) if ergodic => Err(self.no_coupling(&failed, true)),
            Err(error) => Err(error),
        }
    }

    /// For a chain whose copies met only because they had not yet left their first regime.
    fn after_false_pass(&mut self, first: Meeting, look: Look) -> Result<Found> {
        let again = self.with_hindsight(first.way.period, first.window, &look)?;
        let slow = Warning::SlowRegime { output: look.slowest_output() };
        if again.met() {
            let warning = (!look.is_resolved()).then_some(slow);
            return Ok(Found { warning, ..Found::unbiased(again, Some(look)) });
        }
        if look.is_ergodic() && again.window > look.memory() {
            return self.after_failure(again, first.way.period, look);
        }
        // Most pairs meet in a chain that is only slow. Hardly any do where a random walk lay hidden.
        if again.window >= self.limit() && 4 * again.apart > 3 * pairs(self.budget) {
            return Err(self.no_coupling(&again, false));
        }
        let affordable = self.budget.saturating_sub(self.spent) / (4 * Look::RUNS);
        let meeting = first.lasting(look.memory().min(affordable));
        Ok(Found { warning: Some(slow), ..Found::unbiased(meeting, Some(look)) })
    }
}
