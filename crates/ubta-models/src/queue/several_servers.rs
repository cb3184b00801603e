//! Kiefer and Wolfowitz's recursion, on the work that each server has left.
//!
//! A customer who gives up or is blocked brings no work. That is known on arrival, since the wait on offer is the least
//! work that any server has.

use std::ops::Range;

use ubta_core::{Buffer, Isa, Lanes, Side, Stream, relative_distance};

use super::line::Line;
use super::signals::{OF_WORK, Steps, sum_up};
use super::{Field, Queue, positive_part};

pub(super) struct Block<'a> {
    queue: &'a Queue,
    isa: Isa,
    width: usize,
    /// For each side, how long until each server is free: a row of lanes a server, the soonest first.
    work: [Buffer; 2],
    /// They stay empty unless the queue needs them.
    lines: [Line; 2],
    interarrivals: Buffer,
    services: Buffer,
    patiences: Buffer,
    /// For each step, whether its customer was served.
    served: Buffer,
    /// And how long the queue then stayed full.
    full: Buffer,
    /// One step's customers: a row of lanes for each of the first four fields, and one of endless patience.
    rows: Buffer,
}

impl<'a> Block<'a> {
    pub(super) fn new(queue: &'a Queue, width: usize, isa: Isa) -> Self {
        let (interarrivals, services, patiences, served, full) = Default::default();
        Self {
            queue,
            isa,
            width,
            work: [(); 2].map(|()| Buffer::filled(queue.servers * width, 0.0)),
            lines: [(); 2].map(|()| Line::new(width)),
            interarrivals,
            services,
            patiences,
            served,
            full,
            rows: Buffer::filled(5 * width, f64::INFINITY),
        }
    }

    /// Moves one side through these steps. `values` and `signals` are filled unless they are empty.
    fn walk(&mut self, side: Side, steps: Range<usize>, values: &mut [f64], signals: &mut [f64]) {
        let (queue, width, len) = (self.queue, self.width, steps.len() * self.width);
        let (work, line) = (&mut *self.work[side as usize], &mut self.lines[side as usize]);
        let span = steps.start * width..steps.end * width;
        let (services, interarrivals) =
            (&self.services[span.clone()], &self.interarrivals[span.clone()]);
        let patiences = self.patiences.get(span).unwrap_or_default();
        let (shows, is_plain) =
            (!signals.is_empty(), !queue.is_limited() && queue.last == Field::Wait);
        let (features, noise) =
            signals.split_at_mut(if shows { queue.features() * len } else { 0 });
        let served = self.served.set_len(if shows && queue.is_limited() { len } else { 0 });
        let full = self.full.set_len(if shows && queue.foresees_blocking() { len } else { 0 });
        let (rows, endless) = self.rows[..5 * width].split_at_mut(4 * width);
        self.isa.run(
            #[inline(always)]
            move || {
                for start in (0..len).step_by(width.max(1)) {
                    let lanes = start..start + width;
                    if shows {
                        show(work, line, (&mut features[start..], len), queue);
                    }
                    let (services, gaps) =
                        (&services[lanes.clone()], &interarrivals[lanes.clone()]);
                    if is_plain {
                        if let Some(waits) = values.get_mut(lanes) {
                            waits.copy_from_slice(&work[..width]);
                        }
                        serve(work, services, gaps);
                        continue;
                    }
                    let patiences = patiences.get(lanes.clone()).unwrap_or(endless);
                    admit(queue, (&work[..width], &line.counts), (services, patiences), rows);
                    if !values.is_empty() {
                        record(queue, (work, line), rows, (&mut values[start..], len));
                    }
                    let (waits, rest) = rows.split_at_mut(width);
                    let left = rest[width..].iter().zip(&rest[2 * width..]);
                    for (served, (abandoned, blocked)) in
                        served.get_mut(lanes.clone()).unwrap_or_default().iter_mut().zip(left)
                    {
                        *served = 1.0 - abandoned - blocked;
                    }
                    match (full.get_mut(lanes), queue.waiting_room) {
                        (Some(full), Some(0)) => time_all_busy(work, &rest[..width], full),
                        (Some(full), Some(places)) => line.time_full(places, waits, full),
                        _ => {}
                    }
                    if queue.has_line() {
                        line.step(waits, gaps);
                    }
                    serve(work, &rest[..width], gaps);
                }
                if shows {
                    let offered = &features[len..][..len];
                    queue.show_noise(
                        &Steps { offered, services, interarrivals, patiences, served, full },
                        noise,
                    );
                }
            },
        );
    }
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.work[side as usize].fill(0.0);
        self.lines[side as usize] = Line::new(self.width);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.queue.service.fill(stream, self.services.set_len(steps * self.width));
        self.queue.arrivals.fill(stream, self.interarrivals.set_len(steps * self.width));
        if let Some(patience) = &self.queue.patience {
            patience.fill(stream, self.patiences.set_len(steps * self.width));
        }
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.walk(side, steps, values.unwrap_or_default(), &mut []);
    }

    fn advance_showing(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        signals: &mut [f64],
    ) {
        self.walk(side, steps, values, signals);
    }

    fn features(&self, side: Side, features: &mut [f64]) {
        let (work, line) = (&self.work[side as usize], &self.lines[side as usize]);
        show(work, line, (features, self.width), self.queue);
    }

    fn compare(&self, equal: &mut [bool]) {
        let [leaders, followers] = &self.work;
        equal.fill(true);
        if self.queue.has_line() {
            self.lines[0].compare(&self.lines[1], equal);
        }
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
        self.lines.iter_mut().for_each(|line| line.retain(keep));
        self.width = self.work[0].len() / self.queue.servers;
        self.rows.fill(f64::INFINITY);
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
fn show(work: &[f64], line: &Line, (columns, len): (&mut [f64], usize), queue: &Queue) {
    let width = line.counts.len();
    sum_up(work, width, (columns, len));
    if queue.features() > OF_WORK {
        columns[OF_WORK * len..][..width].copy_from_slice(&line.counts);
    }
}

/// Decides what becomes of one customer in each lane, and writes a row for each of its first four fields.
#[inline(always)]
fn admit(
    queue: &Queue,
    (offered, waiting): (&[f64], &[f64]),
    (services, patiences): (&[f64], &[f64]),
    rows: &mut [f64],
) {
    let (width, room) =
        (offered.len(), queue.waiting_room.map_or(f64::INFINITY, |room| room as f64));
    let (waiting, services, patiences) =
        (&waiting[..width], &services[..width], &patiences[..width]);
    let (waits, rest) = rows.split_at_mut(width);
    let (given, rest) = rest.split_at_mut(width);
    let (abandoned, rest) = rest.split_at_mut(width);
    let blocked = &mut rest[..width];
    for lane in 0..width {
        let is_blocked = (offered[lane] > 0.0) & (waiting[lane] >= room);
        let is_late = offered[lane] > patiences[lane];
        let wait = if is_late { patiences[lane] } else { offered[lane] };
        let service = services[lane];
        waits[lane] = if is_blocked { 0.0 } else { wait };
        given[lane] = if is_blocked | is_late { 0.0 } else { service };
        abandoned[lane] = if is_late & !is_blocked { 1.0 } else { 0.0 };
        blocked[lane] = if is_blocked { 1.0 } else { 0.0 };
    }
}

/// Writes a row of lanes at the start of each output's column, which is `len` long.
#[inline(always)]
fn record(
    queue: &Queue,
    (work, line): (&[f64], &Line),
    rows: &[f64],
    (columns, len): (&mut [f64], usize),
) {
    let width = line.counts.len();
    for (field, row) in rows.chunks_exact(width).enumerate().take(queue.last as usize + 1) {
        columns[field * len..][..width].copy_from_slice(row);
    }
    if queue.last >= Field::Busy {
        let busy = &mut columns[Field::Busy as usize * len..][..width];
        busy.fill(0.0);
        for row in work.chunks_exact(width) {
            busy.iter_mut()
                .zip(row)
                .for_each(|(busy, &work)| *busy += if work > 0.0 { 1.0 } else { 0.0 });
        }
    }
    if queue.last == Field::Waiting {
        columns[Field::Waiting as usize * len..][..width].copy_from_slice(&line.counts);
    }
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
