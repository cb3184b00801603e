//! The block-level interface that the estimators run on, and the optional capabilities of a block.
//!
//! A capability that concerns only the states belongs in [`Internals`], which passes through every wrapper untouched. One
//! that concerns outputs or noise has an accessor on [`Lanes`]. Wrappers deny `clippy::missing_trait_methods`, so each
//! must say what it does with a new accessor.

use std::ops::Range;

use super::{Agreement, RegressorLayout, Samples};
use crate::Stream;

/// One of the two copies of a chain in a lane. `side as usize` indexes a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The copy that has a head start, and the only one that a plain run moves.
    Leader = 0,
    /// The copy that starts later, and is then coupled to the leader.
    Follower = 1,
}

/// Independent replications of a [`Process`](crate::Process) that move in lock-step, with two copies in each lane.
///
/// The engine draws noise for a few steps, and then moves one copy or both through it. A block may also offer
/// [`SeparateNoise`] and [`Regressors`]. It must offer the same ones every time that it is asked.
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

    /// Says for each lane whether its copies are exactly equal, and so will stay equal.
    fn compare(&self, equal: &mut [bool]);

    /// The [`relative_distance`](crate::relative_distance) between a lane's copies, or infinity if there is no way to
    /// tell. Only the pilot asks, so it cannot bias an estimate.
    fn distance(&self, lane: usize) -> f64;

    /// Drops the lanes that are not marked. The engine draws anew before it advances again.
    fn retain(&mut self, keep: &[bool]);

    /// If this copy's state is NaN or infinite in some lane, a name for that state.
    fn non_finite(&self, side: Side) -> Option<String>;

    /// `Some(self)` if it can couple its copies on separate noise. Without that they must meet on shared noise.
    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        None
    }

    /// `Some(self)` if it can record the regressors of control variates. Without them it gets none.
    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        None
    }

    /// Its fast path for sums, if it has one that suits a run with control variates or without.
    #[doc(hidden)]
    fn summing(&mut self, _controlled: bool) -> Option<&mut dyn Summing> {
        None
    }

    /// `Some(self)` if it can copy one lane to another. Without that its rare events get no splitting.
    #[doc(hidden)]
    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        None
    }

    /// The values that this output added up in the last call of [`advance`](Self::advance), unless each step has one.
    #[doc(hidden)]
    fn samples(&self, _output: usize) -> Option<Samples<'_>> {
        None
    }

    /// Calls `visit` with itself if it has [`Internals`]. A wrapper passes the call on to each block within it.
    #[doc(hidden)]
    fn internals(&mut self, _visit: &mut Visitor) {}
}

/// [`Lanes`] whose follower can have noise of its own until the copies agree.
///
/// Copies of a chain with a discrete part, such as a switch or a walk on a cycle, may never meet on shared noise. The
/// pilot then tries the couplings that this allows. They add no bias, whichever lanes are marked.
pub trait SeparateNoise {
    /// Says for each lane whether its copies are apart: whether [`Agreement::differs`] holds in any coordinate.
    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]);

    /// Replaces the noise last drawn by fresh noise in the lanes that were last marked, which `apart` repeats.
    ///
    /// Like [`Lanes::draw`], it must not look at any state.
    fn redraw_apart(&mut self, stream: &mut Stream, apart: &[bool]);
}

/// [`Lanes`] that can record the regressors of control variates: a few features of the state, and the centred noise.
///
/// They are what a [`Chain`](crate::Chain) returns from [`control_features`](crate::Chain::control_features) and
/// [`centred_noise`](crate::Chain::centred_noise). Each noise variable must have a mean of **exactly** zero, whatever
/// the state, or the estimate is biased. A poor choice of features costs only precision.
#[doc(alias("control variates", "variance reduction"))]
pub trait Regressors {
    /// How many it has of each kind. Every block of a process must give the same.
    fn layout(&mut self) -> RegressorLayout;

    /// Like [`Lanes::advance`], and also fills `regressors`, which are laid out as `values` are. Each feature comes
    /// first, as it is before the step, and then each of the step's noise variables.
    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    );

    /// Writes feature `j` of this copy in lane `i`, as it is now, to `features[j * width + i]`.
    fn features(&mut self, side: Side, features: &mut [f64]);
}

/// Lanes that can add up their outputs without writing them out.
pub trait Summing {
    /// Moves the leader through the first `steps` drawn. Each lane's outputs are added to `sums` in order, and their
    /// greatest sizes are kept in `peaks`. `regressors` are recorded unless they are empty.
    fn advance_summing(
        &mut self,
        steps: usize,
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
        regressors: &mut [f64],
    );
}

/// One lane to read, and another to overwrite with it.
pub type LaneCopy = [u32; 2];

/// Lanes whose states can be scored and copied, as splitting needs.
pub trait Cloning {
    /// Makes these copies of this side's states. No lane is both read and overwritten. The engine draws anew before it
    /// advances again, so noise that has a memory goes with the leader.
    fn copy_lanes(&mut self, side: Side, copies: &[LaneCopy]);

    /// Writes a row of lanes for each output: what a step from the present state would measure if its noise were ordinary.
    /// Nothing moves, and no draw that is yet to be used may count. Only scores read it, so it cannot bias an estimate.
    fn preview(&mut self, side: Side, values: &mut [f64]);

    /// Writes each lane's [`splitting_score`](crate::Chain::splitting_score), and says whether the chain has one.
    fn scores(&mut self, _side: Side, _scores: &mut [f64]) -> bool {
        false
    }
}

/// Makes these copies within each row of `width` lanes.
pub fn copy_lanes<T: Clone>(rows: &mut [T], width: usize, copies: &[LaneCopy]) {
    for row in rows.chunks_exact_mut(width.max(1)) {
        for &[from, to] in copies {
            if let Ok([from, to]) = row.get_disjoint_mut([from as usize, to as usize]) {
                to.clone_from(from);
            }
        }
    }
}

/// What the engine may ask of the block that holds a chain's states. No wrapper implements it.
pub trait Internals {
    /// If this copy's states have grown too large to keep, a sentence that says so.
    fn outgrown(&self, _side: Side) -> Option<String> {
        None
    }

    /// If this copy's state is not finite, the model's own number for the part of its step that made it so.
    fn fault_site(&self, _side: Side) -> Option<usize> {
        None
    }

    /// Appends, for each named variable, the number of lanes whose copies are not [`Agreement::Near`] in it.
    fn count_apart(&self, _counts: &mut Vec<f64>) {}

    /// Appends, for each known branch, how often the last call of [`Lanes::advance`] took it.
    fn count_branches(&mut self, _counts: &mut Vec<f64>) {}
}

/// Takes each chain of a block in turn, with the label of its setting if the block is a sweep's.
pub type Visitor<'a> = dyn FnMut(&mut dyn Internals, Option<&str>) + 'a;

impl dyn Lanes + '_ {
    /// The regressors of a block that is known to have them.
    pub(crate) fn recorder(&mut self) -> &mut dyn Regressors {
        self.regressors().expect("a block that offers regressors must always offer them")
    }

    /// The same for a block that is known to copy its lanes.
    pub(crate) fn cloner(&mut self) -> &mut dyn Cloning {
        self.cloning().expect("a block that offers to copy its lanes must always do so")
    }
}
