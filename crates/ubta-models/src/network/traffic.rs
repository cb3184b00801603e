//! The traffic equations, and what they say of stability.

use nalgebra::{DMatrix, DVector};
use ubta_core::closure;

use super::layout::{Group, Layout};
use crate::error::{overload, rounded};
use crate::queue::{ROUNDING, is_overloaded, stable_servers};
use crate::{Error, Network, Result, Station};

pub(super) struct Traffic {
    /// For each group, the mean visits of one of its customers to each station, if nobody is lost.
    pub(super) visits: Vec<Vec<f64>>,
    pub(super) loads: Vec<f64>,
    /// Whether a customer's delay can come back to a station that it has left, through itself or through others.
    pub(super) has_cycle: bool,
    /// Why the network may be unstable although no station is surely overloaded.
    pub(super) unproven_stability: Option<String>,
}

/// The mean visits to each station of a customer who starts by these chances, and goes on only from stations that pass it.
pub(super) fn visits(
    group: &Group,
    start: &[(usize, f64)],
    passes: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let (reach, mut all) = (&group.reach, vec![0.0; group.stops.len()]);
    let places = |options: &[(usize, f64)]| {
        let place =
            |&(station, chance): &(usize, f64)| Some((reach.binary_search(&station).ok()?, chance));
        Vec::from_iter(options.iter().filter_map(place))
    };
    let (mut matrix, mut entries) =
        (DMatrix::identity(reach.len(), reach.len()), DVector::zeros(reach.len()));
    places(start).into_iter().for_each(|(to, chance)| entries[to] += chance);
    for (from, &station) in reach.iter().enumerate().filter(|&(_, &station)| passes(station)) {
        for (to, chance) in places(&group.stops[station].next.options) {
            matrix[(to, from)] -= chance;
        }
    }
    let solved = matrix.lu().solve(&entries);
    for (place, &station) in reach.iter().enumerate() {
        all[station] = solved.as_ref().map_or(f64::INFINITY, |solved| solved[place]);
    }
    all
}

/// Each group's visits, and each station's load.
fn flows(layout: &Layout, passes: impl Fn(usize) -> bool) -> (Vec<Vec<f64>>, Vec<f64>) {
    let of_group = |group: &Group| visits(group, &group.enter.options, &passes);
    let visits = Vec::from_iter(layout.groups.iter().map(of_group));
    let load = |index: usize| {
        let work = |(number, group): (usize, &Group)| {
            group.share * visits[number][index] * layout.service(group, index).mean()
        };
        let work = layout.comers(index).map(work).fold(0.0, |sum, work| sum + work);
        work / (layout.capacity(index) * layout.arrivals.mean())
    };
    let loads = (0..layout.stations.len()).map(load).collect();
    (visits, loads)
}

impl Traffic {
    pub(super) fn new(layout: &Layout) -> Result<Self> {
        let stations = &layout.stations;
        let (visits, loads) = flows(layout, |_| true);
        for (group, visits) in layout.groups.iter().zip(&visits) {
            let count: f64 = visits.iter().map(|visits| visits.abs()).sum();
            if count.is_nan() || count > Network::MAX_VISITS as f64 * (1.0 + 1e-9) {
                let whose =
                    group.name.as_ref().map_or(String::new(), |name| format!(" of `{name}`"));
                let what = format!("visits for a customer{whose}, on average");
                return Err(Error::NetworkTooLarge { what, count, limit: Network::MAX_VISITS });
            }
        }
        let is_swamped = |loads: &[f64], station: usize| {
            !stations[station].is_limited()
                && is_overloaded(loads[station])
                && !is_paced(layout, loads, station)
                && !layout.closes()
        };
        let swamped = Vec::from_iter((0..stations.len()).filter(|&own| is_swamped(&loads, own)));
        if !swamped.is_empty() {
            // Losses on the way may spare a station. They cannot touch those who pass no limit.
            let (_, least) = flows(layout, |station| !stations[station].is_limited());
            let is_hopeless = |&&station: &&usize| {
                let overtime =
                    layout.cycle.as_ref().map_or(0.0, |own| own.staffing[station].overtime);
                is_swamped(&least, station) && is_overloaded(least[station] - overtime)
            };
            if let Some(&index) = swamped.iter().find(is_hopeless) {
                if let Some((work, server_time)) = layout.work_and_time(index, loads[index]) {
                    let station = layout.name_among_several(index).map(str::to_owned);
                    return Err(Error::OverloadedCycle { station, work, server_time });
                }
                let (station, load) = (stations[index].name.clone(), loads[index]);
                let stable_servers = stable_servers(load, stations[index].servers);
                return Err(Error::OverloadedStation { station, load, stable_servers });
            }
        }
        let has_cycle = has_cycle(layout);
        let unproven_stability = match swamped.first() {
            Some(&station) => Some(match layout.work_and_time(station, loads[station]) {
                Some((work, time)) => format!(
                    "{}, which is too little unless overtime or losses make up for it",
                    overload(layout.name_among_several(station), work, time)
                ),
                None => format!(
                    "the load of {} is {} unless enough customers are lost before it",
                    layout.list(&[station]),
                    rounded(loads[station])
                ),
            }),
            None if layout.closes() => None,
            None => (has_cycle && !is_orderly(layout) && !stations.iter().all(Station::is_limited)).then(|| {
                "with these classes and routes, loads below 1 do not prove that the network is stable".to_owned()
            }),
        };
        Ok(Self { visits, loads, has_cycle, unproven_stability })
    }

    /// The mean visits to a station, of any customer.
    pub(super) fn visits_to(&self, layout: &Layout, station: usize) -> f64 {
        let own = |(number, group): (usize, &Group)| group.share * self.visits[number][station];
        layout.comers(station).map(own).fold(0.0, |sum, visits| sum + visits)
    }
}

impl Layout {
    /// The work that a cycle brings to a station with this load, and its servers' time, if there is a schedule.
    pub(super) fn work_and_time(&self, station: usize, load: f64) -> Option<(f64, f64)> {
        let cycle = self.cycle.as_ref()?;
        let time =
            cycle.staffing[station].servers.iter().sum::<usize>() as f64 * cycle.schedule.interval;
        Some((load * time, time))
    }

    /// The time that a station takes, if that is the same for all who come.
    pub(super) fn constant_service(&self, station: usize) -> Option<f64> {
        self.stations[station].mean_service.is_none().then_some(())?;
        let services = self.comers(station).map(|(_, group)| self.service(group, station));
        services
            .map(|own| own.is_constant().then(|| own.mean()))
            .reduce(|a, b| a.filter(|_| a == b))?
    }
}

/// Whether a station gets its customers at constant intervals, and serves each for one constant time that keeps up with
/// them. Nobody then waits there, even at a load of 1.
fn is_paced(layout: &Layout, loads: &[f64], station: usize) -> bool {
    let mut sources = Vec::new();
    for (_, group) in layout.comers(station) {
        sources.extend(group.enter.possible.contains(&station).then_some(None));
        sources.extend(
            group
                .reach
                .iter()
                .filter(|&&from| group.stops[from].next.possible.contains(&station))
                .map(Some),
        );
    }

    sources.dedup();
    layout.arrivals.is_constant()
        && loads[station] <= 1.0 + ROUNDING
        && layout.constant_service(station).is_some()
        && layout.is_passed_once(station)
        && matches!(sources[..], [source] if source.is_none_or(|&from| is_paced(layout, loads, from)))
}

/// Whether some of these nodes lead back to themselves. `next` has each one's successors.
fn is_cyclic(mut next: Vec<Vec<usize>>) -> bool {
    for own in &mut next {
        own.sort_unstable();
        own.dedup();
    }
    let after = |node: usize| next[node].iter().copied();
    (0..next.len()).any(|node| closure(next.len(), after(node), after).contains(&node))
}

fn has_cycle(layout: &Layout) -> bool {
    let next = |from| {
        let own = layout.comers(from).flat_map(|(_, group)| &group.stops[from].next.possible);
        own.copied().collect()
    };
    is_cyclic((0..layout.stations.len()).map(next).collect())
}

/// Whether loads below 1 are enough, cycles or not. They are for one class (Dai 1995), and for classes with the same mean
/// service in order of arrival (Bramson 1996). If the priorities agree everywhere, each level is such a network on what
/// the levels before it leave.
fn is_orderly(layout: &Layout) -> bool {
    let count = layout.groups.len();
    let (mut before, mut beside) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for station in 0..layout.stations.len() {
        for (a, first) in layout.comers(station) {
            for (b, second) in layout.comers(station) {
                let [own, other] = [first, second].map(|group| group.stops[station].rank);
                let means = [first, second].map(|group| layout.service(group, station).mean());
                if own == other && means[0] != means[1] {
                    return false;
                }
                if own <= other {
                    if own < other { &mut before[a] } else { &mut beside[a] }.push(b);
                }
            }
        }
    }
    // Classes that are equals anywhere are on one level.
    let level = |group| closure(count, [group], |own| beside[own].iter().copied())[0];
    let levels = Vec::from_iter((0..count).map(level));
    let mut next = vec![Vec::new(); count];
    for (group, later) in before.iter().enumerate() {
        next[levels[group]].extend(later.iter().map(|&later| levels[later]));
    }
    !is_cyclic(next)
}
