//! Kiefer and Wolfowitz's recursion, on the work that each server has left.
//!
//! A customer who gives up or is blocked brings no work. That is known on arrival, since the wait on offer is the least
//! work that any server has.

use std::ops::Range;

use ubta_core::{
    Buffer, Cloning, Edition, Isa, LaneCopy, Lanes, Process, RegressorLayout, Regressors, Side,
    Stream, relative_distance,
};

use super::line::Line;
use super::regressors::{OF_WORK, Steps};
use super::servers::{MANY, Servers, Sorted, Trees};
use super::{Field, Queue};
use crate::Cursors;

pub(super) struct Block<'a> {
    queue: &'a Queue,
    isa: Isa,
    width: usize,
    servers: [Servers; 2],
    /// Where they are trees, each lane's time at the first of the steps last drawn.
    clocks: Vec<f64>,
    /// They stay empty unless the queue needs them.
    lines: [Line; 2],
    interarrivals: Buffer,
    services: Buffer,
    patiences: Buffer,
    /// Where each of those that comes in blocks has got to in its data.
    cursors: [Cursors; 3],
    /// The same three in ticks, if the queue counts in those. So do its servers and its line then.
    ticks: [Buffer; 3],
    /// For each step, whether its customer was served.
    served: Buffer,
    /// And how long the queue then stayed full.
    full: Buffer,
    /// One step's customers: a row of lanes for each of the first four fields, and one of endless patience.
    rows: Buffer,
}

impl<'a> Block<'a> {
    pub(super) fn new(queue: &'a Queue, width: usize, isa: Isa) -> Self {
        let (interarrivals, services, patiences, cursors, ticks, served, full) = Default::default();
        Self {
            queue,
            isa,
            width,
            servers: [(); 2].map(|()| Servers::Sorted(Sorted::new(queue.servers, width))),
            clocks: Vec::new(),
            lines: [(); 2].map(|()| Line::new(width)),
            interarrivals,
            services,
            patiences,
            cursors,
            ticks,
            served,
            full,
            rows: Buffer::filled(5 * width, f64::INFINITY),
        }
    }
}

impl Regressors for Block<'_> {
    fn layout(&mut self) -> RegressorLayout {
        self.queue.source().layout(self.queue.outputs())
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        let (work, line) = (&self.servers[side as usize], &self.lines[side as usize]);
        write_features(work, line, (features, self.width), self.queue);
        self.queue.in_units(&mut features[..OF_WORK * self.width]);
    }

    /// `values` and `regressors` are filled unless they are empty.
    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        let (queue, width, len) = (self.queue, self.width, steps.len() * self.width);
        let (work, line) = (&mut self.servers[side as usize], &mut self.lines[side as usize]);
        if let (Servers::Trees(trees), 0) = (&mut *work, steps.start) {
            trees.set_clocks(&self.clocks);
        }
        let span = steps.start * width..steps.end * width;
        let drawn = [&self.interarrivals, &self.services, &self.patiences];
        let counted = if queue.counting.is_some() { self.ticks.each_ref() } else { drawn };
        let [drawn, [interarrivals, services, patiences]] =
            [drawn, counted].map(|all| all.map(|own| own.get(span.clone()).unwrap_or_default()));
        let (records, is_plain) =
            (!regressors.is_empty(), !queue.is_limited() && queue.last == Field::Wait);
        let (features, noise) =
            regressors.split_at_mut(if records { queue.features() * len } else { 0 });
        let served = self.served.set_len(if records && queue.is_limited() { len } else { 0 });
        let full = self.full.set_len(if records && queue.foresees_blocking() { len } else { 0 });
        let (rows, endless) = self.rows[..5 * width].split_at_mut(4 * width);
        self.isa.run(
            #[inline(always)]
            move || {
                for start in (0..len).step_by(width.max(1)) {
                    let lanes = start..start + width;
                    if records {
                        write_features(work, line, (&mut features[start..], len), queue);
                    }
                    let (services, gaps) =
                        (&services[lanes.clone()], &interarrivals[lanes.clone()]);
                    if is_plain {
                        if let Some(waits) = values.get_mut(lanes) {
                            waits.copy_from_slice(work.offered());
                        }
                        work.serve(services, gaps, &mut []);
                        continue;
                    }
                    let patiences = patiences.get(lanes.clone()).unwrap_or(endless);
                    admit(queue, (work.offered(), &line.counts), (services, patiences), rows);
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
                    let mut full = full.get_mut(lanes).unwrap_or_default();
                    if let Some(places @ 1..) = queue.waiting_room.filter(|_| !full.is_empty()) {
                        line.time_full(places, waits, std::mem::take(&mut full));
                    }
                    if queue.has_line() {
                        line.step(waits, gaps);
                    }
                    work.serve(&rest[..width], gaps, full);
                }
                let times = values.len().min((Field::Service as usize + 1) * len);
                queue.in_units(&mut values[..times]);
                if records {
                    queue.in_units(&mut features[..OF_WORK * len]);
                    queue.in_units(full);
                    let (offered, [interarrivals, services, patiences]) =
                        (&features[len..][..len], drawn);
                    queue.write_noise(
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
        self.servers[side as usize].restart();
        self.lines[side as usize] = Line::new(self.width);
        if side == Side::Leader {
            self.cursors.iter_mut().for_each(Cursors::restart);
        }
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        // The stream brings the edition, since any wrapper passes that on. Nothing moves before the first draw.
        let Queue { servers, service, counting, .. } = self.queue;
        let unit = service.mean() * counting.map_or(1.0, |own| own.per_unit);
        let is_sorted = matches!(self.servers[0], Servers::Sorted(_));
        if is_sorted && stream.edition() >= Edition::Second && *servers >= MANY {
            self.servers = [(); 2].map(|()| Servers::Trees(Trees::new(*servers, unit, self.width)));
        }
        if let [Servers::Trees(leader), Servers::Trees(follower)] = &mut self.servers {
            leader.turn_over(follower, &mut self.clocks);
        }
        let times = [service, &self.queue.arrivals].into_iter().chain(&self.queue.patience);
        let buffers = [&mut self.services, &mut self.interarrivals, &mut self.patiences];
        for ((times, buffer), cursors) in times.zip(buffers).zip(&mut self.cursors) {
            times.fill_lanes(stream, buffer.set_len(steps * self.width), self.width, cursors);
        }
        if let &Some(counting) = counting {
            for (ticks, times) in
                self.ticks.iter_mut().zip([&self.interarrivals, &self.services, &self.patiences])
            {
                let pairs = ticks.set_len(times.len()).iter_mut().zip(times.iter());
                self.isa.run(
                    #[inline(always)]
                    move || {
                        for (ticks, &time) in pairs {
                            *ticks = counting.ticks(time);
                        }
                    },
                );
            }
        }
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.advance_recording(side, steps, values.unwrap_or_default(), &mut []);
    }

    fn compare(&self, equal: &mut [bool]) {
        equal.fill(true);
        if self.queue.has_line() {
            self.lines[0].compare(&self.lines[1], equal);
        }
        self.servers[0].compare(&self.servers[1], equal, self.isa);
    }

    fn distance(&self, lane: usize) -> f64 {
        let [a, b] = self.servers.each_ref().map(|servers| servers.work(lane));
        relative_distance(a.into_iter().zip(b))
    }

    fn retain(&mut self, keep: &[bool]) {
        self.servers.iter_mut().for_each(|servers| servers.retain(keep));
        self.lines.iter_mut().for_each(|line| line.retain(keep));
        self.cursors.iter_mut().for_each(|cursors| cursors.retain(keep));
        self.width = keep.iter().filter(|&&keep| keep).count();
        self.rows.fill(f64::INFINITY);
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        (!self.servers[side as usize].are_finite(self.isa)).then(|| "the wait".to_owned())
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        (!self.queue.has_memory()).then_some(self)
    }

    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        Some(self)
    }
}

impl Cloning for Block<'_> {
    fn copy_lanes(&mut self, side: Side, copies: &[LaneCopy]) {
        self.servers[side as usize].copy_lanes(copies);
        self.lines[side as usize].copy_lanes(copies);
        if side == Side::Leader {
            self.cursors.iter_mut().for_each(|cursors| cursors.copy_lanes(copies));
        }
    }

    /// The customer has the mean service time, and neither gives up nor is blocked.
    fn preview(&mut self, side: Side, values: &mut [f64]) {
        let (queue, width) = (self.queue, self.width);
        let (work, line) = (&self.servers[side as usize], &self.lines[side as usize]);
        let rows = &mut self.rows[..4 * width];
        self.isa.run(
            #[inline(always)]
            move || {
                rows[..width].copy_from_slice(work.offered());
                queue.in_units(&mut rows[..width]);
                rows[width..][..width].fill(queue.service.mean());
                rows[2 * width..].fill(0.0);
                record(queue, (work, line), rows, (values, width));
            },
        );
    }
}

impl Queue {
    /// Turns any ticks back into times.
    #[inline(always)]
    fn in_units(&self, times: &mut [f64]) {
        if let Some(counting) = self.counting {
            times.iter_mut().for_each(|time| *time /= counting.per_unit);
        }
    }
}

/// Writes a row of lanes at the start of each feature's column, which is `len` long.
#[inline(always)]
fn write_features(work: &Servers, line: &Line, (columns, len): (&mut [f64], usize), queue: &Queue) {
    let width = line.counts.len();
    work.write_features(columns, len);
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
    (work, line): (&Servers, &Line),
    rows: &[f64],
    (columns, len): (&mut [f64], usize),
) {
    let width = line.counts.len();
    for (field, row) in rows.chunks_exact(width).enumerate().take(queue.last as usize + 1) {
        columns[field * len..][..width].copy_from_slice(row);
    }
    if queue.last >= Field::Busy {
        work.count_busy(&mut columns[Field::Busy as usize * len..][..width]);
    }
    if queue.last == Field::Waiting {
        columns[Field::Waiting as usize * len..][..width].copy_from_slice(&line.counts);
    }
}
