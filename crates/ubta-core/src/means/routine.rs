//! Unbiased routines, and ways to make one from others.

use std::fmt;

use crate::error::require;
use crate::job::Context;
use crate::{Error, Output, Result, Stream};

/// How many values are asked of a routine at once: enough to fill vector lanes.
pub(super) const CHUNK: usize = 256;

/// A source of independent random vectors H with the same mean, which is the thing of interest.
pub trait Routine: Sync {
    /// How many numbers a value has.
    fn outputs(&self) -> usize;

    /// About how many steps one value takes.
    fn cost(&self) -> u64;

    /// Draws `count` independent values, and counts their steps with [`Context::spend`]. Output `j` of
    /// value `i` goes to `values[j * count + i]`, which starts at zero. `count` is at least 1.
    ///
    /// # Errors
    ///
    /// Whatever [`Context::spend`] returns, or the reason that a value could not be drawn.
    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()>;

    /// See [`Process::step_cost`](crate::Process::step_cost).
    fn step_cost(&self) -> u64 {
        1
    }

    /// How many values it draws side by side, each on its own part of the noise whatever the others do.
    #[doc(hidden)]
    fn lanes(&self) -> usize {
        1
    }

    /// A block should have a multiple of this many values, since fewer would take as long.
    #[doc(hidden)]
    fn multiple(&self) -> u64 {
        1
    }
}

impl<R: Routine + ?Sized> Routine for &R {
    fn outputs(&self) -> usize {
        R::outputs(self)
    }

    fn cost(&self) -> u64 {
        R::cost(self)
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        R::sample(self, count, context, values)
    }

    fn step_cost(&self) -> u64 {
        R::step_cost(self)
    }

    fn multiple(&self) -> u64 {
        R::multiple(self)
    }
}

/// Routines side by side: each draws independently, and their outputs follow one another.
impl<R: Routine> Routine for Vec<R> {
    fn outputs(&self) -> usize {
        self.iter().map(R::outputs).sum()
    }

    fn cost(&self) -> u64 {
        self.iter().map(R::cost).fold(0, u64::saturating_add)
    }

    fn sample(&self, count: usize, context: &mut Context, mut values: &mut [f64]) -> Result<()> {
        for routine in self {
            let (own, later) = values.split_at_mut(routine.outputs() * count);
            routine.sample(count, context, own)?;
            values = later;
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.iter().map(R::step_cost).max().unwrap_or(1)
    }
}

/// Draws `count` values into a vector of their own, in the layout of [`Routine::sample`].
pub(crate) fn draw(routine: &dyn Routine, count: usize, context: &mut Context) -> Result<Vec<f64>> {
    let mut values = vec![0.0; routine.outputs() * count];
    if count > 0 {
        routine.sample(count, context, &mut values)?;
    }
    Ok(values)
}

/// An error unless these `count` values are all finite.
pub(super) fn check_finite(values: &[f64], count: usize, context: &Context) -> Result<()> {
    let Some(at) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
    // A time average's careful replay can say more, so it gets the first word.
    let found = Error::NonFiniteValue { output: at / count, value: values[at] };
    Err(if context.careful { found } else { Error::OutOfRange })
}

/// The outputs of the value at `index`, among `count` that were drawn together.
pub(crate) fn row(
    values: &mut [f64],
    count: usize,
    index: usize,
) -> impl Iterator<Item = &mut f64> {
    values.iter_mut().skip(index).step_by(count)
}

/// The routine that calls `draw` for each value, which counts as one step.
pub fn from_fn<O: Output>(draw: impl Fn(&mut Stream) -> O + Sync) -> impl Routine + fmt::Debug {
    FromFn(draw)
}

struct FromFn<F>(F);

impl<F> fmt::Debug for FromFn<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("FromFn").finish_non_exhaustive()
    }
}

impl<O: Output, F: Fn(&mut Stream) -> O + Sync> Routine for FromFn<F> {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn cost(&self) -> u64 {
        1
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        for index in 0..count {
            let value = self.0(context.stream());
            (0..O::COUNT).for_each(|output| values[output * count + index] = value.get(output));
        }
        context.spend(count as u64)
    }

    fn step_cost(&self) -> u64 {
        4
    }
}

/// The routine whose value is the mean of a batch of another's. That keeps a sharply curved function clear of its poles.
#[derive(Clone, Debug)]
pub struct Batched<R> {
    pub(super) routine: R,
    pub(super) size: u64,
}

impl<R: Routine> Batched<R> {
    /// Means of `size` values of `routine`. Memory does not grow with the size.
    ///
    /// # Errors
    ///
    /// Unless the size is from 1 to 2⁵³.
    pub fn new(routine: R, size: u64) -> Result<Self> {
        require((1..=1 << 53).contains(&size), "the batch size", size, "from 1 to 2^53")?;
        Ok(Self { routine, size })
    }
}

impl<R: Routine> Routine for Batched<R> {
    fn outputs(&self) -> usize {
        self.routine.outputs()
    }

    fn cost(&self) -> u64 {
        self.routine.cost().saturating_mul(self.size)
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        if self.size == 1 {
            return self.routine.sample(count, context, values);
        }
        // Values are dealt out like cards, so a chunk serves many batches or few alike.
        let rounds = (CHUNK / count).max(1) as u64;
        let mut left = self.size;
        while left > 0 {
            let dealt = rounds.min(left) as usize * count;
            let drawn = draw(&self.routine, dealt, context)?;
            for (sums, column) in values.chunks_exact_mut(count).zip(drawn.chunks_exact(dealt)) {
                for round in column.chunks_exact(count) {
                    sums.iter_mut().zip(round).for_each(|(sum, value)| *sum += value);
                }
            }
            left -= rounds.min(left);
        }
        values.iter_mut().for_each(|sum| *sum /= self.size as f64);
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }

    fn multiple(&self) -> u64 {
        self.routine.multiple().div_ceil(self.size)
    }
}

/// Wang and Wang's δ-transformation: the same mean, from values that are never within δ of zero.
///
/// Where ‖H‖ < δ, it adds ±2δ/√d to all d coordinates, with one fair sign. The mean of several such
/// values can still be zero, so [`Batched`] is the better guard for a function with a pole there.
#[derive(Clone, Debug)]
pub struct AwayFromZero<R> {
    routine: R,
    radius: f64,
}

impl<R: Routine> AwayFromZero<R> {
    /// The transformation with δ = `radius`.
    ///
    /// # Errors
    ///
    /// Unless the radius is positive and finite.
    pub fn new(routine: R, radius: f64) -> Result<Self> {
        let usable = radius > 0.0 && radius.is_finite();
        require(usable, "the radius", radius, "a positive, finite number")?;
        Ok(Self { routine, radius })
    }
}

impl<R: Routine> Routine for AwayFromZero<R> {
    fn outputs(&self) -> usize {
        self.routine.outputs()
    }

    fn cost(&self) -> u64 {
        self.routine.cost()
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        self.routine.sample(count, context, values)?;
        let jump = 2.0 * self.radius / (self.outputs() as f64).sqrt();
        for index in 0..count {
            let scaled = row(values, count, index).map(|value| *value / self.radius);
            if scaled.map(|value| value * value).sum::<f64>() < 1.0 {
                let jump = if context.stream().uniform() < 0.5 { jump } else { -jump };
                row(values, count, index).for_each(|value| *value += jump);
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.routine.step_cost()
    }
}
