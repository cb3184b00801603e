//! Waits in a first-come, first-served queue.

use std::ops::Range;

use ubta_core::{Buffer, Isa, Lanes, Mapped, Output, Process, Side, Stream, relative_distance};

use crate::error::require;
use crate::{Distribution, Error, Result};

/// A queue with independent gaps and service times, and identical servers. It starts empty.
///
/// A step is one customer. The queue is a [`Process`] whose one output is that customer's wait, service
/// excluded. With one server this is Lindley's recursion, and with several Kiefer and Wolfowitz's.
///
/// ```
/// use ubta_models::{Distribution, Queue};
///
/// let queue = Queue::new(Distribution::exponential(3.6)?, Distribution::exponential(1.0)?, 4)?;
/// assert!((queue.load() - 0.9).abs() < 1e-12);
/// let wait_and_lateness = queue.measure(|&wait| (wait, wait > 1.0));
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Queue {
    arrivals: Distribution,
    service: Distribution,
    servers: usize,
}

impl Queue {
    /// The most servers that a queue may have. A step takes time in proportion to their number.
    pub const MAX_SERVERS: usize = 10_000;

    /// The queue with these times between arrivals and these service times.
    ///
    /// # Errors
    ///
    /// If a time can be negative, the mean gap is zero, the mean service time is infinite, the number of
    /// servers is out of range, or the load is 1 or more.
    pub fn new(arrivals: Distribution, service: Distribution, servers: usize) -> Result<Self> {
        let expected = format_args!("from 1 to {}", Self::MAX_SERVERS);
        require((1..=Self::MAX_SERVERS).contains(&servers), "servers", servers, expected)?;
        for (name, law) in [("arrivals", &arrivals), ("service", &service)] {
            let least = law.support().0;
            let found = format_args!("one that goes down to {least}");
            require(least >= 0.0, name, found, "a law of times, which cannot be negative")?;
        }
        require(arrivals.mean() > 0.0, "arrivals", "always 0", "a law with a positive mean")?;
        let found = "one with an infinite mean, so the load and the mean wait are infinite too";
        require(service.mean().is_finite(), "service", found, "a law with a finite mean")?;

        let queue = Self { arrivals, service, servers };
        // A load of exactly 1, typed in decimals, may fall short of it in binary.
        let load = queue.load() * (1.0 + 1e-12);
        if load >= 1.0 {
            let stable_servers = ((load * servers as f64) as u64).saturating_add(1);
            return Err(Error::Overloaded { load: queue.load(), stable_servers });
        }
        Ok(queue)
    }

    /// The share of the time that a server is busy.
    pub fn load(&self) -> f64 {
        self.service.mean() / (self.servers as f64 * self.arrivals.mean())
    }

    /// Pairs the queue with a function of the wait, whose long-run mean is wanted.
    pub fn measure<O: Output>(self, measure: impl Fn(&f64) -> O + Sync) -> impl Process {
        Mapped::new(self, measure)
    }
}

impl Process for Queue {
    fn outputs(&self) -> usize {
        1
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        Box::new(Block {
            queue: self,
            isa,
            width,
            work: [(); 2].map(|()| Buffer::filled(self.servers * width, 0.0)),
            gaps: Buffer::default(),
            services: Buffer::default(),
        })
    }

    fn step_cost(&self) -> u64 {
        1 + self.servers as u64 / 12
    }
}

struct Block<'a> {
    queue: &'a Queue,
    isa: Isa,
    width: usize,
    /// For each side, how long until each server is free: a row of lanes a server, the soonest first.
    work: [Buffer; 2],
    gaps: Buffer,
    services: Buffer,
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.work[side as usize].fill(0.0);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.queue.service.fill(stream, self.services.set_len(steps * self.width));
        self.queue.arrivals.fill(stream, self.gaps.set_len(steps * self.width));
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, waits: Option<&mut [f64]>) {
        let (work, width) = (&mut *self.work[side as usize], self.width);
        let span = steps.start * width..steps.end * width;
        let (services, gaps) = (&self.services[span.clone()], &self.gaps[span]);
        self.isa.run(
            #[inline(always)]
            move || match work {
                [wait] => one_lane(wait, services, gaps, waits),
                _ if work.len() == width => one_server(work, services, gaps, waits),
                _ => several_servers(work, width, services, gaps, waits),
            },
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

/// max(0, x), which keeps NaN.
#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}

#[inline(always)]
fn lindley(wait: f64, service: f64, gap: f64) -> f64 {
    positive_part(wait + (service - gap))
}

/// A lone lane keeps its state in a register.
#[inline(always)]
fn one_lane(state: &mut f64, services: &[f64], gaps: &[f64], mut waits: Option<&mut [f64]>) {
    let mut wait = *state;
    for (step, (&service, &gap)) in services.iter().zip(gaps).enumerate() {
        if let Some(waits) = &mut waits {
            waits[step] = wait;
        }
        wait = lindley(wait, service, gap);
    }
    *state = wait;
}

#[inline(always)]
fn one_server(work: &mut [f64], services: &[f64], gaps: &[f64], mut waits: Option<&mut [f64]>) {
    let width = work.len();
    for (step, (services, gaps)) in services.chunks(width).zip(gaps.chunks(width)).enumerate() {
        let lanes = work.iter_mut().zip(services.iter().zip(gaps));
        match &mut waits {
            Some(waits) => {
                for ((wait, (&service, &gap)), seen) in lanes.zip(&mut waits[step * width..]) {
                    *seen = *wait;
                    *wait = lindley(*wait, service, gap);
                }
            }
            None => lanes.for_each(|(wait, (&service, &gap))| *wait = lindley(*wait, service, gap)),
        }
    }
}

#[inline(always)]
fn several_servers(
    work: &mut [f64],
    width: usize,
    services: &[f64],
    gaps: &[f64],
    mut waits: Option<&mut [f64]>,
) {
    const VECTOR: usize = 8;
    for (step, (services, gaps)) in services.chunks(width).zip(gaps.chunks(width)).enumerate() {
        if let Some(waits) = &mut waits {
            waits[step * width..][..width].copy_from_slice(&work[..width]);
        }
        let whole = width - width % VECTOR;
        for lane in (0..whole).step_by(VECTOR) {
            arrive::<VECTOR>(&mut work[lane..], width, &services[lane..], &gaps[lane..]);
        }
        for lane in whole..width {
            arrive::<1>(&mut work[lane..], width, &services[lane..], &gaps[lane..]);
        }
    }
}

/// One customer in each of the first `N` lanes. The first free server takes the job, which minima and
/// maxima then sort into place with no branch, and the clock moves on to the next arrival.
#[inline(always)]
fn arrive<const N: usize>(work: &mut [f64], width: usize, services: &[f64], gaps: &[f64]) {
    let load = |row: &[f64]| -> [f64; N] { std::array::from_fn(|lane| row[..N][lane]) };
    let (services, gaps) = (load(services), load(gaps));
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
            slots[lane] = positive_part(if a < b { a } else { b } - gaps[lane]);
            carried[lane] = if b > a { b } else { a };
        }
        row += width;
    }
    for lane in 0..N {
        work[row..][..N][lane] = positive_part(carried[lane] - gaps[lane]);
    }
}
