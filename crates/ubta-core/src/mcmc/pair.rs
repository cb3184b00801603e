//! Two copies of a chain, one some steps behind the other.

use super::CoupledKernel;
use crate::job::Context;
use crate::{Error, Result};

/// The leader Y and, until they meet, the follower Z.
pub(super) struct Pair<'a, K: CoupledKernel> {
    kernel: &'a K,
    lag: u64,
    limit: u64,
    /// t.
    pub(super) time: u64,
    /// Y_t.
    pub(super) leader: K::State,
    /// Z_(t−L), from t = L until the two are equal.
    pub(super) follower: Option<K::State>,
}

impl<'a, K: CoupledKernel> Pair<'a, K> {
    /// `lag` is at least 1.
    pub(super) fn new(kernel: &'a K, lag: u64, limit: u64, context: &mut Context) -> Result<Self> {
        let leader = kernel.start(context.stream())?;
        Ok(Self { kernel, lag, limit, time: 0, leader, follower: None })
    }

    /// Whether t ≥ τ.
    pub(super) fn has_met(&self) -> bool {
        self.time >= self.lag && self.follower.is_none()
    }

    #[inline]
    pub(super) fn advance(&mut self, context: &mut Context) -> Result<()> {
        if let Some(follower) = &mut self.follower {
            if self.time - self.lag >= self.limit {
                return Err(Error::NoMeeting { limit: self.limit });
            }
            self.kernel.coupled_step(&mut self.leader, follower, context.stream())?;
            context.spend(2)?;
        } else {
            self.kernel.step(&mut self.leader, context.stream())?;
            context.spend(1)?;
        }
        self.time += 1;
        if self.time == self.lag {
            self.follower = Some(self.kernel.start(context.stream())?);
        }
        if self.follower.as_ref() == Some(&self.leader) {
            self.follower = None;
        }
        Ok(())
    }
}
