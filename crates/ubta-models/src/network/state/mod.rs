//! One copy of a network, and the events that move it.

mod comparison;
mod lines;

use self::lines::Lines;
use super::agenda::{Agenda, Event};
use super::arrivals::{Arrival, Clock};
use super::journey::{Fate, Journey, Quantity, Reading, Visit};
use super::layout::Layout;
use crate::ticks::Ticks;

/// The slot of a customer, which the next one uses again.
#[derive(Clone, Default)]
struct Customer {
    /// It is empty where the slot is free.
    route: Vec<Visit>,
    found: Vec<f64>,
    /// The number of the visit that it is on.
    stage: usize,
    class: usize,
    serial: u32,
    is_served: bool,
    entered: f64,
    /// When it came to this station.
    joined: f64,
    /// When its service ends if it is being served, and otherwise when it gives up.
    due: f64,
    /// Its totals so far.
    wait: f64,
    service: f64,
}

#[derive(Clone, Default)]
struct Station {
    servers: u32,
    room: u32,
    /// Each of these two is for the first priority, and then for the others.
    busy: [u32; 2],
    /// In ticks: the service that is still to start here, plus the times at which the busy servers come free.
    work: [i64; 2],
}

#[inline(always)]
fn add(sum: &mut i64, ticks: i64) {
    *sum = sum.wrapping_add(ticks);
}

#[inline(always)]
fn take(sum: &mut i64, ticks: i64) {
    *sum = sum.wrapping_sub(ticks);
}

impl Visit {
    #[inline(always)]
    fn at(&self) -> usize {
        usize::from(self.station)
    }

    #[inline(always)]
    fn part(&self) -> usize {
        usize::from(self.rank > 0)
    }
}

#[derive(Clone)]
pub(super) struct State {
    /// The moment before the next arrival.
    clock: Clock,
    ticks: Ticks,
    customers: Vec<Customer>,
    free: Vec<usize>,
    stations: Vec<Station>,
    lines: Lines,
    agenda: Agenda,
    /// The sum of the times at which those present entered, in ticks.
    entries: i64,
}

impl State {
    /// An empty network, whose usual times are about `unit`.
    pub(super) fn new(layout: &Layout, unit: f64) -> Self {
        let station = |own: &crate::Station| Station {
            servers: own.servers as u32,
            room: own.waiting_room.map_or(u32::MAX, |room| room as u32),
            ..Station::default()
        };
        Self {
            clock: Clock::START,
            ticks: Ticks::new(unit),
            customers: Vec::new(),
            free: Vec::new(),
            stations: layout.stations.iter().map(station).collect(),
            lines: Lines::new(layout.stations.len(), layout.ranks),
            agenda: Agenda::default(),
            entries: 0,
        }
    }

    pub(super) fn restart(&mut self) {
        self.customers.iter_mut().for_each(|customer| customer.route.clear());
        self.free.clear();
        self.free.extend(0..self.customers.len());
        self.stations.iter_mut().for_each(|own| (own.busy, own.work) = Default::default());
        self.lines.clear();
        self.agenda.clear();
        (self.entries, self.clock) = (0, Clock::START);
    }

    pub(super) fn present(&self) -> usize {
        self.customers.len() - self.free.len()
    }

    pub(super) fn waiting(&self) -> usize {
        self.lines.total
    }

    /// The work for a station of the customers who are present: that of the first priority, and that of the others.
    #[inline(always)]
    pub(super) fn work(&self, station: usize) -> [f64; 2] {
        let (Station { busy, work, .. }, now) =
            (&self.stations[station], self.ticks.of(self.clock.time));
        [0, 1].map(|part| work[part].wrapping_sub(now.wrapping_mul(busy[part].into())) as f64)
    }

    /// The time that those present have spent in the network.
    #[inline(always)]
    pub(super) fn age(&self) -> f64 {
        let now = self.ticks.of(self.clock.time);
        now.wrapping_mul(self.present() as i64).wrapping_sub(self.entries) as f64
    }

    /// Takes in a customer, who keeps these readings, and runs the events up to the next one.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        (arrival, route): (&Arrival, &[Visit]),
        found: &[Reading],
        left: &mut impl FnMut(&Journey),
    ) {
        if self.clock != arrival.at {
            self.reset_clock(arrival.at);
        }
        let until = arrival.at.time + arrival.gap;
        let slot = self.admit((arrival.at, arrival.class), route, found);
        let fate = self.join(slot, arrival.at.time);
        self.run(fate.map(|fate| (slot, fate)), until, left);
        self.clock = Clock { time: until, serial: arrival.at.serial + 1 };
    }

    /// Runs the events up to this time, those at it included, once any customer who is `leaving` has left.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        mut leaving: Option<(usize, Fate)>,
        until: f64,
        left: &mut impl FnMut(&Journey),
    ) {
        loop {
            if let Some((slot, fate)) = leaving {
                self.leave(slot, fate, left);
            }
            let Some(event) = self.agenda.first().filter(|event| event.time() <= until) else {
                break;
            };
            let slot = event.slot();
            let fate = match self.customers[slot].is_served {
                true => self.finish(slot, event.time()),
                false => Some(self.abandon(slot)),
            };
            leaving = fate.map(|fate| (slot, fate));
        }
    }

    /// Takes in a customer of this class at this time, with no event since the last. It may be leaving at once.
    #[inline(always)]
    pub(super) fn arrive(
        &mut self,
        (time, class): (f64, usize),
        route: &[Visit],
        found: &[Reading],
    ) -> Option<(usize, Fate)> {
        let slot = self.admit((Clock { time, ..self.clock }, class), route, found);
        self.clock.serial += 1;
        Some((slot, self.join(slot, time)?))
    }

    /// From now on, a station has so many servers. Those who come on duty take the first in line.
    pub(super) fn restaff(&mut self, at: usize, servers: usize, now: f64) {
        self.stations[at].servers = servers as u32;
        while let Some(end) = self.start_next(at, now) {
            self.agenda.push(end);
        }
    }

    /// Makes this the present time.
    pub(super) fn pass_to(&mut self, time: f64) {
        self.clock.time = time;
    }

    #[inline(always)]
    fn admit(
        &mut self,
        (at, class): (Clock, usize),
        route: &[Visit],
        readings: &[Reading],
    ) -> usize {
        let present = self.present();
        let slot = self.free.pop().unwrap_or_else(|| self.add_slot());
        let own = &mut self.customers[slot];
        own.found.clear();
        for reading in readings {
            own.found.push(match *reading {
                Reading(Quantity::Busy, Some(at)) => {
                    f64::from(self.stations[at].busy.iter().sum::<u32>())
                }
                Reading(Quantity::Busy, None) => (present - self.lines.total) as f64,
                Reading(_, Some(at)) => f64::from(self.lines.len(at)),
                Reading(_, None) => self.lines.total as f64,
            });
        }
        for visit in route {
            add(&mut self.stations[visit.at()].work[visit.part()], self.ticks.of(visit.service));
            own.route.push(*visit);
        }
        (own.stage, own.class, own.serial) = (0, class, at.serial);
        (own.entered, own.wait, own.service) = (at.time, 0.0, 0.0);
        add(&mut self.entries, self.ticks.of(own.entered));
        slot
    }

    #[cold]
    fn add_slot(&mut self) -> usize {
        self.customers.push(Customer::default());
        self.agenda.add_slot();
        self.lines.add_slot();
        self.customers.len() - 1
    }

    /// Brings a customer to the station of its stage. It has a fate if it cannot stay.
    #[inline(always)]
    fn join(&mut self, slot: usize, now: f64) -> Option<Fate> {
        let own = &mut self.customers[slot];
        let visit = &own.route[own.stage];
        let station = &self.stations[visit.at()];
        own.joined = now;
        if station.busy[0] + station.busy[1] < station.servers {
            let end = self.start(slot, now);
            self.agenda.push(end);
        } else if self.lines.len(visit.at()) < station.room {
            (own.is_served, own.due) = (false, now + visit.patience);
            self.lines.push(visit.at(), visit.rank, slot);
            if own.due < f64::INFINITY {
                self.agenda.push(Event::new(own.due, own.serial, slot));
            }
        } else {
            return Some(Fate::Blocked);
        }
        None
    }

    /// Starts a customer's service, and gives its end.
    #[inline(always)]
    fn start(&mut self, slot: usize, now: f64) -> Event {
        let own = &mut self.customers[slot];
        let visit = &mut own.route[own.stage];
        visit.wait = now - own.joined;
        (own.is_served, own.due) = (true, now + visit.service);
        (own.wait, own.service) = (own.wait + visit.wait, own.service + visit.service);
        let station = &mut self.stations[visit.at()];
        station.busy[visit.part()] += 1;
        let starts = self.ticks.of(own.due).wrapping_sub(self.ticks.of(visit.service));
        add(&mut station.work[visit.part()], starts);
        Event::new(own.due, own.serial, slot)
    }

    /// Starts the service of whoever is next at a station, if a server is free for that, and gives its end.
    #[inline(always)]
    fn start_next(&mut self, at: usize, now: f64) -> Option<Event> {
        let Station { busy, servers, .. } = self.stations[at];
        let next = if busy[0] + busy[1] < servers { self.lines.pop(at) } else { None }?;
        if self.customers[next].due < f64::INFINITY {
            self.agenda.remove(next);
        }
        Some(self.start(next, now))
    }

    /// The first event ends a service. The server takes its next customer before this one moves on.
    #[inline(always)]
    fn finish(&mut self, slot: usize, now: f64) -> Option<Fate> {
        let own = &mut self.customers[slot];
        let (at, part) = (own.route[own.stage].at(), own.route[own.stage].part());
        own.stage += 1;
        let is_done = own.stage == own.route.len();
        let station = &mut self.stations[at];
        station.busy[part] -= 1;
        take(&mut station.work[part], self.ticks.of(now));
        match self.start_next(at, now) {
            Some(end) => self.agenda.replace_first(end),
            None => self.agenda.remove_first(),
        }
        if is_done { Some(Fate::Served) } else { self.join(slot, now) }
    }

    /// The first event ends a customer's patience.
    fn abandon(&mut self, slot: usize) -> Fate {
        let own = &mut self.customers[slot];
        let visit = &mut own.route[own.stage];
        visit.wait = visit.patience;
        own.wait += visit.wait;
        self.lines.remove(visit.at(), visit.rank, slot);
        self.agenda.remove_first();
        Fate::Abandoned
    }

    #[inline(always)]
    fn leave(&mut self, slot: usize, fate: Fate, left: &mut impl FnMut(&Journey)) {
        let own = &mut self.customers[slot];
        if fate != Fate::Served {
            for visit in &mut own.route[own.stage..] {
                let work = &mut self.stations[visit.at()].work[visit.part()];
                take(work, self.ticks.of(visit.service));
                visit.service = 0.0;
            }
            own.route.truncate(own.stage + 1);
        }
        let Customer { wait, service, class, entered, .. } = *own;
        left(&Journey {
            visits: &own.route,
            wait,
            service,
            fate,
            class,
            entered,
            found: &own.found,
            per_unit: 1.0,
        });
        own.route.clear();
        take(&mut self.entries, self.ticks.of(own.entered));
        self.free.push(slot);
    }

    /// Gives the present moment another time and number, and moves all the others with it.
    #[cold]
    pub(super) fn reset_clock(&mut self, to: Clock) {
        let (from, ticks) = (std::mem::replace(&mut self.clock, to), self.ticks);
        self.agenda.clear();
        self.entries = 0;
        for (slot, own) in self.customers.iter_mut().enumerate() {
            let Some(visit) = own.route.get(own.stage) else { continue };
            let was_due = own.due;
            for time in [&mut own.entered, &mut own.joined, &mut own.due] {
                *time = *time - from.time + to.time;
            }
            own.serial = own.serial.wrapping_sub(from.serial).wrapping_add(to.serial);
            add(&mut self.entries, ticks.of(own.entered));
            if own.is_served {
                let work = &mut self.stations[visit.at()].work[visit.part()];
                add(work, ticks.of(own.due).wrapping_sub(ticks.of(was_due)));
            }
            if own.due < f64::INFINITY {
                self.agenda.push(Event::new(own.due, own.serial, slot));
            }
        }
    }
}
