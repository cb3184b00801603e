//! What a queue's parameters say of it before it runs.

use ubta_core::{Knowledge, NoiseDistribution, Output, Skew, Slow};

use super::servers::MANY;
use super::{Field, Queue, ROUNDING};
use crate::Distribution;

/// The longest of many lines is about this many times a usual one.
const LONGEST_LINE: f64 = 4.0;

/// The powers of a customer's wait and of its own service time that an output grows like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    /// The power of the wait.
    pub wait: f64,
    /// The power of the service time.
    pub service: f64,
}

impl Growth {
    /// While one job of size x holds a queue up, about x customers arrive. This is the power of x in the mean of their
    /// outputs, which decides how heavy a tail the service may have.
    pub fn tail_exponent(
        self,
        patience: Option<&Distribution>,
        waiting_room: Option<usize>,
    ) -> f64 {
        // Nobody outwaits their patience, and only the first few find a place.
        let by_patience = patience.map(|patience| match patience.support().1.is_finite() {
            true => 0.0,
            false if self.wait.is_infinite() => self.wait,
            false => self.wait - patience.tail_index(),
        });
        let by_room = waiting_room.map(|room| if room == 0 { 0.0 } else { self.wait - 1.0 });
        by_patience.into_iter().chain(by_room).fold(self.wait, f64::min).max(0.0)
    }

    pub(crate) fn grows(&self) -> bool {
        self.wait.max(self.service) > 0.0
    }

    /// The power of one service time in the output's sum over all customers, given its tail exponent.
    pub(crate) fn in_service_time(self, exponent: f64, load: f64, servers: usize) -> f64 {
        // A job of size x delays about x customers by about x, unless a server is left to spare.
        let has_spare = servers as u64 > stable_servers(load, servers);
        (if has_spare { 0.0 } else { exponent } + 1.0).max(self.service)
    }

    /// A guess for each of a closure's outputs: none for a `bool`, and otherwise the wait's first power.
    pub(crate) fn of<O: Output>(service: f64) -> Vec<Self> {
        let own = |output| match O::is_indicator(output) {
            true => Self { wait: 0.0, service: 0.0 },
            false => Self { wait: 1.0, service },
        };
        (0..O::COUNT).map(own).collect()
    }
}

/// A queue or a station with this relaxation time.
pub(crate) fn slow(name: &str, steps: f64) -> Slow {
    Slow { steps, cause: format!("{name} takes about {steps:.1e} arrivals to forget its start") }
}

/// Whether a load is 1 or more, to within rounding.
pub(crate) fn is_overloaded(load: f64) -> bool {
    load * (1.0 + ROUNDING) >= 1.0
}

/// The fewest servers that bring a load below 1.
pub(crate) fn stable_servers(load: f64, servers: usize) -> u64 {
    ((load * (1.0 + ROUNDING) * servers as f64) as u64).saturating_add(1)
}

impl Queue {
    /// About how many places a block's line has in use, which is 0 if it keeps none.
    pub(super) fn usual_line(&self) -> usize {
        if !self.has_line() {
            return 0;
        }
        let unlimited = 1.0 / (1.0 - self.load).max(0.0);
        let patient =
            self.patience.as_ref().map_or(f64::INFINITY, |time| time.mean() * self.arrival_rate());
        let places = self.waiting_room.unwrap_or(Self::MAX_WAITING_ROOM);
        places.min((LONGEST_LINE * unlimited.min(patient)) as usize)
    }

    /// The cost of its servers in the latest edition, as the number in a sorted row that would take as long.
    pub(super) fn as_if_sorted(&self) -> usize {
        let counted = if self.last >= Field::Busy { self.servers / 2 } else { 0 };
        if self.servers < MANY { self.servers } else { 8 * self.servers.ilog2() as usize + counted }
    }

    /// What is known of it, for outputs that grow like this.
    #[doc(hidden)]
    pub fn knowledge_of(&self, growth: &[Growth]) -> Knowledge {
        // In heavy traffic the work is nearly a reflected Brownian motion, which relaxes in 2σ²/drift² steps.
        let servers = self.servers as f64;
        let variance = self.service.long_run_variance()
            + servers * servers * self.arrivals.long_run_variance();
        let relaxation_time =
            2.0 * variance / (servers * self.arrivals.mean() - self.service.mean()).powi(2);
        let (atoms, unit) = (self.service.atoms(), self.service.mean());
        let skew = |growth: &Growth| {
            let exponent = growth.tail_exponent(self.patience.as_ref(), self.waiting_room);
            let power = growth.in_service_time(exponent, self.load, self.servers);
            let effects =
                atoms.iter().map(|&(time, chance)| (libm::pow(time / unit, power), chance));
            // No number of steps makes up for an infinite variance.
            (2.0 * power < self.service.tail_index())
                .then(|| Skew::new("the service time", [effects.collect()]))?
        };
        // Copies meet when their servers fall idle, which those of an overloaded queue may all but never do.
        let may_not_meet = self.is_limited() && is_overloaded(self.load);
        let known = relaxation_time.is_finite() && !self.is_limited();
        Knowledge {
            relaxation_time: if known { relaxation_time } else { 0.0 },
            slowest: known.then(|| slow("the queue", relaxation_time)),
            skews: growth.iter().map(skew).collect(),
            may_not_meet,
            absorbs_shocks: self.servers as u64 > stable_servers(self.load, self.servers),
            saved_cost: (self.servers.saturating_sub(self.as_if_sorted()) / 12) as u64,
            extra_cost: if may_not_meet { 4 } else { 0 },
            ..Knowledge::well_behaved()
        }
    }
}
