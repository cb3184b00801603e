//! A few servers, as the work that each has left.

use ubta_core::{Buffer, Isa, LaneCopy, copy_lanes};

use crate::queue::positive_part;

pub(in crate::queue) struct Sorted {
    /// How long until each server is free: a row of lanes a server, the soonest first.
    work: Buffer,
    width: usize,
}

impl Sorted {
    pub(in crate::queue) fn new(servers: usize, width: usize) -> Self {
        Self { work: Buffer::filled(servers * width, 0.0), width }
    }

    pub(super) fn restart(&mut self) {
        self.work.fill(0.0);
    }

    #[inline(always)]
    pub(super) fn offered(&self) -> &[f64] {
        &self.work[..self.width]
    }

    #[inline(always)]
    pub(super) fn serve(&mut self, services: &[f64], gaps: &[f64], full: &mut [f64]) {
        if !full.is_empty() {
            time_all_busy(&self.work, services, full);
        }
        serve(&mut self.work, services, gaps);
    }

    #[inline(always)]
    pub(super) fn count_busy(&self, busy: &mut [f64]) {
        busy.fill(0.0);
        for row in self.work.chunks_exact(self.width) {
            busy.iter_mut()
                .zip(row)
                .for_each(|(busy, &work)| *busy += if work > 0.0 { 1.0 } else { 0.0 });
        }
    }

    /// The total work, the wait on offer, and the work of the less busy half of the servers. A long job holds up one
    /// server only, so the total overrates it.
    #[inline(always)]
    pub(super) fn write_features(&self, columns: &mut [f64], len: usize) {
        let (work, width) = (&*self.work, self.width);
        let whole = width - width % 16;
        for lane in (0..whole).step_by(16) {
            sum_up_lanes::<16>(&work[lane..], width, (&mut columns[lane..], len));
        }
        for lane in whole..width {
            sum_up_lanes::<1>(&work[lane..], width, (&mut columns[lane..], len));
        }
    }

    pub(super) fn compare(&self, other: &Self, equal: &mut [bool], isa: Isa) {
        let rows = self.work.chunks(self.width).zip(other.work.chunks(self.width));
        isa.run(
            #[inline(always)]
            move || {
                for (a, b) in rows {
                    for (equal, (a, b)) in equal.iter_mut().zip(a.iter().zip(b)) {
                        *equal &= a == b;
                    }
                }
            },
        );
    }

    pub(super) fn work(&self, lane: usize) -> Vec<f64> {
        self.work[lane..].iter().step_by(self.width).copied().collect()
    }

    pub(super) fn copy_lanes(&mut self, copies: &[LaneCopy]) {
        copy_lanes(&mut self.work, self.width, copies);
    }

    pub(super) fn retain(&mut self, keep: &[bool]) {
        self.work.retain_lanes(keep);
        self.width = keep.iter().filter(|&&keep| keep).count();
    }

    pub(super) fn are_finite(&self, isa: Isa) -> bool {
        let busiest = &self.work[self.work.len() - self.width..];
        isa.run(
            #[inline(always)]
            || busiest.iter().fold(true, |all, work| all & work.is_finite()),
        )
    }
}

#[inline(always)]
fn sum_up_lanes<const N: usize>(work: &[f64], width: usize, (columns, len): (&mut [f64], usize)) {
    let (servers, mut total) = (work.len().div_ceil(width), [0.0; N]);
    for (column, rows) in [(2, 0..servers.div_ceil(2)), (0, servers.div_ceil(2)..servers)] {
        for row in rows {
            let row = &work[row * width..][..N];
            total = std::array::from_fn(|lane| total[lane] + row[lane]);
        }
        columns[column * len..][..N].copy_from_slice(&total);
    }
    columns[len..][..N].copy_from_slice(&work[..N]);
}

/// How long every server would stay busy, if the first to be free were given these services.
#[inline(always)]
fn time_all_busy(work: &[f64], services: &[f64], times: &mut [f64]) {
    let (first, others) = work.split_at(services.len());
    times
        .iter_mut()
        .zip(first.iter().zip(services))
        .for_each(|(time, (work, service))| *time = work + service);
    times
        .iter_mut()
        .zip(others)
        .for_each(|(time, &second)| *time = if second < *time { second } else { *time });
}

/// One customer in each lane.
#[inline(always)]
fn serve(work: &mut [f64], services: &[f64], interarrivals: &[f64]) {
    const VECTOR: usize = 8;
    let width = services.len();
    let whole = width - width % VECTOR;
    for lane in (0..whole).step_by(VECTOR) {
        arrive::<VECTOR>(&mut work[lane..], width, &services[lane..], &interarrivals[lane..]);
    }
    for lane in whole..width {
        arrive::<1>(&mut work[lane..], width, &services[lane..], &interarrivals[lane..]);
    }
}

/// One customer in each of the first `N` lanes. The first free server takes the job, which minima and
/// maxima then sort into place with no branch, and the clock moves on to the next arrival.
#[inline(always)]
fn arrive<const N: usize>(work: &mut [f64], width: usize, services: &[f64], interarrivals: &[f64]) {
    let load = |row: &[f64]| -> [f64; N] { std::array::from_fn(|lane| row[..N][lane]) };
    let (services, interarrivals) = (load(services), load(interarrivals));
    let mut carried = load(work);
    for lane in 0..N {
        carried[lane] += services[lane];
    }
    let mut row = 0;
    while row + width < work.len() {
        let next = load(&work[row + width..]);
        let slots = &mut work[row..][..N];
        for lane in 0..N {
            let (a, b) = (carried[lane], next[lane]);
            slots[lane] = positive_part(if a < b { a } else { b } - interarrivals[lane]);
            carried[lane] = if b > a { b } else { a };
        }
        row += width;
    }
    for lane in 0..N {
        work[row..][..N][lane] = positive_part(carried[lane] - interarrivals[lane]);
    }
}
