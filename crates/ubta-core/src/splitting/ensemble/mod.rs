//! A weighted ensemble: a fixed number of walkers, which are resampled within bins after every step.

mod ladder;
mod process;
mod resample;

use std::sync::atomic::AtomicBool;

pub(super) use self::ladder::{Ladder, Reader, Score, Signal, bin_count};
pub(super) use self::process::{Design, Ensembles, Weigher, step_cost};
use self::resample::Resampler;
use crate::job::Context;
use crate::time_average::Coupling;
use crate::time_average::walker::{BOTH, LEADER, Walker};
use crate::{Isa, LaneCopy, Process, Side, Word};

/// Whoever runs an ensemble counts its steps, and looks out for a cancellation.
static UNCANCELLED: AtomicBool = AtomicBool::new(false);

pub(super) struct Ensemble<'a> {
    pub(super) walker: Walker<'a>,
    context: Context<'static>,
    pub(super) reader: Reader,
    pub(super) ladders: Vec<Ladder>,
    /// They add up to 1.
    pub(super) weights: Vec<f64>,
    /// As they were before the last copies were made.
    pub(super) bins: Vec<u32>,
    /// Where both move, each walker is a coupled pair with one weight.
    sides: &'static [Side],
    resampler: Resampler,
    uniforms: Vec<f64>,
    /// The first state that was not finite. Resampling must not lose it.
    pub(super) fault: Option<String>,
}

impl<'a> Ensemble<'a> {
    /// One at the start, whose random numbers all come from this seed.
    pub(super) fn new(process: &'a dyn Process, design: &Design, seed: u64, isa: Isa) -> Self {
        let (context, width) =
            (Context::new([seed, 3, 0, 0], 0, isa, &UNCANCELLED, false), design.walkers);
        let mut walker =
            Walker::in_edition(design.edition, process, width, &context).coupled(design.coupling);
        Self {
            reader: Reader::new(walker.lanes_mut(), process.outputs(), width, isa),
            walker,
            context,
            ladders: design.ladders.clone(),
            weights: vec![1.0 / width as f64; width],
            bins: vec![0; width],
            sides: LEADER,
            resampler: Resampler::default(),
            uniforms: Vec::new(),
            fault: None,
        }
    }

    /// One for a pilot's block.
    pub(super) fn for_pilot(
        process: &'a dyn Process,
        ladders: Vec<Ladder>,
        walkers: usize,
        context: &mut Context,
    ) -> Self {
        let design = Design::new(walkers, ladders, Coupling::Shared);
        Self::new(process, &design, context.stream.word().bits(), context.isa())
    }

    /// A leader starts afresh and alone. A follower joins each walker, and moves with it from then on.
    fn restart(&mut self, side: Side) {
        self.walker.restart(side);
        self.sides = if side == Side::Leader { LEADER } else { BOTH };
        if side == Side::Leader {
            let each = 1.0 / self.weights.len() as f64;
            self.weights.fill(each);
        }
    }

    /// Moves every walker one step. What that measures goes with the weights as they are until [`resample`](Self::resample).
    pub(super) fn advance(&mut self, measure: bool) {
        let result = self.walker.tile(self.sides, 1, measure, &mut self.context);
        if self.fault.is_none() {
            let named = self.sides.iter().find_map(|&side| self.walker.lanes().non_finite(side));
            self.fault = named.or_else(|| result.err().map(|_| "the state".to_owned()));
        }
    }

    /// What one column measured at that step.
    pub(super) fn column(&self, side: Side, column: usize) -> &[f64] {
        self.walker.columns(side).nth(column).unwrap_or_default()
    }

    /// Sorts the walkers into bins and resamples each. Gives the copies that it made.
    pub(super) fn resample(&mut self) -> &[LaneCopy] {
        let lanes = self.walker.lanes_mut();
        self.reader.sort(lanes, self.sides, &self.ladders, &mut self.bins);
        self.uniforms.resize(bin_count(&self.ladders), 0.0);
        self.context.stream.fill(&mut self.uniforms, |[word]: [Word; 1]| word.uniform());
        let (resampler, bins, weights, uniforms) =
            (&mut self.resampler, &self.bins, &mut self.weights, &self.uniforms);
        self.context.isa().run(
            #[inline(always)]
            move || resampler.run(bins, weights, uniforms),
        );
        let copies = &self.resampler.copies;
        self.sides.iter().for_each(|&side| lanes.cloner().copy_lanes(side, copies));
        copies
    }

    /// The weighted mean of a number for each walker, less `usual`. Its order of sums is the same on every machine.
    pub(super) fn mean(&self, values: &[f64], usual: f64) -> f64 {
        const GROUP: usize = 16;
        let ((groups, rest), (weights, others)) =
            (values.as_chunks::<GROUP>(), self.weights.as_chunks::<GROUP>());
        self.context.isa().run(
            #[inline(always)]
            move || {
                let mut sums = [0.0; GROUP];
                for (values, weights) in groups.iter().zip(weights) {
                    for lane in 0..GROUP {
                        sums[lane] += weights[lane] * (values[lane] - usual);
                    }
                }
                let rest = rest.iter().zip(others).map(|(value, weight)| weight * (value - usual));
                sums.iter().sum::<f64>() + rest.sum::<f64>()
            },
        )
    }
}
