//! A chain's outputs after so many steps from its start. Paths are independent, and there is no bias to remove.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::algorithm::{Draws, Sampler};
use crate::estimands::{Columns, Finder, LANES};
use crate::means::Routine;
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::rare_terms::{Prober, Tally};
use crate::summary::Cell;
use crate::time_average::walker::{LEADER, Walker, max_width};
use crate::warning::ENOUGH_HITS;
use crate::{Branch, Context, Edition, Knowledge, Process, Result, Side, Warning};

/// Saved runs depend on it.
const EDITION: Edition = Edition::Third;

/// A run has this many steps if it has a rare branch whose chance is not known.
const FOR_A_BRANCH: f64 = (1 << 22) as f64;

/// Paths are quick, and a few say little of a skewed measure. So a pilot and a run each have at least so many, but a
/// pilot takes at most this share of the budget for them.
const LEAST_PATHS: f64 = 4096.0;
const PILOT_SHARE: f64 = 1.0 / 16.0;

/// The sampler of such paths.
pub struct Horizon<'a> {
    process: Box<dyn Process + 'a>,
    steps: u64,
    known: Knowledge,
    /// The branches of the settings of a sweep that come before it.
    branches_before: usize,
}

/// The steps of each setting's paths. Saved runs hold this name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct ToHorizon {
    pub horizons: Vec<u64>,
}

impl<'a> Horizon<'a> {
    /// One for each setting, from its chain and its steps.
    pub fn of_each(settings: impl Iterator<Item = (Box<dyn Process + 'a>, u64)>) -> Vec<Self> {
        let mut branches = 0;
        let sampler = |(process, steps): (Box<dyn Process + 'a>, u64)| {
            let (known, branches_before) = (process.knowledge(), branches);
            branches += known.branches.len();
            Self { process, steps, known, branches_before }
        };
        settings.map(sampler).collect()
    }

    /// The last step is drawn only for what a measure reads of its noise.
    fn path_steps(&self) -> u64 {
        self.steps + 1
    }

    fn watched(&self) -> impl Iterator<Item = &Branch> {
        self.known.branches.iter().filter(|own| own.reachable)
    }

    /// Fills a run of paths for each of the outputs of `process`, and adds to any counts of `branches`.
    fn draw(
        &self,
        process: &dyn Process,
        context: &mut Context,
        outputs: &mut [f64],
        mut branches: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        let (count, widest) = (outputs.len() / process.outputs(), max_width(process, EDITION));
        let mut paths: Range<usize> = 0..0;
        let mut kept: Option<Walker> = None;
        while paths.end < count {
            paths = paths.end..count.min(paths.end + widest);
            let mut walker = (kept.take().filter(|own| own.width() == paths.len()))
                .unwrap_or_else(|| Walker::in_edition(EDITION, process, paths.len(), context));
            walker.restart(Side::Leader);
            let mut left = self.steps;
            while left > 0 {
                left -= walker.tile(LEADER, left, false, context)?;
                branches.iter_mut().for_each(|own| walker.add_branches(own));
            }
            walker.check(LEADER)?;
            walker.last_tile(context)?;
            for (to, from) in outputs.chunks_mut(count).zip(walker.columns(Side::Leader)) {
                to[paths.clone()].copy_from_slice(from);
            }
            kept = Some(walker);
        }
        Ok(())
    }
}

impl Sampler for Horizon<'_> {
    type Setup = ToHorizon;

    fn outputs(&self) -> usize {
        self.process.outputs()
    }

    fn step_cost(&self) -> u64 {
        self.process.step_cost()
    }

    fn set_up(all: &[Self], _: &Problem, ledger: &mut Ledger) -> Result<ToHorizon> {
        let longest = all.iter().map(Self::path_steps).max().unwrap_or(1) as f64;
        let least = (LEAST_PATHS * longest).min(PILOT_SHARE * ledger.left() as f64);
        ledger.least_pilot = ledger.least_pilot.max(least);
        Ok(ToHorizon { horizons: all.iter().map(|own| own.steps).collect() })
    }

    fn choices(setup: &ToHorizon) -> Vec<(&'static str, Value)> {
        vec![("horizons", json!(setup.horizons))]
    }

    fn draws<'a>(all: &'a [Self], _: &ToHorizon, columns: &'a [Columns]) -> Result<Draws<'a>> {
        let ends = all.iter().zip(columns).map(|(own, columns)| Box::new(Ends(own, columns)) as _);
        Ok(Draws::Values(ends.collect()))
    }

    fn explore(
        &self,
        _: &ToHorizon,
        _: usize,
        finder: &mut Finder,
        context: &mut Context,
    ) -> Result<()> {
        let draw = |_, context: &mut Context, outputs: &mut [f64]| {
            self.draw(&self.process, context, outputs, None)
        };
        finder.feed(|_| self.path_steps(), context, draw)
    }

    fn prober<'a>(&'a self, _: &'a ToHorizon, _: usize) -> Option<Prober<'a>> {
        let (forks, probing) = self.known.forks.first().filter(|own| !own.0.is_empty())?;
        let feed = move |mut rows: u64, tally: &mut Tally, context: &mut Context| {
            let (process, mut columns) = (probing(), Vec::new());
            while rows > 0 {
                let taken = rows.min(tally.room());
                columns.resize(process.outputs() * LANES * taken as usize, 0.0);
                self.draw(&process, context, &mut columns, None)?;
                tally.add(&columns);
                rows -= taken;
            }
            Ok(())
        };
        let cost = (self.path_steps(), self.step_cost());
        Some(Prober { forks: forks.clone(), window: 1, cost, gain: 1.0, feed: Box::new(feed) })
    }

    /// Perhaps only one step of each path bears on its end. So what a long run needs in steps, this needs in paths.
    fn needs(&self, planned: f64) -> Vec<(f64, Option<Warning>)> {
        let each = self.path_steps() as f64;
        let of_branch = |own: &Branch| {
            own.chance.map_or(FOR_A_BRANCH, |chance| each * (3 * ENOUGH_HITS) as f64 / chance)
        };
        let paths = self
            .watched()
            .map(of_branch)
            .chain([each * self.known.least_steps, each * LEAST_PATHS]);
        // Where there is no room for those paths, there may be for as many steps.
        let least = paths.flat_map(|steps| [(steps, None), (steps / each, None)]);
        let skewed = self.known.skews.iter().enumerate().filter_map(|(output, skew)| {
            let skew = skew.as_ref()?;
            let (cause, steps_needed) = (skew.cause.clone(), each * skew.enough(planned / each));
            Some((steps_needed, Some(Warning::SkewedNoise { output, cause, steps_needed })))
        });
        least.chain(skewed).collect()
    }

    fn branches(&self) -> Vec<Branch> {
        self.known.branches.clone()
    }
}

/// The columns at the end of each path.
struct Ends<'a>(&'a Horizon<'a>, &'a Columns);

impl Routine for Ends<'_> {
    fn outputs(&self) -> usize {
        self.1.count()
    }

    fn cost(&self) -> u64 {
        self.0.path_steps()
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let (&Self(own, columns), mut counts) = (self, Vec::new());
        let (mut outputs, is_counted) =
            (vec![0.0; own.outputs() * count], own.watched().next().is_some());
        own.draw(&own.process, context, &mut outputs, is_counted.then_some(&mut counts))
            .map_err(|error| columns.pass_on(error))?;
        if is_counted {
            counts.splice(0..0, vec![0.0; own.branches_before]);
            context.observed.record(Cell::Branches, 1, &counts);
        }
        context.isa().run(
            #[inline(always)]
            || columns.fill(count, &outputs, values),
        );
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }

    fn lanes(&self) -> usize {
        max_width(&self.0.process, EDITION)
    }
}
