//! The correction as a source of level differences: coupled pairs with growing head starts.
//!
//! With head starts m_l = L(2^l − 1), level l compares a copy that has run m_{l+1} extra steps with one
//! that has run m_l. The means telescope from the plain average to the long-run mean.

use std::ops::Range;

use rand::RngExt;

use super::walker::{BOTH, LEADER, Walker, max_width};
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::{Buffer, Process, Result, Side};

/// Pairs are compared after this many steps, or after each tile if that is longer.
const COMPARE_EVERY: u64 = 8;

/// Lanes are dropped in multiples of this, so that the rest still fill whole vectors.
const VECTOR: usize = 8;

pub(crate) struct Pairs<'a> {
    pub(crate) process: &'a dyn Process,
    /// L.
    pub(crate) lag: u64,
    /// The stretches of a run to average over. Each gives one difference for each output.
    pub(crate) windows: Vec<Range<u64>>,
    /// Pairs still apart this far into a run go on with probability ½ and twice the weight, and again
    /// each time that the distance doubles.
    pub(crate) horizon: Option<u64>,
}

impl Pairs<'_> {
    fn length(&self) -> u64 {
        self.windows.iter().map(|window| window.end).max().unwrap_or(0)
    }

    /// The steps at which something changes, counted from the start of the run.
    fn stops(&self) -> Vec<u64> {
        let mut stops: Vec<u64> =
            self.windows.iter().flat_map(|window| [window.start, window.end]).collect();
        stops.extend(self.coin_tosses());
        stops.sort_unstable();
        stops.dedup();
        stops
    }

    fn coin_tosses(&self) -> impl Iterator<Item = u64> {
        let length = self.length();
        std::iter::successors(self.horizon, |step| step.checked_mul(2))
            .take_while(move |&step| step < length)
    }

    /// Adds one set of lanes' differences to `values`, at the places `draws` of each column.
    fn sample_lanes(
        &self,
        level: u32,
        draws: Range<usize>,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let outputs = self.process.outputs();
        let stride = values.len() / self.outputs();
        let alone = self.lag << level;
        let mut walker = Walker::new(self.process, draws.len(), context);
        walker.skip(LEADER, alone, context)?;
        let mut live = Live::new(walker, draws, outputs);
        live.advance(alone - self.lag, None, context)?;

        let (mut now, mut weight) = (0, 1.0);
        let mut gaps = vec![0.0; outputs * live.span.len()];
        for stop in self.stops() {
            let covers = |window: &Range<u64>| window.start <= now && stop <= window.end;
            gaps.fill(0.0);
            live.advance(
                stop - now,
                self.windows.iter().any(covers).then_some(&mut gaps),
                context,
            )?;
            for (index, window) in
                self.windows.iter().enumerate().filter(|(_, window)| covers(window))
            {
                let factor = weight / (window.end - window.start) as f64;
                for (output, gaps) in gaps.chunks_exact(live.span.len()).enumerate() {
                    let column =
                        &mut values[(index * outputs + output) * stride..][live.span.clone()];
                    column.iter_mut().zip(gaps).for_each(|(value, gap)| *value += factor * gap);
                }
            }
            if live.owners.is_empty() {
                return Ok(());
            }
            if self.coin_tosses().any(|toss| toss == stop) {
                live.walker.check(BOTH)?;
                live.keep.iter_mut().for_each(|keep| *keep = context.choices.random());
                live.retain();
                weight *= 2.0;
            }
            now = stop;
        }
        if live.owners.is_empty() { Ok(()) } else { live.walker.check(BOTH) }
    }
}

impl LevelSource for Pairs<'_> {
    fn outputs(&self) -> usize {
        self.process.outputs() * self.windows.len()
    }

    /// What a pair that never meets takes: L·2^l alone, then m_l steps and the run together.
    fn cost(&self, level: u32) -> Option<u64> {
        let alone = self.lag.checked_mul(1u64.checked_shl(level)?)?;
        let run = self.horizon.map_or(self.length(), |horizon| horizon.min(self.length()));
        (alone - self.lag).checked_add(run)?.checked_mul(2)?.checked_add(alone)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let width = max_width(self.process);
        for first in (0..count).step_by(width) {
            self.sample_lanes(level, first..count.min(first + width), context, values)?;
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.process.step_cost()
    }
}

/// The pairs that are still running.
struct Live<'a> {
    walker: Walker<'a>,
    /// The draws that the lanes began as.
    span: Range<usize>,
    /// For each lane still running, its place among those.
    owners: Vec<usize>,
    /// The gaps not yet handed to their owners: a row of lanes for each output.
    sums: Buffer,
    keep: Vec<bool>,
}

impl<'a> Live<'a> {
    fn new(walker: Walker<'a>, span: Range<usize>, outputs: usize) -> Self {
        let width = span.len();
        let sums = Buffer::filled(outputs * width, 0.0);
        Self { walker, span, owners: (0..width).collect(), sums, keep: vec![true; width] }
    }

    /// Moves every pair `steps` on, or until it meets, and adds up f(leader) − f(follower) in `gaps`.
    fn advance(
        &mut self,
        mut steps: u64,
        mut gaps: Option<&mut [f64]>,
        context: &mut Context,
    ) -> Result<()> {
        let mut since_compared = 0;
        while steps > 0 && !self.owners.is_empty() {
            let taken = self.walker.tile(BOTH, steps, gaps.is_some(), context)?;
            if gaps.is_some() {
                self.add_tile(context);
            }
            steps -= taken;
            since_compared += taken;
            let shrink = since_compared >= COMPARE_EVERY && self.mark_met();
            if let Some(gaps) = gaps.as_mut().filter(|_| shrink || steps == 0) {
                self.hand_over(gaps);
            }
            if shrink {
                // Two infinite states compare equal, and must not pass for a meeting.
                self.walker.check(BOTH)?;
                self.retain();
            }
            if since_compared >= COMPARE_EVERY {
                since_compared = 0;
            }
        }
        Ok(())
    }

    fn add_tile(&mut self, context: &Context) {
        let width = self.owners.len();
        let columns = self.walker.columns(Side::Leader).zip(self.walker.columns(Side::Follower));
        for (sums, (leaders, followers)) in self.sums.chunks_mut(width).zip(columns) {
            context.isa().run(
                #[inline(always)]
                move || add_gaps(sums, leaders, followers),
            );
        }
    }

    fn hand_over(&mut self, gaps: &mut [f64]) {
        let rows = gaps
            .chunks_exact_mut(self.span.len())
            .zip(self.sums.chunks_exact_mut(self.owners.len()));
        for (gaps, sums) in rows {
            for (&owner, sum) in self.owners.iter().zip(sums) {
                gaps[owner] += std::mem::take(sum);
            }
        }
    }

    /// Marks the lanes to keep, and says whether dropping the others is worth its cost. A pair that has
    /// met adds only zeros, so it may stay on to fill a vector.
    fn mark_met(&mut self) -> bool {
        self.walker.lanes().compare(&mut self.keep);
        let width = self.keep.len();
        let apart = width - self.keep.iter().map(|&equal| usize::from(equal)).sum::<usize>();
        let wanted = if apart < VECTOR / 2 { apart } else { apart.next_multiple_of(VECTOR) };
        if wanted > width - width.div_ceil(4) {
            return false;
        }
        let mut fillers = wanted - apart;
        for keep in &mut self.keep {
            let filler = *keep & (fillers > 0);
            fillers -= usize::from(filler);
            *keep = !*keep | filler;
        }
        true
    }

    /// Drops the lanes not marked. Their sums must have been handed over.
    fn retain(&mut self) {
        self.walker.retain(&self.keep);
        let outputs = self.sums.len() / self.owners.len();
        let mut kept = 0;
        for (lane, &keep) in self.keep.iter().enumerate() {
            self.owners[kept] = self.owners[lane];
            kept += usize::from(keep);
        }
        self.owners.truncate(kept);
        self.keep.truncate(kept);
        self.sums.set_len(outputs * kept).fill(0.0);
    }
}

#[inline(always)]
fn add_gaps(sums: &mut [f64], leaders: &[f64], followers: &[f64]) {
    for (leaders, followers) in leaders.chunks(sums.len()).zip(followers.chunks(sums.len())) {
        for (sum, (leader, follower)) in sums.iter_mut().zip(leaders.iter().zip(followers)) {
            *sum += leader - follower;
        }
    }
}
