//! Ensembles as a process, with a whole ensemble in each lane.
//!
//! At every step an ensemble's weighted mean has the expectation of a plain run (Zhang, Jasnow and Zuckerman 2010). So
//! Kahalé's runs, corrections and checks apply to it unchanged. In a correction each walker is a coupled pair, and so the
//! corrections see the rare event as often as the runs do.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Ensemble, Ladder, ladder};
use crate::estimands::Columns;
use crate::splitting::ways::Probed;
use crate::time_average::Coupling;
use crate::{Buffer, Edition, Isa, Lanes, Process, Result, Side, Stream};

/// What scoring and resampling add to the cost of a walker's step.
const RESAMPLING: u64 = 7;

/// The cost of one walker's step.
pub(in crate::splitting) fn step_cost(process: &dyn Process) -> u64 {
    process.step_cost().saturating_add(RESAMPLING)
}

/// What an ensemble is like. Saved plans hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::splitting) struct Design {
    pub(in crate::splitting) walkers: usize,
    pub(in crate::splitting) ladders: Vec<Ladder>,
    /// How the two copies in each walker of a correction get their noise.
    pub(super) coupling: Coupling,
    pub(super) edition: Edition,
    /// What is taken off the first so many columns, and added to their estimates. A chance near 1 would otherwise lose its digits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(in crate::splitting) offsets: Vec<f64>,
}

impl Design {
    pub(in crate::splitting) fn new(
        walkers: usize,
        ladders: Vec<Ladder>,
        coupling: Coupling,
    ) -> Self {
        Self { walkers, ladders, coupling, edition: Edition::Second, offsets: Vec::new() }
    }

    pub(in crate::splitting) fn check(&self) -> Result<()> {
        ladder::check(&self.ladders, self.walkers)
    }
}

/// Takes the weighted means of some columns of a chain's outputs.
pub(in crate::splitting) struct Weigher<'a> {
    outputs: &'a [usize],
    columns: &'a Columns,
    offsets: &'a [f64],
    isa: Isa,
    read: Buffer,
    filled: Buffer,
}

impl<'a> Weigher<'a> {
    pub(in crate::splitting) fn new(
        probed: &'a Probed,
        columns: &'a Columns,
        offsets: &'a [f64],
        isa: Isa,
    ) -> Self {
        Self {
            outputs: &probed.outputs,
            columns,
            offsets,
            isa,
            read: Buffer::default(),
            filled: Buffer::default(),
        }
    }

    /// The mean of each column, at the step that this side has just measured.
    pub(in crate::splitting) fn means(
        &mut self,
        ensemble: &Ensemble,
        side: Side,
    ) -> impl Iterator<Item = f64> {
        let (width, columns) = (ensemble.weights.len(), self.columns);
        let read = self.read.set_len(self.outputs.len() * width);
        for (row, &output) in read.chunks_exact_mut(width).zip(self.outputs) {
            row.copy_from_slice(ensemble.column(side, output));
        }
        let filled = self.filled.set_len(columns.count() * width);
        self.isa.run(
            #[inline(always)]
            || columns.fill(width, read, filled),
        );
        let offsets = self.offsets.iter().copied().chain(std::iter::repeat(0.0));
        filled.chunks_exact(width).zip(offsets).map(|(row, offset)| ensemble.mean(row, offset))
    }
}

/// Its outputs are the weighted means of the columns. One of its steps is a step of every walker.
pub(in crate::splitting) struct Ensembles<'a> {
    pub(in crate::splitting) probed: &'a Probed<'a>,
    pub(in crate::splitting) columns: &'a Columns,
    pub(in crate::splitting) design: &'a Design,
}

impl Process for Ensembles<'_> {
    fn outputs(&self) -> usize {
        self.columns.count()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        let weigher = Weigher::new(self.probed, self.columns, &self.design.offsets, isa);
        Box::new(Block {
            process: self,
            isa,
            width,
            drawn: 0,
            ensembles: Vec::new(),
            weigher,
            followed: Vec::new(),
        })
    }

    fn step_cost(&self) -> u64 {
        step_cost(&self.probed.process).saturating_mul(self.design.walkers as u64)
    }
}

struct Block<'a> {
    process: &'a Ensembles<'a>,
    isa: Isa,
    width: usize,
    drawn: usize,
    /// The first draw makes them. Each has a stream of its own from then on, which it draws on a step at a time.
    ensembles: Vec<Ensemble<'a>>,
    weigher: Weigher<'a>,
    /// A pair is resampled as one, so its follower moves when its leader does. This is what it measured at the steps drawn.
    followed: Vec<f64>,
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.ensembles.iter_mut().for_each(|own| own.restart(side));
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        let Ensembles { probed, design, .. } = self.process;
        self.ensembles.resize_with(self.width, || {
            Ensemble::new(&probed.process, design, stream.word().bits(), self.isa)
        });
        self.drawn = steps;
        self.followed.resize(self.process.outputs() * steps * self.width, 0.0);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, mut values: Option<&mut [f64]>) {
        let (width, drawn, count) = (self.width, self.drawn, steps.len());
        if side == Side::Follower {
            let columns = values.into_iter().flat_map(|own| own.chunks_exact_mut(count * width));
            for (to, from) in columns.zip(self.followed.chunks_exact(drawn * width)) {
                to.copy_from_slice(&from[steps.start * width..steps.end * width]);
            }
            return;
        }
        for (lane, ensemble) in self.ensembles.iter_mut().enumerate() {
            for (row, step) in steps.clone().enumerate() {
                ensemble.advance(values.is_some());
                if let Some(values) = &mut values {
                    for (column, mean) in self.weigher.means(ensemble, Side::Leader).enumerate() {
                        values[(column * count + row) * width + lane] = mean;
                    }
                    if ensemble.sides.contains(&Side::Follower) {
                        for (column, mean) in
                            self.weigher.means(ensemble, Side::Follower).enumerate()
                        {
                            self.followed[(column * drawn + step) * width + lane] = mean;
                        }
                    }
                }
                ensemble.resample();
            }
        }
    }

    fn compare(&self, equal: &mut [bool]) {
        let mut pairs = vec![false; self.process.design.walkers];
        for (equal, ensemble) in equal.iter_mut().zip(&self.ensembles) {
            ensemble.walker.lanes().compare(&mut pairs);
            *equal = pairs.iter().all(|&own| own);
        }
    }

    /// No pilot looks for a meeting of ensembles.
    fn distance(&self, _: usize) -> f64 {
        f64::INFINITY
    }

    fn retain(&mut self, keep: &[bool]) {
        let mut marks = keep.iter();
        self.ensembles.retain(|_| marks.next() == Some(&true));
        self.width = keep.iter().filter(|&&keep| keep).count();
    }

    fn non_finite(&self, _: Side) -> Option<String> {
        self.ensembles.iter().find_map(|own| own.fault.clone())
    }
}
