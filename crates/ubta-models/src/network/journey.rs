//! What becomes of one customer in a network.

/// One stay at a station.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Visit {
    pub(super) service: f64,
    pub(super) patience: f64,
    /// It is 0 until it is known.
    pub(super) wait: f64,
    pub(super) station: u16,
    pub(super) rank: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fate {
    Served,
    Abandoned,
    Blocked,
}

/// What became of a customer who has left a [`Network`](crate::Network).
///
/// Stations and classes are numbered from 0, in the order in which the network was given them.
#[derive(Clone, Copy, Debug)]
pub struct Journey<'a> {
    /// Those that it made. If it was lost, the last has no service.
    pub(super) visits: &'a [Visit],
    pub(super) wait: f64,
    pub(super) service: f64,
    pub(super) fate: Fate,
    pub(super) class: usize,
    /// When it came, by its lane's clock.
    pub(super) entered: f64,
    /// The readings that were taken as it entered, in order.
    pub(super) found: &'a [f64],
    /// Its times are in ticks, of which a unit has so many.
    pub(super) per_unit: f64,
}

/// What a model file's formulas can know of a customer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is as in `Journey`")]
pub enum Quantity {
    Wait,
    Service,
    Visits,
    Abandoned,
    Blocked,
    /// These two are as it found them on entering the network.
    Busy,
    Waiting,
    /// Whether it belongs to this class.
    Member(usize),
}

/// A quantity at one station, or over all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading(pub Quantity, pub Option<usize>);

impl Journey<'_> {
    /// All the time that it spent waiting.
    pub fn wait(&self) -> f64 {
        self.in_units(self.wait)
    }

    /// All the service that it received.
    pub fn service(&self) -> f64 {
        self.in_units(self.service)
    }

    /// Its time in the network.
    pub fn sojourn(&self) -> f64 {
        self.in_units(self.wait + self.service)
    }

    /// Whether it finished its route, and so neither abandoned nor was blocked.
    pub fn served(&self) -> bool {
        self.fate == Fate::Served
    }

    /// Whether it gave up at some station.
    pub fn abandoned(&self) -> bool {
        self.fate == Fate::Abandoned
    }

    /// Whether it found some station full.
    pub fn blocked(&self) -> bool {
        self.fate == Fate::Blocked
    }

    /// The number of its class. If it belongs to none, that is one past the last.
    pub fn class(&self) -> usize {
        self.class
    }

    /// How often it came to this station, whether or not it was served.
    pub fn visits_to(&self, station: usize) -> f64 {
        self.total(station, |_| 1.0)
    }

    /// The time that it waited at this station, over all its visits.
    pub fn wait_at(&self, station: usize) -> f64 {
        self.in_units(self.total(station, |visit| visit.wait))
    }

    /// The service that it received at this station, over all its visits.
    pub fn service_at(&self, station: usize) -> f64 {
        self.in_units(self.total(station, |visit| visit.service))
    }

    /// The journey of a customer who ends like this after these visits, and found nothing that was read.
    pub(super) fn of(visits: &[Visit], fate: Fate, class: usize, per_unit: f64) -> Journey<'_> {
        let (wait, service) =
            (visits.iter().map(|own| own.wait).sum(), visits.iter().map(|own| own.service).sum());
        Journey { visits, wait, service, fate, class, entered: 0.0, found: &[], per_unit }
    }

    #[inline(always)]
    fn in_units(&self, ticks: f64) -> f64 {
        ticks / self.per_unit
    }

    #[inline(always)]
    fn total(&self, station: usize, part: impl Fn(&Visit) -> f64) -> f64 {
        let own =
            |visit: &Visit| if usize::from(visit.station) == station { part(visit) } else { 0.0 };
        self.visits.iter().fold(0.0, |sum, visit| sum + own(visit))
    }

    #[inline]
    pub(super) fn read(&self, readings: &[Reading], row: &mut Vec<f64>) {
        let mut found = self.found.iter().copied();
        let last = self.visits.last().map(|visit| usize::from(visit.station));
        for &Reading(quantity, at) in readings {
            row.push(match quantity {
                Quantity::Wait => at.map_or_else(|| self.wait(), |station| self.wait_at(station)),
                Quantity::Service => {
                    at.map_or_else(|| self.service(), |station| self.service_at(station))
                }
                Quantity::Visits => {
                    at.map_or(self.visits.len() as f64, |station| self.visits_to(station))
                }
                Quantity::Abandoned => f64::from(self.abandoned() && at.or(last) == last),
                Quantity::Blocked => f64::from(self.blocked() && at.or(last) == last),
                Quantity::Busy | Quantity::Waiting => found.next().unwrap_or(0.0),
                Quantity::Member(class) => f64::from(self.class == class),
            });
        }
    }
}
