//! The measures of a queue that heavy-tailed service gives an infinite mean or variance.

use ubta_models::{Distribution, Growth, StationFacts};

use crate::formula::{self, Graph, Id};
use crate::model::tails::{Fault, Tail};

/// What bounds the waits and the line at a queue, or at a station of a network.
#[derive(Clone)]
pub(in crate::model) struct Limits {
    pub servers: usize,
    pub room: Option<usize>,
    pub patience: Option<Distribution>,
    /// Whether a schedule empties it each day.
    pub closes: bool,
}

impl Limits {
    pub fn of(station: &StationFacts) -> Self {
        let StationFacts { servers, waiting_room: room, ref patience, closes, .. } = *station;
        Self { servers, room, patience: patience.clone(), closes }
    }

    pub fn lose_customers(&self) -> bool {
        self.patience.is_some() || self.room.is_some()
    }
}

/// How each output grows with a long wait, which comes with a long line, and with a long service.
pub(super) fn growth(graph: &Graph, outputs: &[Id], limits: &Limits) -> Vec<Growth> {
    let (busy, room) =
        (limits.servers as f64, limits.room.map_or(f64::INFINITY, |room| room as f64));
    let degrees = |fields: &dyn Fn(f64) -> [f64; 6]| {
        // A schedule's two further inputs grow as the first two do.
        formula::degrees_along(graph, outputs, |x, input| fields(x)[input % 6])
    };
    let served = degrees(&|x| [x, 1.0, 0.0, 0.0, busy, x.min(room)]);
    let abandoned = degrees(&|x| [x, 0.0, 1.0, 0.0, busy, x.min(room)]);
    let own = degrees(&|x| [1.0, x, 0.0, 0.0, busy, room.min(1.0)]);
    let wait = |output: usize| {
        served[output].max(if limits.patience.is_some() { abandoned[output] } else { 0.0 })
    };
    (0..outputs.len()).map(|output| Growth { wait: wait(output), service: own[output] }).collect()
}

/// The fastest growth among these outputs.
pub(in crate::model) fn most(growth: &[Growth], outputs: &[usize]) -> Growth {
    let most = |part: fn(&Growth) -> f64| {
        outputs.iter().map(|&own| part(&growth[own])).fold(0.0, f64::max)
    };
    Growth { wait: most(|own| own.wait), service: most(|own| own.service) }
}

/// What service of this tail index does to a measure that grows like this, and whether the measure is unbounded.
pub(in crate::model) fn verdict(
    growth: Growth,
    shape: f64,
    limits: &Limits,
    load: f64,
) -> Option<(Tail, bool)> {
    let (wait, service) =
        (growth.tail_exponent(limits.patience.as_ref(), limits.room), growth.service);
    let (servers, is_limited) = (limits.servers, limits.lose_customers());
    let of_wait = match judge(wait, shape, if is_limited { 1 } else { servers }, load) {
        // However long a job is, it holds up only the rest of its own day.
        _ if limits.closes && shape.is_finite() => {
            by_moments(wait, shape).map(|Tail(_, why)| Tail(Fault::MaybeInfinite, why))
        }
        // Other servers go on while one is held up.
        Some(Tail(Fault::InfiniteMean | Fault::InfiniteVariance, why))
            if is_limited && servers > 1 =>
        {
            Some(Tail(Fault::MaybeInfinite, format!("{why} with one server")))
        }
        verdict => verdict,
    };
    let of_service = match service {
        f64::INFINITY => Some(outgrows_powers("the service time")),
        _ => by_moments(service, shape),
    };
    let verdict = match (of_service, of_wait) {
        (own @ Some(Tail(Fault::InfiniteMean, _)), _) | (own, None) => own,
        (_, of_wait) => of_wait,
    };
    verdict.map(|tail| (tail, wait.max(service) > 0.0))
}

/// Why service of this tail index is too heavy for a finite `what`.
fn cause(shape: f64, needed: f64, what: &str) -> String {
    let lack = match needed {
        f64::INFINITY => "the formula outgrows every power".to_owned(),
        _ => format!("a finite {what} needs more than {needed}"),
    };
    format!("the service time has tail index {shape}, and {lack}")
}

/// For a measure whose mean needs a tail index above `needed`, and whose variance needs twice that.
fn by_moments(needed: f64, shape: f64) -> Option<Tail> {
    if shape <= needed {
        return Some(Tail(Fault::InfiniteMean, cause(shape, needed, "mean")));
    }
    (shape <= 2.0 * needed)
        .then(|| Tail(Fault::InfiniteVariance, cause(shape, 2.0 * needed, "variance")))
}

fn outgrows_powers(of: &str) -> Tail {
    let why = format!("it grows faster than any power of {of}, so even its mean may be infinite");
    Tail(Fault::MaybeInfinite, why)
}

/// With service of tail index a, one long job of size x delays about x customers by about x. So the
/// wait has tail index a − 1, and a time average of wait^g has finite variance if 2(g + 1) < a.
///
/// With c servers of which k are kept busy, c − k long jobs must coincide, and the index is
/// (c − k)(a − 1) (Scheller-Wolf and Vesilo 2006).
fn judge(degree: f64, shape: f64, servers: usize, load: f64) -> Option<Tail> {
    if shape.is_infinite() {
        return degree.is_infinite().then(|| outgrows_powers("the wait"));
    }
    let for_mean = degree + 1.0;
    if servers == 1 || degree.is_infinite() {
        return by_moments(for_mean, shape);
    }
    if shape <= for_mean {
        let why = cause(shape, for_mean, "mean with one server");
        let why = format!("{why}. Spare servers can make it finite, but need not");
        return Some(Tail(Fault::MaybeInfinite, why));
    }
    let spare = servers as f64 - (load * servers as f64 * (1.0 + 1e-12)).floor();
    let needed = 1.0 + (2.0 * for_mean - 1.0) / spare;
    let why = || cause(shape, (needed * 1e3).round() / 1e3, "variance at this load");
    (shape <= needed).then(|| Tail(Fault::MaybeInfinite, why()))
}
