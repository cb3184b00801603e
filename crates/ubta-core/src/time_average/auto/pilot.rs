//! Finds how long copies of the chain take to come together.
//!
//! Each round starts fresh followers beside leaders that are about L steps old, and runs the pairs for L
//! steps. L doubles until every pair is together at the end. Since the head start grows with L, a chain
//! that never forgets, such as a random walk, looks the same at every scale and never passes.

use std::ops::Range;

use crate::job::{Context, Job, Stage, Summary, Work, run_whole};
use crate::summary::Cell;
use crate::time_average::quantile::Locating;
use crate::time_average::walker::{BOTH, LEADER, Walker};
use crate::{Driver, Error, Moments, Process, Request, Result, Side};

const FIRST_WINDOW: u64 = 32;

/// A pair that is not equal is together once its squared gap is below this share of the variance, and is
/// still shrinking.
const SMALL_GAP: f64 = 0.01;

/// A squared gap below this share of the mean square is rounding error, and need not shrink further.
const ROUNDING_GAP: f64 = 1e-22;

/// Where a measure stands still it shows nothing, so the states themselves must be this close.
const CLOSE: f64 = 1e-4;

/// While a measure stands still in most lanes, a pass may only mean that nothing has happened yet. Up to
/// this much work goes into looking further.
const CONFIRMING_WORK: u64 = 1 << 21;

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
        confirming_steps: (budget / 50).min(CONFIRMING_WORK / process.step_cost().max(1)),
    };
    let pilot = Pilot { process, settings };
    let summary = run_whole(driver, &Job::new(&pilot, request.seed, Stage::Pilot(0), &settings))?;
    let [window, apart, exposure, equal] =
        [0, 1, 2, 3].map(|index| summary.get(VERDICT, index).mean());
    let (window, apart, pairs) =
        ((window as u64).clamp(4, 1 << 48), apart as u64, settings.pairs as u64);
    if apart == 0 {
        let variances = (0..process.outputs()).map(|output| summary.get(VARIANCES, output).mean());
        Ok(Coupling {
            window,
            exposure,
            equal: equal > 0.0,
            variances: variances.collect(),
            steps: summary.steps,
        })
    } else if window >= settings.limit {
        Err(Error::NoCoupling { steps: window, apart, pairs })
    } else {
        Err(Error::BudgetTooSmall { budget, at_least: budget.max(2000).saturating_mul(10) })
    }
}

const VERDICT: Cell = Cell::Pilot(0);
const VARIANCES: Cell = Cell::Pilot(1);

#[derive(Clone, Copy, serde::Serialize)]
struct Settings {
    pairs: usize,
    limit: u64,
    steps: u64,
    confirming_steps: u64,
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
        let mut verdict = [0.0, pairs as f64, 0.0, 0.0];
        let mut variances = vec![0.0; self.process.outputs()];
        loop {
            // A prime head start is no multiple of a periodic chain's period, so such a chain fails.
            let head_start = next_prime(window.max(age));
            let allowed = if verdict[1] == 0.0 { confirming_steps } else { steps };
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
                verdict = [window as f64, apart as f64, round.exposure(&variances), equal.into()];
            }
            if window >= limit || apart == 0 && (round.lively() || !context.stream.was_used()) {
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

/// Sums over a stretch of a round, with a row of lanes for each output.
#[derive(Clone)]
struct Tally {
    /// The leader's first value. Its later ones are measured from this, which keeps the variance accurate.
    origin: Vec<f64>,
    sum: Vec<f64>,
    squares: Vec<f64>,
    gap: Vec<f64>,
    squared_gap: Vec<f64>,
}

impl Tally {
    fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self {
            origin: Vec::new(),
            sum: zeros(),
            squares: zeros(),
            gap: zeros(),
            squared_gap: zeros(),
        }
    }

    fn add_steps(
        &mut self,
        walker: &mut Walker,
        mut steps: u64,
        context: &mut Context,
    ) -> Result<()> {
        let width = walker.width();
        while steps > 0 {
            steps -= walker.tile(BOTH, steps, true, context)?;
            if self.origin.is_empty() {
                self.origin
                    .extend(walker.columns(Side::Leader).flat_map(|column| &column[..width]));
            }
            let columns = walker.columns(Side::Leader).zip(walker.columns(Side::Follower));
            for (output, (leaders, followers)) in columns.enumerate() {
                let lanes = output * width..(output + 1) * width;
                context.isa().run(
                    #[inline(always)]
                    || self.add_rows(lanes, leaders, followers),
                );
            }
        }
        let finite = self.squares.iter().chain(&self.squared_gap).all(|sum| sum.is_finite());
        if finite { walker.check(BOTH) } else { Err(Error::OutOfRange) }
    }

    #[inline(always)]
    fn add_rows(&mut self, lanes: Range<usize>, leaders: &[f64], followers: &[f64]) {
        const GROUP: usize = 16;
        let load =
            |values: &[f64]| -> [f64; GROUP] { std::array::from_fn(|lane| values[..GROUP][lane]) };
        for first in lanes.clone().step_by(GROUP) {
            let origin = load(&self.origin[first..]);
            let mut slots =
                [&mut self.sum, &mut self.squares, &mut self.gap, &mut self.squared_gap];
            let mut totals = slots.each_ref().map(|slot| load(&slot[first..]));
            for start in (first - lanes.start..leaders.len()).step_by(lanes.len()) {
                let (leaders, followers) = (load(&leaders[start..]), load(&followers[start..]));
                for lane in 0..GROUP {
                    let (value, gap) =
                        (leaders[lane] - origin[lane], leaders[lane] - followers[lane]);
                    totals[0][lane] += value;
                    totals[1][lane] += value * value;
                    totals[2][lane] += gap;
                    totals[3][lane] += gap * gap;
                }
            }
            for (slot, total) in slots.iter_mut().zip(totals) {
                slot[first..][..GROUP].copy_from_slice(&total);
            }
        }
    }
}

/// What one round saw.
struct Round {
    window: u64,
    /// The squared gaps in the second quarter, and in the last.
    earlier_gap: Vec<f64>,
    last_gap: Vec<f64>,
    /// The second half.
    late: Tally,
    equal: Vec<bool>,
}

impl Round {
    fn run(
        walker: &mut Walker,
        outputs: usize,
        window: u64,
        context: &mut Context,
    ) -> Result<Self> {
        let quarter = window / 4;
        let mut earlier = Tally::new(outputs * walker.width());
        let mut late = earlier.clone();
        walker.skip(BOTH, window - 3 * quarter, context)?;
        earlier.add_steps(walker, quarter, context)?;
        late.add_steps(walker, quarter, context)?;
        late.squared_gap.fill(0.0);
        late.add_steps(walker, quarter, context)?;
        let mut equal = vec![false; walker.width()];
        walker.lanes().compare(&mut equal);
        Ok(Self {
            window,
            earlier_gap: earlier.squared_gap,
            last_gap: late.squared_gap.clone(),
            late,
            equal,
        })
    }

    fn half(&self) -> f64 {
        (self.window / 4 * 2) as f64
    }

    fn lanes(&self, output: usize) -> Range<usize> {
        output * self.equal.len()..(output + 1) * self.equal.len()
    }

    fn outputs(&self) -> Range<usize> {
        0..self.last_gap.len() / self.equal.len()
    }

    /// The spread, from lane to lane, of an output's mean over the second half.
    fn lane_means(&self, output: usize) -> Moments {
        let means =
            self.lanes(output).map(|at| self.late.origin[at] + self.late.sum[at] / self.half());
        Moments::of(&means.collect::<Vec<_>>())
    }

    fn variances(&self) -> Vec<f64> {
        let within = |at: usize| {
            (self.late.squares[at] / self.half() - (self.late.sum[at] / self.half()).powi(2))
                .max(0.0)
        };
        let variance = |output| {
            self.lanes(output).map(within).sum::<f64>() / self.equal.len() as f64
                + self.lane_means(output).variance()
        };
        self.outputs().map(variance).collect()
    }

    /// Whether every output moved in at least half of the lanes.
    fn lively(&self) -> bool {
        let moved = |output| self.lanes(output).filter(|&at| self.late.squares[at] > 0.0).count();
        self.outputs().all(|output| 2 * moved(output) >= self.equal.len())
    }

    fn together(&self, lane: usize, variances: &[f64], walker: &Walker) -> bool {
        self.equal[lane]
            || self.outputs().all(|output| {
                let at = self.lanes(output).start + lane;
                let (gap, variance) = (self.last_gap[at] / (self.half() / 2.0), variances[output]);
                if self.late.squares[at] == 0.0 {
                    return gap == 0.0 && walker.lanes().distance(lane) <= CLOSE;
                }
                let shrinking = 4.0 * self.last_gap[at] <= self.earlier_gap[at];
                let rounding = gap <= ROUNDING_GAP * (variance + self.late.origin[at].powi(2));
                gap <= SMALL_GAP * variance && (shrinking || rounding)
            })
    }

    fn exposure(&self, variances: &[f64]) -> f64 {
        let (pairs, window) = (self.equal.len() as f64, self.window as f64);
        let of_output = |output: usize| {
            let seen = self.lanes(output).map(|at| self.late.gap[at].powi(2)).sum::<f64>() / pairs;
            // So few pairs cannot rule out one more that stays a standard deviation apart throughout.
            let unseen = variances[output] * self.half().powi(2) / pairs;
            let asymptotic = self.lane_means(output).variance() * self.half();
            seen.max(unseen) / asymptotic.max(variances[output] * window / 100.0)
        };
        // An output that stood still gives 0/0, which `max` passes over.
        self.outputs().map(of_output).fold(window / pairs, f64::max).min(100.0 * window)
    }
}
