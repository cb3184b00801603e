//! What one step on one axis does to the cost and to every check, from runs on common random numbers.
//!
//! A step does much the same wherever the other axes stand, so what was measured at one setting is kept for the next.

use std::collections::BTreeMap;

use crate::optimize::score::Score;
use crate::optimize::space::{Point, Space, moved};
use crate::optimize::trials::{Halt, Need, PAIRED, Trials};
use crate::plain::Reading;

/// The share by which an effect may be off, if another axis has moved since: one that is near it, or any.
const DRIFT: (f64, f64) = (0.25, 0.1);

/// A few batches can agree by chance, so the fewest are taken to leave this share of an effect in doubt.
const LEAST_DOUBT: f64 = 0.2;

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

    /// Every step from a setting that leads to one which can run. Each is known at this level at least.
    pub fn moves(
        &mut self,
        trials: &mut Trials,
        point: &Point,
        level: u32,
    ) -> Result<Vec<Move>, Halt> {
        let beside =
            |axis| trials.space.beside(axis, point[axis]).into_iter().map(move |own| (axis, own));
        let mut steps = Vec::from_iter((0..point.len()).flat_map(beside));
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
