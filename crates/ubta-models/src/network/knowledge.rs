//! What a network's parameters say of it before it runs.

use std::collections::BTreeMap;

use ubta_core::{Knowledge, NoiseDistribution, Skew, Slow};

use super::layout::Layout;
use super::{Model, Network};
use crate::lattice::Counting;
use crate::queue::{ROUNDING, is_overloaded, slow};
use crate::{Distribution, Growth, Lattice, Station};

/// About the time of an arrival and of a visit, where a simple chain's step takes 1.
const ARRIVAL_TIME: f64 = 8.0;
const VISIT_TIME: f64 = 10.0;

/// A network with more stations and customers than this is given a cost that keeps its blocks narrow, and so in cache.
const LARGE: f64 = 64.0;

/// Queues count as unstable once they hold this many customers, this many times what the loads suggest, and the arrivals
/// of so many cycles of any schedule.
const RUNAWAY: (f64, f64, f64) = (32_768.0, 64.0, 8.0);

/// A block in which so many customers wait is given up, before it fills the memory.
const MOST_WAITING: usize = 1 << 20;

/// The clock runs for so many of the shortest mean times, for each customer who is present.
const SPAN: f64 = 4096.0;

/// Where it counts in ticks, sums of up to this many of the longest mean time are exact.
const LONG_TIME: f64 = 256.0;

/// So are sums of up to this many cycles of a schedule.
const LONG_CYCLES: f64 = 16.0;

/// What a model file's reader needs to know of a network.
#[derive(Clone, Debug)]
pub struct NetworkFacts {
    /// In the order in which it was given them.
    pub stations: Vec<StationFacts>,
    /// Each class's share of the customers.
    pub shares: Vec<f64>,
    /// The share of those who belong to no class.
    pub classless: f64,
    /// Why only a pilot can tell whether it is stable, if that is so.
    pub unproven_stability: Option<String>,
    /// Where its times lie, if that makes ties.
    pub lattice: Option<Lattice>,
    /// If it has a schedule: the steps in a cycle, and the arrivals that each expects.
    pub steps: Option<(usize, f64)>,
}

/// What is known of one station.
#[expect(missing_docs, reason = "the rest are as in `Station` and `Network::loads`")]
#[derive(Clone, Debug)]
pub struct StationFacts {
    pub name: String,
    pub servers: usize,
    pub waiting_room: Option<usize>,
    pub patience: Option<Distribution>,
    pub load: f64,
    /// If there is a schedule: its servers in each interval, and the work and the server time of a cycle.
    pub shifts: Vec<usize>,
    pub work_and_time: Option<(f64, f64)>,
    /// Whether that schedule closes.
    pub closes: bool,
    /// For each arrival, if nobody is lost: its visits, those that come from outside, and those that go on to each station.
    pub visits: f64,
    pub entries: f64,
    pub next: Vec<(usize, f64)>,
    /// Whether every customer comes exactly once.
    pub is_passed_once: bool,
    /// The service time, if it is the same for all who come.
    pub constant_service: Option<f64>,
    /// The numbers of the classes that come.
    pub classes: Vec<usize>,
    /// The least tail index among their service times.
    pub tail_index: f64,
}

impl Network {
    /// What its parameters say of it.
    #[doc(hidden)]
    pub fn facts(&self) -> NetworkFacts {
        let Model { layout, traffic, .. } = &*self.0;
        let facts = |(at, station): (usize, &Station)| {
            let (mut entries, mut next) = (0.0, vec![0.0; layout.stations.len()]);
            for (number, group) in layout.comers(at) {
                let own = group.enter.options.iter().filter(|option| option.0 == at);
                own.for_each(|(_, chance)| entries += group.share * chance);
                for &(to, chance) in &group.stops[at].next.options {
                    next[to] += group.share * traffic.visits[number][at] * chance;
                }
            }
            let tails = layout.comers(at).map(|(_, group)| layout.service(group, at).tail_index());
            let constant_service = layout.constant_service(at);
            StationFacts {
                constant_service,
                name: station.name.clone(),
                servers: station.servers,
                waiting_room: station.waiting_room,
                patience: station.patience.clone(),
                load: traffic.loads[at],
                shifts: layout
                    .cycle
                    .iter()
                    .flat_map(|own| &own.staffing[at].servers)
                    .copied()
                    .collect(),
                work_and_time: layout.work_and_time(at, traffic.loads[at]),
                closes: layout.closes(),
                visits: traffic.visits_to(layout, at),
                entries,
                is_passed_once: layout.is_passed_once(at),
                next: next.into_iter().enumerate().filter(|route| route.1 > 0.0).collect(),
                classes: layout.comers(at).map(|(number, _)| number).collect(),
                tail_index: tails.fold(f64::INFINITY, f64::min),
            }
        };
        NetworkFacts {
            stations: layout.stations.iter().enumerate().map(facts).collect(),
            shares: layout.shares.options.iter().map(|&(_, share)| share).collect(),
            classless: layout.shares.rest,
            unproven_stability: traffic.unproven_stability.clone(),
            lattice: self.0.counting.map(|_| self.0.lattice()),
            steps: layout.cycle.as_ref().map(|own| (own.steps, own.arrivals_in_a_step())),
        }
    }
}

impl Model {
    /// About how many customers are present.
    fn population(&self) -> f64 {
        let at = |(station, &load): (&Station, &f64)| {
            let (patience, gap) = (station.patience.as_ref(), self.layout.arrivals.mean());
            let patient = patience.map_or(f64::INFINITY, |time| time.mean() / gap);
            let room = station.waiting_room.unwrap_or(crate::Queue::MAX_WAITING_ROOM) as f64;
            let is_paced = self.layout.arrivals.is_constant()
                && !station.is_limited()
                && (load - 1.0).abs() <= ROUNDING;
            let is_open =
                self.layout.cycle.is_some() && !station.is_limited() && is_overloaded(load);
            let waiting = if is_paced || is_open { 0.0 } else { load / (1.0 - load).max(0.0) };
            load.min(1.0) * station.servers as f64 + waiting.min(patient).min(room)
        };
        self.layout.stations.iter().zip(&self.traffic.loads).map(at).sum()
    }

    /// How many waiting customers show that it is unstable. Where its stability is established, no number does.
    pub(super) fn runaway(&self) -> usize {
        let cycle = self.layout.cycle.as_ref().map_or(0.0, |own| own.schedule.expected());
        let count = RUNAWAY.0.max(RUNAWAY.1 * self.population()).max(RUNAWAY.2 * cycle);
        if self.traffic.unproven_stability.is_some() { count as usize } else { usize::MAX }
    }

    /// A sentence, if lanes in which so many wait have too many to keep, or one has more than [`runaway`](Self::runaway).
    pub(super) fn outgrown(
        &self,
        waiting: impl Iterator<Item = usize>,
        runaway: usize,
    ) -> Option<String> {
        let (total, longest) =
            waiting.fold((0usize, 0), |all, own| (all.0.saturating_add(own), all.1.max(own)));
        (total > MOST_WAITING || longest > runaway).then(|| {
            let why = self.traffic.unproven_stability.as_ref().map(|why| format!("{why}, and "));
            format!("{}its queues grew to {longest} customers", why.unwrap_or_default())
        })
    }

    pub(super) fn step_time(&self) -> f64 {
        let stations = 0..self.layout.stations.len();
        ARRIVAL_TIME
            + VISIT_TIME * stations.map(|at| self.traffic.visits_to(&self.layout, at)).sum::<f64>()
    }

    pub(super) fn step_cost(&self) -> u64 {
        let is_large = self.layout.stations.len() as f64 + self.population() > LARGE;
        self.step_time().max(if is_large { LARGE } else { 0.0 }) as u64
    }

    /// The shortest of its mean times, and how long a clock may run.
    pub(super) fn time_scales(&self) -> (f64, f64) {
        let means =
            self.layout.distributions.iter().chain([&self.layout.arrivals]).map(Distribution::mean);
        let unit = means.filter(|mean| mean.is_normal()).reduce(f64::min).unwrap_or(1.0);
        (unit, SPAN * unit * self.population().max(1.0))
    }

    /// For outputs that grow like this at each station.
    pub(super) fn knowledge(&self, growth: &[Vec<Growth>]) -> Knowledge {
        let Self { layout, traffic, tracks, .. } = self;
        let is_full =
            |(station, &load): (&Station, &f64)| station.is_limited() && is_overloaded(load);
        let relaxation = tracks.iter().filter_map(|track| track.relaxation_time(layout));
        let has_full = layout.stations.iter().zip(&traffic.loads).any(is_full);
        let atoms = Vec::from_iter(layout.distributions.iter().map(Distribution::atoms));
        Knowledge {
            // On a cycle, differences may breed faster than they leave.
            may_not_meet: traffic.has_cycle || has_full,
            unproven_stability: traffic.unproven_stability.clone(),
            relaxation_time: relaxation.fold(0.0, f64::max),
            slowest: Slow::slowest(
                (0..layout.stations.len()).filter_map(|at| self.slow(at, growth)),
            ),
            variables: layout.stations.iter().map(|station| station.name.clone()).collect(),
            skews: growth.iter().map(|growth| self.skew(growth, &atoms)).collect(),
            ..Knowledge::well_behaved()
        }
    }

    /// How slow a station is, unless no output can feel it. One that few customers visit is slow in arrivals, however
    /// quickly the rest of the network forgets.
    fn slow(&self, at: usize, growth: &[Vec<Growth>]) -> Option<Slow> {
        let Self { layout, traffic, .. } = self;
        let feels = |output: &Vec<Growth>| output[at].grows() || !output.iter().any(Growth::grows);
        let (mut work, mut square) = (0.0, 0.0);
        for (number, group) in layout.comers(at) {
            let (time, visits) =
                (layout.service(group, at), group.share * traffic.visits[number][at]);
            work += visits * time.mean();
            square += visits * (time.variance() + time.mean() * time.mean());
        }
        let (station, gap) = (&layout.stations[at], layout.arrivals.mean());
        let servers = layout.capacity(at);
        let variance =
            square - work * work + servers * servers * layout.arrivals.long_run_variance();
        let is_free = !station.is_limited() && !is_overloaded(traffic.loads[at]);
        // The service that is under way at a given moment must end, and then any line must clear.
        let steps = square / work / gap
            + if is_free { 2.0 * variance / (servers * gap - work).powi(2) } else { 0.0 };
        (steps.is_finite() && growth.iter().any(feels))
            .then(|| slow(&format!("the station `{}`", station.name), steps))
    }

    /// How to count, if some service time is discrete.
    pub(super) fn ticks(&self) -> Option<Counting> {
        let Layout { arrivals, distributions, stations, .. } = &self.layout;
        let mut services = (0..stations.len()).flat_map(|at| {
            self.layout.comers(at).map(move |(_, own)| self.layout.service(own, at))
        });
        let means = distributions
            .iter()
            .chain([arrivals])
            .map(Distribution::mean)
            .filter(|mean| mean.is_finite());
        let longest = LONG_TIME * means.fold(self.time_scales().1 / LONG_TIME * 2.0, f64::max);
        let cycle = self.layout.cycle.as_ref().map_or(0.0, |own| own.schedule.length());
        services
            .any(|own| own.lattice().is_some())
            .then(|| Counting::new(self.lattice(), longest.max(LONG_CYCLES * cycle)))
    }

    fn lattice(&self) -> Lattice {
        let Layout { arrivals, distributions, cycle, .. } = &self.layout;
        let own = Lattice::of_all(distributions.iter().chain([arrivals]));
        cycle.as_ref().map_or(own, |cycle| cycle.lattice(own))
    }

    /// How many of its clocks' units a unit of time has.
    pub(super) fn per_unit(&self) -> f64 {
        self.counting.map_or(1.0, |own| own.per_unit)
    }

    /// As for a single queue, from the stations whose times the output grows with, or from all if it is bounded.
    fn skew(&self, growth: &[Growth], atoms: &[Vec<(f64, f64)>]) -> Option<Skew> {
        let Self { layout, traffic, .. } = self;
        let (is_bounded, mut sources) = (!growth.iter().any(Growth::grows), Vec::new());
        for (at, (station, growth)) in layout.stations.iter().zip(growth).enumerate() {
            let exponent = growth.tail_exponent(station.patience.as_ref(), station.waiting_room);
            let power = growth.in_service_time(exponent, traffic.loads[at], station.servers);
            // Classes that share a distribution are one source.
            let mut visits = BTreeMap::<usize, f64>::new();
            for (number, group) in layout.comers(at) {
                let service = usize::from(group.stops[at].service?);
                *visits.entry(service).or_default() += group.share * traffic.visits[number][at];
            }
            let effects = |(service, comes): (usize, f64)| {
                let effect = |&(time, chance): &(f64, f64)| {
                    (libm::pow(time / layout.arrivals.mean(), power), chance * comes.min(1.0))
                };
                // No number of steps makes up for an infinite variance.
                let has_variance = 2.0 * power < layout.distributions[service].tail_index();
                let never = (0.0, (1.0 - comes).max(0.0));
                has_variance.then(|| atoms[service].iter().map(effect).chain([never]).collect())
            };
            if is_bounded || growth.grows() {
                sources.extend(visits.into_iter().map(effects).collect::<Option<Vec<_>>>()?);
            }
        }
        Skew::new("a service time", sources)
    }
}
