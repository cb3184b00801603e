//! The customers who are waiting.

use ubta_core::LaneCopy;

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

    /// A customer joins in each lane whose wait is not 0, and the clock moves on.
    #[inline(always)]
    pub(crate) fn step(&mut self, waits: &[f64], interarrivals: &[f64]) {
        let width = self.counts.len();
        let (waits, interarrivals) = (&waits[..width], &interarrivals[..width]);
        self.times.resize(self.times.len() + width, 0.0);
        let first = self.step_lanes::<16>(0, waits, interarrivals);
        let first = self.step_lanes::<4>(first, waits, interarrivals);
        self.step_lanes::<1>(first, waits, interarrivals);
        let longest = self.counts.iter().fold(0, |most, &count| most.max(count as i32));
        self.times.truncate(longest as usize * width);
    }

    /// Takes the lanes from `first` on, `N` at a time in registers, and returns the first lane left over.
    #[inline(always)]
    fn step_lanes<const N: usize>(
        &mut self,
        mut first: usize,
        waits: &[f64],
        interarrivals: &[f64],
    ) -> usize {
        let width = self.counts.len();
        while first + N <= width {
            let [mut carried, gaps] =
                [waits, interarrivals].map(|own| own[first..].as_chunks::<N>().0[0]);
            let (mut counts, mut start) = ([0.0; N], first);
            while let Some(row) = self.times.get_mut(start..).and_then(<[_]>::first_chunk_mut::<N>)
            {
                let mut times = *row;
                for lane in 0..N {
                    let (a, b) = (carried[lane], times[lane]);
                    (times[lane], carried[lane]) = (
                        positive_part(if a > b { a } else { b } - gaps[lane]),
                        if b < a { b } else { a },
                    );
                    counts[lane] += if times[lane] > 0.0 { 1.0 } else { 0.0 };
                }
                *row = times;
                start += width;
            }
            self.counts[first..][..N].copy_from_slice(&counts);
            first += N;
        }
        first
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
        for [from, to] in copies.iter().map(|own| own.map(|lane| lane as usize)) {
            let longer = self.counts[from].max(self.counts[to]) as usize;
            self.times.chunks_exact_mut(width).take(longer).for_each(|row| row[to] = row[from]);
            self.counts[to] = self.counts[from];
        }
    }

    pub(crate) fn retain(&mut self, keep: &[bool]) {
        retain(&mut self.times, keep);
        retain(&mut self.counts, keep);
    }
}
