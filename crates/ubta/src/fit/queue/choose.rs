//! The choices that a fit makes: the length of an interval, and the shape of the model.

use ubta_data::Customers;
use ubta_parallel::Threads;

use super::calendar::{Calendar, MINUTE};
use super::check::{CLOSE, Modelled, Slack};
use super::cycle::Cycle;
use super::model::{Shape, service_by_interval};
use super::poisson::{self, Poisson};
use super::simulate::Parts;
use crate::error::Result;

/// The intervals that may be chosen, in minutes, and the place of the usual one.
const INTERVALS: ([f64; 7], usize) = ([5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 240.0], 3);

/// An interval should have so many arrivals in the whole log, and a day at least so many intervals.
const ENOUGH: (f64, f64) = (10.0, 3.0);

/// Arrivals come at one rate unless a test at this level says otherwise.
const EVEN: f64 = 0.01;

/// A steady state describes a day that is so many times as long as the queue takes to relax.
const RELAXATIONS: f64 = 10.0;

/// The cycle with the `given` interval. Otherwise it is half an hour, unless the log is too short or too thin for that,
/// or only a shorter one makes the arrivals Poisson.
pub fn cycle(log: &Customers, given: Option<f64>, resolution: f64) -> (Cycle, Poisson) {
    let calendar = Calendar::new(log);
    let with = |interval| {
        let cycle = Cycle::new(log, &calendar, interval, resolution);
        let test = poisson::test(log, &cycle, resolution);
        (cycle, test)
    };
    let (lengths, mut at) = (INTERVALS.0.map(|own| own * MINUTE), INTERVALS.1);
    let usual = with(given.unwrap_or(lengths[at]));
    if given.is_some() {
        return usual;
    }
    let mut spans = Vec::from_iter(usual.0.covered.iter().map(|(_, [from, to])| to - from));
    spans.sort_unstable_by(f64::total_cmp);
    let day = spans[spans.len() / 2];
    let open = usual.0.arrivals.iter().filter(|&&own| own > 0.0).count() as f64 * lengths[at];
    let has_enough = |at: usize| log.arrivals.len() as f64 * lengths[at] / open >= ENOUGH.0;
    let fits = |at: usize| ENOUGH.1 * lengths[at] <= day;
    while at > 0 && !fits(at) && has_enough(at - 1) {
        at -= 1;
    }
    while at + 1 < lengths.len() && !has_enough(at) && fits(at + 1) {
        at += 1;
    }
    let first = if at == INTERVALS.1 { usual } else { with(lengths[at]) };
    // Shorter intervals would take strong bursts for the time of day.
    let may_drift = first.1.has_bursts() && !first.1.has_strong_bursts();
    let shorter = (0..at).rev().take_while(|&own| has_enough(own) && may_drift);
    shorter.map(|own| with(lengths[own])).find(|own| own.1.passes).unwrap_or(first)
}

/// What bears on the shape besides the parts.
pub struct Evidence<'a> {
    pub poisson: &'a Poisson,
    pub resolution: f64,
    pub replayed: f64,
    pub slack: Slack,
    /// The user gave an interval.
    pub wants_schedule: bool,
}

/// A log at one rate gets a steady queue, and any other a schedule. But a schedule's arrivals are Poisson, so where the
/// log's are not and that shows in the waits, it gets the steady queue in blocks whose wait is nearest to the replay's.
pub fn shape(
    parts: Parts<'_>,
    evidence: &Evidence<'_>,
    threads: &Threads,
) -> Result<(Shape, Modelled)> {
    let (Parts { log, cycle, times, servers }, &Evidence { poisson, replayed, slack, .. }) =
        (parts, evidence);
    let (is_patient, mean) = (times.patience.is_none(), times.services.marginal.mean());
    let closes = cycle.calendar.closes || (is_patient && parts.load() > 0.999);
    let (mean_service, busyness) = (service_by_interval(log, cycle, mean), cycle.busyness());
    let is_even = cycle.evenness() >= EVEN
        && busyness.is_none()
        && cycle.hours.len() == 1
        && mean_service.is_none();
    let is_one_stretch = !cycle.calendar.closes || cycle.covered.len() == 1;

    let gaps = times.gaps.as_ref().map(|own| &own.0);
    let mean_gap = gaps.map_or(f64::INFINITY, |own| own.marginal.mean()).min(cycle.mean_gap());
    let spare = (1.0 - mean / mean_gap / servers[0] as f64).max(0.0);
    let rows = log.arrivals.len() as f64
        / if cycle.calendar.closes { cycle.covered.len() as f64 } else { 1.0 };
    // It takes a few service times to fill the servers, and a line that nobody leaves takes longer the higher the load.
    let relaxation = (3.0 * servers[0] as f64).max(if is_patient {
        1.0 / (spare * spare)
    } else {
        10.0 * servers[0] as f64
    });
    let settles = rows >= RELAXATIONS * relaxation;
    let can_be_steady = settles && servers.iter().all(|&own| own == servers[0]);
    // Gaps that are coarsely rounded would come in batches, which the true ones do not.
    let gaps = gaps.filter(|_| !poisson.passes || 10.0 * evidence.resolution <= mean_gap);
    let services = if log.is_in_order { times.services.block } else { 1.0 };
    let longest = log.arrivals.len() as f64 / 8.0;
    let steady = |factor: f64| {
        let longer = |block: f64| {
            if block > 1.0 { (factor * block).min(longest.max(block)).round() } else { 1.0 }
        };
        Shape::Steady { gaps: gaps.map(|own| longer(own.block)), services: longer(services) }
    };

    let mut shapes = vec![Shape::Schedule { closes, mean_service, busyness }];
    if can_be_steady && is_even && is_one_stretch && !evidence.wants_schedule {
        shapes[0] = steady(1.0);
    }
    if can_be_steady && ((!poisson.passes && gaps.is_some()) || services > 1.0) {
        shapes.extend([1.0, 4.0, 16.0].map(steady));
        shapes.dedup();
    }
    let mut best = None;
    for shape in shapes {
        let modelled = Modelled::new(parts, &shape, slack, threads)?;
        let (agrees, ratio) = (
            modelled.allows(replayed, (&shape, poisson), slack),
            slack.ratio(replayed, modelled.wait.value),
        );
        // Longer blocks are tried until the wait is close, but a schedule tells more, and need only agree.
        if agrees && (ratio <= CLOSE || !shape.has_own_gaps()) {
            return Ok((shape, modelled));
        }
        if best.as_ref().is_none_or(|(rank, _)| (!agrees, ratio) < *rank) {
            best = Some(((!agrees, ratio), (shape, modelled)));
        }
    }
    Ok(best.expect("there is a first shape").1)
}
