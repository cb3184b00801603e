//! Finds how long copies of the chain take to come together.
//!
//! Each round starts fresh followers beside leaders that are about L steps old, and runs the pairs for L
//! steps. L doubles until every pair is together at the end. Since the head start grows with L, a chain
//! that never forgets, such as a random walk, looks the same at every scale and never passes.

use super::round::Round;
use crate::job::{Context, Job, Stage, Summary, Work, run_whole};
use crate::summary::Cell;
use crate::time_average::quantile::Locating;
use crate::time_average::walker::{LEADER, Walker};
use crate::{Driver, Error, Process, Request, Result, Side};

const FIRST_WINDOW: u64 = 32;

/// A pass may only mean that nothing has happened yet, so the pilot looks further. It spends up to the
/// budget over the first of these numbers, and at most the second in work: as a matter of course, where a
/// measure stands still in most lanes, and where the measures agree but the states stay apart.
const CONFIRMING: [(u64, u64); 3] = [(100, 1 << 20), (10, 1 << 22), (10, 1 << 25)];

/// What the pilot found.
#[derive(Clone, Debug)]
pub(crate) struct Coupling {
    /// L: how many steps brought every pair together.
    pub(crate) window: u64,
    /// The mean square of the gaps' sum from step L/2 on, over the asymptotic variance, for the worst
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
    /// The same, with the window raised to cover correlations that last this many steps.
    pub(super) fn with_memory(&self, steps: f64) -> Self {
        let window = self.window.max((2.0 * steps) as u64);
        Self {
            window,
            exposure: self.exposure * window as f64 / self.window as f64,
            ..self.clone()
        }
    }

    /// How to look for quantiles of the chain's limit.
    pub(crate) fn locating(&self, request: &Request, budget: u64) -> Locating {
        Locating::of_limit(request, self.window, budget / 16)
    }
}

/// Runs the pilot, as `Stage::Pilot(0)`, on at most 60% of `budget`.
pub(crate) fn coupling(
    process: &dyn Process,
    request: &Request,
    budget: u64,
    driver: &dyn Driver,
) -> Result<Coupling> {
    let settings = Settings {
        pairs: if budget < 4_000_000 { 16 } else { 32 },
        limit: request.pilot_limit,
        steps: budget / 5 * 3,
        confirming_steps: CONFIRMING
            .map(|(share, work)| (budget / share).min(work / process.step_cost().max(1))),
    };
    let pilot = Pilot { process, settings };
    let summary = run_whole(driver, &Job::new(&pilot, request.seed, Stage::Pilot(0), &settings))?;
    let [window, apart, exposure, equal, stuck] =
        [0, 1, 2, 3, 4].map(|index| summary.get(VERDICT, index).mean());
    let (window, apart, pairs) =
        ((window as u64).clamp(4, 1 << 48), apart as u64, settings.pairs as u64);
    if apart == 0 {
        let variances = (0..process.outputs()).map(|output| summary.get(VARIANCES, output).mean());
        Ok(Coupling {
            window,
            exposure,
            equal: equal > 0.0,
            stuck: stuck > 0.0,
            variances: variances.collect(),
            steps: summary.steps,
        })
    } else if window >= settings.limit {
        Err(Error::NoCoupling { steps: window, apart, pairs })
    } else {
        Err(Error::BudgetTooSmall { budget, at_least: budget.max(100_000).saturating_mul(10) })
    }
}

const VERDICT: Cell = Cell::Pilot(0);
const VARIANCES: Cell = Cell::Pilot(1);

#[derive(Clone, Copy, serde::Serialize)]
struct Settings {
    pairs: usize,
    limit: u64,
    steps: u64,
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
        let mut verdict = [0.0, pairs as f64, 0.0, 0.0, 0.0];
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
            if apart > 0 || verdict[1] > 0.0 {
                let equal = round.equal.iter().all(|&equal| equal);
                verdict =
                    [window as f64, apart as f64, round.exposure(&variances), equal.into(), 0.0];
            }
            verdict[4] = round.stuck().into();
            let doubt = if round.stuck() || round.far() { 2 } else { usize::from(!round.lively()) };
            allowed = if apart > 0 { steps } else { confirming_steps[doubt] };
            if window >= limit || apart == 0 && doubt < 2 && !context.stream.was_used() {
                break;
            }
            (age, window) = (head_start + window, limit.min(2 * window));
        }
        let mut summary = Summary::default();
        summary.record(VERDICT, 1, &verdict);
        summary.record(VARIANCES, 1, &variances);
        Ok(summary)
    }
}

fn next_prime(from: u64) -> u64 {
    let is_prime = |n: &u64| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    (from..).find(is_prime).unwrap_or(from)
}
