//! Antithetic differences, whose means add up to a function of a mean.

use std::fmt;

use super::routine::{Batched, Routine, check_finite, draw, row};
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::problem::Function;
use crate::summary::Cell;
use crate::{Error, Result};

/// g(E H) as a [`LevelSource`] (Wang and Wang 2023).
///
/// Level 0 is g(H). Level l draws 2^l values, and is g(their mean) less the average of g over the means
/// of their two halves. The first-order terms cancel, so a smooth g has E Δ_l² ~ 4^−l.
#[derive(Clone, Copy)]
pub struct Antithetic<'a> {
    routine: &'a dyn Routine,
    function: &'a dyn Function,
    anchor: Option<&'a Anchor>,
    /// Whether g counts as 0 at a batch where it is undefined and some mean is exactly 0.
    allows_empty: bool,
    /// Whether it counts as 0 wherever it is undefined, for a caller who then gives up that output.
    may_omit: bool,
}

/// Pulls the mean of a small batch towards a pilot's, so that g is never taken near a pole.
///
/// At level l, with w = 4^l/(4^l + `weight`²), g(m) is replaced by g(c) + [g(c + w(m − c)) − g(c)]/w. That is
/// nearly g's tangent at c while the batch is small, and tends to g as w → 1. The levels' means telescope as
/// before, to the same limit. Saved plans hold these names.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Anchor {
    /// c, for the last of the routine's outputs. It is 0 for any before those.
    pub(crate) centre: Vec<f64>,
    /// As how many of the routine's values it counts.
    pub(crate) weight: f64,
    /// The most that each output's interval may have, since small batches of a rare event are skewed.
    pub(crate) degrees_of_freedom: Vec<f64>,
}

impl Anchor {
    /// w. To divide by a smaller one would magnify rounding errors.
    fn share(&self, level: u32) -> f64 {
        const LEAST: f64 = 1e-6;
        (1.0 / (1.0 + libm::ldexp(self.weight, -(level as i32)).powi(2))).max(LEAST)
    }

    /// How far from g(`means`) its stand-in at level 0 is, for each output. Only deep levels remove that.
    pub(crate) fn misses(&self, function: &dyn Function, means: &[f64]) -> Vec<f64> {
        let at = |w: f64| {
            let point = self.centre.iter().zip(means).map(|(c, mean)| c + w * (mean - c));
            let mut values = vec![0.0; function.outputs()];
            function.apply(&Vec::from_iter(point), &mut values);
            values
        };
        if self.centre.len() != means.len() {
            return Vec::new();
        }
        let w = self.share(0);
        let (central, near, exact) = (at(0.0), at(w), at(1.0));
        (0..exact.len())
            .map(|own| central[own] + (near[own] - central[own]) / w - exact[own])
            .collect()
    }
}

impl<'a> Antithetic<'a> {
    /// The differences of `function` over `routine`'s values.
    pub fn new(routine: &'a dyn Routine, function: &'a dyn Function) -> Self {
        Self { routine, function, anchor: None, allows_empty: false, may_omit: false }
    }

    /// The same for batches that may hold none of a rare event. Any value of g at such a batch leaves the limit
    /// as it is, since they cease as the batches grow. They are counted in the job's summary.
    pub(crate) fn for_rare_events(self, anchor: Option<&'a Anchor>, may_omit: bool) -> Self {
        Self { anchor, allows_empty: true, may_omit, ..self }
    }

    /// `count` values of this level's g, each from a row of `means`.
    fn apply(
        &self,
        level: u32,
        means: &mut [f64],
        count: usize,
        context: &mut Context,
    ) -> Result<Vec<f64>> {
        check_finite(means, count, context)?;
        let mut results = vec![0.0; self.function.outputs() * count];
        let (mut point, mut result) = (Vec::new(), vec![0.0; self.function.outputs()]);
        let anchored = self.anchor.map(|anchor| {
            let (mut centre, mut central) = (vec![0.0; self.routine.outputs()], result.clone());
            centre
                .iter_mut()
                .rev()
                .zip(anchor.centre.iter().rev())
                .for_each(|(to, from)| *to = *from);
            self.function.apply(&centre, &mut central);
            (centre, central, anchor.share(level))
        });
        for index in 0..count {
            point.clear();
            point.extend(row(means, count, index).map(|mean| *mean));
            match &anchored {
                None => self.function.apply(&point, &mut result),
                Some((centre, central, w)) => {
                    point.iter_mut().zip(centre).for_each(|(mean, c)| *mean = c + w * (*mean - c));
                    self.function.apply(&point, &mut result);
                    result
                        .iter_mut()
                        .zip(central)
                        .for_each(|(value, g)| *value = g + (*value - g) / w);
                }
            }
            if self.allows_empty && check(&point, &result).is_err() {
                self.excuse_empty(&point, &mut result, context);
                if self.may_omit {
                    let undefined = zero_undefined(&mut result).into_iter().map(f64::from);
                    context.observed.record(Cell::UndefinedBatches, 1, &Vec::from_iter(undefined));
                }
            }
            check(&point, &result)?;
            row(&mut results, count, index).zip(&result).for_each(|(to, from)| *to = *from);
        }
        Ok(results)
    }

    /// Sets to 0 each value that is not finite, and would be if no mean were exactly 0.
    fn excuse_empty(&self, point: &[f64], values: &mut [f64], context: &mut Context) {
        let nudged =
            Vec::from_iter(point.iter().map(|&mean| if mean == 0.0 { f64::EPSILON } else { mean }));
        let mut nearby = values.to_vec();
        self.function.apply(&nudged, &mut nearby);
        let excused = values.iter_mut().zip(nearby).map(|(value, nearby)| {
            let empty = !value.is_finite() && nearby.is_finite();
            *value = if empty { 0.0 } else { *value };
            f64::from(empty)
        });
        context.observed.record(Cell::EmptyBatches, 1, &Vec::from_iter(excused));
    }
}

impl fmt::Debug for Antithetic<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Antithetic");
        fields.field("inputs", &self.routine.outputs()).field("outputs", &self.function.outputs());
        fields.finish_non_exhaustive()
    }
}

/// An error unless every one of g's `values` at `means` is finite.
pub(crate) fn check(means: &[f64], values: &[f64]) -> Result<()> {
    values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |output| {
        Err(Error::NonFiniteFunction { output, value: values[output], means: means.to_vec() })
    })
}

/// Sets each value that is not finite to 0, and says which those were.
pub(super) fn zero_undefined(values: &mut [f64]) -> Vec<bool> {
    let zero = |value: &mut f64| {
        let undefined = !value.is_finite();
        *value = if undefined { 0.0 } else { *value };
        undefined
    };
    values.iter_mut().map(zero).collect()
}

/// The steps of 2^`level` values of a routine with this cost.
pub(super) fn doubled(cost: u64, level: u32) -> Option<u64> {
    cost.max(1).checked_mul(1u64.checked_shl(level)?)
}

impl LevelSource for Antithetic<'_> {
    fn outputs(&self) -> usize {
        self.function.outputs()
    }

    fn cost(&self, level: u32) -> Option<u64> {
        doubled(self.routine.cost(), level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        if level == 0 {
            let mut means = draw(self.routine, count, context)?;
            values.copy_from_slice(&self.apply(0, &mut means, count, context)?);
            return Ok(());
        }
        self.cost(level).ok_or(Error::LevelTooDeep { level, limit: u64::MAX })?;
        let halves = Batched { routine: self.routine, size: 1 << (level - 1) };
        let mut halves = draw(&halves, 2 * count, context)?;
        let mut wholes: Vec<f64> = halves.chunks_exact(2).map(midpoint).collect();
        let coarse = self.apply(level - 1, &mut halves, 2 * count, context)?;
        let fine = self.apply(level, &mut wholes, count, context)?;
        for ((value, fine), coarse) in values.iter_mut().zip(fine).zip(coarse.chunks_exact(2)) {
            *value = fine - midpoint(coarse);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }
}

fn midpoint(pair: &[f64]) -> f64 {
    0.5 * (pair[0] + pair[1])
}
