//! Moves a block of lanes a few steps at a time. Every time average is built on this.

use std::ops::Range;

use super::Coupling;
use super::controls::{Bound, Tally};
use crate::job::{Context, LONGEST_BLOCK};
use crate::model::{Agreement, add_rows};
use crate::{Buffer, Edition, Error, Lanes, Process, Result, Side};

/// Steps times lanes in one tile: enough to hide the cost of a call, few enough to stay in L1 cache.
const TILE: usize = 1024;

/// The fast path looks for states that are not finite after this many steps.
const CHECK_EVERY: u64 = 64;

/// The n-th spells of an alternating coupling last this many steps times n. Saved plans depend on it.
const SPELL: u64 = 8;

pub(crate) const LEADER: &[Side] = &[Side::Leader];
pub(crate) const BOTH: &[Side] = &[Side::Leader, Side::Follower];

/// The widest block that is worth running for this process.
pub(crate) fn max_width(process: &dyn Process, edition: Edition) -> usize {
    let widest = match process.step_cost() {
        ..16 => 128,
        16..64 => 32,
        _ => 8,
    };
    let widest =
        if edition >= Edition::Third { widest.min(lanes_that_fit(process)) } else { widest };
    widest.max(least_width(process))
}

/// That of a process, which may say anything.
pub(crate) fn least_width(process: &dyn Process) -> usize {
    process.least_width().clamp(1, 16).next_power_of_two()
}

/// A large sweep keeps a state for each setting in each lane. Above the first size, its lanes are the second over its size.
const CROWDED: (u64, u64) = (1 << 14, 1 << 17);

/// The most lanes that keep a block's memory small. Plans of the third edition depend on it.
pub(crate) fn lanes_that_fit(process: &dyn Process) -> usize {
    let size = size(process);
    let lanes = if size > CROWDED.0 { 1 << (CROWDED.1 / size).max(1).ilog2() } else { usize::MAX };
    lanes.max(least_width(process))
}

/// A rough measure of the memory that one lane of it takes.
fn size(process: &dyn Process) -> u64 {
    process.step_cost().saturating_add(process.outputs() as u64).max(1)
}

/// A large sweep keeps buffers for each setting. So its tiles are this over its size, down to the second figure.
const LARGE: (u64, u64) = (1 << 21, 32);

/// Steps times lanes in one of this process's tiles. Plans of the third edition depend on it.
fn tile_size(process: &dyn Process) -> usize {
    1 << (LARGE.0 / size(process)).clamp(LARGE.1, TILE as u64).ilog2()
}

/// The edition for an automatic plan on this process: the earliest that runs it as the latest does.
pub(crate) fn edition_for(process: &dyn Process) -> Edition {
    if tile_size(process) < TILE { Edition::Third } else { Edition::Second }
}

/// The width of a block whose lanes take so many steps each: a power of two up to `most`, which must be one too. A
/// simple chain gets at least a whole vector of lanes, since fewer would take as long.
pub(crate) fn lanes_for(process: &dyn Process, steps: u64, most: usize) -> usize {
    let is_simple = max_width(process, Edition::First) == 128;
    let (cost, least) =
        (process.step_cost().max(1), if is_simple { 8 } else { least_width(process) as u64 });
    most.min(1 << (LONGEST_BLOCK / cost / steps.max(1)).max(least).ilog2())
}

pub(crate) struct Walker<'a> {
    lanes: Box<dyn Lanes + 'a>,
    width: usize,
    outputs: usize,
    /// What each side measured in the last tile.
    values: [Buffer; 2],
    /// How many steps each side has taken.
    ages: [u64; 2],
    unchecked: u64,
    /// Steps times lanes in a tile. Earlier editions draw the noise of several tiles at once, and these steps of it are left.
    tile: usize,
    ahead: Range<usize>,
    coupling: Coupling,
    edition: Edition,
    /// The lanes that were last marked as apart.
    apart: Vec<bool>,
    /// For each side, the controls of the steps that it has measured since they were last taken.
    tallies: Option<[Tally<'a>; 2]>,
}

impl<'a> Walker<'a> {
    /// On the latest edition's algorithms, which pilots use.
    pub(crate) fn new(process: &'a dyn Process, width: usize, context: &Context) -> Self {
        Self::in_edition(Edition::LATEST, process, width, context)
    }

    /// On the algorithms of a plan's edition.
    pub(crate) fn in_edition(
        edition: Edition,
        process: &'a dyn Process,
        width: usize,
        context: &Context,
    ) -> Self {
        Self {
            lanes: process.lanes(width, context.isa()),
            width,
            outputs: process.outputs(),
            values: Default::default(),
            ages: [0; 2],
            unchecked: 0,
            tile: tile_size(process),
            ahead: 0..0,
            coupling: Coupling::Shared,
            edition,
            apart: Vec::new(),
            tallies: None,
        }
    }

    /// The same, with this coupling whenever both sides move.
    pub(crate) fn coupled(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// The same, adding up any controls whenever it measures. They must be taken before a side moves unmeasured,
    /// restarts or loses lanes.
    pub(crate) fn controlled(self, controls: Option<&'a Bound>, context: &Context) -> Self {
        // A careful replay only looks for the first value that is not finite.
        let tallies = controls.filter(|_| !context.careful).map(|bound| {
            [Side::Leader, Side::Follower].map(|side| Tally::new(bound, side, context.isa()))
        });
        Self { tallies, ..self }
    }

    pub(crate) fn is_controlled(&self) -> bool {
        self.tallies.is_some()
    }

    /// This side's tally, if there are controls, with the lanes that it reads.
    pub(crate) fn tally(&mut self, side: Side) -> Option<(&mut Tally<'a>, &mut (dyn Lanes + 'a))> {
        Some((&mut self.tallies.as_mut()?[side as usize], &mut *self.lanes))
    }

    /// Takes any controls of this side, and adds them to totals with a row of lanes for each output.
    pub(crate) fn add_controls(&mut self, side: Side, totals: &mut [f64]) {
        if let Some((tally, lanes)) = self.tally(side) {
            tally.add_to(lanes, totals);
        }
    }

    /// In how many lanes the copies do not agree.
    pub(crate) fn mark_apart(&mut self, rule: Agreement) -> usize {
        self.apart.clear();
        self.apart.resize(self.width, false);
        if let Some(lanes) = self.lanes.separate_noise() {
            lanes.mark_apart(rule, &mut self.apart);
        }
        self.apart.iter().filter(|&&apart| apart).count()
    }

    /// Appends, for each named variable, the number of lanes whose copies are apart in it.
    pub(crate) fn count_apart(&mut self, counts: &mut Vec<f64>) {
        self.lanes.internals(&mut |chain, _| chain.count_apart(counts));
    }

    /// Adds how often the side that moved last took each branch, in the last tile.
    pub(crate) fn add_branches(&mut self, totals: &mut Vec<f64>) {
        let known = totals.len();
        self.lanes.internals(&mut |chain, _| chain.count_branches(totals));
        if known > 0 {
            let (sums, counts) = totals.split_at_mut(known);
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += *count);
            totals.truncate(known);
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn lanes(&self) -> &dyn Lanes {
        &*self.lanes
    }

    pub(crate) fn lanes_mut(&mut self) -> &mut (dyn Lanes + 'a) {
        &mut *self.lanes
    }

    pub(crate) fn restart(&mut self, side: Side) {
        self.lanes.restart(side);
        self.ages[side as usize] = 0;
    }

    pub(crate) fn retain(&mut self, keep: &[bool]) {
        self.lanes.retain(keep);
        self.width = keep.iter().filter(|&&keep| keep).count();
    }

    /// For each output, what this side measured in the last tile: a row of lanes for each step.
    pub(crate) fn columns(&self, side: Side) -> impl Iterator<Item = &[f64]> {
        let values = &self.values[side as usize];
        values.chunks_exact(values.len() / self.outputs)
    }

    /// Moves these sides `steps` steps on, measuring nothing.
    pub(crate) fn skip(
        &mut self,
        sides: &[Side],
        mut steps: u64,
        context: &mut Context,
    ) -> Result<()> {
        while steps > 0 {
            steps -= self.tile(sides, steps, false, context)?;
        }
        Ok(())
    }

    /// Moves these sides through one tile, of at most `limit` steps, and says how many.
    pub(crate) fn tile(
        &mut self,
        sides: &[Side],
        limit: u64,
        measure: bool,
        context: &mut Context,
    ) -> Result<u64> {
        let (limit, separate) = if sides == BOTH && !self.has_noise_left() {
            self.couple(limit)
        } else {
            (limit, false)
        };
        let steps = self.draw(limit, context);
        for &side in sides {
            if separate
                && side == Side::Follower
                && let Some(lanes) = self.lanes.separate_noise()
            {
                lanes.redraw_apart(&mut context.stream, &self.apart);
            }
            self.advance(side, steps.clone(), measure, context)?;
        }
        self.end_tile(sides, steps.len(), context)
    }

    /// Measures the leader at one more step, where nothing depends on the state that this leads to.
    pub(crate) fn last_tile(&mut self, context: &mut Context) -> Result<()> {
        let (step, values) = (self.draw(1, context), &mut self.values[Side::Leader as usize]);
        self.lanes.advance(Side::Leader, step, Some(values.set_len(self.outputs * self.width)));
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => {
                let (output, step) = (at / self.width, self.ages[Side::Leader as usize]);
                Err(Error::NonFiniteMeasure { output, value: values[at], step })
            }
            None => context.spend(self.width as u64),
        }
    }

    /// Moves the leader through one tile, and adds what it measures to these totals, which have a row of
    /// lanes for each output.
    pub(crate) fn tile_adding(
        &mut self,
        limit: u64,
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
        context: &mut Context,
    ) -> Result<u64> {
        let drawn = self.draw(limit, context);
        let steps = drawn.len();
        let regressors = match &mut self.tallies {
            Some([leader, _]) => leader.open(&mut *self.lanes, self.width, steps),
            None => &mut [],
        };
        if !context.careful
            && drawn.start == 0
            && let Some(lanes) = self.lanes.summing(!regressors.is_empty())
        {
            lanes.advance_summing(steps, sums, peaks, regressors);
            self.tallies.iter_mut().for_each(|[leader, _]| leader.add_recorded(steps));
            self.ages[Side::Leader as usize] += steps as u64;
        } else {
            self.advance(Side::Leader, drawn, true, context)?;
            let mut peaks = peaks.map(|peaks| peaks.chunks_mut(self.width));
            for (column, sums) in self.columns(Side::Leader).zip(sums.chunks_mut(self.width)) {
                let peaks = peaks.as_mut().and_then(Iterator::next);
                context.isa().run(
                    #[inline(always)]
                    move || add_rows(column, sums, peaks),
                );
            }
        }
        self.end_tile(LEADER, steps, context)
    }

    /// How many of these steps the next tile may have, and whether any follower gets noise of its own.
    ///
    /// The choice rests on the states before the tile, and on none of its noise. So each copy, seen alone,
    /// gets fresh and independent noise at every step, and is the chain.
    fn couple(&mut self, limit: u64) -> (u64, bool) {
        let rule = match self.coupling {
            Coupling::Shared => return (limit, false),
            Coupling::Separate => Agreement::Discrete,
            Coupling::Alternating => {
                // The n-th pair of spells starts at an age of SPELL·n(n − 1), and changes over at SPELL·n².
                let age = self.ages[Side::Follower as usize];
                let n = (1 + 4 * (age / SPELL)).isqrt().div_ceil(2);
                if age >= SPELL * n * n {
                    return (limit.min(SPELL * n * (n + 1) - age), false);
                }
                Agreement::Near
            }
        };
        // Copies that agree after one step must be seen to, or they would part again.
        if self.mark_apart(rule) > 0 { (1, true) } else { (limit, false) }
    }

    /// Whether noise was drawn for further tiles, which must be taken before anything else is done.
    pub(crate) fn has_noise_left(&self) -> bool {
        !self.ahead.is_empty()
    }

    /// The next tile's steps, among those that are drawn.
    fn draw(&mut self, limit: u64, context: &mut Context) -> Range<usize> {
        let steps_in = |tile: usize| limit.min((tile / self.width).max(1) as u64) as usize;
        if !self.has_noise_left() {
            self.ahead = 0..steps_in(if self.edition >= Edition::Third { self.tile } else { TILE });
            context.stream.edition = self.edition;
            self.lanes.draw(&mut context.stream, self.ahead.end);
        }
        let steps = self.ahead.start..self.ahead.end.min(self.ahead.start + steps_in(self.tile));
        self.ahead.start = steps.end;
        steps
    }

    fn advance(
        &mut self,
        side: Side,
        drawn: Range<usize>,
        measure: bool,
        context: &Context,
    ) -> Result<()> {
        let steps = drawn.len();
        let len = if measure { self.outputs * steps * self.width } else { 0 };
        let values = self.values[side as usize].set_len(len);
        if context.careful {
            return self.advance_carefully(side, drawn, measure);
        }
        match self.tallies.as_mut().filter(|_| measure) {
            Some(both) => {
                let tally = &mut both[side as usize];
                let regressors = tally.open(&mut *self.lanes, self.width, steps);
                self.lanes.recorder().advance_recording(side, drawn, values, regressors);
                tally.add_recorded(steps);
            }
            None => self.lanes.advance(side, drawn, measure.then_some(values)),
        }
        self.ages[side as usize] += steps as u64;
        Ok(())
    }

    fn end_tile(&mut self, sides: &[Side], steps: usize, context: &mut Context) -> Result<u64> {
        self.unchecked += steps as u64;
        if self.unchecked >= CHECK_EVERY {
            self.check(sides)?;
        }
        context.spend((steps * self.width * sides.len()) as u64)?;
        Ok(steps as u64)
    }

    /// Fails if a state has grown too large, or is not finite. For the second, the job replays the block carefully, to
    /// say where.
    pub(crate) fn check(&mut self, sides: &[Side]) -> Result<()> {
        self.unchecked = 0;
        let mut outgrown = None;
        for &side in sides {
            self.lanes.internals(&mut |chain, label| {
                if outgrown.is_none()
                    && let Some(cause) = chain.outgrown(side)
                {
                    outgrown =
                        Some(label.map(|label| format!("at {label}, {cause}")).unwrap_or(cause));
                }
            });
        }
        if let Some(cause) = outgrown {
            return Err(Error::Unstable { cause });
        }
        let finite = sides.iter().all(|&side| self.lanes.non_finite(side).is_none());
        if finite { Ok(()) } else { Err(Error::OutOfRange) }
    }

    /// Gives the same values as the fast path, but looks at every one as it is made.
    #[cold]
    fn advance_carefully(&mut self, side: Side, drawn: Range<usize>, measure: bool) -> Result<()> {
        let steps = drawn.len();
        let mut row = vec![0.0; self.outputs * self.width];
        let age = &mut self.ages[side as usize];
        for (step, at) in drawn.enumerate() {
            self.lanes.advance(side, at..at + 1, measure.then_some(&mut row));
            for (output, values) in row.chunks_exact(self.width).enumerate().filter(|_| measure) {
                if let Some(&value) = values.iter().find(|value| !value.is_finite()) {
                    return Err(Error::NonFiniteMeasure { output, value, step: *age });
                }
                let start = (output * steps + step) * self.width;
                self.values[side as usize][start..][..self.width].copy_from_slice(values);
            }
            *age += 1;
            if let Some(state) = self.lanes.non_finite(side) {
                let mut site = None;
                self.lanes.internals(&mut |chain, _| site = site.or(chain.fault_site(side)));
                return Err(Error::NonFiniteState { state, step: *age, site });
            }
        }
        Ok(())
    }
}
