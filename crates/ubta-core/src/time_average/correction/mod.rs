//! The correction as a source of level differences: coupled pairs with growing head starts.
//!
//! With head starts m_l = L(2^l − 1), level l compares a copy that has run m_{l+1} extra steps with one
//! that has run m_l. The means telescope from the plain average to the long-run mean.

mod live;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::live::Live;
use super::controls::Bound;
use super::walker::{LEADER, Walker, max_width};
use super::{Coupling, Plan};
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::{Edition, Process, Result, Side};

pub(crate) struct Pairs<'a> {
    pub(crate) process: &'a dyn Process,
    /// L.
    pub(crate) lag: u64,
    /// The ranges of steps to average over. Each gives one difference for each output.
    pub(crate) windows: Vec<Range<u64>>,
    /// Pairs still apart this far into a run go on with probability ½ and twice the weight, and again
    /// each time that the distance doubles.
    pub(crate) horizon: Option<u64>,
    pub(crate) coupling: Coupling,
    pub(crate) edition: Edition,
    /// The plan's control variates, if any of them suits the process.
    pub(crate) controls: Option<Bound>,
}

impl<'a> Pairs<'a> {
    /// The pairs of this plan's correction, over these windows.
    pub(crate) fn new(process: &'a dyn Process, plan: &Plan, windows: Vec<Range<u64>>) -> Self {
        let correction = plan.correction.as_ref();
        Self {
            process,
            lag: correction.map_or(plan.length, |correction| correction.lag),
            windows,
            horizon: correction.and_then(|correction| correction.horizon),
            coupling: correction.map_or(Coupling::Shared, |correction| correction.coupling),
            edition: plan.edition,
            controls: Bound::serving(&plan.controls, process),
        }
    }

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
        let mut walker = Walker::in_edition(self.edition, self.process, draws.len(), context)
            .coupled(self.coupling)
            .controlled(self.controls.as_ref(), context);
        walker.skip(LEADER, alone, context)?;
        walker.restart(Side::Follower);
        let mut live = Live::new(walker, outputs);
        live.advance(alone - self.lag, None, context)?;

        let (mut now, mut weight) = (0, 1.0);
        let mut differences = vec![0.0; outputs * draws.len()];
        for stop in self.stops() {
            let covers = |window: &Range<u64>| window.start <= now && stop <= window.end;
            differences.fill(0.0);
            live.advance(
                stop - now,
                self.windows.iter().any(covers).then_some(&mut differences),
                context,
            )?;
            for (index, window) in
                self.windows.iter().enumerate().filter(|(_, window)| covers(window))
            {
                let factor = weight / (window.end - window.start) as f64;
                for (output, differences) in differences.chunks_exact(draws.len()).enumerate() {
                    let column = &mut values[(index * outputs + output) * stride..][draws.clone()];
                    column
                        .iter_mut()
                        .zip(differences)
                        .for_each(|(value, difference)| *value += factor * difference);
                }
            }
            if !live.any() {
                return Ok(());
            }
            if self.coin_tosses().any(|toss| toss == stop) {
                live.toss_coins(context)?;
                weight *= 2.0;
            }
            now = stop;
        }
        live.check()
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
        let width = max_width(self.process, self.edition);
        for first in (0..count).step_by(width) {
            self.sample_lanes(level, first..count.min(first + width), context, values)?;
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.process.step_cost()
    }
}
