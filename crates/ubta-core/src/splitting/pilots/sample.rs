//! What some steps of a climb saw of its goal.

use super::goal::{Event, side};
use crate::Side;
use crate::estimands::Centre;
use crate::splitting::ensemble::Ensemble;

/// A quantile's grid has so many points on each side of it, and reaches tails that are so many times as large and as small.
const GRID: (i32, f64) = (10, 8.0);

/// A walker at one step.
pub(super) struct Record {
    pub(super) key: f64,
    pub(super) weight: f64,
    /// How many steps were sampled before it.
    pub(super) step: u32,
    pub(super) bin: u32,
    pub(super) age: u32,
    pub(super) score: f64,
}

/// What some steps saw.
#[derive(Default)]
pub(super) struct Sample {
    /// The steps that were sampled, and the walkers that counted there.
    pub(super) steps: f64,
    pub(super) records: Vec<Record>,
    /// Summed over those steps: each bin's weight, and each column's mean less its usual value.
    pub(super) masses: Vec<f64>,
    pub(super) shifts: Vec<f64>,
}

impl Sample {
    pub(super) fn add(&mut self, ensemble: &Ensemble, event: Event, ages: &[u32], usual: &[f64]) {
        let step = self.steps as u32;
        self.steps += 1.0;
        ensemble
            .bins
            .iter()
            .zip(&ensemble.weights)
            .for_each(|(&bin, weight)| self.masses[bin as usize] += weight);
        for (column, (shift, &usual)) in self.shifts.iter_mut().zip(usual).enumerate() {
            *shift += ensemble.mean(ensemble.column(Side::Leader, column), usual);
        }
        self.records.extend(event.keys(ensemble).map(|(walker, key)| Record {
            key,
            weight: ensemble.weights[walker],
            step,
            bin: ensemble.bins[walker],
            age: ages[walker],
            score: ensemble.reader.scores[walker],
        }));
    }
}

/// The records that are in an event.
pub(super) struct Hits<'a> {
    event: Event,
    pub(super) records: &'a [Record],
}

impl<'a> Hits<'a> {
    /// It sorts those of a tail, from the furthest out.
    pub(super) fn of(event: Event, records: &'a mut [Record]) -> Self {
        let Event::Tail { probability, .. } = event else { return Self { event, records } };
        records.sort_by(|a, b| b.key.total_cmp(&a.key));
        let cut = key_at(records, probability.min(1.0 - probability));
        Self { event, records: &records[..records.partition_point(|own| own.key >= cut)] }
    }

    fn sizes(&self) -> impl Iterator<Item = f64> {
        self.records.iter().map(|own| own.weight * self.event.size(own.key, f64::MIN))
    }

    pub(super) fn effective_count(&self) -> f64 {
        self.sizes().sum::<f64>().powi(2) / self.sizes().map(|own| own * own).sum::<f64>()
    }

    pub(super) fn mean(&self, of: impl Fn(&Record) -> f64) -> f64 {
        self.sizes().zip(self.records).map(|(size, own)| size * of(own)).sum::<f64>()
            / self.sizes().sum::<f64>()
    }
}

/// The key beyond which sorted records have this share of their weight.
fn key_at(records: &[Record], share: f64) -> f64 {
    let mut left = share * records.iter().map(|own| own.weight).sum::<f64>();
    let is_last = |own: &&Record| {
        left -= own.weight;
        left < 0.0
    };
    records.iter().find(is_last).or(records.last()).map_or(f64::MAX, |own| own.key)
}

/// Order statistics around a quantile, from the sorted records of so many steps.
pub(super) fn grid(records: &[Record], probability: f64, steps: f64) -> (Vec<f64>, Centre) {
    let (sign, tail) = (side(probability), probability.min(1.0 - probability));
    // Even steps in the odds stay within 0 and 1, and are even steps in the logarithm of a small tail.
    let odds =
        |point: i32| tail / (1.0 - tail) * libm::pow(GRID.1, f64::from(point) / f64::from(GRID.0));
    let mut points = Vec::from_iter(
        (-GRID.0..=GRID.0).map(|own| sign * key_at(records, odds(own) / (1.0 + odds(own)))),
    );
    points.sort_by(f64::total_cmp);
    let (value, total) =
        (sign * key_at(records, tail), records.iter().map(|own| own.weight).sum::<f64>());
    let excess =
        records.iter().map(|own| own.weight * (sign * own.key - value).max(0.0)).sum::<f64>()
            / total;
    (points, Centre { value, excess, share: total / steps })
}
