//! Plain runs: the time average that everything else corrects.

use super::Plan;
use super::controls::Bound;
use super::walker::{LEADER, Walker, lanes_for, least_width, max_width};
use crate::job::{Context, Summary};
use crate::problem::Pair;
use crate::summary::Cell;
use crate::{Buffer, Edition, Moments, Process, Result, Side, math};

/// Short runs are packed into blocks of about this much work, in steps of a simple chain.
const BLOCK_WORK: u64 = 1 << 20;

/// Long runs go into narrower blocks rather than pass this much.
const LONG_BLOCK_WORK: u64 = 1 << 25;

/// A job is cut into at least this many blocks where the lanes allow, so that threads share it evenly.
const MIN_BLOCKS: u64 = 16;

/// A long run is cut into at most this many batches, whose means show rare events and heavy tails.
const MAX_BATCHES: u64 = 16;

/// A batch is at least this long, and at least twice the burn-in.
const MIN_BATCH: u64 = 512;

/// Independent runs of one length, cut into blocks.
#[derive(Clone, Copy)]
pub(crate) struct Runs {
    count: u64,
    length: u64,
    burn_in: u64,
    period: u64,
    batches: u64,
    count_branches: bool,
    edition: Edition,
    width: u64,
    per_block: u64,
}

impl Runs {
    /// So many of this plan's runs.
    pub(crate) fn new(process: &dyn Process, count: u64, plan: &Plan) -> Self {
        let Plan { length, burn_in, period, count_branches, edition, .. } = *plan;
        let work = length.saturating_mul(process.step_cost()).max(1);
        let widest = max_width(process, edition) as u64;
        let narrow = widest.div_ceil(4).max(least_width(process) as u64);
        let wanted = (count / MIN_BLOCKS).min(LONG_BLOCK_WORK / work).clamp(narrow, widest);
        // Narrow blocks give each control's sum many steps in registers.
        let width = if plan.controls.is_empty() { 1 << wanted.ilog2() } else { narrow };
        let width = if edition.is_first() {
            width
        } else {
            lanes_for(process, length, width as usize) as u64
        };
        let rounds = (BLOCK_WORK / work / width).min(count / MIN_BLOCKS / width).max(1);
        let batches = Self::batches(plan);
        Self {
            count,
            length,
            burn_in,
            period,
            batches,
            count_branches,
            edition,
            width,
            per_block: width * rounds,
        }
    }

    pub(crate) fn blocks(&self) -> u64 {
        self.count.div_ceil(self.per_block)
    }

    fn in_block(&self, block: u64) -> u64 {
        self.per_block.min(self.count - block * self.per_block)
    }

    pub(crate) fn expected_steps(&self, block: u64) -> u64 {
        self.in_block(block).saturating_mul(self.length)
    }

    /// How many batches each of a plan's runs is cut into. Each has whole cycles.
    pub(crate) fn batches(plan: &Plan) -> u64 {
        (plan.measured() / MIN_BATCH.max(2 * plan.burn_in).max(plan.period)).clamp(1, MAX_BATCHES)
    }

    pub(crate) fn run(
        &self,
        (process, controls): (&dyn Process, Option<&Bound>),
        block: u64,
        context: &mut Context,
    ) -> Result<Summary> {
        let mut summary = Summary::default();
        let mut left = self.in_block(block);
        while left > 0 {
            let width = self.width.min(left) as usize;
            let mut walker = Walker::in_edition(self.edition, process, width, context)
                .controlled(controls, context);
            let mut sums = Sums::new(process.outputs() * width);
            while left >= width as u64 {
                self.run_lanes(&mut walker, &mut sums, context.compared, context, &mut summary)?;
                let lanes = |output| &sums.run[output * width..][..width];
                summary.record_contrasts(Cell::RunContrasts, context.compared, lanes);
                left -= width as u64;
            }
        }
        Ok(summary)
    }

    /// Makes all the runs, and also puts each one's averages in `values`, in a column for each output.
    pub(super) fn sample(
        &self,
        (process, controls): (&dyn Process, Option<&Bound>),
        context: &mut Context,
        summary: &mut Summary,
        values: &mut [f64],
    ) -> Result<()> {
        let (count, widest) = (self.count as usize, max_width(process, self.edition));
        for first in (0..count).step_by(widest) {
            let width = widest.min(count - first);
            let mut sums = Sums::new(process.outputs() * width);
            let mut walker = Walker::in_edition(self.edition, process, width, context)
                .controlled(controls, context);
            self.run_lanes(&mut walker, &mut sums, &[], context, summary)?;
            for (column, lanes) in values.chunks_exact_mut(count).zip(sums.run.chunks_exact(width))
            {
                column[first..][..width].copy_from_slice(lanes);
            }
        }
        Ok(())
    }

    fn run_lanes(
        &self,
        walker: &mut Walker,
        sums: &mut Sums,
        compared: &[Pair],
        context: &mut Context,
        summary: &mut Summary,
    ) -> Result<()> {
        let (width, measured) = (walker.width(), self.length - self.burn_in);
        let (batches, cycles) = (self.batches, measured / self.period);
        let (has_peaks, mut branches) = (batches > 1 || self.period > 1, Vec::new());
        walker.restart(Side::Leader);
        walker.skip(LEADER, self.burn_in, context)?;
        sums.run.fill(0.0);
        sums.uncontrolled.fill(0.0);
        sums.peak.fill(0.0);
        for batch in 0..batches {
            let size = self.period * (cycles / batches + u64::from(batch < cycles % batches));
            sums.batch.fill(0.0);
            let mut left = size;
            while left > 0 {
                let peaks = has_peaks.then_some(&mut *sums.peak);
                left -= walker.tile_adding(left, &mut sums.batch, peaks, context)?;
                if self.count_branches {
                    walker.add_branches(&mut branches);
                }
            }
            if !compared.is_empty() {
                let means = Vec::from_iter(sums.batch.iter().map(|sum| sum / size as f64));
                summary.record_contrasts(Cell::BatchContrasts, compared, |output| {
                    &means[output * width..][..width]
                });
            }
            if walker.is_controlled() {
                sums.uncontrolled.iter_mut().zip(&*sums.batch).for_each(|(run, sum)| *run += sum);
                if batches > 1 {
                    let means = Vec::from_iter(sums.batch.iter().map(|sum| sum / size as f64));
                    summary.record(Cell::UncontrolledBatches, width, &means);
                }
                walker.add_controls(Side::Leader, &mut sums.batch);
            }
            for (run, batch) in sums.run.iter_mut().zip(sums.batch.iter_mut()) {
                *run += *batch;
                *batch /= size as f64;
            }
            if batch == 0 {
                sums.first.copy_from_slice(&sums.batch);
            }
            if batches > 1 {
                summary.record(Cell::Batches, width, &sums.batch);
            }
        }
        walker.check(LEADER)?;
        if self.count_branches {
            summary.record(Cell::Branches, 1, &branches);
        }
        sums.run.iter_mut().for_each(|sum| *sum /= measured as f64);
        summary.record(Cell::Runs, width, &sums.run);
        if walker.is_controlled() {
            sums.uncontrolled.iter_mut().for_each(|sum| *sum /= measured as f64);
            summary.record(Cell::UncontrolledRuns, width, &sums.uncontrolled);
        }
        if batches > 1 {
            sums.first.iter_mut().zip(sums.run.iter()).for_each(|(first, run)| *first -= run);
            summary.record(Cell::Starts, width, &sums.first);
        }
        if has_peaks {
            summary.add(Cell::Peaks, sums.peak.chunks_exact(width).map(log_peaks).collect());
        }
        Ok(())
    }
}

/// The moments of the logarithms of the peaks that have one.
pub(super) fn log_peaks(peaks: &[f64]) -> Moments {
    let positive = peaks.iter().filter(|&&peak| peak > 0.0);
    Moments::of(&positive.map(|&peak| math::ln(peak)).collect::<Vec<_>>())
}

/// Running totals, with a row of lanes for each output.
struct Sums {
    run: Buffer,
    uncontrolled: Buffer,
    batch: Buffer,
    first: Buffer,
    peak: Buffer,
}

impl Sums {
    fn new(len: usize) -> Self {
        let [run, uncontrolled, batch, first, peak] = [(); 5].map(|()| Buffer::filled(len, 0.0));
        Self { run, uncontrolled, batch, first, peak }
    }
}
