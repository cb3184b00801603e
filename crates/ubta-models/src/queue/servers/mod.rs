//! When each server of a queue comes free, in every lane of one copy.

mod sorted;
mod trees;

use ubta_core::{Isa, LaneCopy};

pub(super) use self::sorted::Sorted;
pub(super) use self::trees::{MANY, Trees};

pub(super) enum Servers {
    /// A step takes time in proportion to the servers, but runs on vectors.
    Sorted(Sorted),
    /// A step takes time in proportion to their logarithm.
    Trees(Trees),
}

macro_rules! either {
    ($servers:expr, $own:ident => $body:expr) => {
        match $servers {
            Servers::Sorted($own) => $body,
            Servers::Trees($own) => $body,
        }
    };
}

impl Servers {
    pub(super) fn restart(&mut self) {
        either!(self, own => own.restart());
    }

    /// Each lane's wait on offer.
    #[inline(always)]
    pub(super) fn offered(&self) -> &[f64] {
        match self {
            Self::Sorted(own) => own.offered(),
            Self::Trees(own) => &own.offered,
        }
    }

    /// Gives each lane's first free server this much work, and moves on to the next arrival. `full`, unless it is empty,
    /// gets how long every server stays busy in between.
    #[inline(always)]
    pub(super) fn serve(&mut self, services: &[f64], gaps: &[f64], full: &mut [f64]) {
        either!(self, own => own.serve(services, gaps, full));
    }

    #[inline(always)]
    pub(super) fn count_busy(&self, busy: &mut [f64]) {
        either!(self, own => own.count_busy(busy));
    }

    /// Writes a row of lanes at the start of each column of the work's features, which is `len` long.
    #[inline(always)]
    pub(super) fn write_features(&self, columns: &mut [f64], len: usize) {
        either!(self, own => own.write_features(columns, len));
    }

    /// Clears `equal` in the lanes where the two differ.
    pub(super) fn compare(&self, other: &Self, equal: &mut [bool], isa: Isa) {
        match (self, other) {
            (Self::Sorted(own), Self::Sorted(other)) => own.compare(other, equal, isa),
            (Self::Trees(own), Self::Trees(other)) => own.compare(other, equal),
            _ => equal.fill(false),
        }
    }

    /// The work that each server of a lane has left, the least first.
    pub(super) fn work(&self, lane: usize) -> Vec<f64> {
        either!(self, own => own.work(lane))
    }

    pub(super) fn copy_lanes(&mut self, copies: &[LaneCopy]) {
        either!(self, own => own.copy_lanes(copies));
    }

    pub(super) fn retain(&mut self, keep: &[bool]) {
        either!(self, own => own.retain(keep));
    }

    pub(super) fn are_finite(&self, isa: Isa) -> bool {
        match self {
            Self::Sorted(own) => own.are_finite(isa),
            Self::Trees(own) => own.are_finite,
        }
    }
}
