//! Finds how long copies of the chain take to come together.
//!
//! Each round starts fresh followers beside leaders that are about L steps old, and runs the pairs for L
//! steps. L doubles until every pair is together at the end. Since the head start grows with L, a chain
//! that never forgets, such as a random walk, looks the same at every scale and never passes.

use super::round::Round;
use crate::job::{Context, Job, Stage, Summary, Work, run_whole};
use crate::summary::Cell;
use crate::time_average::walker::{LEADER, Walker};
use crate::{Driver, Error, Process, Request, Result, Side};

const FIRST_WINDOW: u64 = 32;

/// Why the pilot looks on after a pass, which may only mean that nothing has happened yet.
#[derive(Clone, Copy, PartialEq)]
enum Suspicion {
    /// As a matter of course.
    Routine,
    /// A measure stands still in most lanes.
    Still,
    /// The measures agree, but the states stay apart.
    Apart,
}

impl Suspicion {
    const ALL: [Self; 3] = [Self::Routine, Self::Still, Self::Apart];

    fn after(round: &Round) -> Self {
        if round.stuck() || round.far() {
            Self::Apart
        } else if round.lively() {
            Self::Routine
        } else {
            Self::Still
        }
    }

    /// The steps that it is worth: a share of the budget, up to a fixed amount of work.
    fn steps(self, budget: u64, step_cost: u64) -> u64 {
        let (share, work) = match self {
            Self::Routine => (100, 1 << 20),
            Self::Still => (10, 1 << 22),
            Self::Apart => (10, 1 << 25),
        };
        (budget / share).min(work / step_cost.max(1))
    }
}

/// What the pilot found.
#[derive(Clone, Debug)]
pub(crate) struct Coupling {
    /// L: how many steps brought every pair together.
    pub(crate) window: u64,
    /// The mean square of the differences' sum from step L/2 on, over the asymptotic variance, for the worst
    /// output. A correction's variance is about twice this over k², in units of that variance.
    pub(crate) exposure: f64,
    /// Whether all the pairs became exactly equal.
    pub(crate) equal: bool,
    /// Whether the states of most pairs stayed apart, although their measures agreed.
    pub(crate) stuck: bool,
    /// The variance of each output at one step.
    pub(crate) variances: Vec<f64>,
    /// What the pilot cost.
    pub(crate) steps: u64,
}

impl Coupling {
    /// The same, with the window raised to twice this autocorrelation time.
    pub(super) fn covering(&self, autocorrelation_time: f64) -> Self {
        let window = self.window.max((2.0 * autocorrelation_time) as u64);
        Self {
            window,
            exposure: self.exposure * window as f64 / self.window as f64,
            ..self.clone()
        }
    }
}

/// Runs the pilot, as `Stage::Pilot(0)`, on at most 60% of `budget`.
pub(crate) fn coupling(
    process: &dyn Process,
    request: &Request,
    budget: u64,
    driver: &dyn Driver,
) -> Result<Coupling> {
    counted(process, request, budget, &mut 0, driver)
}

/// The same, which adds its steps to `spent` even if it fails.
pub(super) fn counted(
    process: &dyn Process,
    request: &Request,
    budget: u64,
    spent: &mut u64,
    driver: &dyn Driver,
) -> Result<Coupling> {
    let settings = Settings {
        pairs: if budget < 4_000_000 { 16 } else { 32 },
        limit: request.pilot_limit,
        steps: budget / 5 * 3,
        confirming_steps: Suspicion::ALL
            .map(|suspicion| suspicion.steps(budget, process.step_cost())),
    };
    let pilot = Pilot { process, settings };
    let summary = run_whole(driver, &Job::new(&pilot, request.seed, Stage::Pilot(0), &settings))?;
    *spent += summary.steps;
    let Verdict { window, apart, exposure, equal, stuck } = Verdict::read(&summary);
    if apart == 0 {
        let variances = (0..process.outputs()).map(|output| summary.get(VARIANCES, output).mean());
        Ok(Coupling {
            window,
            exposure,
            equal,
            stuck,
            variances: variances.collect(),
            steps: summary.steps,
        })
    } else if window >= settings.limit {
        Err(Error::NoCoupling { steps: window, apart, pairs: settings.pairs as u64 })
    } else {
        Err(Error::BudgetTooSmall { budget, at_least: budget.max(100_000).saturating_mul(10) })
    }
}

const VERDICT: Cell = Cell::Pilot(0);
const VARIANCES: Cell = Cell::Pilot(1);

/// The last round that failed, or the first of the passes since. The fields are those of [`Coupling`].
#[derive(Default)]
struct Verdict {
    window: u64,
    /// How many pairs were not together at its end.
    apart: u64,
    exposure: f64,
    equal: bool,
    /// From the very last round.
    stuck: bool,
}

impl Verdict {
    /// Saved files hold the numbers in this order.
    fn record(&self, summary: &mut Summary) {
        let Self { window, apart, exposure, equal, stuck } = *self;
        summary.record(
            VERDICT,
            1,
            &[window as f64, apart as f64, exposure, equal.into(), stuck.into()],
        );
    }

    fn read(summary: &Summary) -> Self {
        let [window, apart, exposure, equal, stuck] =
            std::array::from_fn(|index| summary.get(VERDICT, index).mean());
        let window = (window as u64).clamp(4, 1 << 48);
        Self { window, apart: apart as u64, exposure, equal: equal > 0.0, stuck: stuck > 0.0 }
    }
}

#[derive(Clone, Copy, serde::Serialize)]
struct Settings {
    pairs: usize,
    limit: u64,
    steps: u64,
    /// For each [`Suspicion`].
    confirming_steps: [u64; 3],
}

struct Pilot<'a> {
    process: &'a dyn Process,
    settings: Settings,
}

impl Work for Pilot<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.steps
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let Settings { pairs, limit, steps, confirming_steps } = self.settings;
        let mut walker = Walker::new(self.process, pairs, context);
        let (mut window, mut age) = (FIRST_WINDOW.min(limit).max(4), 0);
        let mut verdict = Verdict { apart: pairs as u64, ..Verdict::default() };
        let mut allowed = steps;
        let mut variances = vec![0.0; self.process.outputs()];
        loop {
            // A prime head start is no multiple of a periodic chain's period, so such a chain fails.
            let head_start = next_prime(window.max(age));
            if context.steps() + (head_start - age + 2 * window) * pairs as u64 > allowed {
                break;
            }
            walker.skip(LEADER, head_start - age, context)?;
            walker.restart(Side::Follower);
            let round = Round::run(&mut walker, self.process.outputs(), window, context)?;
            variances = round.variances();
            let apart =
                (0..pairs).filter(|&lane| !round.together(lane, &variances, &walker)).count();
            let stuck = round.stuck();
            if apart > 0 || verdict.apart > 0 {
                let equal = round.equal.iter().all(|&equal| equal);
                let exposure = round.exposure(&variances);
                verdict = Verdict { window, apart: apart as u64, exposure, equal, stuck };
            }
            verdict.stuck = stuck;
            let suspicion = Suspicion::after(&round);
            allowed = if apart > 0 { steps } else { confirming_steps[suspicion as usize] };
            if window >= limit
                || apart == 0 && suspicion != Suspicion::Apart && !context.stream.was_used()
            {
                break;
            }
            (age, window) = (head_start + window, limit.min(2 * window));
        }
        let mut summary = Summary::default();
        verdict.record(&mut summary);
        summary.record(VARIANCES, 1, &variances);
        Ok(summary)
    }
}

fn next_prime(from: u64) -> u64 {
    let is_prime = |n: &u64| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    (from..).find(is_prime).unwrap_or(from)
}
