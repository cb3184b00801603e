//! Kiefer and Wolfowitz's recursion, on the work that each server has left.

use std::ops::Range;

use ubta_core::{Buffer, Isa, Lanes, Side, Stream, relative_distance};

use super::{Queue, positive_part};

pub(super) struct Block<'a> {
    queue: &'a Queue,
    isa: Isa,
    width: usize,
    /// For each side, how long until each server is free: a row of lanes a server, the soonest first.
    work: [Buffer; 2],
    interarrivals: Buffer,
    services: Buffer,
}

impl<'a> Block<'a> {
    pub(super) fn new(queue: &'a Queue, width: usize, isa: Isa) -> Self {
        let work = [(); 2].map(|()| Buffer::filled(queue.servers * width, 0.0));
        Self {
            queue,
            isa,
            width,
            work,
            interarrivals: Buffer::default(),
            services: Buffer::default(),
        }
    }
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.work[side as usize].fill(0.0);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.queue.service.fill(stream, self.services.set_len(steps * self.width));
        self.queue.arrivals.fill(stream, self.interarrivals.set_len(steps * self.width));
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, waits: Option<&mut [f64]>) {
        let (work, width) = (&mut *self.work[side as usize], self.width);
        let span = steps.start * width..steps.end * width;
        let (services, interarrivals) = (&self.services[span.clone()], &self.interarrivals[span]);
        self.isa.run(
            #[inline(always)]
            move || serve(work, width, services, interarrivals, waits),
        );
    }

    fn compare(&self, equal: &mut [bool]) {
        let [leaders, followers] = &self.work;
        equal.fill(true);
        self.isa.run(
            #[inline(always)]
            move || {
                for (a, b) in leaders.chunks(self.width).zip(followers.chunks(self.width)) {
                    for (equal, (a, b)) in equal.iter_mut().zip(a.iter().zip(b)) {
                        *equal &= a == b;
                    }
                }
            },
        );
    }

    fn distance(&self, lane: usize) -> f64 {
        let [a, b] =
            self.work.each_ref().map(|work| work[lane..].iter().step_by(self.width).copied());
        relative_distance(a.zip(b))
    }

    fn retain(&mut self, keep: &[bool]) {
        self.work.iter_mut().for_each(|work| work.retain_lanes(keep));
        self.width = self.work[0].len() / self.queue.servers;
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        let busiest = &self.work[side as usize][(self.queue.servers - 1) * self.width..];
        let finite = self.isa.run(
            #[inline(always)]
            || busiest.iter().fold(true, |all, work| all & work.is_finite()),
        );
        (!finite).then(|| "the wait".to_owned())
    }
}

#[inline(always)]
fn serve(
    work: &mut [f64],
    width: usize,
    services: &[f64],
    interarrivals: &[f64],
    mut waits: Option<&mut [f64]>,
) {
    const VECTOR: usize = 8;
    for (step, (services, interarrivals)) in
        services.chunks(width).zip(interarrivals.chunks(width)).enumerate()
    {
        if let Some(waits) = &mut waits {
            waits[step * width..][..width].copy_from_slice(&work[..width]);
        }
        let whole = width - width % VECTOR;
        for lane in (0..whole).step_by(VECTOR) {
            arrive::<VECTOR>(&mut work[lane..], width, &services[lane..], &interarrivals[lane..]);
        }
        for lane in whole..width {
            arrive::<1>(&mut work[lane..], width, &services[lane..], &interarrivals[lane..]);
        }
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
