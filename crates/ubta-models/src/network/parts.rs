//! A network's stations and classes, as their author describes them.

use crate::Distribution;

/// Names of stations, each with a probability.
pub(super) type Routes = Vec<(String, f64)>;

pub(super) fn owned<'a>(routes: impl IntoIterator<Item = (&'a str, f64)>) -> Routes {
    routes.into_iter().map(|(name, chance)| (name.to_owned(), chance)).collect()
}

/// One queue of a [`Network`](crate::Network). It serves by priority, and within that in order of arrival.
///
/// Whoever gives up or is blocked there leaves the network.
#[derive(Clone, Debug)]
#[must_use]
pub struct Station {
    pub(super) name: String,
    pub(super) service: Option<Distribution>,
    pub(super) servers: usize,
    pub(super) patience: Option<Distribution>,
    pub(super) waiting_room: Option<usize>,
    pub(super) next: Routes,
    pub(super) shifts: Option<Vec<usize>>,
    pub(super) mean_service: Option<Vec<f64>>,
}

impl Station {
    /// One server, after which everybody leaves. `service` may be `None` if each class that comes has its own.
    pub fn new(name: &str, service: impl Into<Option<Distribution>>) -> Self {
        let (name, service) = (name.to_owned(), service.into());
        let (patience, waiting_room, next, shifts, mean_service) = Default::default();
        Self { name, service, servers: 1, patience, waiting_room, next, shifts, mean_service }
    }

    /// The same with this many identical servers.
    pub fn with_servers(self, servers: usize) -> Self {
        Self { servers, shifts: None, ..self }
    }

    /// The same with these servers in the intervals of a [`Schedule`](crate::Schedule), which may be 0.
    ///
    /// When their number falls, services under way are finished, and none starts while as many are busy as are scheduled.
    pub fn with_shifts(self, servers: impl IntoIterator<Item = usize>) -> Self {
        let shifts = Vec::from_iter(servers);
        Self { servers: shifts.iter().copied().fold(1, usize::max), shifts: Some(shifts), ..self }
    }

    /// The same with its service times scaled to these means, by the interval of a [`Schedule`](crate::Schedule) in which
    /// the customer entered the network.
    pub fn with_mean_service(self, means: impl IntoIterator<Item = f64>) -> Self {
        Self { mean_service: Some(means.into_iter().collect()), ..self }
    }

    /// The same, where customers give up once they have waited this long. It is drawn anew for each visit.
    pub fn with_patience(self, patience: Distribution) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// The same with this many places besides the servers. Whoever finds them all taken is blocked.
    pub fn with_waiting_room(self, places: usize) -> Self {
        Self { waiting_room: Some(places), ..self }
    }

    /// The same, sending those it has served to these stations with these probabilities. The rest leave.
    pub fn with_next<'a>(self, next: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        Self { next: owned(next), ..self }
    }

    pub(super) fn is_limited(&self) -> bool {
        self.patience.is_some() || self.waiting_room.is_some()
    }
}

/// A share of a [`Network`](crate::Network)'s arrivals. What it does not set for itself, it takes from the stations.
#[derive(Clone, Debug)]
#[must_use]
pub struct Class {
    pub(super) name: String,
    pub(super) share: f64,
    pub(super) priority: Option<u32>,
    pub(super) enter: Option<Routes>,
    pub(super) priorities: Vec<(String, u32)>,
    pub(super) services: Vec<(String, Distribution)>,
    pub(super) next: Vec<(String, Routes)>,
}

impl Class {
    /// The class to which each arrival belongs with this probability. With no priority, it goes last.
    pub fn new(name: &str, share: f64) -> Self {
        let (priority, enter, priorities, services, next) = Default::default();
        Self { name: name.to_owned(), share, priority, enter, priorities, services, next }
    }

    /// The same with this priority. The lowest number goes first, and nobody is interrupted.
    pub fn with_priority(self, priority: u32) -> Self {
        Self { priority: Some(priority), ..self }
    }

    /// The same with another priority at one station.
    pub fn with_priority_at(mut self, station: &str, priority: u32) -> Self {
        self.priorities.push((station.to_owned(), priority));
        self
    }

    /// The same, starting at these stations with these probabilities.
    pub fn with_enter<'a>(self, enter: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        Self { enter: Some(owned(enter)), ..self }
    }

    /// The same with its own service times at one station.
    pub fn with_service_at(mut self, station: &str, service: Distribution) -> Self {
        self.services.push((station.to_owned(), service));
        self
    }

    /// The same with its own routes from one station. The rest leave.
    pub fn with_next_at<'a>(
        mut self,
        station: &str,
        next: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Self {
        self.next.push((station.to_owned(), owned(next)));
        self
    }
}

/// The fault of the part that these keys of a model file lead to.
pub(super) fn fault(keys: &[&str], message: impl std::fmt::Display) -> crate::Error {
    let keys = keys.iter().map(|&key| key.to_owned()).collect();
    crate::Error::Network { keys, message: message.to_string() }
}
