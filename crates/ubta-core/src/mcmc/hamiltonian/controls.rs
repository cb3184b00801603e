//! The gradient of the log-density as a control variate (Mira, Solgi and Imparato 2013).
//!
//! Its mean is 0 if the density is continuous everywhere. The weights come from the pilot, so they add no bias.

use serde::{Deserialize, Serialize};

use super::adapt::CHAINS;
use super::matrix::{Square, dot};
use crate::Moments;
use crate::warning::ENOUGH_HITS;

/// So many of the chains are left out of a first fit, to judge it.
const HELD_OUT: usize = 4;

/// An output gets a control if that divides its variance by this much.
const WORTH: f64 = 1.5;

/// The weights are short by this share. For a normal target they would leave only rounding errors, which are not random.
const LEFT: f64 = 1e-3;

/// A plan holds at most so many weights.
const MOST_WEIGHTS: usize = 1 << 17;

/// What is taken off one output. Saved runs hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Control {
    pub(super) output: usize,
    /// One for each entry of the gradient, in the whitened variables.
    pub(super) weights: Vec<f64>,
    /// About how many times smaller it makes the variance of one draw.
    pub(super) gain: f64,
}

/// Least squares on some draws of the gradient.
struct Regression {
    columns: Vec<Vec<f64>>,
    inverse: Square,
}

impl Regression {
    fn new(columns: Vec<Vec<f64>>) -> Option<Self> {
        let rows = Vec::from_iter(columns.iter().map(Vec::as_slice));
        Some(Self { inverse: Square::of_products(&rows, 1.0).ridged(1e-12).inverse()?, columns })
    }

    fn weights(&self, output: &[f64]) -> Vec<f64> {
        let products = Vec::from_iter(self.columns.iter().map(|own| dot(own, output)));
        self.inverse.apply(&products).iter().map(|own| (1.0 - LEFT) * own).collect()
    }
}

/// The draws of the chains that are held out, or of the others.
fn part(column: &[f64], is_held_out: bool) -> Vec<f64> {
    let wanted = |(at, _): &(usize, &f64)| (at % CHAINS < HELD_OUT) == is_held_out;
    column.iter().enumerate().filter(wanted).map(|own| *own.1).collect()
}

/// The controls that pay, for these `outputs` with their numbers. Every column has its mean taken off.
pub(super) fn fit<'a>(
    gradients: Vec<Vec<f64>>,
    outputs: impl Iterator<Item = (usize, &'a Vec<f64>)>,
) -> Vec<Control> {
    let parts = |is_held_out| Vec::from_iter(gradients.iter().map(|own| part(own, is_held_out)));
    let (held_out, most) = (parts(true), MOST_WEIGHTS / gradients.len());
    let Some((first, whole)) = Regression::new(parts(false)).zip(Regression::new(gradients)) else {
        return Vec::new();
    };
    let control = |(output, column): (usize, &Vec<f64>)| {
        let mut rest = part(column, true);
        let before = Moments::of(&rest);
        for (weight, own) in first.weights(&part(column, false)).iter().zip(&held_out) {
            rest.iter_mut().zip(own).for_each(|(rest, own)| *rest -= weight * own);
        }
        let gain = before.variance() / Moments::of(&rest).variance();
        // The checks on a rare event need its values as they are.
        let is_common = Moments::of(column).exceptions() >= ENOUGH_HITS;
        (is_common && gain.is_finite() && gain > WORTH).then(|| Control {
            output,
            weights: whole.weights(column),
            gain,
        })
    };
    outputs.filter_map(control).take(most).collect()
}
