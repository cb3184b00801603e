//! The customers who are waiting.

use ubta_core::{LaneCopy, copy_lanes};

use super::positive_part;
use crate::lanes::retain;

/// For each lane, how long until each of those customers starts service or gives up.
///
/// The times are sorted, the longest first, so that two copies with the same customers are equal. There are as many
/// rows as the longest line needs, and a step takes time in proportion to that.
#[derive(Clone)]
pub(crate) struct Line {
    /// A row of lanes for each place, with 0 where it is free.
    times: Vec<f64>,
    /// How many are waiting in each lane.
    pub(crate) counts: Vec<f64>,
}

impl Line {
    pub(crate) fn new(width: usize) -> Self {
        Self { times: Vec::new(), counts: vec![0.0; width] }
    }

    /// A customer joins in each lane whose wait is not 0, and the clock moves on. The waits are used up.
    #[inline(always)]
    pub(crate) fn step(&mut self, waits: &mut [f64], interarrivals: &[f64]) {
        let width = self.counts.len();
        let (waits, interarrivals) = (&mut waits[..width], &interarrivals[..width]);
        self.times.resize(self.times.len() + width, 0.0);
        self.counts.fill(0.0);
        for row in self.times.chunks_exact_mut(width) {
            let lanes =
                row.iter_mut().zip(&mut *waits).zip(self.counts.iter_mut().zip(interarrivals));
            for ((time, carried), (count, gap)) in lanes {
                let (longer, shorter) =
                    if *carried > *time { (*carried, *time) } else { (*time, *carried) };
                (*time, *carried) = (positive_part(longer - gap), shorter);
                *count += if *time > 0.0 { 1.0 } else { 0.0 };
            }
        }
        let longest = self.counts.iter().fold(0, |most, &count| most.max(count as i32));
        self.times.truncate(longest as usize * width);
    }

    /// How long so many places would all stay taken, if a customer with this wait joined each lane.
    #[inline(always)]
    pub(crate) fn time_full(&self, places: usize, waits: &[f64], times: &mut [f64]) {
        let row = |place: usize| self.times.chunks_exact(self.counts.len()).nth(place);
        match places.checked_sub(2).map_or(Some(waits), row) {
            Some(before) => {
                for (time, (&wait, &before)) in times.iter_mut().zip(waits.iter().zip(before)) {
                    *time = if wait < before { wait } else { before };
                }
            }
            None => times.fill(0.0),
        }
        for (time, &last) in times.iter_mut().zip(row(places - 1).unwrap_or_default()) {
            *time = if last > *time { last } else { *time };
        }
    }

    /// Clears `equal` in the lanes where the two differ.
    pub(crate) fn compare(&self, other: &Self, equal: &mut [bool]) {
        let width = self.counts.len().max(1);
        let rows = self.times.chunks(width).zip(other.times.chunks(width));
        for (a, b) in rows.chain([(&self.counts[..], &other.counts[..])]) {
            equal.iter_mut().zip(a.iter().zip(b)).for_each(|(equal, (a, b))| *equal &= a == b);
        }
    }

    pub(super) fn copy_lanes(&mut self, copies: &[LaneCopy]) {
        let width = self.counts.len();
        copy_lanes(&mut self.times, width, copies);
        copy_lanes(&mut self.counts, width, copies);
    }

    pub(crate) fn retain(&mut self, keep: &[bool]) {
        retain(&mut self.times, keep);
        retain(&mut self.counts, keep);
    }
}
