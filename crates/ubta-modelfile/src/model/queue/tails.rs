//! The measures of a queue that heavy-tailed service gives an infinite mean or variance.

use ubta_models::{Growth, Queue};

use crate::{
    Error,
    formula::{self, Graph, Id},
    measure::Measures,
    model::{
        Reader,
        tails::{self, Tail},
    },
};

/// What bounds the values that a queue's formulas see.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub servers: usize,
    pub room: Option<usize>,
    pub has_patience: bool,
}

/// How each output grows with a long wait, which comes with a long line, and with a long service.
pub(super) fn growth(graph: &Graph, outputs: &[Id], limits: Limits) -> Vec<Growth> {
    let (busy, room) =
        (limits.servers as f64, limits.room.map_or(f64::INFINITY, |room| room as f64));
    let degrees = |fields: &dyn Fn(f64) -> [f64; 6]| {
        formula::degrees(|x| {
            let values = graph.evaluate(|input| fields(x)[input]);
            outputs.iter().map(|&id| values[id]).collect()
        })
    };
    let served = degrees(&|x| [x, 1.0, 0.0, 0.0, busy, x.min(room)]);
    let abandoned = degrees(&|x| [x, 0.0, 1.0, 0.0, busy, x.min(room)]);
    let own = degrees(&|x| [1.0, x, 0.0, 0.0, busy, room.min(1.0)]);
    let wait = |output: usize| {
        served[output].max(if limits.has_patience { abandoned[output] } else { 0.0 })
    };
    (0..outputs.len()).map(|output| Growth { wait: wait(output), service: own[output] }).collect()
}

/// Refuses the measures whose mean is infinite, and warns of those whose variance may be.
pub(super) fn check(
    reader: &mut Reader<'_>,
    measures: &Measures,
    (queue, limits): (&Queue, Limits),
    shape: f64,
) -> Result<(), Error> {
    let growth = growth(&measures.lowering.graph, &measures.outputs, limits);
    let is_limited = limits.has_patience || limits.room.is_some();
    tails::check_each(reader, measures, |outputs| {
        let own = most(&growth, outputs);
        let own = Growth { wait: queue.degree_in_a_jam(own.wait), ..own };
        verdict(own, shape, (limits.servers, is_limited), queue.load())
    })
}

/// The fastest growth among these outputs.
pub(in crate::model) fn most(growth: &[Growth], outputs: &[usize]) -> Growth {
    let most = |part: fn(&Growth) -> f64| {
        outputs.iter().map(|&own| part(&growth[own])).fold(0.0, f64::max)
    };
    Growth { wait: most(|own| own.wait), service: most(|own| own.service) }
}

/// What service of this tail index does to a measure that grows so in a jam, and whether the measure is unbounded.
pub(in crate::model) fn verdict(
    Growth { wait, service }: Growth,
    shape: f64,
    (servers, is_limited): (usize, bool),
    load: f64,
) -> Option<(Tail, bool)> {
    let of_wait = match judge(wait, shape, if is_limited { 1 } else { servers }, load) {
        // Other servers go on while one is held up.
        Some(Tail::InfiniteMean(why) | Tail::InfiniteVariance(why))
            if is_limited && servers > 1 =>
        {
            Some(Tail::InDoubt(format!("{why} with one server")))
        }
        verdict => verdict,
    };
    let verdict = match (of_service(service, shape), of_wait) {
        (own @ Some(Tail::InfiniteMean(_)), _) | (own, None) => own,
        (_, of_wait) => of_wait,
    };
    verdict.map(|tail| (tail, wait.max(service) > 0.0))
}

/// For a measure that grows like this power of the customer's own service time.
fn of_service(degree: f64, shape: f64) -> Option<Tail> {
    let cause = |needed: f64, what: &str| {
        format!(
            "the service time has tail index {shape}, and a finite {what} needs more than {needed}"
        )
    };
    if degree.is_infinite() {
        let why =
            "it grows faster than any power of the service time, so even its mean may be infinite";
        Some(Tail::InDoubt(why.to_owned()))
    } else if shape <= degree {
        Some(Tail::InfiniteMean(cause(degree, "mean")))
    } else {
        (shape <= 2.0 * degree).then(|| Tail::InfiniteVariance(cause(2.0 * degree, "variance")))
    }
}

/// With service of tail index a, one long job of size x delays about x customers by about x. So the
/// wait has tail index a − 1, and a time average of wait^g has finite variance if 2(g + 1) < a.
///
/// With c servers of which k are kept busy, c − k long jobs must coincide, and the index is
/// (c − k)(a − 1) (Scheller-Wolf and Vesilo 2006).
fn judge(degree: f64, shape: f64, servers: usize, load: f64) -> Option<Tail> {
    if shape.is_infinite() {
        let why = "it grows faster than any power of the wait, so even its mean may be infinite";
        return degree.is_infinite().then(|| Tail::InDoubt(why.to_owned()));
    }
    let cause = |needed: f64, what: &str| match needed {
        f64::INFINITY => {
            format!("the service time has tail index {shape}, and the formula outgrows every power")
        }
        _ => format!(
            "the service time has tail index {shape}, and a finite {what} needs more than {needed}"
        ),
    };
    let (for_mean, for_variance) = (degree + 1.0, 2.0 * (degree + 1.0));
    if servers == 1 || degree.is_infinite() {
        return if shape <= for_mean {
            Some(Tail::InfiniteMean(cause(for_mean, "mean")))
        } else {
            (shape <= for_variance).then(|| Tail::InfiniteVariance(cause(for_variance, "variance")))
        };
    }
    if shape <= for_mean {
        let why = cause(for_mean, "mean with one server");
        return Some(Tail::InDoubt(format!(
            "{why}. Spare servers can make it finite, but need not"
        )));
    }
    let spare = servers as f64 - (load * servers as f64 * (1.0 + 1e-12)).floor();
    let needed = 1.0 + (for_variance - 1.0) / spare;
    (shape <= needed)
        .then(|| Tail::InDoubt(cause((needed * 1e3).round() / 1e3, "variance at this load")))
}
