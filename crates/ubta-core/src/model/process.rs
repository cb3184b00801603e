//! The block-level interface that the estimators run on.

use std::ops::Range;
use std::sync::Arc;

use super::{Agreement, Knowledge, Samples, Signals};
use crate::{Isa, Stream};

/// A chain together with what is measured on it: the thing that an estimator takes.
///
/// [`Chain::measure`](crate::Chain::measure) makes one from scalar code. Implement it yourself only
/// to control the layout of a block, as a chain does whose state has a length known at run time.
pub trait Process: Sync {
    /// How many numbers are measured at each step.
    fn outputs(&self) -> usize;

    /// A block of `width` lanes, with both copies in each at the start.
    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_>;

    /// Roughly how many times dearer a step is than a simple scalar chain's. It sizes blocks and
    /// default budgets, so it must not depend on the machine.
    fn step_cost(&self) -> u64 {
        1
    }

    /// What is known of it before it runs.
    #[doc(hidden)]
    fn knowledge(&self) -> Knowledge {
        Knowledge::default()
    }

    /// What its lanes show for control variates.
    #[doc(hidden)]
    fn signals(&self) -> Signals {
        Signals::default()
    }
}

macro_rules! through_pointer {
    ($($pointer:ty),+) => {$(
        impl<P: Process + ?Sized> Process for $pointer where Self: Sync {
            fn outputs(&self) -> usize {
                P::outputs(self)
            }

            fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
                P::lanes(self, width, isa)
            }

            fn step_cost(&self) -> u64 {
                P::step_cost(self)
            }

            fn knowledge(&self) -> Knowledge {
                P::knowledge(self)
            }

            fn signals(&self) -> Signals {
                P::signals(self)
            }
        }
    )+};
}

through_pointer!(&P, Box<P>, Arc<P>);

/// One of the two copies of a chain in a lane. `side as usize` indexes a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The copy that has a head start, and the only one that a plain run moves.
    Leader = 0,
    /// The copy that starts later, and is then coupled to the leader.
    Follower = 1,
}

/// Independent replications of a [`Process`] that move in lock-step, with two copies in each lane.
///
/// The engine draws noise for a few steps, and then moves one copy or both through it.
///
/// # Panics
///
/// A method may panic on steps that were not drawn, a lane that the block lacks, or a slice of another length
/// than the block needs. The engine passes none of these.
pub trait Lanes {
    /// Puts this copy back at the start, in every lane.
    fn restart(&mut self, side: Side);

    /// Draws every lane's noise for the next `steps` steps. It must not look at any state.
    fn draw(&mut self, stream: &mut Stream, steps: usize);

    /// Moves this copy through some of the steps last drawn.
    ///
    /// Where `values` is given, it receives what is measured *before* each step, from the state and that
    /// step's noise. Output `j` at the
    /// `t`-th of these steps, in lane `i`, goes to `values[(j * steps.len() + t) * width + i]`.
    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>);

    /// A quicker way through the first `steps` drawn, for the leader: each lane's outputs are added to
    /// `sums` in order, and their greatest sizes are kept in `peaks`. `signals` are filled unless they are empty. If it is
    /// false, nothing has moved.
    #[doc(hidden)]
    fn advance_adding(
        &mut self,
        _steps: usize,
        _sums: &mut [f64],
        _peaks: Option<&mut [f64]>,
        _signals: &mut [f64],
    ) -> bool {
        false
    }

    /// Like [`advance`](Self::advance), and fills a column of `signals`, laid out as `values` are, for each number
    /// that the process [shows](Process::signals).
    #[doc(hidden)]
    fn advance_showing(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        _signals: &mut [f64],
    ) {
        self.advance(side, steps, Some(values));
    }

    /// Fills a row of lanes for each feature that it shows, from where this copy is now.
    #[doc(hidden)]
    fn features(&self, _side: Side, _features: &mut [f64]) {}

    /// The values that this output added up in the last call of [`advance`](Self::advance), unless each step has one.
    #[doc(hidden)]
    fn samples(&self, _output: usize) -> Option<Samples<'_>> {
        None
    }

    /// Says for each lane whether its copies are exactly equal, and so will stay equal.
    fn compare(&self, equal: &mut [bool]);

    /// The [`relative_distance`] between a lane's copies, or infinity if there is no way to tell.
    /// Only the pilot asks, so it cannot bias an estimate.
    fn distance(&self, lane: usize) -> f64;

    /// Drops the lanes that are not marked. The engine draws anew before it advances again.
    fn retain(&mut self, keep: &[bool]);

    /// If this copy's state is NaN or infinite in some lane, a name for that state.
    fn non_finite(&self, side: Side) -> Option<String>;

    /// If this copy's states have grown too large to keep, a sentence that says so.
    #[doc(hidden)]
    fn outgrown(&self, _side: Side) -> Option<String> {
        None
    }

    /// Notes which lanes have copies that do not agree, and sets those in `apart`, leaving the others as they
    /// are. A block that notes none has only the coupling by shared noise.
    #[doc(hidden)]
    fn mark_apart(&mut self, _rule: Agreement, _apart: &mut [bool]) {}

    /// Replaces the noise last drawn by fresh noise, in the lanes last noted as apart.
    #[doc(hidden)]
    fn redraw_apart(&mut self, _stream: &mut Stream) {}

    /// Appends, for each named variable, the number of lanes whose copies are not [`Agreement::Near`] in it.
    #[doc(hidden)]
    fn count_apart(&self, _counts: &mut Vec<f64>) {}

    /// Appends, for each known branch, how often the last call of [`advance`](Self::advance) took it.
    #[doc(hidden)]
    fn count_branches(&mut self, _counts: &mut Vec<f64>) {}
}

/// Σ|a − b| / Σ(|a| + |b|) over pairs of coordinates: 0 where they are equal, and at most 1.
pub fn relative_distance(pairs: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let (apart, size) = pairs.into_iter().fold((0.0, 0.0), |(apart, size), (a, b)| {
        (apart + (a - b).abs(), size + a.abs() + b.abs())
    });
    if apart == 0.0 { 0.0 } else { apart / size }
}
