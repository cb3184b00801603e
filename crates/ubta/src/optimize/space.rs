//! The settings to choose among, each as a point with whole coordinates.

use std::sync::Arc;

use ubta_data::wording::in_a_list;
use ubta_modelfile::{Choice, Goal, ModelFile};

use crate::error::Result;

/// On each axis, the place of its value among its key's.
pub type Point = Vec<usize>;

/// A chosen key, or one interval of a key that has a value for each.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub key: usize,
    pub interval: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Space {
    pub goal: Arc<Goal>,
    pub axes: Vec<Axis>,
}

impl Space {
    /// With no number of `intervals`, a rota is one axis: the same servers all day.
    pub fn new(goal: Arc<Goal>, intervals: Option<usize>) -> Self {
        let mut axes = Vec::new();
        for (key, choice) in goal.choices.iter().enumerate() {
            match intervals.filter(|_| choice.load.is_some()) {
                Some(count) => axes.extend((0..count).map(|at| Axis { key, interval: Some(at) })),
                None => axes.push(Axis { key, interval: None }),
            }
        }
        Self { goal, axes }
    }

    pub fn has_rota(&self) -> bool {
        self.goal.choices.iter().any(|own| own.load.is_some())
    }

    pub fn choice(&self, axis: usize) -> &Choice {
        &self.goal.choices[self.axes[axis].key]
    }

    /// How many values an axis has.
    pub fn size(&self, axis: usize) -> usize {
        self.choice(axis).values.len()
    }

    /// How many settings there are.
    pub fn count(&self) -> f64 {
        (0..self.axes.len()).map(|axis| self.size(axis) as f64).product()
    }

    /// The point with this number, counted with the last axis changing fastest.
    pub fn numbered(&self, mut number: u64) -> Point {
        let mut point = vec![0; self.axes.len()];
        for (axis, place) in point.iter_mut().enumerate().rev() {
            let size = self.size(axis) as u64;
            (*place, number) = ((number % size) as usize, number / size);
        }
        point
    }

    /// The places on an axis that are one step from this one. Values that are no numbers are all as near.
    pub fn beside(&self, axis: usize, place: usize) -> Vec<usize> {
        let (size, is_ordered) = (self.size(axis), self.choice(axis).numbers.is_some());
        let reach = if is_ordered { place.saturating_sub(1)..size.min(place + 2) } else { 0..size };
        reach.filter(|&own| own != place).collect()
    }

    /// Every step from a point on these axes, as the axis and the place that it leads to.
    pub fn steps(
        &self,
        point: &[usize],
        axes: impl IntoIterator<Item = usize>,
    ) -> Vec<(usize, usize)> {
        let on = |axis| self.beside(axis, point[axis]).into_iter().map(move |own| (axis, own));
        axes.into_iter().flat_map(on).collect()
    }

    /// The axes of a key.
    pub fn axes_of(&self, key: usize) -> std::ops::Range<usize> {
        self.axes.partition_point(|own| own.key < key)
            ..self.axes.partition_point(|own| own.key <= key)
    }

    /// Each key with its value, as `--set` takes it.
    pub fn setting(&self, point: &[usize]) -> Vec<(String, String)> {
        let one = |(key, choice): (usize, &Choice)| {
            let axes = self.axes_of(key);
            let value = match (self.axes[axes.start].interval, &choice.numbers) {
                (Some(_), Some(numbers)) => {
                    let servers = axes.map(|axis| numbers[point[axis]].to_string());
                    format!("[{}]", Vec::from_iter(servers).join(", "))
                }
                _ => choice.values[point[axes.start]].clone(),
            };
            (choice.key.clone(), value)
        };
        self.goal.choices.iter().enumerate().map(one).collect()
    }

    /// The setting in words, such as `servers = 3 and rate = 0.8`.
    pub fn label(&self, point: &[usize]) -> String {
        let parts = self.setting(point).into_iter().map(|(key, value)| format!("{key} = {value}"));
        in_a_list(parts.collect())
    }

    /// What each key stands for in a formula. A rota is its servers in one `interval`, or else their sum.
    pub fn keys(&self, point: &[usize], interval: Option<usize>) -> Vec<f64> {
        let one = |(key, choice): (usize, &Choice)| {
            let Some(numbers) = &choice.numbers else { return f64::NAN };
            let axes = self.axes_of(key);
            match interval.filter(|&own| own < axes.len() && choice.load.is_some()) {
                Some(interval) => numbers[point[axes.start + interval]],
                None => axes.map(|axis| numbers[point[axis]]).sum(),
            }
        };
        self.goal.choices.iter().enumerate().map(one).collect()
    }

    /// The cost, if it reads no measure. It is rounded, so that sums which are equal in decimals tie.
    pub fn price(&self, point: &[usize]) -> Option<f64> {
        let cost = &self.goal.cost;
        let price =
            cost.measures.is_empty().then(|| cost.evaluate(&self.keys(point, None), |_| 0.0))?;
        format!("{price:.12e}").parse().ok()
    }

    /// Whether it meets the targets that read no measure.
    pub fn allows(&self, point: &[usize]) -> bool {
        let mut fixed = self.goal.targets.iter().filter(|own| own.measures().is_empty());
        fixed.all(|own| own.slack(&self.keys(point, None), |_| 0.0) >= 0.0)
    }

    /// One of the goal's files, at this setting.
    pub fn applied(&self, file: &ModelFile, point: &[usize]) -> Result<ModelFile> {
        let mut file = file.clone();
        self.setting(point).iter().try_for_each(|(key, value)| file.set(key, value))?;
        Ok(file)
    }
}

/// The same point with another place on one axis.
pub fn moved(point: &[usize], axis: usize, place: usize) -> Point {
    let mut point = point.to_vec();
    point[axis] = place;
    point
}
