//! How far input uncertainty may move each estimate, in either direction.
//!
//! Short runs rank all the resamples. Only those at the ends of the interval need to be known well, and they are
//! often the slowest to forget their start, so they alone are run on until their values settle.

use std::collections::{BTreeMap, BTreeSet};

use ubta_core::Moments;

use super::ranks::{Ranking, Standardized};
use super::runs::{Runs, Task};
use crate::error::Result;
use crate::plain::{Reading, Readings};

/// A value has settled if runs four times as long move it outward by less than this share of its distance, plus
/// so many standard errors.
const SETTLED: (f64, f64) = (0.1, 2.5);

/// A measure, by the places of its case among those that run and of itself in that case.
pub type Place = (usize, usize);

/// A measure, or the difference that it makes from another.
#[derive(Clone, Copy)]
pub struct Target {
    pub measure: Place,
    pub less: Option<Place>,
}

/// What the resamples show of a target.
pub struct Spread {
    /// How far below and above the estimate the ends lie. Either may be infinite.
    pub reach: [f64; 2],
    /// The least and the greatest value of any resample.
    pub range: (f64, f64),
    pub ranking: Ranking,
    /// Whether the short runs saw it vary at all.
    pub seen: bool,
}

impl Spread {
    /// Makes each end reach as far as the other. Resamples of data in blocks break up bursts once more than the model
    /// does, and so lean to one side of it by about as much as the truth lies to the other.
    pub fn mirror(&mut self) {
        let widest = self.reach.into_iter().filter(|own| own.is_finite()).fold(0.0, f64::max);
        self.reach = self.reach.map(|own| own.max(widest));
    }
}

type Done = BTreeMap<Task, Readings>;

impl Target {
    fn cases(self) -> impl Iterator<Item = usize> {
        [self.measure].into_iter().chain(self.less).map(|(case, _)| case)
    }

    fn read(self, done: &Done, number: Option<usize>) -> Option<Reading> {
        let read = |(case, measure): Place| *done.get(&(case, number))?.get(measure)?;
        let own = read(self.measure)?;
        let other = self.less.map_or(Some(Reading { value: 0.0, noise: 0.0 }), read)?;
        Some(Reading { value: own.value - other.value, noise: libm::hypot(own.noise, other.noise) })
    }

    /// How far a resample lies out on this side of the data's own value, on the same random numbers.
    fn reach(self, done: &Done, number: usize, side: usize) -> Option<Reading> {
        let (own, data) = (self.read(done, Some(number))?, self.read(done, None)?);
        let outward = if side == 0 { data.value - own.value } else { own.value - data.value };
        Some(Reading { value: outward.max(0.0), ..own })
    }
}

/// The spread of each target, between the resamples at this `rank` from either end. `steps` counts the work. Also says
/// whether the time ran out before every end had its longest runs.
pub fn find(
    runs: &Runs,
    targets: &[Target],
    (features, resamples, rank): (&Standardized, usize, usize),
    steps: &mut u64,
) -> Result<(Vec<Spread>, bool)> {
    let mut run = |tasks: Vec<Task>, level| -> Result<Done> {
        let readings = runs.run(&tasks, level, steps)?;
        Ok(tasks.into_iter().zip(readings).collect())
    };
    let numbers = || (0..resamples).map(Some).chain([None]);
    let done =
        run((0..runs.cases.len()).flat_map(|case| numbers().map(move |n| (case, n))).collect(), 0)?;

    // Each end that has not settled: its target, side and resample, and its reach in the first runs and the last.
    let mut open = Vec::new();
    let mut spreads = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        let values =
            Vec::from_iter((0..resamples).map(|n| Some(target.read(&done, Some(n))?.value)));
        let ranking = features.rank(&values);
        open.extend(ranking.ends(rank).into_iter().enumerate().filter_map(|(side, number)| {
            Some((index, side, number?, [target.reach(&done, number?, side)?.value; 2]))
        }));
        let seen = target.read(&done, None).is_some_and(|data| data.noise > 0.0);
        let range = Moments::of(&Vec::from_iter(values.into_iter().flatten())).range();
        spreads.push(Spread { reach: [f64::INFINITY; 2], range, ranking, seen });
    }
    for level in 1..runs.plans.len() {
        let tasks = open.iter().flat_map(|&(index, _, number, _)| {
            targets[index].cases().flat_map(move |case| [(case, None), (case, Some(number))])
        });
        let done = match run(BTreeSet::from_iter(tasks).into_iter().collect(), level) {
            Err(_) if runs.is_late() => return Ok((spreads, true)),
            done => done?,
        };
        open.retain_mut(|(index, side, number, [first, last])| {
            let Some(now) = targets[*index].reach(&done, *number, *side) else { return false };
            let settled = now.value - *last <= SETTLED.0 * now.value + SETTLED.1 * now.noise;
            if settled {
                // The resample was picked by the first runs, so where they are noisy it is less extreme than it seemed.
                spreads[*index].reach[*side] = now.value.max(*first);
            }
            *last = now.value;
            !settled
        });
    }
    Ok((spreads, false))
}
