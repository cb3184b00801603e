//! Antithetic differences, whose means add up to a function of a mean.

use std::fmt;

use super::routine::{Batched, Routine, check_finite, draw, row};
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::{Error, Output, Result};

/// A function g of a routine's means, with one output or several.
///
/// A closure from `&[f64]` to an [`Output`] is one: `|means: &[f64]| means[0] / means[1]`.
pub trait Function: Sync {
    /// How many numbers it gives.
    fn outputs(&self) -> usize;

    /// Fills `values` from `means`, which has a number for each of the routine's outputs.
    ///
    /// # Panics
    ///
    /// It may, if the routine has fewer outputs than the function reads.
    fn apply(&self, means: &[f64], values: &mut [f64]);
}

impl<O: Output, F: Fn(&[f64]) -> O + Sync> Function for F {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        let result = self(means);
        values.iter_mut().enumerate().for_each(|(output, value)| *value = result.get(output));
    }
}

/// For each of the function's outputs, whether it changes with this input, as far as probes from `point`
/// show.
pub(crate) fn reads(function: &dyn Function, point: &[f64], input: usize) -> Vec<bool> {
    let at = |probe: f64| {
        let (mut point, mut values) = (point.to_vec(), vec![0.0; function.outputs()]);
        point[input] = probe;
        function.apply(&point, &mut values);
        values
    };
    let (usual, probes) = (at(point[input]), [f64::NAN, f64::MAX, f64::MIN].map(at));
    let differs = |a: f64, b: f64| a != b && !(a.is_nan() && b.is_nan());
    (0..usual.len()).map(|at| probes.iter().any(|probe| differs(probe[at], usual[at]))).collect()
}

/// g(E H) as a [`LevelSource`] (Wang and Wang 2023).
///
/// Level 0 is g(H). Level l draws 2^l values, and is g(their mean) less the average of g over the means
/// of their two halves. The first-order terms cancel, so a smooth g has E Δ_l² ~ 4^−l.
#[derive(Clone, Copy)]
pub struct Antithetic<'a> {
    routine: &'a dyn Routine,
    function: &'a dyn Function,
}

impl<'a> Antithetic<'a> {
    /// The differences of `function` over `routine`'s values.
    pub fn new(routine: &'a dyn Routine, function: &'a dyn Function) -> Self {
        Self { routine, function }
    }

    /// `count` values of g, each from a row of `means`.
    fn apply(&self, means: &mut [f64], count: usize, context: &Context) -> Result<Vec<f64>> {
        check_finite(means, count, context)?;
        let mut results = vec![0.0; self.function.outputs() * count];
        let (mut point, mut result) = (Vec::new(), vec![0.0; self.function.outputs()]);
        for index in 0..count {
            point.clear();
            point.extend(row(means, count, index).map(|mean| *mean));
            self.function.apply(&point, &mut result);
            check(&point, &result)?;
            row(&mut results, count, index).zip(&result).for_each(|(to, from)| *to = *from);
        }
        Ok(results)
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
pub(super) fn check(means: &[f64], values: &[f64]) -> Result<()> {
    values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |output| {
        Err(Error::NonFiniteFunction { output, value: values[output], means: means.to_vec() })
    })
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
            values.copy_from_slice(&self.apply(&mut means, count, context)?);
            return Ok(());
        }
        self.cost(level).ok_or(Error::LevelTooDeep { level, limit: u64::MAX })?;
        let halves = Batched { routine: self.routine, size: 1 << (level - 1) };
        let mut halves = draw(&halves, 2 * count, context)?;
        let mut wholes: Vec<f64> = halves.chunks_exact(2).map(midpoint).collect();
        let coarse = self.apply(&mut halves, 2 * count, context)?;
        let fine = self.apply(&mut wholes, count, context)?;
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
