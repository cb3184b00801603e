//! Where level differences come from.

use crate::Result;
use crate::job::Context;

/// Random differences Δ₀, Δ₁, … whose means add up to the value that is wanted.
pub trait LevelSource: Sync {
    /// How many numbers a difference has.
    fn outputs(&self) -> usize;

    /// About how many steps one difference at this level takes, or `None` if that overflows.
    fn cost(&self, level: u32) -> Option<u64>;

    /// Draws `count` independent differences at `level`. Output `j` of draw `i` goes to
    /// `values[j * count + i]`, which starts at zero.
    ///
    /// # Errors
    ///
    /// Whatever [`Context::spend`] returns, or the reason that a difference has no value.
    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()>;

    /// See [`Process::step_cost`](crate::Process::step_cost).
    fn step_cost(&self) -> u64 {
        1
    }
}
