//! Whether the logged, the replayed and the modelled wait agree, and if not, the likely reason.

use ubta_data::Customers;

use super::check::{Modelled, Slack};
use super::model::Shape;
use super::poisson::Poisson;
use super::simulate::Parts;
use super::staffing::Staffing;

/// A log with fewer customers gets no verdict.
pub const FEWEST: usize = 30;

/// Where the overlap of services rules out the servers that were given, a replay disagrees if it is off by this share.
const SLIGHT: f64 = 0.03;

/// At a load below this, a wait is on average less than this share of a service time.
const IDLE: f64 = 0.05;

/// The order of service counts as another if this share of the customers passed someone.
const PASSING: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    TooShort,
    Agrees,
    /// The rest up to `MoreServers` are for a replay that differs from the log.
    OtherUnit,
    OtherServers,
    OtherOrder,
    IdleServers,
    MoreServers,
    /// These are for a model that differs from the replay.
    Bursts,
    EvenArrivals,
    RunsOfServices,
    Dependence,
}

pub struct Waits<'a> {
    pub logged: f64,
    pub replayed: f64,
    pub shape: &'a Shape,
    pub modelled: &'a Modelled,
    pub slack: Slack,
}

/// `seen` are the servers that the log shows, if they can be trusted to rule out the model's.
pub fn of(
    parts: Parts<'_>,
    waits: &Waits<'_>,
    (seen, poisson): (Option<&Staffing>, &Poisson),
    rounding: f64,
) -> Verdict {
    let &Waits { logged, replayed, shape, modelled, slack } = waits;
    let is_higher = replayed > modelled.wait.value;
    if parts.log.arrivals.len() < FEWEST {
        Verdict::TooShort
    } else if parts.log.is_unit_assumed
        && parts.load() < IDLE
        && logged > IDLE * parts.times.services.marginal.mean()
        && replayed < logged / 2.0
    {
        Verdict::OtherUnit
    } else if seen.is_some_and(|own| own.rules_out(parts.servers[0]))
        && (logged - replayed).abs() > SLIGHT * logged
    {
        Verdict::OtherServers
    } else if !slack.covers(logged, replayed) {
        match logged > replayed {
            _ if passing(parts.log, rounding) > PASSING => Verdict::OtherOrder,
            true => Verdict::IdleServers,
            false => Verdict::MoreServers,
        }
    } else if modelled.allows(replayed, (shape, poisson), slack) {
        Verdict::Agrees
    } else if (is_higher && poisson.has_bursts())
        || (poisson.is_overdispersed() && !shape.has_own_gaps())
    {
        Verdict::Bursts
    } else if !is_higher && !poisson.passes && !poisson.has_bursts() {
        Verdict::EvenArrivals
    } else if is_higher && parts.times.services.block > 1.0 {
        Verdict::RunsOfServices
    } else {
        Verdict::Dependence
    }
}

/// The share of those served who started before someone who had come earlier.
fn passing(log: &Customers, rounding: f64) -> f64 {
    let (mut latest, mut passed, mut served) = (0.0f64, 0.0, 0.0);
    for row in (0..log.arrivals.len()).filter(|&row| !log.services[row].is_nan()) {
        let start = log.arrivals[row] + log.waits[row];
        (passed, served) = (passed + f64::from(start + rounding < latest), served + 1.0);
        latest = latest.max(start);
    }
    passed / served
}
