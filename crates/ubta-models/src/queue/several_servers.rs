//! Kiefer and Wolfowitz's recursion, on the work that each server has left.

use std::ops::Range;
use std::sync::Arc;

use ubta_core::{Buffer, Isa, Lanes, Side, Source, Stream, relative_distance};

use super::{Queue, positive_part};
use crate::noise;

/// The total work, the wait, and the work of the less busy half of the servers. A long job holds up one server
/// only, so the total overrates it.
const FEATURES: usize = 3;

/// What a queue shows: those features, and then the net work that a step adds, the service and the interarrival time.
pub(super) fn source(queue: &Queue) -> Source {
    let (service, arrivals, servers) = (&queue.service, &queue.arrivals, queue.servers as f64);
    let net = noise::net_work(service.clone(), arrivals.clone(), servers);
    Source {
        features: FEATURES,
        noise: vec![net, Arc::new(service.clone()), Arc::new(arrivals.clone())],
        step_time: 3.0 + servers / 8.0,
        showing_time: 0.3 + servers / 24.0,
    }
}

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

    fn advance(&mut self, side: Side, steps: Range<usize>, mut waits: Option<&mut [f64]>) {
        let (work, width) = (&mut *self.work[side as usize], self.width);
        let span = steps.start * width..steps.end * width;
        let (services, interarrivals) = (&self.services[span.clone()], &self.interarrivals[span]);
        self.isa.run(
            #[inline(always)]
            move || {
                serve(
                    work,
                    width,
                    (services, interarrivals),
                    #[inline(always)]
                    |work, start| {
                        if let Some(waits) = &mut waits {
                            waits[start..][..width].copy_from_slice(&work[..width]);
                        }
                    },
                );
            },
        );
    }

    fn advance_showing(
        &mut self,
        side: Side,
        steps: Range<usize>,
        waits: &mut [f64],
        signals: &mut [f64],
    ) {
        let (work, width, queue) = (&mut *self.work[side as usize], self.width, self.queue);
        let span = steps.start * width..steps.end * width;
        let (services, interarrivals) = (&self.services[span.clone()], &self.interarrivals[span]);
        let (len, servers) = (services.len(), queue.servers as f64);
        let mean = queue.service.mean() - servers * queue.arrivals.mean();
        let (features, noise) = signals.split_at_mut(FEATURES * len);
        self.isa.run(
            #[inline(always)]
            move || {
                serve(
                    work,
                    width,
                    (services, interarrivals),
                    #[inline(always)]
                    |work, start| sum_up(work, width, (&mut features[start..], len)),
                );
                waits[..len].copy_from_slice(&features[len..][..len]);
                for (net, (service, gap)) in
                    noise.iter_mut().zip(services.iter().zip(interarrivals))
                {
                    *net = service - servers * gap - mean;
                }
                noise[len..][..len].copy_from_slice(services);
                noise[2 * len..][..len].copy_from_slice(interarrivals);
            },
        );
    }

    fn features(&self, side: Side, features: &mut [f64]) {
        sum_up(&self.work[side as usize], self.width, (features, self.width));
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

/// Writes a row of lanes at the start of each feature's column, which is `len` long.
#[inline(always)]
fn sum_up(work: &[f64], width: usize, (columns, len): (&mut [f64], usize)) {
    let whole = width - width % 16;
    for lane in (0..whole).step_by(16) {
        sum_up_lanes::<16>(&work[lane..], width, (&mut columns[lane..], len));
    }
    for lane in whole..width {
        sum_up_lanes::<1>(&work[lane..], width, (&mut columns[lane..], len));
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

/// Before each step, `see` gets the work and the place of that step's row of lanes.
#[inline(always)]
fn serve(
    work: &mut [f64],
    width: usize,
    (services, interarrivals): (&[f64], &[f64]),
    mut see: impl FnMut(&[f64], usize),
) {
    const VECTOR: usize = 8;
    for (step, (services, interarrivals)) in
        services.chunks(width).zip(interarrivals.chunks(width)).enumerate()
    {
        see(work, step * width);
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
