//! A standard deviation, from unbiased means of the distance from a pilot's centre and of its square.
//!
//! It is consistent, as a quantile is. In return it needs no levels, which a square root of means would. Its
//! [`Centre`] has the pilot's mean for a value, and the pilot's standard deviation for an excess.

use std::collections::HashMap;

use super::grid::{Centre, Grid};
use super::{Columns, Layout};
use crate::Estimate;

/// A lenient estimand counts as at least so many standard deviations in size: about the width of 95% of its distribution.
const WIDTH: f64 = 4.0;

/// What one of its two columns holds for a value. The one column that sizes a run has about the estimand for its mean.
#[inline(always)]
pub(super) fn term(grid: &Grid, column: usize) -> impl Fn(f64) -> f64 {
    let Centre { value: centre, excess: deviation, .. } = grid.centre;
    let [a, b, c] = match column {
        _ if grid.is_linearized && deviation > 0.0 => [deviation / 2.0, 0.0, 0.5 / deviation],
        0 => [0.0, 1.0, 0.0],
        _ => [0.0, 0.0, 1.0],
    };
    move |x| a + (x - centre) * (b + c * (x - centre))
}

pub(super) fn read([distance, square]: [Estimate; 2]) -> Estimate {
    let value = (square.value - distance.value * distance.value).max(0.0).sqrt();
    let both = square.std_error.zip(distance.std_error);
    let of_variance = both.map(|(own, other)| own + 2.0 * distance.value.abs() * other);
    let std_error = of_variance.map(|own| (own / (2.0 * value)).min(own.sqrt()));
    Estimate { value, std_error, ..square }
}

impl Layout<'_> {
    /// For each question, the least size that a relative precision is taken of. It is 0 unless that is lenient.
    pub(crate) fn least_sizes(&self) -> Vec<f64> {
        let (centres, mut sizes) = (self.columns.centres(), vec![0.0; self.items.len()]);
        for place in self.problem.lenient.iter().map(|&own| self.problem.places[own]) {
            let centre =
                self.items.get(place).and_then(|&own| centres.get(&self.columns.items[own].input));
            centre.iter().for_each(|own| sizes[place] = WIDTH * own.excess);
        }
        sizes
    }

    /// Its columns, one for each item, with those of lenient estimands moved out to their least size. A function's
    /// inputs stay as they are.
    pub(crate) fn moved_from_zero(&self) -> Columns {
        let (centres, mut columns) = (self.columns.centres(), self.columns.clone());
        for (&item, least) in self.items.iter().zip(self.least_sizes()).filter(|own| own.1 > 0.0) {
            let item = &mut columns.items[item];
            let value = match &item.grid {
                Some(own) if item.is_spread => own.centre.excess,
                Some(own) => own.guess(),
                None if self.problem.has_function() => continue,
                None => centres[&item.input].value,
            };
            item.shift = (least - value.abs()).max(0.0).copysign(value);
        }
        columns
    }
}

impl Columns {
    /// By output, for those whose standard deviation is an item.
    fn centres(&self) -> HashMap<usize, Centre> {
        let spreads = self.items.iter().filter(|own| own.is_spread);
        spreads.filter_map(|own| Some((own.input, own.grid.as_ref()?.centre))).collect()
    }
}
