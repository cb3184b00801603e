//! Runs a `[chain]` on lanes, with a column for each variable.

use std::ops::Range;

use ubta_core::{Buffer, Isa, Lanes, Process, Side, Stream, Transform, relative_distance};
use ubta_models::Distribution;

use crate::formula::{Prepared, Program};

/// A process whose outputs are its state variables.
pub(super) struct Recursion {
    pub names: Vec<String>,
    pub start: Vec<f64>,
    pub noise: Vec<Distribution>,
    /// From the noise to all that a step can know before it sees the state.
    pub prepare: Program,
    pub step: Program,
}

impl Process for Recursion {
    fn outputs(&self) -> usize {
        self.start.len()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        let mut block = Block {
            chain: self,
            isa,
            width,
            states: [(); 2].map(|()| Buffer::filled(self.start.len() * width, 0.0)),
            faults: [None; 2],
            drawn: 0,
            noise: Buffer::default(),
            prepared: Buffer::default(),
            path: Buffer::default(),
            scratch: Buffer::default(),
        };
        block.restart(Side::Leader);
        block.restart(Side::Follower);
        Box::new(block)
    }

    fn step_cost(&self) -> u64 {
        1 + (self.noise.len() + (self.prepare.len() + self.step.len()) / 4) as u64 / 2
    }
}

struct Block<'a> {
    chain: &'a Recursion,
    isa: Isa,
    width: usize,
    /// For each side, a row of lanes for each variable.
    states: [Buffer; 2],
    /// For each side, the first variable that was not finite. The engine asks only now and then, and
    /// by then a formula may have overwritten it.
    faults: [Option<usize>; 2],
    /// The length of each column of `noise` and `prepared`.
    drawn: usize,
    noise: Buffer,
    prepared: Buffer,
    /// The states that one call of `advance` passes through.
    path: Buffer,
    scratch: Buffer,
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        let rows = self.states[side as usize].chunks_mut(self.width.max(1));
        rows.zip(&self.chain.start).for_each(|(row, &start)| row.fill(start));
        self.faults[side as usize] = None;
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        let (chain, len) = (self.chain, steps * self.width);
        let noise = self.noise.set_len(chain.noise.len() * len);
        for (column, law) in noise.chunks_mut(len.max(1)).zip(&chain.noise) {
            law.fill(stream, column);
        }
        let prepared = self.prepared.set_len(chain.prepare.outputs() * len);
        chain.prepare.apply(self.isa, len, noise, prepared, &mut self.scratch);
        self.drawn = len;
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        let (state, width) = (&mut *self.states[side as usize], self.width);
        let (size, count) = (state.len(), steps.len());
        let path = self.path.set_len((count + 1) * size);
        path[..size].copy_from_slice(state);
        let ahead = self.prepared.get(steps.start * width..).unwrap_or_default();
        let prepared = Prepared { values: ahead, stride: self.drawn };
        self.chain.step.iterate(self.isa, width, path, prepared, &mut self.scratch);
        state.copy_from_slice(&path[count * size..]);

        let finite = self.isa.run(
            #[inline(always)]
            || path[size..].iter().fold(true, |all, x| all & x.is_finite()),
        );
        if !finite && self.faults[side as usize].is_none() {
            let first = path.iter().position(|x| !x.is_finite());
            self.faults[side as usize] = first.map(|at| at % size / width);
        }
        match values {
            Some(values) if size == width => {
                values[..count * size].copy_from_slice(&path[..count * size])
            }
            Some(values) => {
                for (t, state) in path.chunks(size).take(count).enumerate() {
                    for (j, row) in state.chunks(width).enumerate() {
                        values[(j * count + t) * width..][..width].copy_from_slice(row);
                    }
                }
            }
            None => {}
        }
    }

    fn compare(&self, equal: &mut [bool]) {
        let [leaders, followers] = &self.states;
        equal.fill(true);
        for (a, b) in leaders.chunks(self.width.max(1)).zip(followers.chunks(self.width.max(1))) {
            for (equal, (a, b)) in equal.iter_mut().zip(a.iter().zip(b)) {
                *equal &= a == b;
            }
        }
    }

    fn distance(&self, lane: usize) -> f64 {
        // Variables have unrelated units, so the farthest one counts, each on its own scale.
        let [a, b] = self.states.each_ref().map(|state| state[lane..].iter().step_by(self.width));
        a.zip(b).map(|(&a, &b)| relative_distance([(a, b)])).fold(0.0, f64::max)
    }

    fn retain(&mut self, keep: &[bool]) {
        self.states.iter_mut().for_each(|state| state.retain_lanes(keep));
        self.width = self.states[0].len() / self.chain.start.len();
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        self.faults[side as usize].map(|j| format!("the state variable `{}`", self.chain.names[j]))
    }
}
