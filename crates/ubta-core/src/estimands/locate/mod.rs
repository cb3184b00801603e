//! The pilot that finds roughly where each quantile lies.

mod finder;
mod search;

use serde::Serialize;

pub use self::finder::Finder;
pub(crate) use self::search::LANES;
use self::search::Search;
use super::columns::{Columns, Item};
use crate::job::{Context, LONGEST_BLOCK, Summary, Work};
use crate::pilot::{Ledger, Pilot};
use crate::{Precision, Request, Result};

/// The search takes at most one part in this many of a run's steps.
const BUDGET_SHARE: u64 = 16;

/// A quantile's sample has at most so many values.
const SAMPLE: usize = 1 << 16;

/// Those of all the quantiles have at most so many together. Above the second figure of them, each grid has fewer
/// points. Neither holds where a plan of the user's is to keep its bits.
const MANY: (usize, usize) = (1 << 19, 200);

/// A pass in parts is saved, so the samples of all its quantiles have about the first of these together, and each at least
/// the second.
const IN_PARTS: (usize, usize) = (1 << 17, 1 << 10);

/// A pilot needs about this many values beyond a quantile, which come in clusters, to place its grid.
const TAIL_VALUES: f64 = 200.0;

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

    /// The same in whole cycles of this period, since a part of one has another distribution.
    pub(crate) fn in_cycles(self, period: u64) -> Self {
        Self { first: self.first.next_multiple_of(period), ..self }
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

    /// The steps of one lane's first pass.
    pub(crate) fn first_pass(&self) -> u64 {
        self.burn_in.saturating_add(self.first)
    }

    /// How many lanes a block may have, where each takes so much work. It is `least` or more.
    pub(crate) fn width(work: u64, least: usize) -> usize {
        1 << (LONGEST_BLOCK / work.max(1)).clamp(least as u64, LANES as u64).ilog2()
    }

    /// Gives each quantile its grid, from what the `explorer` finds. Says how many steps that took.
    pub(crate) fn run(
        self,
        columns: &mut Columns,
        step_cost: u64,
        ledger: &mut Ledger,
        explorer: Explorer,
    ) -> Result<u64> {
        if !columns.has_quantile() {
            return Ok(0);
        }
        // Past this, a finer grid gains nothing that a run of any feasible length could show.
        let most = ((1 << 27) / step_cost.max(1)).max(ledger.least_to_locate);
        let settings = Self { budget: self.budget.min(most), ..self };
        let plan = (settings, Vec::from_iter(columns.items.iter().map(|item| item.probability)));
        let (groups, before) = (explorer.groups.len(), ledger.spent());
        let room = match explorer.width {
            LANES if explorer.keeps_bits => SAMPLE,
            LANES => {
                let most = explorer.groups.iter().map(|own| quantiles(own.0)).max();
                (MANY.0 / most.unwrap_or(1).max(1)).clamp(IN_PARTS.1, SAMPLE)
            }
            width => (IN_PARTS.0 / quantiles(columns)).clamp(IN_PARTS.1, SAMPLE) * width / LANES,
        };
        let passes = Passes { settings, explorer, room };
        let summary = match explorer.width {
            LANES => ledger.run_for_one_of(groups, Pilot::Quantiles, &passes, &plan)?,
            width => {
                let parts = ledger.run_for_one_of(
                    groups,
                    Pilot::QuantileParts,
                    &passes,
                    &(&plan, width),
                )?;
                // Later versions take a saved run's grids from this job alone.
                ledger.run(Pilot::Quantiles, &Joining { explorer, parts }, &(&plan, width))?
            }
        };
        columns.take_grids(&summary).map(|()| ledger.spent() - before)
    }
}

/// What gives the outcomes.
#[derive(Clone, Copy)]
pub(crate) struct Explorer<'a> {
    /// The columns of each group of settings, with the number in the whole of each of its items.
    pub(crate) groups: &'a [(&'a Columns, &'a [usize])],
    /// How many lanes a block has.
    pub(crate) width: usize,
    /// Whether the grids are for a plan that the user gave.
    pub(crate) keeps_bits: bool,
    /// Feeds the finder with a group's outcomes.
    pub(crate) explore: &'a Explore<'a>,
}

type Explore<'a> = dyn Fn(usize, &mut Finder, &mut Context) -> Result<()> + Sync + 'a;

impl Explorer<'_> {
    /// How many blocks each group has.
    fn parts(&self) -> usize {
        LANES / self.width
    }
}

fn quantiles(columns: &Columns) -> usize {
    columns.items.iter().filter(|own| own.probability.is_some()).count()
}

fn searches(columns: &Columns, room: usize, explorer: Explorer) -> Vec<Search> {
    let is_coarse = quantiles(columns) > MANY.1 && !explorer.keeps_bits;
    let items = columns.items.iter().enumerate();
    let search = |(at, item): (usize, &Item)| {
        let mut own = Search::new(at, item.probability?, room);
        own.centre = (!item.is_plain()).then(Default::default);
        (own.is_coarse, own.is_spread) = (is_coarse, item.is_spread);
        Some(own)
    };
    items.filter_map(search).collect()
}

struct Passes<'a> {
    settings: Locating,
    explorer: Explorer<'a>,
    room: usize,
}

impl Work for Passes<'_> {
    fn blocks(&self) -> u64 {
        (self.explorer.groups.len() * self.explorer.parts()) as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.settings.budget
    }

    fn stream(&self, block: u64) -> u64 {
        block % self.explorer.parts() as u64
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let (
            Locating { first: rows, budget, accuracy, .. },
            Explorer { groups, width, explore, .. },
        ) = (self.settings, self.explorer);
        let group = block as usize / self.explorer.parts();
        let ((columns, items), summary) = (groups[group], Summary::default());
        let searches = searches(columns, self.room, self.explorer);
        let mut finder =
            Finder { columns, budget, accuracy, searches, width, rows, smooths: false, summary };
        explore(group, &mut finder, context)?;
        if width < LANES {
            return Ok(Summary::deciding(&finder.searches));
        }
        finder
            .searches
            .iter()
            .for_each(|search| search.record(items[search.item], &mut finder.summary));
        Ok(finder.summary)
    }
}

/// Ends a first pass that ran in parts.
struct Joining<'a> {
    explorer: Explorer<'a>,
    parts: Summary,
}

impl Work for Joining<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        0
    }

    fn run(&self, _: u64, _: &mut Context) -> Result<Summary> {
        let (mut parts, mut summary) = (self.parts.verdicts::<Vec<Search>>(), Summary::default());
        for &(columns, items) in self.explorer.groups {
            let (mut searches, width) =
                (searches(columns, SAMPLE, self.explorer), self.explorer.width);
            for (first, part) in (0..LANES).step_by(width).zip(&mut parts) {
                searches
                    .iter_mut()
                    .zip(part.unwrap_or_default())
                    .for_each(|(search, own)| search.join(own, (first, width)));
            }
            for mut search in searches {
                search.finish_pass();
                search.record(items[search.item], &mut summary);
                search.record_tangent(items[search.item], false, &mut summary);
            }
        }
        Ok(summary)
    }
}
