//! Nested expectations.

use std::fmt;

use super::antithetic::{Antithetic, doubled};
use super::routine::{Routine, row};
use crate::error::require;
use crate::job::Context;
use crate::multilevel::LevelSource;
use crate::problem::Function;
use crate::{Result, Stream};

/// E g(X, E[H | X]) as a [`LevelSource`]: each difference draws X, and is then an [`Antithetic`] one.
///
/// ```
/// use ubta_core::means::{Nested, from_fn};
/// use ubta_core::{Precision, Request, Serial, multilevel};
///
/// // E max(0, E[X + Y | X]) for independent standard normals.
/// let nested = Nested::new(|stream| {
///     let x = stream.normal();
///     Ok((from_fn(move |stream| x + stream.normal()), |mean: &[f64]| mean[0].max(0.0)))
/// })?;
/// let request = Request::precision(Precision::Absolute(0.01));
/// let estimate = multilevel::estimate(&nested, &request, &Serial)?.estimates[0];
/// assert!((estimate.value - 0.39894).abs() < 4.0 * estimate.std_error.unwrap());
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Nested<F> {
    outer: F,
    outputs: usize,
    cost: u64,
    step_cost: u64,
}

impl<R, G, F> Nested<F>
where
    R: Routine,
    G: Function,
    F: Fn(&mut Stream) -> Result<(R, G)> + Sync,
{
    /// `outer` draws X, and returns the routine and the function given X. It is called once here, on a
    /// stream of its own, to learn the number of outputs and the typical cost.
    ///
    /// # Errors
    ///
    /// If that call fails.
    pub fn new(outer: F) -> Result<Self> {
        let (routine, function) = outer(&mut Stream::new(0))?;
        let (cost, step_cost) = (routine.cost(), routine.step_cost());
        Ok(Self { outer, outputs: function.outputs(), cost, step_cost })
    }
}

impl<F> fmt::Debug for Nested<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Nested").field("outputs", &self.outputs).finish_non_exhaustive()
    }
}

impl<R, G, F> LevelSource for Nested<F>
where
    R: Routine,
    G: Function,
    F: Fn(&mut Stream) -> Result<(R, G)> + Sync,
{
    fn outputs(&self) -> usize {
        self.outputs
    }

    fn cost(&self, level: u32) -> Option<u64> {
        doubled(self.cost, level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let mut difference = vec![0.0; self.outputs];
        for index in 0..count {
            let (routine, function) = (self.outer)(context.stream())?;
            let expected = format_args!("{} for every outer draw", self.outputs);
            let outputs = function.outputs();
            require(outputs == self.outputs, "the function's outputs", outputs, expected)?;
            Antithetic::new(&routine, &function).sample(level, 1, context, &mut difference)?;
            row(values, count, index).zip(&difference).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.step_cost
    }
}
