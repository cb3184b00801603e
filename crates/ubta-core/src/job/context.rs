//! What a block has while it runs.

use std::sync::atomic::{AtomicBool, Ordering};

use rand_chacha::ChaCha8Rng;

use super::{Purpose, Summary};
use crate::random::{Points, Stretch, chacha};
use crate::{Error, Isa, Result, Stream};

/// A running block's random stream and its count of steps.
#[derive(Debug)]
pub struct Context<'a> {
    pub(crate) stream: Stream,
    /// The estimator's own random choices, apart from the model's noise.
    pub(crate) choices: ChaCha8Rng,
    /// Set when a block is replayed to find the first value that is not finite.
    pub(crate) careful: bool,
    /// Statistics from code that has no summary of its own to write to. They join the block's.
    pub(crate) observed: Summary,
    /// The pairs of outputs whose differences the job keeps.
    pub(crate) compared: &'a [[usize; 2]],
    /// Where the block's draws lie in nets of scrambled points. It is empty if they are independent.
    pub(crate) stretches: Vec<Stretch>,
    key: [u64; 4],
    pub(crate) cancel: &'a AtomicBool,
    steps: u64,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        key: [u64; 4],
        block: u64,
        isa: Isa,
        cancel: &'a AtomicBool,
        careful: bool,
    ) -> Self {
        let mut choices = chacha(key, block);
        let stream = Stream::seeded(&mut choices, isa);
        Self {
            stream,
            choices,
            careful,
            observed: Summary::default(),
            compared: &[],
            stretches: Vec::new(),
            key,
            cancel,
            steps: 0,
        }
    }

    /// The block's random stream.
    pub fn stream(&mut self) -> &mut Stream {
        &mut self.stream
    }

    /// A scrambled point with so many coordinates for each of the block's draws, unless they are to be independent.
    #[doc(hidden)]
    pub fn points(&self, dimensions: usize) -> Option<Points> {
        let mut key = self.key;
        key[3] = Purpose::Scrambles as u64;
        (!self.stretches.is_empty()).then(|| Points::new(key, &self.stretches, dimensions))
    }

    /// The instruction set to compute with.
    pub fn isa(&self) -> Isa {
        self.stream.isa()
    }

    /// Counts steps that were simulated. Call it at least every few milliseconds.
    ///
    /// # Errors
    ///
    /// [`Error::Cancelled`] if the run has been cancelled: pass it on.
    pub fn spend(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        if self.cancel.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `each` member on the same noise, which nothing else gets, and counts their mean steps.
    pub(crate) fn on_common_noise<T>(
        &mut self,
        members: &[T],
        mut each: impl FnMut(&T, &mut Self) -> Result<()>,
    ) -> Result<()> {
        if let [only] = members {
            return each(only, self);
        }
        let common = Stream::new(self.stream.word().bits());
        let common = common.with_isa(self.isa()).with_edition(self.stream.edition());
        let (own, before) = (self.stream.clone(), self.steps);
        for member in members {
            self.stream.clone_from(&common);
            each(member, self)?;
        }
        (self.stream, self.steps) = (own, before + (self.steps - before) / members.len() as u64);
        Ok(())
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }
}
