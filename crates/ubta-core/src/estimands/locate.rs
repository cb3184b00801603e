//! The pilot that finds roughly where each quantile lies.
//!
//! It keeps a thinned sample of the values within a bracket, and counts those below. Each pass is longer
//! than the last and narrows the bracket, so memory stays bounded for a quantile far out in a tail.

use serde::Serialize;

use super::columns::Columns;
use super::grid::{TANGENTS, Tangent};
use crate::job::{Context, Summary, Work};
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;
use crate::{Error, Moments, Precision, Request, Result, Samples};

/// Values come in rows of so many independent lanes. Those of one lane may be correlated.
pub(crate) const LANES: usize = 32;

/// A sampler is asked for this many rows at once.
const ROWS: usize = 8;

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

/// The density is taken over this many standard errors on each side, within half of the tail.
const TANGENT_REACH: f64 = 6.0;

/// The density is not even if it differs by this factor between the two sides.
const UNEVEN: f64 = 1.7;

/// How to look for quantiles. Saved files hold these names.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Locating {
    seed: u64,
    pub(crate) burn_in: u64,
    /// If set, each lane starts again after this many steps.
    pub(crate) length: Option<u64>,
    /// How many rows the first pass has.
    first: u64,
    /// No pass starts that would take the total above this.
    budget: u64,
    /// Passes stop once the tail's probability is known to this relative error.
    accuracy: f64,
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
        Self { seed: request.seed, burn_in: window, length: None, first, budget, accuracy }
    }

    /// For the values that plain runs of this burn-in and length average over.
    pub(crate) fn of_runs(seed: u64, burn_in: u64, length: u64, budget: u64) -> Self {
        let (first, budget) = (length - burn_in, budget / BUDGET_SHARE);
        Self { seed, burn_in, length: Some(length), first, budget, accuracy: 0.0 }
    }

    /// The steps that would find a quantile with this much beyond it, where a run of `steps` did not.
    pub(crate) fn enough(tail: f64, steps: u64) -> f64 {
        BUDGET_SHARE as f64 * (TAIL_VALUES / tail).max(steps as f64)
    }

    /// Gives each quantile its grid, from what `explore` feeds the finder. Says how many steps that took.
    pub(crate) fn run(
        self,
        columns: &mut Columns,
        step_cost: u64,
        ledger: &mut Ledger,
        explore: &Explore,
    ) -> Result<u64> {
        if !columns.has_quantile() {
            return Ok(0);
        }
        // Past this, a finer grid gains nothing that a run of any feasible length could show.
        let settings = Self { budget: self.budget.min((1 << 27) / step_cost.max(1)), ..self };
        let probabilities = Vec::from_iter(columns.items.iter().map(|item| item.probability));
        let work = Passes { columns, settings, explore };
        let summary = ledger.run(Pilot::Quantiles, &work, &(settings, probabilities))?;
        columns.take_grids(&summary).map(|()| summary.steps)
    }
}

type Explore<'a> = dyn Fn(&mut Finder, &mut Context) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy)]
struct Passes<'a> {
    columns: &'a Columns,
    settings: Locating,
    explore: &'a Explore<'a>,
}

impl Work for Passes<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.budget
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let items = self.columns.items.iter().enumerate();
        let searches =
            items.filter_map(|(at, item)| Some(Search::new(at, item.probability?))).collect();
        let (Self { columns, settings, explore }, summary) = (*self, Summary::default());
        let mut finder =
            Finder { columns, settings, searches, rows: settings.first, smooths: false, summary };
        explore(&mut finder, context)?;
        for search in finder.searches {
            finder.summary.record(Cell::Pilot(search.item as u32), 1, &search.points);
        }
        Ok(finder.summary)
    }
}

/// Takes a model's outcomes, a pass at a time, and finds its quantiles among them.
pub struct Finder<'a> {
    columns: &'a Columns,
    settings: Locating,
    searches: Vec<Search>,
    /// How many rows this pass is to have.
    pub(crate) rows: u64,
    /// Whether indicators are to be smoothed where the density is even. Levels need that for a finite variance.
    pub(crate) smooths: bool,
    summary: Summary,
}

impl Finder<'_> {
    /// Runs every pass. `draw` gets the number of the pass, and fills a run of whole rows for each of the model's
    /// outputs. `cost` is about the steps of one outcome in that pass.
    ///
    /// # Errors
    ///
    /// Those of `draw`, and if an outcome is not finite.
    pub fn feed(
        &mut self,
        cost: impl Fn(u32) -> u64,
        context: &mut Context,
        mut draw: impl FnMut(u32, &mut Context, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        const LEN: usize = ROWS * LANES;
        let mut outputs = vec![0.0; self.columns.inputs * LEN];
        self.rows = self.rows.min(self.settings.budget / LANES as u64 / cost(0).max(1)).max(1);
        for pass in 0.. {
            for _ in 0..self.rows.div_ceil(ROWS as u64) {
                outputs.fill(0.0);
                draw(pass, context, &mut outputs)?;
                if let Some(at) = outputs.iter().position(|value| !value.is_finite()) {
                    let (output, value, step) =
                        (at / LEN, outputs[at], context.steps() / LANES as u64);
                    return Err(Error::NonFiniteMeasure { output, value, step });
                }
                let items = &self.columns.items;
                self.add(|item| (&outputs[items[item].input * LEN..][..LEN], None))?;
            }
            if !self.go_on(cost(pass + 1), context) {
                break;
            }
        }
        for Search { item, tangent, points, .. } in &self.searches {
            let has_atom = points.windows(2).any(|pair| pair[0] == pair[1]);
            let bandwidth = if self.smooths && !has_atom { tangent.bandwidth } else { 0.0 };
            let numbers = [tangent.value, tangent.slope, bandwidth];
            self.summary.record(Cell::Pilot(TANGENTS + *item as u32), 1, &numbers);
        }
        Ok(())
    }

    /// Takes some rows of each item, with their samples if a row has any number of values.
    pub(crate) fn add<'a>(
        &mut self,
        rows: impl Fn(usize) -> (&'a [f64], Option<Samples<'a>>),
    ) -> Result<()> {
        for search in &mut self.searches {
            let (column, samples) = rows(search.item);
            match samples {
                Some(samples) => search.add_samples(samples, (column.len() / LANES) as u64),
                None => search.add(column),
            }
            if !column.iter().fold(true, |all, x| all & x.is_finite()) {
                return Err(Error::OutOfRange);
            }
        }
        Ok(())
    }

    /// Ends a pass, and says whether there is to be another, whose outcomes would take so many steps each.
    pub(crate) fn go_on(&mut self, cost: u64, context: &Context) -> bool {
        let error = self.searches.iter_mut().map(Search::finish_pass).fold(0.0, f64::max);
        self.rows *= 4;
        let steps = self.rows.saturating_mul(LANES as u64).saturating_mul(cost);
        let is_known = error <= self.settings.accuracy || !context.stream.was_used();
        !is_known && context.steps().saturating_add(steps) <= self.settings.budget
    }
}

/// The search for one quantile.
struct Search {
    item: usize,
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
    tangent: Tangent,
}

impl Search {
    fn new(item: usize, probability: f64) -> Self {
        let bracket = (f64::NEG_INFINITY, f64::INFINITY);
        let (seen, below, sample, rows, points, tangent) = Default::default();
        Self { item, probability, bracket, seen, below, sample, stride: 1, rows, points, tangent }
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
        let (points, tangent) = (self.points.clone(), self.tangent);
        let next = Self { points, tangent, ..Self::new(self.item, self.probability) };
        let Self { probability, bracket, seen, below, mut sample, stride, .. } =
            std::mem::replace(self, next);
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

        let reach = (TANGENT_REACH * error).min(tail / 2.0);
        let [from, to] = [-reach, reach].map(|offset| at(probability + offset));
        let [from, to] = [from.min(to.saturating_sub(1)), to];
        let mass = (to - from).max(1) as f64 * stride as f64 / total;
        let [left, right] = [centre - sample[from].0, sample[to].0 - centre];
        let is_even = left.max(right) < UNEVEN * left.min(right);
        let bandwidth = if is_even { (left + right) / 4.0 } else { 0.0 };
        self.tangent = Tangent { value: centre, slope: (left + right) / mass, bandwidth };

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
