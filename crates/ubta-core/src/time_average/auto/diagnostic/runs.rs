//! The job of a diagnostic run: plain runs, whose batch means are kept at every scale.

use serde::Serialize;

use crate::job::{Context, Summary, Work};
use crate::summary::Cell;
use crate::time_average::auto::round::{Pairing, Round};
use crate::time_average::runs::log_peaks;
use crate::time_average::walker::{LEADER, Walker, lanes_for, max_width};
use crate::{Buffer, Edition, Process, Result, Side};

/// How many runs a diagnostic run has. Fewer and longer ones would reach slower regimes, but compare less sharply.
pub(super) const RUNS: u64 = 64;

/// Each block has at most this many of them, so that there is work for more than one thread.
const WIDTH: usize = 32;

/// A run is a warm-up of a quarter of its length, and then 2^`scales` batches.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Shape {
    /// The steps in the shortest batch, which has whole cycles.
    pub(super) batch: u64,
    /// At least 2.
    pub(super) scales: u32,
    pub(super) count_branches: bool,
    /// How fresh copies are paired with the runs now and then, and for how many steps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) late: Option<(Pairing, u64)>,
}

/// A run is cut into at most this many parts, each of which has a peak, and may end with a fresh copy.
pub(super) const PARTS: u64 = 16;

/// Such copies are followed for at most one in this many of a run's steps.
const LATE_SHARE: u64 = 48;

/// The logarithms of the peaks of whole runs, and of their parts.
pub(super) const PEAKS: [Cell; 2] = [Cell::Peaks, Cell::Pilot(130)];

/// Whether each fresh copy stayed apart.
pub(super) const LATE: Cell = Cell::Pilot(131);

impl Shape {
    /// The steps that a run measures.
    pub(super) fn length(&self) -> u64 {
        self.batch << self.scales
    }

    /// The steps of the whole job.
    pub(super) fn steps(&self) -> u64 {
        RUNS * (self.length() + self.length() / 4)
    }

    /// How many batches each of a run's parts has.
    fn part(&self) -> u64 {
        ((1 << self.scales) / PARTS).max(1)
    }

    /// How many batches there are from one fresh copy to the next.
    fn between_copies(&self, window: u64) -> u64 {
        (LATE_SHARE * window / self.batch)
            .next_power_of_two()
            .max(self.part())
            .min(1 << self.scales)
    }

    /// The warm-up's parts, in batches: 1, 1, 2, 4 and so on.
    pub(super) fn early_parts(&self) -> impl Iterator<Item = (Cell, u64)> + use<> {
        (0..self.scales - 1).map(|part| (Cell::Pilot(EARLY + part), 1 << part.saturating_sub(1)))
    }
}

/// The first of the cells for the warm-up's parts. Those before it are for the scales.
const EARLY: u32 = 64;

/// The means of 2^`scale` batches.
pub(super) fn at_scale(scale: u32) -> Cell {
    Cell::Pilot(scale)
}

/// The single batches of the first quarter, and those of the last.
pub(super) const ENDS: [Cell; 2] = [Cell::Pilot(128), Cell::Pilot(129)];

/// The covariances of an output's means over the four quarters of a run.
pub(super) fn quarters(output: usize) -> Cell {
    Cell::Pilot(output as u32)
}

pub(super) struct LongRuns<'a> {
    pub(super) process: &'a dyn Process,
    pub(super) shape: Shape,
}

impl LongRuns<'_> {
    fn width(&self) -> usize {
        let most = max_width(self.process, Edition::LATEST).min(WIDTH);
        lanes_for(self.process, self.shape.steps() / RUNS, most)
    }
}

impl Work for LongRuns<'_> {
    fn blocks(&self) -> u64 {
        RUNS / self.width() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.shape.steps() / self.blocks()
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let (Shape { batch, scales, count_branches, late }, width) = (self.shape, self.width());
        let (coupling, outputs) =
            (late.map(|own| own.0.coupling).unwrap_or_default(), self.process.outputs());
        let mut walker = Walker::new(self.process, width, context).coupled(coupling);
        let [mut means, mut peaks, mut highest] =
            [(); 3].map(|()| Buffer::filled(outputs * width, 0.0));
        let (mut summary, mut branches) = (Summary::default(), Vec::new());
        let mut average = |(walker, context): (&mut Walker, &mut Context),
                           steps: u64,
                           means: &mut [f64],
                           mut peaks: Option<&mut [f64]>| {
            means.fill(0.0);
            let mut left = steps;
            while left > 0 {
                left -= walker.tile_adding(left, means, peaks.as_deref_mut(), context)?;
                if count_branches && peaks.is_some() {
                    walker.add_branches(&mut branches);
                }
            }
            means.iter_mut().for_each(|sum| *sum /= steps as f64);
            walker.check(LEADER)
        };
        for (cell, batches) in self.shape.early_parts() {
            average((&mut walker, context), batches * batch, &mut means, None)?;
            summary.record(cell, width, &means);
        }

        // At each scale, the last mean that still waits for its neighbour.
        let mut waiting = vec![means.to_vec(); scales as usize + 1];
        let mut by_quarter = Vec::new();
        for index in 0..1u64 << scales {
            average((&mut walker, context), batch, &mut means, Some(&mut peaks))?;
            if (index + 1).is_multiple_of(self.shape.part()) {
                summary.add(PEAKS[1], peaks.chunks_exact(width).map(log_peaks).collect());
                for (highest, peak) in highest.iter_mut().zip(peaks.iter_mut()) {
                    *highest = highest.max(std::mem::take(peak));
                }
            }
            if let Some((_, window)) =
                late.filter(|own| (index + 1).is_multiple_of(self.shape.between_copies(own.1)))
            {
                walker.restart(Side::Follower);
                let round = Round::run(&mut walker, outputs, window, context)?;
                let variances = round.variances();
                let apart = (0..width).map(|lane| f64::from(!round.together(lane, &variances)));
                summary.record(LATE, width, &Vec::from_iter(apart));
            }
            if let quarter @ (0 | 3) = index >> (scales - 2) {
                summary.record(ENDS[usize::from(quarter > 0)], width, &means);
            }
            for scale in 0..=scales {
                summary.record(at_scale(scale), width, &means);
                by_quarter.extend((scale == scales - 2).then(|| means.to_vec()));
                let earlier = &mut waiting[scale as usize];
                if index >> scale & 1 == 0 {
                    earlier.copy_from_slice(&means);
                    break;
                }
                means
                    .iter_mut()
                    .zip(earlier)
                    .for_each(|(mean, earlier)| *mean = 0.5 * (*mean + *earlier));
            }
        }
        summary.add(PEAKS[0], highest.chunks_exact(width).map(log_peaks).collect());
        for output in 0..outputs {
            let columns = by_quarter.iter().flat_map(|means| &means[output * width..][..width]);
            summary.record_jointly(quarters(output), width, &Vec::from_iter(columns.copied()));
        }
        summary.record(Cell::Branches, 1, &branches);
        Ok(summary)
    }
}
