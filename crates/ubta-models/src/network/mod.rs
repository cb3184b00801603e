//! An open network of queues, with classes of customers and priorities.
//!
//! Noise must not depend on the state, so each customer brings its whole route, with a service time and a patience
//! for every visit. Two copies then see the same customers, and become equal once their differences have left.

mod agenda;
mod arrivals;
mod block;
mod choice;
mod cycle;
mod journey;
mod knowledge;
mod layout;
mod measured;
mod parts;
mod regressors;
mod schedule;
mod scheduled;
mod shifts;
mod state;
mod traffic;

use std::fmt;
use std::sync::Arc;

use ubta_core::{Output, Process, Transform};

use self::cycle::Cycle;
pub use self::journey::{Journey, Quantity, Reading};
pub use self::knowledge::{NetworkFacts, StationFacts};
use self::layout::Layout;
use self::measured::Measured;
pub use self::parts::{Class, Station};
use self::regressors::Track;
pub use self::schedule::Schedule;
pub use self::scheduled::Breakdown;
use self::scheduled::Scheduled;
use self::traffic::Traffic;
use crate::lattice::Counting;
use crate::{Distribution, Growth, Result};

/// An open network of [`Station`]s with one stream of arrivals, which [`Class`]es may share. It starts empty.
///
/// A step is one arrival from outside. It runs the events up to the next arrival, and measures the customers who left
/// meanwhile. As many leave as arrive, so the long-run mean is that for a customer.
///
/// ```
/// use ubta_core::{Request, Serial, time_average};
/// use ubta_models::{Class, Distribution, Network, Station};
///
/// let mean = |mean: f64| Distribution::exponential(1.0 / mean);
/// let stations = [
///     Station::new("triage", mean(0.5)?).with_next([("doctor", 1.0)]),
///     Station::new("doctor", mean(1.2)?).with_servers(2).with_next([("triage", 0.2)]),
/// ];
/// let classes = [Class::new("urgent", 0.25).with_priority(1), Class::new("routine", 0.75)];
/// let network = Network::new(mean(1.0)?, [("triage", 1.0)], stations, classes)?;
/// assert!((network.loads()[1] - 0.75).abs() < 1e-12);
///
/// let stay_and_wait = network.measure(|patient| (patient.sojourn(), patient.wait_at(1)));
/// let stay = time_average::estimate(&stay_and_wait, &Request::steps(500_000), &Serial)?.estimates[0];
/// assert!((stay.value - 5.095238).abs() < 4.0 * stay.std_error.unwrap());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[doc(alias("Jackson network", "queueing network", "tandem queue", "priority queue"))]
pub struct Network(Arc<Model>);

struct Model {
    layout: Layout,
    traffic: Traffic,
    tracks: Vec<Track>,
    /// Set if its times make ties that rounding would settle. Its clocks then count in ticks.
    counting: Option<Counting>,
}

impl Network {
    /// The most stations that a network may have.
    pub const MAX_STATIONS: usize = 256;

    /// The most classes that a network may have.
    pub const MAX_CLASSES: usize = 32;

    /// The most visits that the customers of a class may make on average.
    pub const MAX_VISITS: usize = 1_000;

    /// The network with these times between arrivals. `enter` has the stations at which customers start, each with its
    /// probability. Where the classes' shares sum to less than 1, the rest of the customers belong to no class.
    ///
    /// # Errors
    ///
    /// If a station is unknown or out of reach, probabilities sum to more than 1, a loop has no way out, a limit is
    /// passed, or a station is surely overloaded. One that works in step with constant arrivals may have a load of
    /// exactly 1. Times and servers are checked as by [`Queue::new`](crate::Queue::new).
    pub fn new<'a>(
        arrivals: Distribution,
        enter: impl IntoIterator<Item = (&'a str, f64)>,
        stations: impl IntoIterator<Item = Station>,
        classes: impl IntoIterator<Item = Class>,
    ) -> Result<Self> {
        let (stations, classes) = (Vec::from_iter(stations), Vec::from_iter(classes));
        let layout = Layout::new(arrivals, &parts::owned(enter), &stations, &classes)?;
        match stations.iter().find(|own| own.shifts.is_some() || own.mean_service.is_some()) {
            Some(Station { name, .. }) => {
                let message =
                    format!("`{name}` has values for intervals, which need `Network::on_schedule`");
                Err(parts::fault(&["stations", name], message))
            }
            None => Self::of(layout),
        }
    }

    /// The network whose arrivals follow a schedule, and whose stations may have [shifts](Station::with_shifts). A queue is
    /// one station with no classes, which runs on vector lanes.
    ///
    /// A step is a stretch of the cycle with some tens of arrivals. A [measure](Self::measure) has its outputs for the whole
    /// cycle, and then the same again for the customers who arrive in each interval. A precision is for the first of those.
    ///
    /// ```
    /// use ubta_core::{Request, Serial, time_average};
    /// use ubta_models::{Distribution, Network, Schedule, Station};
    ///
    /// let day = Schedule::new(8.0, [3.0, 12.0, 9.0]);
    /// let desk = Station::new("desk", Distribution::exponential(1.0 / 1.5)?).with_shifts([0, 4, 3]);
    /// let delayed = Network::on_schedule(day, [("desk", 1.0)], [desk], [])?.measure(|own| own.wait() > 0.0);
    ///
    /// let [_whole_day, _night, morning, _evening] =
    ///     time_average::estimate(&delayed, &Request::steps(50_000), &Serial)?.estimates[..]
    /// else {
    ///     unreachable!()
    /// };
    /// assert!((morning.value - 0.289283).abs() < 4.0 * morning.std_error.unwrap());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// An interval with no arrivals has no customer to measure, and its outputs mean nothing.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new). Also if lists differ in length, a value in one is out of range, a cycle that closes ends
    /// with no server, or one that repeats surely brings more work than its servers can do.
    pub fn on_schedule<'a>(
        schedule: Schedule,
        enter: impl IntoIterator<Item = (&'a str, f64)>,
        stations: impl IntoIterator<Item = Station>,
        classes: impl IntoIterator<Item = Class>,
    ) -> Result<Self> {
        let (stations, classes) = (Vec::from_iter(stations), Vec::from_iter(classes));
        let layout =
            Layout::new(schedule.even_arrivals()?, &parts::owned(enter), &stations, &classes)?;
        let staffing = shifts::staffing(&schedule, &layout)?;
        let cycle = Some(Cycle::new(schedule, staffing, layout.is_one_queue()));
        Self::of(Layout { cycle, ..layout })
    }

    fn of(layout: Layout) -> Result<Self> {
        let traffic = Traffic::new(&layout)?;
        let tracks = regressors::tracks(&layout, &traffic);
        let model = Model { layout, traffic, tracks, counting: None };
        Ok(Self(Arc::new(Model { counting: model.ticks(), ..model })))
    }

    /// For each station, the work that would reach each of its servers in a unit of time if nobody were lost.
    #[doc(alias("utilization", "traffic intensity"))]
    pub fn loads(&self) -> &[f64] {
        &self.0.traffic.loads
    }

    /// The customers who arrive in a unit of time. By Little's law, this times the mean [wait](Journey::wait_at) or
    /// [service](Journey::service_at) at a station is the number who are waiting or being served there, averaged over time.
    pub fn arrival_rate(&self) -> f64 {
        1.0 / self.0.layout.arrivals.mean()
    }

    /// Pairs the network with a function of each customer, whose long-run mean or quantiles are wanted.
    pub fn measure<'a, O: Output>(
        self,
        measure: impl Fn(&Journey) -> O + Sync + 'a,
    ) -> impl Process + 'a {
        let read = move |journey: &Journey, row: &mut Vec<f64>| {
            let output = measure(journey);
            row.extend((0..O::COUNT).map(|index| output.get(index)));
        };
        let everywhere = |growth| vec![growth; self.loads().len()];
        let growth = Growth::of::<O>(1.0).into_iter().map(everywhere).collect();
        let measured = Measured::new(self, (O::COUNT, Box::new(read)), Vec::new(), None, growth);
        measured.process(
            None,
            Breakdown { by_interval: true, has_samples: true, over_time: Vec::new() },
        )
    }

    /// The same for a function of these readings. `growth` has a row of stations for each of its outputs.
    #[doc(hidden)]
    pub fn measure_readings<'a>(
        self,
        readings: Vec<Reading>,
        function: impl Transform + 'a,
        growth: Vec<Vec<Growth>>,
        breakdown: Breakdown,
    ) -> impl Process + 'a {
        let is_found = |own: &Reading| matches!(own.0, Quantity::Busy | Quantity::Waiting);
        let found = Vec::from_iter(readings.iter().copied().filter(is_found));
        let (count, inputs) = (readings.len(), readings.clone());
        let read = move |journey: &Journey, row: &mut Vec<f64>| journey.read(&readings, row);
        Measured::new(self, (count, Box::new(read)), found, Some(Box::new(function)), growth)
            .process(Some(inputs), breakdown)
    }
}

impl<'a> Measured<'a> {
    /// `readings` are the inputs of its function, if it has one.
    fn process(
        self,
        readings: Option<Vec<Reading>>,
        breakdown: Breakdown,
    ) -> Box<dyn Process + 'a> {
        match self.network.0.layout.cycle {
            Some(_) => Box::new(Scheduled::new(self, readings, breakdown)),
            None => Box::new(self),
        }
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stations = self.facts().stations;
        formatter.debug_struct("Network").field("stations", &stations).finish_non_exhaustive()
    }
}
