//! Chooses how to remove the initialization bias: which coupling, which period, or none.
//!
//! A built-in model needs only the paper's pilot. Any other chain gets each pairing in turn for a short while, and
//! then a diagnostic run, which may send the search back to the pairings with a longer window.

use super::diagnostic::Diagnostic;
use super::meeting::{Attempt, FIRST_WINDOW, Meeting, Settings, pairs};
use super::period;
use super::round::Pairing;
use super::spreading::Spreading;
use crate::error::still_apart;
use crate::estimands::Columns;
use crate::model::{Knowledge, common_period};
use crate::pilot::Ledger;
use crate::request::DEFAULT_PILOT_LIMIT;
use crate::time_average::Coupling;
use crate::time_average::plan::check_period;
use crate::warning::ENOUGH_HITS;
use crate::{Error, Process, Request, Result, Warning};

/// The pilots may take this many fifths of the budget before the plan's own run gets the rest.
const FIFTHS: u64 = 3;

/// A pairing is first tried up to this window, which takes a few milliseconds,
const MAX_TIME: u64 = 1 << 13;

/// or on a small budget up to the window at which it has taken about a sixteenth of that.
const MAX_TIME_PER_PAIR: u64 = 64;

/// After a diagnostic run, a pairing is tried up to this many times the steps that correlations lasted.
const MAX_TIME_PER_MEMORY: u64 = 16;

/// A queue's pilot waits for this many relaxation times, if that is more than the usual limit.
const RELAXATIONS: f64 = 64.0;

/// The usual limit is lower for a model that may be unstable, which would otherwise take minutes to refuse.
const LIMIT_IF_UNPROVEN: u64 = 1 << 16;

/// A diagnostic run measures this many steps, which takes about a tenth of a second,
const DIAGNOSTIC_STEPS: u64 = 30_000_000;

/// or fewer where a step costs more than this.
const ORDINARY_COST: u64 = 4;

/// A diagnostic run that leaves a question open is repeated at this many times the length.
const DIAGNOSTIC_GROWTH: u64 = 8;

/// A diagnostic run contradicts the pilot if correlations last more than this many of its windows.
const CONTRADICTION: u64 = 4;

/// Multiples of most periods that calendars and clocks have: those up to 10, and 12, 24, 60, 168, 1,440 and
/// 10,080; then 52, 260 and 365.
const ROUND_PERIODS: [u64; 2] = [10_080, 18_980];

/// What a small budget tries in their place.
const SHORT_PERIODS: [u64; 1] = [60];
const THEIR_PRIMES: [u64; 6] = [2, 3, 5, 7, 13, 73];

/// A part that is known to be slower than the pilot's window gets this many of its relaxation times as the window,
const FLOOR: f64 = 3.0;

/// if what is left of the budget has this many windows.
const FEWEST_WINDOWS: f64 = 48.0;

/// A refusal names at most this many variables.
const NAMED: usize = 3;

const COUPLINGS: [Coupling; 3] = [Coupling::Shared, Coupling::Separate, Coupling::Alternating];

/// How the chain is to be run.
pub(super) struct Found {
    /// Where the answer is only consistent, its window is the measured warm-up.
    pub(super) meeting: Meeting,
    pub(super) consistent: bool,
    pub(super) diagnostic: Option<Diagnostic>,
    pub(super) warning: Option<Warning>,
    /// What a diagnostic run would have measured, given room.
    pub(super) diagnostic_steps: u64,
}

impl Found {
    fn unbiased(meeting: Meeting, diagnostic: Option<Diagnostic>) -> Self {
        Self { meeting, consistent: false, diagnostic, warning: None, diagnostic_steps: 0 }
    }
}

pub(super) struct Search<'a, 'b> {
    process: &'a dyn Process,
    known: &'a Knowledge,
    budget: u64,
    ledger: &'a mut Ledger<'b>,
}

/// Gives `work` a search on these columns of a process. Its errors then count the process's outputs.
pub(super) fn search<T>(
    columns: &Columns,
    process: &dyn Process,
    known: &Knowledge,
    ledger: &mut Ledger,
    work: impl FnOnce(&mut Search) -> Result<T>,
) -> Result<T> {
    let (process, budget) = (&columns.process(process), ledger.budget);
    work(&mut Search { process, known, budget, ledger }).map_err(|error| columns.blame(error))
}

impl Search<'_, '_> {
    /// Unless it is `thorough`, it makes no diagnostic run of a chain whose copies have met.
    pub(super) fn run(&mut self, thorough: bool) -> Result<Found> {
        if let Some(cause) = self.known.closed_classes.clone() {
            return Err(Error::ClosedClasses { cause });
        }
        let mut found = Found { diagnostic_steps: self.diagnostic_steps(), ..self.find(thorough)? };
        if let Some(slow) =
            self.known.slowest.as_ref().filter(|own| own.steps > found.meeting.window as f64)
        {
            match self.floor() {
                0 => {
                    let steps_needed =
                        Some(FEWEST_WINDOWS * FLOOR * slow.steps).filter(|own| own.is_finite());
                    found.warning =
                        Some(Warning::SlowPart { cause: slow.cause.clone(), steps_needed });
                }
                floor => found.meeting = found.meeting.lasting(floor),
            }
        }
        Ok(found)
    }

    /// The window that the slowest known part calls for. It is 0 if there is none, or the budget does not allow it.
    fn floor(&self) -> u64 {
        let window = self.known.slowest.as_ref().map_or(0.0, |slow| FLOOR * slow.steps);
        if FEWEST_WINDOWS * window <= self.ledger.left() as f64 { window as u64 } else { 0 }
    }

    /// How long correlations last, by a diagnostic run and by what is known.
    fn memory(&self, run: &Diagnostic) -> u64 {
        let hidden =
            if run.left_copies_behind() { run.measured() / Diagnostic::RUNS / 2 } else { 0 };
        run.memory().max(hidden).max(self.floor())
    }

    fn find(&mut self, thorough: bool) -> Result<Found> {
        let period = self.known.period.unwrap_or(1);
        check_period(period)?;
        let usual = Pairing { period, ..Pairing::USUAL };
        if self.known.unproven_stability.is_some() {
            return self.prove_stable(usual);
        }
        if self.known.well_behaved && !self.known.may_not_meet {
            return Ok(Found::unbiased(self.with_pairing(usual)?, None));
        }
        let (first, period) = self.first_attempts(period)?;
        if first.met() && (self.known.well_behaved || !(thorough && first.random)) {
            return Ok(Found::unbiased(first, None));
        }
        let run = match self.diagnostic(&first, period) {
            // An explosion is refused for what it is, and not for the size of its squares.
            Err(Error::OutOfRange) if !first.met() => return Err(self.no_coupling(&first, false)),
            run => run?,
        };
        match run {
            Some(run) if !first.met() => self.after_failure(first, period, run),
            Some(run) if self.memory(&run) > CONTRADICTION * first.window => {
                self.after_false_pass(first, run)
            }
            None if !first.met() => Ok(Found::unbiased(self.go_on(&first)?, None)),
            run => Ok(Found::unbiased(first, run)),
        }
    }

    /// For a model that may be unstable. It can linger near its start for a long while before it runs away, so its
    /// copies must also meet after a head start as long as a diagnostic run's runs.
    fn prove_stable(&mut self, pairing: Pairing) -> Result<Found> {
        let first = self.with_pairing(pairing)?;
        let late =
            (self.diagnostic_steps().min(self.room()) / (4 * pairs(self.budget))).min(self.limit());
        if late < 2 * first.window {
            return Ok(Found::unbiased(first, None));
        }
        let again = self.attempt(Attempt { first: late, ..Attempt::only(pairing) })?;
        let again = self.passed(again)?;
        Ok(Found::unbiased(if again.window > late { again } else { first }, None))
    }

    /// How long copies take to meet in this one pairing.
    pub(super) fn with_pairing(&mut self, pairing: Pairing) -> Result<Meeting> {
        let meeting = self.attempt(Attempt::only(pairing))?;
        self.passed(meeting)
    }

    /// The same for a pairing that has failed so far, from where it stopped.
    fn go_on(&mut self, failed: &Meeting) -> Result<Meeting> {
        if failed.window >= self.limit() {
            return self.passed(failed.clone());
        }
        let meeting =
            self.attempt(Attempt { first: 2 * failed.window, ..Attempt::only(failed.pairing) })?;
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
        let Some(why) = &self.known.unproven_stability else {
            return Error::NoCoupling { steps, apart, pairs, variables, ergodic };
        };
        let seen = still_apart(steps, apart, pairs, &variables);
        Error::Unstable {
            cause: format!("{why}, and {seen}. If it is only slow, raise the pilot's limit"),
        }
    }

    /// The longest window.
    fn limit(&self) -> u64 {
        let usual = self
            .known
            .unproven_stability
            .as_ref()
            .map_or(DEFAULT_PILOT_LIMIT, |_| LIMIT_IF_UNPROVEN);
        let relaxed = (RELAXATIONS * self.known.relaxation_time).min(1e14) as u64;
        match self.ledger.request.pilot_limit {
            DEFAULT_PILOT_LIMIT => usual.max(relaxed),
            given => given,
        }
    }

    fn room(&self) -> u64 {
        (self.budget / 5 * FIFTHS).saturating_sub(self.ledger.spent())
    }

    fn max_time(&self) -> u64 {
        (self.budget / pairs(self.budget) / MAX_TIME_PER_PAIR).clamp(FIRST_WINDOW, MAX_TIME)
    }

    /// The pairing that met soonest, or else the first pairing's failure.
    fn attempt(&mut self, mut attempt: Attempt) -> Result<Meeting> {
        let (known, limit) = (self.known, self.limit());
        // With no diagnostic run to follow, a round's second half must show the variances of a whole cycle.
        if known.well_behaved {
            attempt.first = attempt.first.max(2 * known.period.unwrap_or(1));
        }
        let (cost, exact) = (known.cost_of(self.process), known.unproven_stability.is_some());
        let settings = Settings::new(attempt, limit, self.budget, self.room(), cost, exact);
        let meetings = settings.run(self.process, self.ledger)?;
        let rank = |meeting: &Meeting| if meeting.met() { meeting.window } else { u64::MAX };
        Ok(meetings.into_iter().min_by_key(rank).expect("an attempt has a pairing"))
    }

    /// Shared noise, which is the cheapest, and then the other couplings. A failure is that of shared noise.
    fn each_coupling(&mut self, period: u64, like: &Attempt) -> Result<Meeting> {
        let [first, others @ ..] = COUPLINGS.map(|coupling| Pairing { coupling, period });
        let shared = self.attempt(Attempt { pairings: vec![first], persistent: true, ..*like })?;
        if shared.met() || !shared.random {
            return Ok(shared);
        }
        // On a small budget the other two share what one would get, so that a diagnostic run still has room.
        let max_time = if like.max_time < MAX_TIME { like.max_time / 2 } else { like.max_time };
        let other = self.attempt(Attempt { pairings: others.to_vec(), max_time, ..*like })?;
        Ok(if other.met() { other } else { shared })
    }

    /// Each coupling for a short while, at the known period and then at others. Gives the period to go on with.
    fn first_attempts(&mut self, known: u64) -> Result<(Meeting, u64)> {
        let brief = Attempt { max_time: self.max_time(), ..Attempt::only(Pairing::USUAL) };
        let usual = self.each_coupling(known, &brief)?;
        if usual.met() {
            return Ok((usual, known));
        }
        let seen = period::by_returns(self.process, brief.max_time, self.ledger)?;
        let period = common_period(known, seen).unwrap_or(known);
        let found = if period != known {
            Some(self.each_coupling(period, &brief)?).filter(Meeting::met)
        } else {
            self.round_periods(known, &brief)?
        };
        let Some(found) = found else { return Ok((usual, period)) };
        if self.known.period_is_stated && found.pairing.period != known {
            let own = if seen > 1 { seen } else { found.pairing.period };
            let (name, value) = ("the period".to_owned(), known.to_string());
            let expected = format!("a multiple of the chain's own, as {own} is");
            return Err(Error::Parameter { name, value, expected, is_stated_period: true });
        }
        Ok((found.clone(), found.pairing.period))
    }

    /// For a period that no whole number in the state shows: head starts that are multiples of many periods at once. If one
    /// works, its factors are taken out for as long as it still does.
    fn round_periods(&mut self, known: u64, brief: &Attempt) -> Result<Option<Meeting>> {
        let (periods, couplings) = match brief.max_time < MAX_TIME {
            true => (&SHORT_PERIODS[..], &COUPLINGS[..1]),
            // In a model file the other couplings serve whole numbers, whose returns were watched.
            false => (
                &ROUND_PERIODS[..],
                &COUPLINGS[..if self.known.variables.is_empty() { 3 } else { 1 }],
            ),
        };
        let periods = periods.iter().filter_map(|&period| common_period(known, period));
        let affordable = periods
            .filter(|&period| period != known && period <= MAX_TIME_PER_MEMORY * brief.max_time);
        let pairings = Vec::from_iter(affordable.flat_map(|period| {
            couplings.iter().map(move |&coupling| Pairing { coupling, period })
        }));
        if pairings.is_empty() {
            return Ok(None);
        }
        // Each round takes a whole head start however short it is, so only one is run.
        let once = |pairings| Attempt { pairings, first: brief.max_time, ..brief.clone() };
        let mut found = self.attempt(once(pairings))?;
        if !found.met() {
            return Ok(None);
        }
        for prime in THEIR_PRIMES {
            while (found.pairing.period / known).is_multiple_of(prime) {
                let period = found.pairing.period / prime;
                let shorter = self.attempt(once(vec![Pairing { period, ..found.pairing }]))?;
                if !shorter.met() {
                    break;
                }
                found = shorter;
            }
        }
        let from_the_start = self.attempt(Attempt { pairings: vec![found.pairing], ..*brief })?;
        Ok(Some(if from_the_start.met() { from_the_start } else { found }))
    }

    fn usual_diagnostic(&self) -> u64 {
        let cost = self.known.cost_of(self.process).saturating_add(self.known.extra_cost);
        DIAGNOSTIC_STEPS * ORDINARY_COST / cost.max(ORDINARY_COST)
    }

    /// The steps that a diagnostic run is to measure, before any is repeated.
    fn diagnostic_steps(&self) -> u64 {
        let usual = self.usual_diagnostic();
        match self.ledger.request {
            Request { steps: None, .. } => usual,
            // A budget is spent in full, so its own run is a diagnostic run too, and one that is wasted only if it warns.
            Request { precision: None, .. } => usual.max(self.budget / 100).min(self.budget / 16),
            _ => usual.max(self.budget / 100).min(self.budget / 4),
        }
    }

    /// Looks for longer and longer, until nothing is left open or the limit or the budget ends it.
    fn diagnostic(&mut self, first: &Meeting, period: u64) -> Result<Option<Diagnostic>> {
        let (met, steps) = match first.met() {
            true => (Some(first), self.diagnostic_steps()),
            // Whether there is an answer at all depends on this diagnostic run, so it gets more of a small budget.
            false => {
                (None, self.diagnostic_steps().max(self.usual_diagnostic().min(self.room() / 2)))
            }
        };
        let count_branches = self.known.branches.iter().any(|branch| branch.reachable);
        let mut length =
            if first.random { steps.min(self.room() / 2) / Diagnostic::RUNS } else { 0 };
        loop {
            let run =
                Diagnostic::run(self.process, length, met, period, count_branches, self.ledger)?;
            let Some(run) = run else { return Ok(None) };
            let longest = self.limit().min(self.room() / 3 / Diagnostic::RUNS);
            let open = match first.met() {
                true => !run.is_resolved() && run.memory() > CONTRADICTION * first.window,
                false => !run.is_ergodic(),
            };
            let wanted = if open {
                DIAGNOSTIC_GROWTH * length
            } else {
                self.length_for_branches(&run, longest)
            };
            if wanted.min(longest) < 2 * length {
                return Ok(Some(run));
            }
            length = wanted.min(longest);
        }
    }

    /// The length at which a diagnostic run would have taken every rare branch often enough, of those that it could.
    fn length_for_branches(&self, run: &Diagnostic, longest: u64) -> u64 {
        let counted = self.known.branches.iter().zip(run.branches());
        let rare = counted.filter(|(branch, times)| branch.reachable && *times < ENOUGH_HITS);
        let lengths = rare.map(|(branch, times)| {
            let chance = branch.chance.unwrap_or(times as f64 / run.measured() as f64);
            ((2 * ENOUGH_HITS) as f64 / chance / Diagnostic::RUNS as f64) as u64
        });
        lengths.filter(|&length| length <= longest).max().unwrap_or(0)
    }

    /// Every coupling again, for as long as the diagnostic run suggests.
    fn with_hindsight(&mut self, period: u64, first: u64, run: &Diagnostic) -> Result<Meeting> {
        let max_time =
            (MAX_TIME_PER_MEMORY * run.memory()).max(2 * self.memory(run)).max(self.max_time());
        let first = first.max(self.memory(run) / 2);
        let like = Attempt { pairings: Vec::new(), first, max_time, persistent: true };
        self.each_coupling(period, &like)
    }

    /// Whether copies are further apart the longer their head start is, well past the diagnostic run's warm-up.
    fn copies_spread(&mut self, period: u64, run: &Diagnostic) -> Result<bool> {
        let short = run.warm_up().next_multiple_of(period);
        let Some(pilot) = Spreading::new(short, run.measured() / Diagnostic::RUNS, self.room())
        else {
            return Ok(false);
        };
        pilot.is_seen(self.process, self.ledger)
    }

    /// For a chain whose copies have not met in any pairing so far.
    fn after_failure(
        &mut self,
        mut failed: Meeting,
        period: u64,
        run: Diagnostic,
    ) -> Result<Found> {
        if run.is_resolved() {
            let again = self.with_hindsight(period, self.max_time(), &run)?;
            if again.met() {
                return Ok(Found::unbiased(again, Some(run)));
            }
            failed = if again.window >= failed.window { again } else { failed };
        }
        let ergodic = run.is_ergodic() && !self.copies_spread(period, &run)?;
        if ergodic && self.ledger.request.allow_consistent {
            let meeting = Meeting {
                pairing: Pairing { period, ..Pairing::USUAL },
                window: run.warm_up(),
                stuck: false,
                ..failed
            };
            return Ok(Found { consistent: true, ..Found::unbiased(meeting, Some(run)) });
        }
        match self.go_on(&failed) {
            Ok(meeting) => Ok(Found::unbiased(meeting, Some(run))),
            Err(Error::NoCoupling { steps, .. }) if ergodic => {
                Err(self.no_coupling(&Meeting { window: steps, ..failed }, true))
            }
            Err(Error::BudgetTooSmall { .. }) if ergodic => Err(self.no_coupling(&failed, true)),
            Err(error) => Err(error),
        }
    }

    /// For a chain whose copies met only because they had not yet left their first regime.
    fn after_false_pass(&mut self, first: Meeting, run: Diagnostic) -> Result<Found> {
        let again = self.with_hindsight(first.pairing.period, first.window, &run)?;
        let slow = Warning::SlowRegime { output: run.slowest_output() };
        if again.met() {
            let warning = (!run.is_resolved()).then_some(slow);
            return Ok(Found { warning, ..Found::unbiased(again, Some(run)) });
        }
        if run.is_ergodic() && again.window > run.memory() {
            return self.after_failure(again, first.pairing.period, run);
        }
        // Most pairs meet in a chain that is only slow. Hardly any do where a random walk lay hidden.
        if again.window >= self.limit() && 4 * again.apart > 3 * pairs(self.budget) {
            return Err(self.no_coupling(&again, false));
        }
        let affordable = self.ledger.left() / (4 * Diagnostic::RUNS);
        let meeting = first.lasting(self.memory(&run).min(affordable));
        Ok(Found { warning: Some(slow), ..Found::unbiased(meeting, Some(run)) })
    }
}
