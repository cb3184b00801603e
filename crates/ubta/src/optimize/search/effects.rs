//! What one step on one axis does to the cost and to every check, from runs on common random numbers.
//!
//! A step does much the same wherever the other axes stand, so what was measured at one setting is kept for the next.

use std::collections::{BTreeMap, BTreeSet};

use crate::optimize::score::{Check, Score};
use crate::optimize::space::{Point, Space, moved};
use crate::optimize::trials::{Effort, Halt, Need, PAIRED, Trials};
use crate::plain::Reading;

/// The share by which an effect may be off, if another axis has moved since: one that is near it, or any.
const DRIFT: (f64, f64) = (0.25, 0.1);

/// A few batches can agree by chance, so the fewest are taken to leave this share of an effect in doubt.
const LEAST_DOUBT: f64 = 0.2;

/// A step reaches the intervals where its effect is above this share of its largest.
const FAINT: f64 = 0.03;

/// An axis, and the lower and the higher of two places on it.
type Edge = (usize, usize, usize);

struct Effect {
    /// Where it was measured, with the axis at the lower place.
    at: Point,
    level: u32,
    change: Score,
}

#[derive(Default)]
pub struct Effects(BTreeMap<Edge, Effect>);

/// A step from some setting.
#[derive(Clone)]
pub struct Move {
    pub axis: usize,
    pub place: usize,
    pub change: Score,
    /// The level of the batches behind it, and whether they were run at this very setting.
    pub level: u32,
    pub is_fresh: bool,
}

/// Steps that reach different intervals, so that one run can measure them all. Each has the intervals that it reaches.
pub struct Group(Vec<(Move, BTreeSet<usize>)>);

/// These steps in few groups.
pub fn grouped(steps: &[&Move], checks: &[Check]) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    for &step in steps {
        let sizes = step.change.slacks.iter().zip(checks);
        let sizes =
            sizes.filter_map(|(own, check)| Some((check.interval?, own.value.abs() / check.scale)));
        let largest = sizes.clone().map(|own| own.1).fold(0.0, f64::max);
        let reach =
            BTreeSet::from_iter(sizes.filter(|own| own.1 > FAINT * largest).map(|own| own.0));
        let is_apart = |(other, own): &(Move, BTreeSet<usize>)| {
            other.axis != step.axis && own.is_disjoint(&reach)
        };
        match groups.iter_mut().find(|own| own.0.iter().all(is_apart)) {
            Some(group) => group.0.push((step.clone(), reach)),
            None => groups.push(Group(vec![(step.clone(), reach)])),
        }
    }
    groups
}

fn edge(point: &[usize], (axis, place): (usize, usize)) -> Edge {
    (axis, point[axis].min(place), point[axis].max(place))
}

/// Whether a change on one axis is likely to alter the effect of another. Far intervals have little to do with each other.
fn are_near(space: &Space, a: usize, b: usize) -> bool {
    space.axes[a].interval.zip(space.axes[b].interval).is_none_or(|(a, b)| a.abs_diff(b) <= 1)
}

impl Effects {
    /// Measures each of these steps from a setting, at its level.
    pub fn measure(
        &mut self,
        trials: &mut Trials,
        point: &Point,
        steps: &[((usize, usize), u32)],
        need: Need,
    ) -> Result<(), Halt> {
        let ends = |&((axis, place), level): &_| {
            [(moved(point, axis, place), level), (point.clone(), level)]
        };
        trials.fill(&Vec::from_iter(steps.iter().flat_map(ends)), need)?;
        for &(step, level) in steps {
            let edge @ (axis, low, high) = edge(point, step);
            let at = moved(point, axis, low);
            match trials.change(&at, &moved(point, axis, high)) {
                Some(change) => self.0.insert(edge, Effect { at, level, change }),
                None => self.0.remove(&edge),
            };
        }
        Ok(())
    }

    /// Measures again what the steps of these groups do in the intervals that they reach. The rest of each effect is kept.
    pub fn measure_together(
        &mut self,
        trials: &mut Trials,
        point: &Point,
        groups: &[Group],
        level: u32,
    ) -> Result<(), Halt> {
        let end = |group: &Group| {
            group.0.iter().fold(point.clone(), |end, (own, _)| moved(&end, own.axis, own.place))
        };
        let ends = Vec::from_iter(groups.iter().map(end).chain([point.clone()]));
        trials.fill_to(&ends, level, Need::CloseCall)?;
        for (group, end) in groups.iter().zip(&ends) {
            let Some(joint) = trials.change(point, end) else { continue };
            for (step, reach) in &group.0 {
                let edge @ (axis, low, _) = edge(point, (step.axis, step.place));
                let Some(effect) = self.0.get_mut(&edge) else { continue };
                let sign = if step.place == low { -1.0 } else { 1.0 };
                for ((own, new), check) in
                    effect.change.slacks.iter_mut().zip(&joint.slacks).zip(&trials.checks)
                {
                    if check.interval.is_some_and(|own| reach.contains(&own)) {
                        *own = Reading { value: sign * new.value, ..*new };
                    }
                }
                (effect.at, effect.level) = (moved(point, axis, low), level);
            }
        }
        Ok(())
    }

    /// Every step on these axes that leads to a setting which can run. Each is known at this level at least.
    pub fn moves(
        &mut self,
        trials: &mut Trials,
        point: &Point,
        axes: &[usize],
        level: u32,
    ) -> Result<Vec<Move>, Halt> {
        let mut steps = trials.space.steps(point, axes.iter().copied());
        // The models of a long rota take a while to build, so that is not begun in vain.
        let new =
            steps.iter().filter(|&&own| !self.0.contains_key(&edge(point, own))).count() as u64;
        if new > 0
            && !trials.budget.affords(
                Effort::new(new * trials.steps_to(level), trials.step_cost(point)),
                Need::Essential,
            )
        {
            return Err(Halt::Spent);
        }
        trials
            .admit(&Vec::from_iter(steps.iter().map(|&(axis, place)| moved(point, axis, place))))?;
        steps.retain(|&(axis, place)| trials.refusal(&moved(point, axis, place)).is_none());
        let lacking = steps
            .iter()
            .filter(|&&own| self.0.get(&edge(point, own)).is_none_or(|own| own.level < level));
        self.measure(
            trials,
            point,
            &Vec::from_iter(lacking.map(|&own| (own, level))),
            Need::Essential,
        )?;
        Ok(steps.into_iter().filter_map(|step| self.step(&trials.space, point, step)).collect())
    }

    fn step(&self, space: &Space, point: &Point, (axis, place): (usize, usize)) -> Option<Move> {
        let Effect { at, level, change } = self.0.get(&edge(point, (axis, place)))?;
        let others = (0..point.len()).filter(|&own| own != axis && at[own] != point[own]);
        let drift = others
            .map(|own| if are_near(space, axis, own) { DRIFT.0 } else { DRIFT.1 })
            .fold(0.0, f64::max);
        let (least, sign) = (
            LEAST_DOUBT / f64::from(1 << (level - PAIRED)).sqrt(),
            if place > point[axis] { 1.0 } else { -1.0 },
        );
        let mut change = change.zip(change, |Reading { value, noise }, _| Reading {
            value: sign * value,
            noise: if noise > 0.0 {
                libm::hypot(noise.max(least * value.abs()), drift * value)
            } else {
                0.0
            },
        });
        if let Some((from, to)) = space.price(point).zip(space.price(&moved(point, axis, place))) {
            change.cost.value = to - from;
        }
        Some(Move { axis, place, change, level: *level, is_fresh: drift == 0.0 })
    }
}
