//! Runs a `[chain]` on lanes, with a row for each variable.

use std::ops::Range;
use std::sync::Arc;

use ubta_core::{
    Agreement, Buffer, Cloning, Internals, Isa, LaneCopy, Lanes, Process, RegressorLayout,
    Regressors, SeparateNoise, Side, Source, Stream, Transform, Visitor, copy_lanes,
    relative_distance,
};
use ubta_models::{Cursors, Distribution};

use super::recursion::Recursion;
use crate::formula::{Prepared, Program, Work, copy_row};

/// What it takes to record one variable, where a simple chain's step takes 1.
const COPY_TIME: f64 = 0.06;

/// So many inputs of a program stay in the cache, with its registers.
const CACHED: usize = 1 << 13;

pub(super) struct Block<'a> {
    chain: &'a Recursion,
    isa: Isa,
    width: usize,
    /// For each side, a row of lanes for each variable.
    states: [Buffer; 2],
    /// For each side, the first variable that was not finite. The engine asks only now and then, and
    /// by then a formula may have overwritten it.
    faults: [Option<(String, Option<usize>)>; 2],
    /// The length of each column of `noise` and `prepared`.
    drawn: usize,
    noise: Buffer,
    /// Where each noise variable that comes in blocks has got to in its data.
    cursors: Vec<Cursors>,
    /// It stays empty if it would be a copy of the noise.
    prepared: Buffer,
    takes_noise_as_drawn: bool,
    /// The states that one call of `advance` passes through.
    path: Buffer,
    /// The steps of that call.
    last: Range<usize>,
    scratch: Buffer,
    spare: [Buffer; 2],
}

impl Process for Recursion {
    fn outputs(&self) -> usize {
        self.start.len() + if self.outputs_noise { self.noise.len() } else { 0 }
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        Box::new(Block::new(self, width, isa))
    }

    fn step_cost(&self) -> u64 {
        1 + (self.noise.len() + (self.prepare.len() + self.step.len()) / 4) as u64 / 2
    }

    /// A product keeps two vectors of lanes for each of its sums.
    fn least_width(&self) -> usize {
        if self.next.parts.len() < self.start.len() { 16 } else { 1 }
    }
}

impl<'a> Block<'a> {
    pub fn new(chain: &'a Recursion, width: usize, isa: Isa) -> Self {
        let mut block = Self {
            chain,
            isa,
            width,
            states: [(); 2].map(|()| Buffer::filled(chain.start.len() * width, 0.0)),
            faults: [None, None],
            drawn: 0,
            noise: Buffer::default(),
            cursors: vec![Cursors::default(); chain.noise.len()],
            prepared: Buffer::default(),
            takes_noise_as_drawn: chain.prepare.only_copies(),
            path: Buffer::default(),
            last: 0..0,
            scratch: Buffer::default(),
            spare: Default::default(),
        };
        block.restart(Side::Leader);
        block.restart(Side::Follower);
        block
    }

    /// Makes room for the noise of so many steps.
    pub fn resize_noise(&mut self, steps: usize) {
        self.drawn = steps * self.width;
        self.noise.set_len(self.chain.noise.len() * self.drawn);
    }

    /// Replaces each draw by what `change` makes of its variable, its step, its lane and itself.
    pub fn change_noise(&mut self, change: impl Fn(usize, usize, usize, f64) -> f64) {
        for (variable, column) in self.noise.chunks_mut(self.drawn).enumerate() {
            for (step, row) in column.chunks_mut(self.width).enumerate() {
                row.iter_mut()
                    .enumerate()
                    .for_each(|(lane, draw)| *draw = change(variable, step, lane, *draw));
            }
        }
        self.prepare();
    }

    /// A row of lanes for each variable.
    pub fn leaders(&self) -> &[f64] {
        &self.states[Side::Leader as usize]
    }

    /// Puts each follower where its leader is.
    pub fn rejoin(&mut self) {
        let [leaders, followers] = &mut self.states;
        followers.copy_from_slice(leaders);
    }

    /// Puts every leader where this lane's is.
    pub fn copy_lane(&mut self, lane: usize) {
        for row in self.states[Side::Leader as usize].chunks_mut(self.width) {
            let value = row[lane];
            row.fill(value);
        }
    }

    fn prepare(&mut self) {
        if self.takes_noise_as_drawn {
            return;
        }
        let prepared = self.prepared.set_len(self.chain.prepare.outputs() * self.drawn);
        self.chain.prepare.apply(self.isa, self.drawn, &self.noise, prepared, &mut self.scratch);
    }

    /// Fills `columns` with the states before each of the last steps, and as much of the noise as has room.
    fn write_columns(&self, columns: &mut [f64]) {
        self.write_some(0..self.last.len(), columns);
    }

    /// The same for these among the last steps.
    fn write_some(&self, steps: Range<usize>, columns: &mut [f64]) {
        let (width, count, size) = (self.width, steps.len(), self.states[0].len());
        let ((states, noise), path) =
            (columns.split_at_mut(count * size), &self.path[steps.start * size..]);
        if size == width {
            states.copy_from_slice(&path[..count * size]);
        } else {
            self.isa.run(
                #[inline(always)]
                || {
                    for (j, column) in states.chunks_exact_mut((count * width).max(1)).enumerate() {
                        for (t, row) in column.chunks_exact_mut(width).enumerate() {
                            copy_row(&path[t * size + j * width..][..width], row);
                        }
                    }
                },
            );
        }
        for (to, from) in
            noise.chunks_mut((count * width).max(1)).zip(self.noise.chunks(self.drawn.max(1)))
        {
            to.copy_from_slice(&from[(self.last.start + steps.start) * width..][..count * width]);
        }
    }

    /// Runs a program of the state and the noise at each of the last steps, on as many at once as stay in the cache.
    fn apply(&mut self, program: &Program, outputs: &mut [f64]) {
        let (inputs, width) = (self.chain.start.len() + self.chain.noise.len(), self.width.max(1));
        let (steps, mut columns) = (self.last.len(), std::mem::take(&mut self.spare[0]));
        let each = (CACHED / inputs / width).max(1);
        for first in (0..steps).step_by(each) {
            let len = each.min(steps - first) * width;
            let (read, written) =
                columns.set_len((inputs + program.outputs()) * len).split_at_mut(inputs * len);
            self.write_some(first..first + len / width, read);
            program.apply(self.isa, len, read, written, &mut self.scratch);
            for (to, from) in outputs.chunks_mut(steps * width).zip(written.chunks(len)) {
                to[first * width..][..len].copy_from_slice(from);
            }
        }
        self.spare[0] = columns;
    }

    /// Says what went wrong at this place in `path`, and which of the chain's entries was out of range, if any.
    #[cold]
    fn fault(&self, at: usize) -> (String, Option<usize>) {
        let (width, size, states) = (self.width, self.states[0].len(), self.chain.start.len());
        let (step, lane) = ((at / size).saturating_sub(1), at % width);
        let (chain, variable) = (self.chain, at % size / width);
        let values = chain.graph.evaluate(|input| match input.checked_sub(states) {
            None => self.path[step * size + input * width + lane],
            Some(noise) => self.noise[noise * self.drawn + (self.last.start + step) * width + lane],
        });
        let stray = chain.graph.stray_index(chain.next.of_entries[variable], &values).and_then(
            |(id, fault)| {
                let site = chain.entries.iter().position(|entry| entry.site.id == id)?;
                Some((format!("{} had {fault}, so ", chain.entries[site].text), Some(site)))
            },
        );
        let (cause, site) = stray.unwrap_or_default();
        (format!("{cause}the state variable `{}`", chain.names[variable]), site)
    }

    /// Each variable's row of leaders, with its row of followers.
    fn rows(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        let [leaders, followers] = &self.states;
        leaders.chunks(self.width.max(1)).zip(followers.chunks(self.width.max(1)))
    }
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        let rows = self.states[side as usize].chunks_mut(self.width.max(1));
        rows.zip(&self.chain.start).for_each(|(row, &start)| row.fill(start));
        self.faults[side as usize] = None;
        if side == Side::Leader {
            self.cursors.iter_mut().for_each(Cursors::restart);
        }
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.resize_noise(steps);
        let columns = self.noise.chunks_mut(self.drawn.max(1));
        for ((column, noise), cursors) in columns.zip(&self.chain.noise).zip(&mut self.cursors) {
            noise.fill_lanes(stream, column, self.width, cursors);
        }
        self.prepare();
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        let (state, width) = (&mut *self.states[side as usize], self.width);
        let (size, count) = (state.len(), steps.len());
        let path = self.path.set_len((count + 1) * size);
        path[..size].copy_from_slice(state);
        let ahead = if self.takes_noise_as_drawn { &self.noise } else { &self.prepared };
        let ahead = ahead.get(steps.start * width..).unwrap_or_default();
        let prepared = Prepared { values: ahead, stride: self.drawn, scalars: &[] };
        self.chain.step.run(self.isa, width, Work::Path(path), prepared, &mut self.scratch);
        state.copy_from_slice(&path[count * size..]);

        let finite = self.isa.run(
            #[inline(always)]
            || path[size..].iter().fold(true, |all, x| all & x.is_finite()),
        );
        self.last = steps;
        if !finite && self.faults[side as usize].is_none() {
            self.faults[side as usize] =
                self.path.iter().position(|x| !x.is_finite()).map(|at| self.fault(at));
        }
        if let Some(values) = values {
            self.write_columns(&mut values[..self.chain.outputs() * count * width]);
        }
    }

    fn compare(&self, equal: &mut [bool]) {
        equal.fill(true);
        for (a, b) in self.rows() {
            for (equal, (a, b)) in equal.iter_mut().zip(a.iter().zip(b)) {
                *equal &= a == b;
            }
        }
    }

    fn distance(&self, lane: usize) -> f64 {
        // Variables have unrelated units, so the farthest one counts, each on its own scale.
        let telling = self.rows().zip(&self.chain.telling).filter(|(_, telling)| **telling);
        telling.map(|((a, b), _)| relative_distance([(a[lane], b[lane])])).fold(0.0, f64::max)
    }

    fn retain(&mut self, keep: &[bool]) {
        self.states.iter_mut().for_each(|state| state.retain_lanes(keep));
        self.cursors.iter_mut().for_each(|cursors| cursors.retain(keep));
        self.width = self.states[0].len() / self.chain.start.len();
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        Some(self.faults[side as usize].as_ref()?.0.clone())
    }

    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        self.chain.has_fresh_noise().then_some(self)
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        self.chain.has_fresh_noise().then_some(self)
    }

    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        Some(self)
    }

    fn internals(&mut self, visit: &mut Visitor) {
        visit(self, None);
    }
}

impl Cloning for Block<'_> {
    fn copy_lanes(&mut self, side: Side, copies: &[LaneCopy]) {
        copy_lanes(&mut self.states[side as usize], self.width, copies);
        if side == Side::Leader {
            self.cursors.iter_mut().for_each(|cursors| cursors.copy_lanes(copies));
        }
    }

    /// Each noise variable is at its mean.
    fn preview(&mut self, side: Side, values: &mut [f64]) {
        let state = &self.states[side as usize];
        let (states, noise) = values.split_at_mut(state.len());
        states.copy_from_slice(state);
        let rows = noise.chunks_mut(self.width.max(1)).zip(&self.chain.noise);
        rows.for_each(|(row, noise)| row.fill(noise.mean()));
    }
}

impl Regressors for Block<'_> {
    fn layout(&mut self) -> RegressorLayout {
        let (chain, noise) = (self.chain, &self.chain.noise);
        let slow = noise.iter().map(Distribution::extra_cost).sum::<u64>();
        let mut source = Source {
            features: chain.start.len(),
            noise: Vec::new(),
            step_time: (chain.step_cost() + slow) as f64,
            recording_time: COPY_TIME * (chain.start.len() + noise.len()) as f64,
        };
        match chain.summaries() {
            Some(own) => own.describe(&mut source),
            None => source.noise.extend(noise.iter().map(|own| Arc::new(own.clone()) as _)),
        }
        source.layout(chain.outputs())
    }

    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        self.advance(side, steps, Some(values));
        match self.chain.summaries() {
            Some(own) => self.apply(&own.regressors, regressors),
            None => self.write_columns(regressors),
        }
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        let state = &self.states[side as usize];
        match self.chain.summaries() {
            Some(own) => {
                own.features.apply(self.isa, self.width, state, features, &mut self.scratch)
            }
            None => features.copy_from_slice(state),
        }
    }
}

impl SeparateNoise for Block<'_> {
    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        apart.fill(false);
        self.isa.run(
            #[inline(always)]
            || {
                for (a, b) in self.rows() {
                    for (apart, (&a, &b)) in apart.iter_mut().zip(a.iter().zip(b)) {
                        *apart |= rule.differs(a, b);
                    }
                }
            },
        );
    }

    fn redraw_apart(&mut self, stream: &mut Stream, apart: &[bool]) {
        let fresh = self.spare[0].set_len(self.drawn);
        for (column, noise) in self.noise.chunks_mut(self.drawn.max(1)).zip(&self.chain.noise) {
            noise.fill(stream, fresh);
            for ((draw, &fresh), &apart) in column.iter_mut().zip(&*fresh).zip(apart.iter().cycle())
            {
                *draw = if apart { fresh } else { *draw };
            }
        }
        self.prepare();
    }
}

impl Internals for Block<'_> {
    fn fault_site(&self, side: Side) -> Option<usize> {
        self.faults[side as usize].as_ref()?.1
    }

    fn count_apart(&self, counts: &mut Vec<f64>) {
        let apart = |(a, b): (&[f64], &[f64])| {
            a.iter().zip(b).filter(|&(&a, &b)| Agreement::Near.differs(a, b)).count()
        };
        counts.extend(self.rows().map(|rows| apart(rows) as f64));
    }

    fn count_branches(&mut self, counts: &mut Vec<f64>) {
        let (chain, len) = (self.chain, self.last.len() * self.width);
        let (program, mut taken) = (&chain.branches.program, std::mem::take(&mut self.spare[1]));
        if program.outputs() > 0 {
            self.apply(program, taken.set_len(program.outputs() * len));
        }
        for column in taken.chunks(len.max(1)) {
            let count = self.isa.run(
                #[inline(always)]
                || column.iter().filter(|&&taken| taken == 1.0).count(),
            );
            counts.push(count as f64);
        }
        self.spare[1] = taken;
    }
}
