//! Random-walk Metropolis, coupled.

use std::fmt;
use std::ops::Deref;

use super::{CoupledKernel, NormalStep};
use crate::error::{point, require};
use crate::{Error, Result, Stream};

/// Random-walk Metropolis with normal proposals. Two copies get reflection-maximal proposals and share
/// the uniform that decides acceptance.
#[derive(Clone)]
#[doc(alias("Metropolis", "Metropolis-Hastings"))]
pub struct RandomWalk<F> {
    pub(super) log_density: F,
    /// A chain starts from one of these, at random.
    pub(super) starts: Vec<Position>,
    pub(super) proposal: NormalStep,
    /// What the log-density costs, in steps of a simple chain.
    pub(super) density_cost: u64,
}

/// The state of a [`RandomWalk`]. It dereferences to its coordinates.
#[derive(Clone, Debug)]
pub struct Position {
    point: Vec<f64>,
    pub(super) log_density: f64,
    /// Room for a proposal, so that a step allocates nothing.
    proposed: Vec<f64>,
    /// Whether the last proposal was rejected.
    pub(super) has_stayed: bool,
}

impl Deref for Position {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.point
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        self.point == other.point
    }
}

impl Position {
    /// Moves to the proposal if its log-density is less than `slack` below this one's, and says so.
    #[inline]
    fn consider(&mut self, log_density: f64, slack: f64) -> bool {
        let accept = self.log_density - log_density <= slack;
        self.has_stayed = !accept;
        if accept {
            std::mem::swap(&mut self.point, &mut self.proposed);
            self.log_density = log_density;
        }
        accept
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// The sampler for the distribution with this log-density, which may lack its constant and is −∞ outside the
    /// support. Proposals have unit variance until [`with_proposal`](Self::with_proposal) sets them or
    /// [`tune`](Self::tune) fits them.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, or the log-density is not finite there.
    pub fn new(log_density: F, start: &[f64]) -> Result<Self> {
        let proposal = NormalStep::independent(&vec![1.0; start.len()])?;
        let mut walk = Self { log_density, starts: Vec::new(), proposal, density_cost: 0 };
        walk.starts.push(walk.position(start)?);
        Ok(walk)
    }

    /// The same sampler with these proposals.
    ///
    /// # Errors
    ///
    /// If their dimension is not the start's.
    pub fn with_proposal(self, proposal: NormalStep) -> Result<Self> {
        let (given, dimension) = (proposal.dimension(), self.proposal.dimension());
        let expected = format_args!("{dimension}, like the start's");
        require(given == dimension, "the proposal's dimension", given, expected)?;
        Ok(Self { proposal, ..self })
    }

    /// The distribution of a proposal's offset.
    pub fn proposal(&self) -> &NormalStep {
        &self.proposal
    }

    pub(super) fn position(&self, start: &[f64]) -> Result<Position> {
        if !start.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(Error::parameter("the start", point(start), "finite"));
        }
        let log_density = (self.log_density)(start);
        if !log_density.is_finite() {
            return Err(Error::LogDensity {
                value: log_density,
                at: format!("the start, {}", point(start)),
                point: start.to_vec(),
            });
        }
        Ok(Position {
            point: start.to_vec(),
            log_density,
            proposed: start.to_vec(),
            has_stayed: false,
        })
    }

    #[inline]
    fn evaluate(&self, proposed: &[f64]) -> Result<f64> {
        let value = (self.log_density)(proposed);
        if value < f64::INFINITY {
            Ok(value)
        } else {
            Err(Error::LogDensity { value, at: point(proposed), point: proposed.to_vec() })
        }
    }

    /// A step with the proposal stretched by `scale`, and whether it moved.
    #[inline]
    pub(super) fn scaled_step(
        &self,
        at: &mut Position,
        scale: f64,
        stream: &mut Stream,
    ) -> Result<bool> {
        self.proposal.sample_scaled(&at.point, scale, &mut at.proposed, stream);
        Ok(at.consider(self.evaluate(&at.proposed)?, stream.exponential()))
    }
}

impl<F> fmt::Debug for RandomWalk<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("RandomWalk")
            .field("proposal", &self.proposal)
            .finish_non_exhaustive()
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> CoupledKernel for RandomWalk<F> {
    type State = Position;

    fn start(&self, stream: &mut Stream) -> Result<Position> {
        Ok(self.starts[stream.word().index(self.starts.len() as u32)].clone())
    }

    #[inline]
    fn step(&self, state: &mut Position, stream: &mut Stream) -> Result<()> {
        self.scaled_step(state, 1.0, stream).map(drop)
    }

    fn coupled_step(&self, a: &mut Position, b: &mut Position, stream: &mut Stream) -> Result<()> {
        let draws = [&mut a.proposed[..], &mut b.proposed[..]];
        self.proposal.sample_coupled([&a.point, &b.point], draws, stream);
        let first = self.evaluate(&a.proposed)?;
        let second = if a.proposed == b.proposed { first } else { self.evaluate(&b.proposed)? };
        let slack = stream.exponential();
        a.consider(first, slack);
        b.consider(second, slack);
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        let dimension = self.proposal.dimension() as u64;
        24 + 8 * dimension + dimension * dimension / 4 + self.density_cost
    }
}
