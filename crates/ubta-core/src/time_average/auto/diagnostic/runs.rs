//! The job of a diagnostic run: plain runs, whose batch means are kept at every scale.

use serde::Serialize;

use crate::job::{Context, Summary, Work};
use crate::summary::Cell;
use crate::time_average::walker::{LEADER, Walker, lanes_for, max_width};
use crate::{Buffer, Process, Result};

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
}

impl Shape {
    /// The steps that a run measures.
    pub(super) fn length(&self) -> u64 {
        self.batch << self.scales
    }

    /// The steps of the whole job.
    pub(super) fn steps(&self) -> u64 {
        RUNS * (self.length() + self.length() / 4)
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
        lanes_for(self.process, self.shape.steps() / RUNS, max_width(self.process).min(WIDTH))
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
        let (Shape { batch, scales, count_branches }, width) = (self.shape, self.width());
        let (mut walker, mut summary) =
            (Walker::new(self.process, width, context), Summary::default());
        let mut means = Buffer::filled(self.process.outputs() * width, 0.0);
        let mut branches = Vec::new();
        let mut average = |steps: u64, counted: bool, means: &mut [f64]| -> Result<()> {
            means.fill(0.0);
            let mut left = steps;
            while left > 0 {
                left -= walker.tile_adding(left, means, None, context)?;
                if counted {
                    walker.add_branches(&mut branches);
                }
            }
            means.iter_mut().for_each(|sum| *sum /= steps as f64);
            walker.check(LEADER)
        };
        for (cell, batches) in self.shape.early_parts() {
            average(batches * batch, false, &mut means)?;
            summary.record(cell, width, &means);
        }

        // At each scale, the last mean that still waits for its neighbour.
        let mut waiting = vec![means.to_vec(); scales as usize + 1];
        let mut by_quarter = Vec::new();
        for index in 0..1u64 << scales {
            average(batch, count_branches, &mut means)?;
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
        for output in 0..self.process.outputs() {
            let columns = by_quarter.iter().flat_map(|means| &means[output * width..][..width]);
            summary.record_jointly(quarters(output), width, &Vec::from_iter(columns.copied()));
        }
        summary.record(Cell::Branches, 1, &branches);
        Ok(summary)
    }
}
