//! The regressors of a network's control variates.
//!
//! A customer brings its whole route, so the work that is on its way to a station is known. For the busiest stations
//! that is a feature, and what an arrival adds to it is the noise.

use std::sync::Arc;

use ubta_core::{NoiseDistribution, Source};

use super::Model;
use super::journey::Visit;
use super::layout::Layout;
use super::state::State;
use super::traffic::{Traffic, visits};
use crate::noise::Derived;

/// So many stations are followed.
const BUSIEST: usize = 3;

/// The work that one arrival brings to a station.
#[derive(Clone)]
pub(super) struct Track {
    station: usize,
    /// Whether only the first priority counts.
    is_first: bool,
    servers: f64,
    /// The mean time between arrivals.
    gap: f64,
    mean: f64,
    /// That of the work, less what the servers do until the next arrival.
    variance: f64,
    /// For each group that counts: its number, the chance that an arrival is of it and comes, and how often it then does.
    comers: Vec<(usize, f64, f64)>,
}

impl Track {
    fn new(layout: &Layout, traffic: &Traffic, station: usize, is_first: bool) -> Self {
        let (mut mean, mut square, mut comers) = (0.0, 0.0, Vec::new());
        for (number, group) in layout.comers(station) {
            if is_first && group.stops[station].rank > 0 {
                continue;
            }
            // Once there, a customer makes a geometric number of visits.
            let returns = visits(group, &[(station, 1.0)], |_| true)[station];
            let (time, visits) =
                (layout.service(group, station), group.share * traffic.visits[number][station]);
            mean += visits * time.mean();
            square +=
                visits * (time.variance() + (2.0 * returns - 1.0) * time.mean() * time.mean());
            comers.push((number, visits / returns, returns));
        }
        let (servers, gap) = (layout.capacity(station), layout.arrivals.mean());
        let variance = square - mean * mean + servers * servers * layout.arrivals.variance();
        Self { station, is_first, servers, gap, mean, variance, comers }
    }

    /// About the steps in which the station forgets its start, if it is like a single queue that loses nobody.
    pub(super) fn relaxation_time(&self, layout: &Layout) -> Option<f64> {
        let slack = self.servers * self.gap - self.mean;
        let is_known = slack > 0.0 && !layout.stations[self.station].is_limited();
        Some(2.0 * self.variance / (slack * slack)).filter(|time| is_known && time.is_finite())
    }

    fn distribution(&self, layout: &Layout) -> Arc<dyn NoiseDistribution> {
        let service = |&(group, chance, returns): &(usize, f64, f64)| {
            (layout.service(&layout.groups[group], self.station).clone(), chance, returns)
        };
        let (services, arrivals) =
            (Vec::from_iter(self.comers.iter().map(service)), layout.arrivals.clone());
        let tails = services.iter().map(|own| own.0.tail_index());
        let Self { servers, gap, mean, variance, .. } = *self;
        Arc::new(Derived {
            variance,
            tail_index: tails.fold(arrivals.tail_index(), f64::min),
            // An even mixture of the two parts has the tails of their sum, which are what the atoms are for.
            atoms: move || {
                let never = 1.0 - services.iter().map(|own| own.1).sum::<f64>();
                let mut atoms = vec![(-mean, never.max(0.0) / 2.0)];
                for (service, comes, returns) in &services {
                    let work = |(x, chance): (f64, f64)| (returns * x - mean, comes * chance / 2.0);
                    atoms.extend(service.atoms().into_iter().map(work));
                }
                let served = |(x, chance): (f64, f64)| (servers * (gap - x), chance / 2.0);
                atoms.extend(arrivals.atoms().into_iter().map(served));
                atoms
            },
        })
    }
}

/// The busiest stations, and then the first priority at the busiest that has several.
pub(super) fn tracks(layout: &Layout, traffic: &Traffic) -> Vec<Track> {
    let mut stations = Vec::from_iter(0..layout.stations.len());
    stations.retain(|&station| layout.comers(station).next().is_some());
    stations.sort_by(|&a, &b| traffic.loads[b].total_cmp(&traffic.loads[a]));
    let has_priorities =
        |&&station: &&usize| layout.comers(station).any(|(_, own)| own.stops[station].rank > 0);
    let whole = stations.iter().take(BUSIEST).map(|&station| (station, false));
    let first = stations.iter().find(has_priorities).map(|&station| (station, true));
    let track = |(station, is_first)| Track::new(layout, traffic, station, is_first);
    whole.chain(first).map(track).collect()
}

impl Model {
    /// Its features are each track's work, the customers present and their age. Its noise is each track's net work, and the
    /// time to the next arrival.
    pub(super) fn source(&self) -> Source {
        let mut noise =
            Vec::from_iter(self.tracks.iter().map(|track| track.distribution(&self.layout)));
        noise.push(Arc::new(self.layout.arrivals.clone()));
        Source {
            features: self.tracks.len() + 2,
            noise,
            step_time: self.step_time(),
            recording_time: 2.0 + self.tracks.len() as f64,
        }
    }

    /// Writes the first number of each feature's column, which is `len` long.
    #[inline(always)]
    pub(super) fn write_features(&self, state: &State, (columns, len): (&mut [f64], usize)) {
        for (index, track) in self.tracks.iter().enumerate() {
            let [first, others] = state.work(track.station);
            columns[index * len] = if track.is_first { first } else { first + others };
        }
        columns[self.tracks.len() * len] = state.present() as f64;
        columns[(self.tracks.len() + 1) * len] = state.age();
    }

    /// The same, and then for the noise of this arrival.
    #[inline(always)]
    pub(super) fn write_regressors(
        &self,
        state: &State,
        (gap, route): (f64, &[Visit]),
        (columns, len): (&mut [f64], usize),
    ) {
        self.write_features(state, (columns, len));
        let noise = &mut columns[(self.tracks.len() + 2) * len..];
        let mut work = [0.0; BUSIEST + 1];
        for visit in route {
            for (work, track) in work.iter_mut().zip(&self.tracks) {
                let counts = (usize::from(visit.station) == track.station)
                    & !(track.is_first & (visit.rank > 0));
                *work += f64::from(counts) * visit.service;
            }
        }
        let gap = self.counting.map_or(gap, |counting| {
            work.iter_mut().for_each(|work| *work /= counting.per_unit);
            gap / counting.per_unit
        });
        for (index, (work, track)) in work.iter().zip(&self.tracks).enumerate() {
            noise[index * len] = work - track.mean - track.servers * (gap - track.gap);
        }
        noise[self.tracks.len() * len] = gap;
    }
}
