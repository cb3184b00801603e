//! One station with a schedule, as a recursion on vector lanes.
//!
//! It keeps the latest departures in falling order, d₁ ≥ d₂ ≥ …. With s servers on duty, one is free from d_s on. So a
//! customer starts at the latest of its arrival, the start before its own, the interval's beginning and d_s, in the first
//! interval where that falls inside. What becomes of it is therefore known as it arrives.

use std::array::from_fn;

use ubta_core::{Buffer, Stream, relative_distance};

use super::block::Engine;
use super::clock::{Arrived, Clockwork, Piece};
use super::regressors::{Noise, Served};
use super::tally::Sink;
use super::{GROUP, Row, Scheduled};
use crate::network::arrivals::LONGEST;
use crate::network::journey::{Fate, Journey, Quantity, Visit};
use crate::queue::Line;

/// Past so many intervals, a time no longer tells them apart.
const FARTHEST: f64 = 1e15;

/// One group of lanes.
#[derive(Clone)]
struct Desk {
    /// A row for each of the most servers. One before the last start may stand for any such time.
    departures: Buffer,
    last_start: Row,
    /// Those who wait, those of them who will be served, and those who will be or are. Each is kept only if it is needed.
    lines: [Line; 3],
}

pub(super) struct Recursion<'a> {
    process: &'a Scheduled<'a>,
    clock: Clockwork<'a>,
    desks: Vec<Desk>,
    /// The time of the last step's end.
    now: f64,
    /// Whether it counts those who wait, and the busy servers.
    counts: [bool; 2],
    services: Buffer,
    patiences: Buffer,
    /// A run of rows for each field of the piece's customers.
    fields: Buffer,
    is_finite: bool,
}

/// The fields, in their order. The last two are written only if they are counted.
const FIELDS: [Quantity; 6] = [
    Quantity::Wait,
    Quantity::Service,
    Quantity::Abandoned,
    Quantity::Blocked,
    Quantity::Busy,
    Quantity::Waiting,
];

#[inline(always)]
fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn flag(holds: bool) -> f64 {
    if holds { 1.0 } else { 0.0 }
}

impl Desk {
    fn new(servers: usize) -> Self {
        let lines = [(); 3].map(|()| Line::new(GROUP));
        Self { departures: Buffer::filled(servers * GROUP, 0.0), last_start: [0.0; GROUP], lines }
    }

    #[inline(always)]
    fn rows(&self) -> &[Row] {
        self.departures.as_chunks().0
    }

    /// The first moment from `start` on at which a lane can begin a service, and the servers who are then on duty. It
    /// looks no further once the customer would have given up.
    #[inline(never)]
    fn next_chance(
        &self,
        lane: usize,
        clock: Clockwork,
        mut start: f64,
        (arrival, patience): (f64, f64),
    ) -> (f64, usize) {
        let (servers, most) = (&clock.cycle.staffing[0].servers, self.rows().len());
        let last = if clock.cycle.schedule.closes { servers.len() as i64 - 1 } else { i64::MAX };
        start = start.max(self.rows()[most - 1][lane]);
        let mut interval = clock.interval_at(start).min(last);
        while start - arrival <= patience && start < FARTHEST * clock.interval {
            let (count, end) = (servers[clock.place(interval)], clock.beginning(interval + 1));
            let own = count.checked_sub(1).map_or(end, |row| start.max(self.rows()[row][lane]));
            if own < end || interval == last {
                return (own, count);
            }
            (start, interval) = (end, interval + 1);
        }
        (start, most)
    }

    /// Sorts each lane's new departure into the first so many rows, whose earliest it displaces.
    #[inline(always)]
    fn insert(&mut self, new: Row, rows: usize) {
        let mut before = new;
        for row in &mut self.departures.as_chunks_mut::<GROUP>().0[..rows] {
            let old = *row;
            *row = from_fn(|lane| later(before[lane], old[lane]));
            before = from_fn(|lane| if old[lane] < new[lane] { old[lane] } else { new[lane] });
        }
    }

    /// Customers with these times join the lines that are kept, and the clock moves on by the gaps.
    #[inline(always)]
    fn join(&mut self, [counts_waiting, counts_busy]: [bool; 2], mut times: [Row; 3], gaps: &Row) {
        let kept = [counts_waiting, counts_busy, counts_busy];
        for ((line, times), _) in
            self.lines.iter_mut().zip(&mut times).zip(kept).filter(|own| own.1)
        {
            line.step(times, gaps);
        }
    }
}

impl Recursion<'_> {
    /// Draws the service times and any patience of so many rows of customers, in the clock's units.
    fn draw(&mut self, rows: usize, scale: f64, [services, patiences]: &mut [Stream; 2]) {
        let (layout, len, counting) =
            (&self.process.model().layout, rows * GROUP, self.clock.counting);
        layout.service(&layout.groups[0], 0).fill(services, self.services.set_len(len));
        match &layout.stations[0].patience {
            Some(law) => law.fill(patiences, self.patiences.set_len(len)),
            None => self.patiences.set_len(len).fill(f64::INFINITY),
        }
        let (times, limits) = (&mut *self.services, &mut *self.patiences);
        self.is_finite &= services.isa().run(
            #[inline(always)]
            move || {
                times.iter_mut().for_each(|time| *time *= scale);
                if let Some(counting) = counting {
                    times.iter_mut().for_each(|time| *time = counting.ticks(*time));
                    limits.iter_mut().for_each(|time| *time = counting.ticks(*time));
                }
                times.iter().fold(true, |all, &time| all & (time < LONGEST))
            },
        );
    }

    /// Decides what becomes of each customer, and writes its fields.
    #[inline(always)]
    fn recur(&mut self, arrived: &Arrived, mut noise: Option<&mut Noise>) {
        let (Arrived { group, piece, times, .. }, clock, counts) =
            (*arrived, self.clock, self.counts);
        let (desk, rows, has_lines) =
            (&mut self.desks[group], times.len() - 1, counts != [false; 2]);
        let room = self.process.model().layout.stations[0]
            .waiting_room
            .map_or(f64::INFINITY, |own| own as f64);
        let servers = clock.cycle.staffing[0].servers[piece.interval];
        let never_ends =
            clock.cycle.schedule.closes && piece.interval + 1 == clock.cycle.intervals();
        let end =
            if never_ends { f64::INFINITY } else { clock.beginning(piece.interval as i64 + 1) };
        let [services, patiences] =
            [&self.services, &self.patiences].map(|own| own.as_chunks::<GROUP>().0);
        let fields = self.fields.set_len(FIELDS.len() * rows * GROUP).as_chunks_mut::<GROUP>().0;
        let mut sums = noise.as_deref_mut().map(|own| own.open(self.process, arrived));
        // With so many busy, the servers are nearly all taken.
        let crowded = servers.saturating_sub(1 + servers.isqrt());
        if has_lines {
            desk.join(counts, [[0.0; GROUP]; 3], &times[0].map(|time| time - piece.from));
        }

        for row in 0..rows {
            let (time, next, service, patience) =
                (times[row], times[row + 1], services[row], patiences[row]);
            let free = servers.checked_sub(1).map_or([end; GROUP], |last| desk.rows()[last]);
            let mut start: Row =
                from_fn(|lane| later(later(time[lane], desk.last_start[lane]), free[lane]));
            let mut depth = servers;
            let overruns =
                |start: &Row, lane: usize| (time[lane] < piece.to) & (start[lane] >= end);
            if (0..GROUP).fold(false, |any, lane| any | overruns(&start, lane)) {
                let mut found = start;
                for lane in (0..GROUP).filter(|&lane| overruns(&start, lane)) {
                    let first = end.max(desk.last_start[lane]);
                    let (own, count) =
                        desk.next_chance(lane, clock, first, (time[lane], patience[lane]));
                    (found[lane], depth) = (own, depth.max(count));
                }
                start = found;
            }

            let waiting: Row = if counts[0] {
                from_fn(|lane| desk.lines[0].counts[..GROUP][lane])
            } else {
                [0.0; GROUP]
            };
            let [mut wait, mut given, mut abandoned, mut blocked, mut served, mut departure] =
                [[0.0; GROUP]; 6];
            for lane in 0..GROUP {
                let (offered, is_there) = (start[lane] - time[lane], time[lane] < piece.to);
                let is_blocked = (offered > 0.0) & (waiting[lane] >= room);
                let (is_late, stays) = (offered > patience[lane], is_there & !is_blocked);
                let is_served = stays & !is_late;
                wait[lane] = if !stays {
                    0.0
                } else if is_late {
                    patience[lane]
                } else {
                    offered
                };
                given[lane] = if is_served { service[lane] } else { 0.0 };
                (abandoned[lane], blocked[lane], served[lane]) =
                    (flag(stays & is_late), flag(is_blocked), flag(is_served));
                departure[lane] = if is_served { start[lane] + service[lane] } else { 0.0 };
                desk.last_start[lane] = if is_served { start[lane] } else { desk.last_start[lane] };
            }
            for (field, values) in [wait, given, abandoned, blocked].into_iter().enumerate() {
                fields[field * rows + row] = values;
            }
            if let Some(sums) = &mut sums {
                let crowd = from_fn(|lane| flag(desk.rows()[crowded][lane] > time[lane]));
                sums.add(&Served {
                    time,
                    next,
                    start,
                    wait,
                    service,
                    patience,
                    served,
                    abandoned,
                    crowd,
                });
            }
            desk.insert(departure, depth);
            if has_lines {
                let [_, unstarted, present] = desk.lines.each_ref().map(|line| &line.counts);
                fields[4 * rows + row] = from_fn(|lane| present[lane] - unstarted[lane]);
                fields[5 * rows + row] = waiting;
                let stays = [
                    wait,
                    from_fn(|lane| served[lane] * wait[lane]),
                    from_fn(|lane| served[lane] * wait[lane] + given[lane]),
                ];
                desk.join(counts, stays, &from_fn(|lane| next[lane] - time[lane]));
            }
        }
        if let Some((noise, sums)) = noise.zip(sums) {
            noise.close(sums);
        }
    }

    /// Adds those customers to the outputs.
    fn report(&self, Arrived { piece, times, .. }: &Arrived, sink: &mut Sink) {
        let (times, per_unit) = (&times[..times.len() - 1], self.process.model().per_unit());
        let len = times.len() * GROUP;
        let field = |index: usize| &self.fields[index * len..][..len];
        if let Some(readings) = &self.process.readings {
            sink.add_rows((piece.interval, piece.to), times, readings, |quantity, column| {
                // Each customer makes one visit, and is of the one class that there can be.
                match FIELDS.iter().position(|&own| own == quantity) {
                    Some(index) => column.copy_from_slice(field(index)),
                    None => column.fill(1.0),
                }
                if per_unit != 1.0 && matches!(quantity, Quantity::Wait | Quantity::Service) {
                    column.iter_mut().for_each(|time| *time /= per_unit);
                }
            });
        }
        if self.process.readings.is_some() && !sink.has_time_averages() {
            return;
        }
        let [waits, services, abandoned, blocked] = from_fn(field);
        for (at, &time) in times.as_flattened().iter().enumerate().filter(|own| *own.1 < piece.to) {
            let (wait, service) = (waits[at], services[at]);
            sink.add_visit(at % GROUP, 0, [time, wait, service]);
            if self.process.readings.is_none() {
                let fate = match (abandoned[at] > 0.0, blocked[at] > 0.0) {
                    (true, _) => Fate::Abandoned,
                    (_, true) => Fate::Blocked,
                    _ => Fate::Served,
                };
                let visits =
                    [Visit { wait, service, patience: self.patiences[at], ..Visit::default() }];
                let journey = Journey { entered: time, ..Journey::of(&visits, fate, 0, per_unit) };
                sink.add_journey(at % GROUP, piece.interval, &journey);
            }
        }
    }
}

impl<'a> Engine<'a> for Recursion<'a> {
    const HAS_REGRESSORS: bool = true;

    fn new(process: &'a Scheduled<'a>, width: usize) -> Self {
        let station = &process.model().layout.stations[0];
        let reads = |quantity| process.measured.found.iter().any(|own| own.0 == quantity);
        let counts =
            [reads(Quantity::Waiting) || station.waiting_room > Some(0), reads(Quantity::Busy)];
        let (desks, (services, patiences, fields)) =
            (vec![Desk::new(station.servers); width.div_ceil(GROUP)], Default::default());
        Self {
            process,
            clock: process.clockwork(),
            desks,
            now: 0.0,
            counts,
            services,
            patiences,
            fields,
            is_finite: true,
        }
    }

    fn restart(&mut self) {
        self.desks.iter_mut().for_each(|desk| *desk = Desk::new(desk.rows().len()));
        self.now = 0.0;
    }

    fn serve(
        &mut self,
        arrived: &Arrived,
        streams: &mut [Stream; 2],
        sink: Option<&mut Sink>,
        noise: Option<&mut Noise>,
    ) {
        self.draw(
            arrived.times.len() - 1,
            self.clock.cycle.staffing[0].scales[arrived.piece.interval],
            streams,
        );
        streams[0].isa().run(
            #[inline(always)]
            || self.recur(arrived, noise),
        );
        if let Some(sink) = sink {
            self.report(arrived, sink);
        }
    }

    /// Times that no longer matter become the last start, so that copies with the same future are equal.
    fn end_step(
        &mut self,
        (group, _): (usize, [bool; GROUP]),
        now: f64,
        ends_cycle: bool,
        _: Option<&mut Sink>,
    ) {
        let (desk, shift) = (&mut self.desks[group], if ends_cycle { now } else { 0.0 });
        self.now = now - shift;
        if ends_cycle && self.clock.cycle.schedule.closes {
            *desk = Desk::new(desk.rows().len());
            return;
        }
        let first = desk.last_start.map(|own| later(own, now));
        for row in desk.departures.as_chunks_mut().0.iter_mut().chain([&mut desk.last_start]) {
            *row = from_fn(|lane| later(row[lane], first[lane]) - shift);
        }
    }

    /// The work that is left, and the time until the last customer starts.
    fn features(&self, group: usize, piece: &Piece) -> [Row; 2] {
        let (departures, last_start) = (self.desks[group].rows(), &self.desks[group].last_start);
        let servers = self.clock.cycle.staffing[0].servers[piece.interval] as f64;
        let wait = last_start.map(|start| start - piece.from);
        let add =
            |sums: Row, row: &Row| from_fn(|lane| sums[lane] + (row[lane] - last_start[lane]));
        [departures.iter().fold(wait.map(|own| servers * own), add), wait]
    }

    fn equal(&self, other: &Self, group: usize) -> [bool; GROUP] {
        let (a, b, mut equal) = (&self.desks[group], &other.desks[group], [true; GROUP]);
        for (a, b) in a.rows().iter().zip(b.rows().iter()).chain([(&a.last_start, &b.last_start)]) {
            equal = from_fn(|lane| equal[lane] & (a[lane] == b[lane]));
        }
        a.lines.iter().zip(&b.lines).for_each(|(a, b)| a.compare(b, &mut equal));
        equal
    }

    fn distance(&self, other: &Self, lane: usize) -> f64 {
        let [a, b] = [self, other].map(|own| {
            own.desks[lane / GROUP].rows().iter().map(|row| row[lane % GROUP] - own.now)
        });
        relative_distance(a.zip(b))
    }

    /// Its memory does not grow with them, so they count only where they may show that it is unstable.
    fn waiting(&self, lane: usize) -> usize {
        let (model, wait) =
            (self.process.model(), self.desks[lane / GROUP].last_start[lane % GROUP] - self.now);
        let arrivals = wait / self.clock.end() * self.clock.cycle.schedule.expected();
        if model.traffic.unproven_stability.is_some() { arrivals as usize } else { 0 }
    }

    fn is_finite(&self) -> bool {
        self.is_finite
    }
}
