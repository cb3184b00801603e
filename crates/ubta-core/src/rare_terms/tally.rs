//! One round of that pilot: lanes of probed outcomes, summed over windows that are about independent.

use crate::estimands::LANES;
use crate::job::{Context, LONGEST_BLOCK, Summary, Work};
use crate::model::Fork;
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;
use crate::{Isa, Moments, Result, math};

/// A block has about this much work, in steps of a simple chain, unless its lanes need more to forget their start.
const BLOCK_WORK: f64 = (1u64 << 23) as f64;

/// It has so many windows, unless those would take too long for a checkpoint.
const LEAST_WINDOWS: f64 = 32.0;

/// Sums of so many windows are kept before they are added to the summary.
const KEPT: usize = 16;

/// Beyond this a value could not be squared, and counts as not finite.
const LARGEST: f64 = 1e70;

/// What a round keeps of each way, in the order of its cells.
#[derive(Clone, Copy)]
pub(super) enum Kept {
    /// A window's sum of the output, of what the way adds to it, and of the rest.
    Whole,
    Term,
    Usual,
    /// Whether the way added anything in a window.
    Hit,
    /// A block's sums of the size of what the way would add at each outcome, and of its square.
    Size,
    Square,
    /// The logarithm of how far each lane of a block came towards the way, as a share of the distance from the mean.
    Reach,
    /// A block's sums of how often the way was taken.
    Taken,
}

type Feed<'a> = dyn Fn(u64, &mut Tally, &mut Context) -> Result<()> + Sync + 'a;

/// Probes the forks of one chain or sampler.
pub struct Prober<'a> {
    pub(crate) forks: Vec<Fork>,
    /// So many outcomes in a row are about independent of the next so many. A lane takes as many to warm up, unless this is 1.
    pub(crate) window: u64,
    /// The steps of one outcome, and what a step costs.
    pub(crate) cost: (u64, u64),
    /// How many times smaller the estimator's variance is than that of as many steps of these outcomes.
    pub(crate) gain: f64,
    /// Gives the tally so many outcomes in each lane.
    pub(crate) feed: Box<Feed<'a>>,
}

impl Prober<'_> {
    /// The steps of so many windows in each lane.
    pub(super) fn steps(&self, windows: u64) -> f64 {
        LANES as f64 * windows as f64 * self.window as f64 * self.cost.0 as f64
    }

    pub(super) fn run(&self, steps: f64, settings: usize, ledger: &mut Ledger) -> Result<Round> {
        let all = (steps / self.steps(1)).max(1.0);
        let within = |work: f64| work / self.cost.1.max(1) as f64 / self.steps(1);
        let most =
            within(BLOCK_WORK).max(within(LONGEST_BLOCK as f64).floor().clamp(1.0, LEAST_WINDOWS));
        let blocks = (all / most).ceil();
        let work =
            Blocks { prober: self, blocks: blocks as u64, windows: (all / blocks).ceil() as u64 };
        let plan = ("forks", self.forks.len(), self.window, work.windows);
        let summary = ledger.run_for_one_of(settings, Pilot::RareTerms, &work, &plan)?;
        Ok(Round { steps: blocks * self.steps(work.windows), windows: work.windows, summary })
    }
}

/// What a round saw.
pub(super) struct Round {
    pub(super) steps: f64,
    /// How many windows each lane of a block had.
    pub(super) windows: u64,
    pub(super) summary: Summary,
}

struct Blocks<'a> {
    prober: &'a Prober<'a>,
    blocks: u64,
    windows: u64,
}

impl Work for Blocks<'_> {
    fn blocks(&self) -> u64 {
        self.blocks
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.prober.steps(self.windows) as u64
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let Prober { ref forks, window, ref feed, .. } = *self.prober;
        let forks = vec![Sums::new(); forks.len()];
        let mut tally =
            Tally { window, rows: 0, isa: context.isa(), forks, summary: Summary::default() };
        feed(self.windows * window, &mut tally, context)?;
        Ok(tally.finish())
    }
}

type Row = [f64; LANES];

/// One fork's totals in each lane.
#[derive(Clone)]
struct Sums {
    /// In the open window: the output, and what each way added.
    open: [Row; 3],
    /// The same for the windows that are yet to be added to the summary.
    closed: [Vec<f64>; 3],
    sizes: Row,
    squares: Row,
    taken: Row,
    /// The sum of the margins and their number, and the least and the greatest.
    margins: [Row; 4],
}

impl Sums {
    fn new() -> Self {
        let margins = [0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY].map(|start| [start; LANES]);
        Self {
            open: [[0.0; LANES]; 3],
            closed: Default::default(),
            sizes: [0.0; LANES],
            squares: [0.0; LANES],
            taken: [0.0; LANES],
            margins,
        }
    }

    #[inline(always)]
    fn add(&mut self, lane: usize, probed: [f64; Fork::COLUMNS]) {
        // The way that is not taken need have no value.
        let [value, taken, gap, margin] =
            probed.map(|own| if own.abs() < LARGEST { own } else { 0.0 });
        self.open[0][lane] += value;
        self.open[1][lane] += gap * (taken - 1.0);
        self.open[2][lane] += gap * taken;
        self.sizes[lane] += gap.abs();
        self.squares[lane] += gap * gap;
        self.taken[lane] += taken;
        let [sum, count, least, greatest] = self.margins.each_mut().map(|row| &mut row[lane]);
        (*sum, *count) = (*sum + margin, *count + 1.0);
        *least = if margin < *least { margin } else { *least };
        *greatest = if margin > *greatest { margin } else { *greatest };
    }

    /// For each way, the [`Kept::Reach`] of the lanes that have one.
    fn reaches(&self) -> [Moments; 2] {
        let [sums, counts, ends @ ..] = &self.margins;
        let mean = sums.iter().sum::<f64>() / counts.iter().sum::<f64>();
        ends.each_ref().map(|ends| {
            let reaches = ends.iter().map(|end| math::ln(1.0 - end / mean));
            Moments::of(&Vec::from_iter(reaches.filter(|reach| reach.is_finite())))
        })
    }
}

/// Takes the probed outcomes of one block.
pub(crate) struct Tally {
    window: u64,
    rows: u64,
    isa: Isa,
    forks: Vec<Sums>,
    summary: Summary,
}

impl Tally {
    /// How many rows the open window still has room for.
    pub(crate) fn room(&self) -> u64 {
        self.window - self.rows % self.window
    }

    /// Takes some rows of lanes, with a run of them for each column of each fork.
    pub(crate) fn add(&mut self, columns: &[f64]) {
        let len = columns.len() / (Fork::COLUMNS * self.forks.len());
        let mut first = 0;
        while first < len {
            let rows = self.room().min(((len - first) / LANES) as u64);
            let span = first..first + rows as usize * LANES;
            for (sums, own) in self.forks.iter_mut().zip(columns.chunks_exact(Fork::COLUMNS * len))
            {
                let [a, b, c, d] = [0, 1, 2, 3]
                    .map(|column| own[column * len..][span.clone()].as_chunks::<LANES>().0);
                self.isa.run(
                    #[inline(always)]
                    || {
                        for ((a, b), (c, d)) in a.iter().zip(b).zip(c.iter().zip(d)) {
                            (0..LANES).for_each(|lane| {
                                sums.add(lane, [a[lane], b[lane], c[lane], d[lane]])
                            });
                        }
                    },
                );
            }
            first = span.end;
            self.pass(rows);
        }
    }

    /// The same for so many rows of the open window, with any number of outcomes each. `column` gives those, and
    /// `slots` the row and the lane of each.
    pub(crate) fn add_samples<'a>(
        &mut self,
        rows: u64,
        slots: &[u32],
        column: impl Fn(usize) -> &'a [f64],
    ) {
        for (fork, sums) in self.forks.iter_mut().enumerate() {
            let columns: [_; Fork::COLUMNS] =
                std::array::from_fn(|own| column(Fork::COLUMNS * fork + own));
            for (at, &slot) in slots.iter().enumerate() {
                sums.add(slot as usize % LANES, columns.map(|column| column[at]));
            }
        }
        self.pass(rows);
    }

    fn pass(&mut self, rows: u64) {
        self.rows += rows;
        if self.rows.is_multiple_of(self.window) {
            for Sums { open, closed, .. } in &mut self.forks {
                closed.iter_mut().zip(&*open).for_each(|(closed, open)| closed.extend(open));
                *open = [[0.0; LANES]; 3];
            }
            if self.forks[0].closed[0].len() >= KEPT * LANES {
                self.flush();
            }
        }
    }

    fn keep(&mut self, what: Kept, of: impl Fn(&Sums) -> [Moments; 2]) {
        self.summary.add(Cell::Pilot(what as u32), self.forks.iter().flat_map(of).collect());
    }

    fn flush(&mut self) {
        let of = |part: fn(f64, f64) -> f64| {
            move |Sums { closed: [whole, terms @ ..], .. }: &Sums| {
                let each = |terms: &Vec<f64>| {
                    Vec::from_iter(whole.iter().zip(terms).map(|(a, b)| part(*a, *b)))
                };
                terms.each_ref().map(|terms| Moments::of(&each(terms)))
            }
        };
        self.keep(Kept::Whole, |own| [Moments::of(&own.closed[0]); 2]);
        self.keep(Kept::Term, of(|_, term| term));
        self.keep(Kept::Usual, of(|whole, term| whole - term));
        self.keep(Kept::Hit, of(|_, term| f64::from(term != 0.0)));
        self.forks.iter_mut().flat_map(|own| &mut own.closed).for_each(Vec::clear);
    }

    fn finish(mut self) -> Summary {
        self.flush();
        self.keep(Kept::Size, |own| [Moments::of(&own.sizes); 2]);
        self.keep(Kept::Square, |own| [Moments::of(&own.squares); 2]);
        self.keep(Kept::Reach, Sums::reaches);
        self.keep(Kept::Taken, |Sums { taken, margins: [_, counts, ..], .. }| {
            let first: Row = std::array::from_fn(|lane| counts[lane] - taken[lane]);
            [Moments::of(&first), Moments::of(taken)]
        });
        self.summary
    }
}
