//! The pilot that finds roughly where each quantile lies.
//!
//! It keeps a thinned sample of the values within a bracket, and counts those below. Each pass is longer
//! than the last and narrows the bracket, so memory stays bounded for a quantile far out in a tail.

use serde::Serialize;

use crate::job::{Context, Job, Stage, Summary, Work, first_stage, run_whole};
use crate::summary::Cell;
use crate::time_average::Plan;
use crate::time_average::walker::{LEADER, Walker};
use crate::{Driver, Edition, Error, Moments, Precision, Process, Request, Result, Samples, Side};

const LANES: usize = 32;

/// The search takes at most one part in this many of a run's steps.
const BUDGET_SHARE: u64 = 16;

/// A sample is halved when it reaches this size.
const SAMPLE: usize = 1 << 16;

/// The grid's points, in standard errors of the pilot's estimate. It is finest where the answer is likely.
const OFFSETS: [f64; 21] = [
    -12.0, -8.0, -5.5, -4.0, -3.0, -2.25, -1.65, -1.15, -0.7, -0.35, 0.0, 0.35, 0.7, 1.15, 1.65,
    2.25, 3.0, 4.0, 5.5, 8.0, 12.0,
];

/// Where the sample ends before those points do, the grid gets this many more, evenly spaced from the pilot's
/// estimate to three times the sample's reach.
const BEYOND: u32 = 24;

/// A pilot needs about this many values beyond a quantile, which come in clusters, to place its grid.
const TAIL_VALUES: f64 = 200.0;

/// How to look for quantiles.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Locating {
    seed: u64,
    burn_in: u64,
    /// If set, each lane starts again after this many steps.
    length: Option<u64>,
    /// How many steps the first pass measures in each lane.
    first: u64,
    /// No pass starts that would take the total above this.
    budget: u64,
    /// Passes stop once the tail's probability is known to this relative error.
    accuracy: f64,
    #[serde(skip)]
    edition: Edition,
}

impl Locating {
    /// For the limit of a chain that forgets its start within `window` steps.
    pub(crate) fn of_limit(request: &Request, window: u64, budget: u64) -> Self {
        let budget = budget / BUDGET_SHARE;
        // The grid must be wider than the final interval, and its cells small enough to be straight.
        let accuracy = match request.precision {
            Some(Precision::Relative(fraction)) => (10.0 * fraction).min(0.05),
            Some(Precision::Absolute(_)) => 0.02,
            None => 0.0,
        };
        let first = (4 * window).max(512).min(budget / LANES as u64).max(window);
        Self {
            seed: request.seed,
            burn_in: window,
            length: None,
            first,
            budget,
            accuracy,
            edition: Edition::LATEST,
        }
    }

    /// For the values that a plan's plain runs average over.
    pub(crate) fn of_runs(plan: &Plan, budget: u64) -> Self {
        let first = plan.measured();
        Self {
            seed: plan.seed,
            burn_in: plan.burn_in,
            length: Some(plan.length),
            first,
            budget: budget / BUDGET_SHARE,
            accuracy: 0.0,
            edition: plan.edition,
        }
    }

    /// The steps that would find a quantile with this much beyond it, where a run of `steps` did not.
    pub(crate) fn enough(tail: f64, steps: u64) -> f64 {
        BUDGET_SHARE as f64 * (TAIL_VALUES / tail).max(steps as f64)
    }

    /// Looks for the quantile of each output that has a probability. [`Grid::found`](super::Grid::found) reads the result.
    pub(in crate::time_average) fn run(
        &self,
        process: &dyn Process,
        probabilities: &[Option<f64>],
        driver: &dyn Driver,
    ) -> Result<Summary> {
        // Past this, a finer grid gains nothing that a run of any feasible length could show.
        let settings =
            Self { budget: self.budget.min((1 << 27) / process.step_cost().max(1)), ..*self };
        let work = Passes { process, probabilities, settings };
        let job = Job::new(
            &work,
            self.seed,
            Stage::Pilot(first_stage::QUANTILES),
            &(settings, probabilities),
        );
        run_whole(driver, &job)
    }
}

struct Passes<'a> {
    process: &'a dyn Process,
    probabilities: &'a [Option<f64>],
    settings: Locating,
}

impl Work for Passes<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.budget
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let Locating { burn_in, length, first, budget, accuracy, edition, .. } = self.settings;
        let asked = self.probabilities.iter().enumerate();
        let mut searches: Vec<_> =
            asked.filter_map(|(output, p)| Some(Search::new(output, (*p)?))).collect();
        let mut walker = Walker::in_edition(edition, self.process, LANES, context);
        let (mut steps, mut left_in_run) = (first, 0);
        loop {
            let mut left = steps;
            while left > 0 {
                if left_in_run == 0 {
                    walker.restart(Side::Leader);
                    walker.skip(LEADER, burn_in, context)?;
                    left_in_run = length.map_or(u64::MAX, |length| length - burn_in);
                }
                let taken = walker.tile(LEADER, left.min(left_in_run), true, context)?;
                (left, left_in_run) = (left - taken, left_in_run - taken);
                for search in &mut searches {
                    let column =
                        walker.columns(Side::Leader).nth(search.output).unwrap_or_default();
                    match walker.lanes().samples(search.output) {
                        Some(samples) => search.add_samples(samples, taken),
                        None => search.add(column),
                    }
                    if !column.iter().fold(true, |all, x| all & x.is_finite()) {
                        return Err(Error::OutOfRange);
                    }
                }
            }
            let errors = searches.iter_mut().map(Search::finish_pass);
            let known = errors.fold(0.0, f64::max) <= accuracy || !context.stream.was_used();
            steps *= 4;
            if known || context.steps() + steps * LANES as u64 > budget {
                break;
            }
        }
        let mut summary = Summary::default();
        for search in searches {
            summary.record(Cell::Pilot(search.output as u32), 1, &search.points);
        }
        Ok(summary)
    }
}

/// The search for one quantile.
struct Search {
    output: usize,
    probability: f64,
    /// Values from the first of these to the second are sampled.
    bracket: (f64, f64),
    /// How many values each lane had, and how many of them were below the bracket.
    seen: [u64; LANES],
    below: [u64; LANES],
    /// Values in the bracket, with their lanes: those of one row in `stride`, and its number among such rows.
    sample: Vec<(f64, u8, u32)>,
    stride: u64,
    rows: u64,
    /// The order statistics from the last pass, with any atom twice.
    points: Vec<f64>,
}

impl Search {
    fn new(output: usize, probability: f64) -> Self {
        let bracket = (f64::NEG_INFINITY, f64::INFINITY);
        Self {
            output,
            probability,
            bracket,
            seen: [0; LANES],
            below: [0; LANES],
            sample: Vec::new(),
            stride: 1,
            rows: 0,
            points: Vec::new(),
        }
    }

    fn add(&mut self, column: &[f64]) {
        let (low, high) = self.bracket;
        for row in column.as_chunks::<LANES>().0 {
            self.below.iter_mut().zip(row).for_each(|(below, &x)| *below += u64::from(x < low));
            if self.rows.is_multiple_of(self.stride) {
                let inside = (0..).zip(row).filter(|&(_, &x)| !(x < low || x > high));
                self.sample
                    .extend(inside.map(|(lane, &x)| (x, lane, (self.rows / self.stride) as u32)));
            }
            self.thin();
            self.rows += 1;
        }
        self.seen = [self.rows; LANES];
    }

    /// The same for so many steps that have any number of values each.
    fn add_samples(&mut self, samples: Samples, steps: u64) {
        let (low, high) = self.bracket;
        for (&x, &slot) in samples.values.iter().zip(samples.slots) {
            let (lane, row) = (slot as usize % LANES, self.rows + u64::from(slot) / LANES as u64);
            self.seen[lane] += 1;
            self.below[lane] += u64::from(x < low);
            if (low..=high).contains(&x) && row.is_multiple_of(self.stride) {
                self.sample.push((x, lane as u8, (row / self.stride) as u32));
            }
        }
        self.thin();
        self.rows += steps;
    }

    fn thin(&mut self) {
        if self.sample.len() >= SAMPLE {
            self.stride *= 2;
            self.sample
                .retain_mut(|(_, _, row)| std::mem::replace(row, *row / 2).is_multiple_of(2));
        }
    }

    /// Adds points on one side of `centre`, for a quantile that the sample may not have reached.
    fn extend(&mut self, centre: f64, reach: f64, whole: bool) {
        let spacing = 3.0 * reach / f64::from(BEYOND);
        let spacing = if whole { spacing.abs().ceil().copysign(spacing) } else { spacing };
        for point in (1..=BEYOND).map(|index| centre + f64::from(index) * spacing) {
            if point.is_finite() && !self.points.contains(&point) {
                self.points.extend(std::iter::repeat_n(point, if whole { 2 } else { 1 }));
            }
        }
    }

    /// Takes the grid from this pass, sets up the next, and returns the tail probability's relative error.
    fn finish_pass(&mut self) -> f64 {
        let Self { probability, bracket, seen, below, mut sample, stride, .. } = std::mem::replace(
            self,
            Self { points: self.points.clone(), ..Self::new(self.output, self.probability) },
        );
        if sample.is_empty() {
            return f64::INFINITY;
        }
        sample.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (total, tail) = (seen.iter().sum::<u64>() as f64, probability.min(1.0 - probability));
        let rank = |p: f64| (p * total - below.iter().sum::<u64>() as f64) / stride as f64;
        let at = |p: f64| (rank(p) as usize).min(sample.len() - 1);

        let mut counts = below;
        let centre = sample[at(probability)].0;
        sample
            .iter()
            .take_while(|entry| entry.0 <= centre)
            .for_each(|entry| counts[usize::from(entry.1)] += stride);
        let share = |lane: usize| counts[lane] as f64 / seen[lane].max(1) as f64;
        let by_lanes = Moments::of(&std::array::from_fn::<_, LANES, _>(share)).std_error();
        let error = by_lanes.max((tail / total).sqrt()).max(2.0 * stride as f64 / total);

        self.points.clear();
        for index in OFFSETS.map(|offset| at(probability + offset * error)) {
            let value = sample[index].0;
            if self.points.last() != Some(&value) {
                let tied = |other: usize| sample.get(other).is_some_and(|entry| entry.0 == value);
                let copies = if tied(index + 1) || tied(index.wrapping_sub(1)) { 2 } else { 1 };
                self.points.extend(std::iter::repeat_n(value, copies));
            }
        }
        // A side that the sample did not reach past is left open, since the quantile may lie beyond it.
        let reach = OFFSETS[OFFSETS.len() - 1] * error;
        let [low, high] = [-reach, reach].map(|offset| sample[at(probability + offset)].0);
        let whole = sample.iter().all(|entry| entry.0 == entry.0.floor());
        // A quantile that lies on an atom at the sample's edge, such as a wait of 0, needs nothing beyond it.
        if rank(probability - reach) >= 0.0 {
            self.bracket.0 = low;
        } else if centre > low || whole {
            self.extend(centre, low - high, whole);
        }
        if rank(probability + reach) < sample.len() as f64 {
            self.bracket.1 = high;
        } else if centre < high
            || whole
            || sample.iter().filter(|entry| entry.0 == high).count() == 1
        {
            self.extend(centre, high - low, whole);
        }
        let missed = rank(probability) < 0.0 && bracket.0.is_finite()
            || rank(probability) > sample.len() as f64 && bracket.1.is_finite();
        if missed { f64::INFINITY } else { error / tail }
    }
}
