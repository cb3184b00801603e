//! The trait that a sampler implements.

use crate::{Result, Stream};

/// A Markov kernel that can also move two copies at once, so that they meet exactly.
///
/// ```
/// use ubta_core::mcmc::CoupledKernel;
/// use ubta_core::{Result, Stream};
///
/// /// Stays put, or else tosses a coin.
/// struct LazyCoin;
///
/// impl CoupledKernel for LazyCoin {
///     type State = bool;
///
///     fn start(&self, _: &mut Stream) -> Result<bool> {
///         Ok(false)
///     }
///
///     fn step(&self, heads: &mut bool, stream: &mut Stream) -> Result<()> {
///         self.coupled_step(heads, &mut false, stream)
///     }
///
///     fn coupled_step(&self, a: &mut bool, b: &mut bool, stream: &mut Stream) -> Result<()> {
///         if stream.uniform() < 0.1 {
///             *a = stream.uniform() < 0.5;
///             *b = *a;
///         }
///         Ok(())
///     }
/// }
/// ```
pub trait CoupledKernel: Sync {
    /// A state of the chain. Two copies have met when their states are equal, so `==` must be exact and
    /// must cover all that the chain's future depends on.
    type State: PartialEq;

    /// Draws a starting state.
    ///
    /// # Errors
    ///
    /// If the target has no density there.
    fn start(&self, stream: &mut Stream) -> Result<Self::State>;

    /// Moves one copy a step.
    ///
    /// # Errors
    ///
    /// If the step has no meaning, as where a density is NaN.
    fn step(&self, state: &mut Self::State, stream: &mut Stream) -> Result<()>;

    /// Moves two copies a step. Each, seen alone, must move by the distribution of [`step`](Self::step).
    ///
    /// # Errors
    ///
    /// As for [`step`](Self::step).
    fn coupled_step(
        &self,
        leader: &mut Self::State,
        follower: &mut Self::State,
        stream: &mut Stream,
    ) -> Result<()>;

    /// See [`Process::step_cost`](crate::Process::step_cost). The default suits scalar code.
    fn step_cost(&self) -> u64 {
        32
    }
}

impl<K: CoupledKernel + ?Sized> CoupledKernel for &K {
    type State = K::State;

    fn start(&self, stream: &mut Stream) -> Result<K::State> {
        K::start(self, stream)
    }

    fn step(&self, state: &mut K::State, stream: &mut Stream) -> Result<()> {
        K::step(self, state, stream)
    }

    fn coupled_step(&self, a: &mut K::State, b: &mut K::State, stream: &mut Stream) -> Result<()> {
        K::coupled_step(self, a, b, stream)
    }

    fn step_cost(&self) -> u64 {
        K::step_cost(self)
    }
}
