//! The regressors of the control variates of one station with a schedule.
//!
//! A step has many customers. Each noise variable sums, over them, a draw less its mean times a weight that was known
//! before that draw. So its own mean is exactly 0.

use std::sync::Arc;

use ubta_core::{NoiseDistribution, RegressorLayout, Source};

use super::clock::{Arrived, Piece};
use super::{GROUP, Process, Row, Scheduled};
use crate::Distribution;
use crate::noise::{Derived, light_tailed};

/// The work that is left, the wait for a start, and the load.
pub(super) const FEATURES: usize = 3;

/// A draw has so many weights: 1, whether the servers are nearly all taken, whether its customer waits, and for how long.
const WEIGHTS: usize = 4;

/// A wait counts up to so many mean service times, which keeps the weights bounded.
const LONGEST_WAIT: f64 = 16.0;

/// What working them out adds to a step, as a share of it.
const RECORDING_TIME: f64 = 0.15;

/// The sums of one step in one group of lanes.
#[derive(Clone, Copy, Default)]
pub(super) struct Noise {
    /// Of the arrivals less those that were to be expected, and of the work less its mean.
    arrivals: [Row; WEIGHTS],
    work: [Row; WEIGHTS],
    /// Of how soon customers give up.
    patience: Row,
    /// Any new busyness less its mean, and the same for the square of that.
    busyness: [Row; 2],
}

/// What became of a row of customers. Flags are 0 or 1.
pub(super) struct Served {
    pub(super) time: Row,
    /// The next arrival, or the end of the piece.
    pub(super) next: Row,
    /// When a service was on offer.
    pub(super) start: Row,
    pub(super) wait: Row,
    pub(super) service: Row,
    pub(super) patience: Row,
    pub(super) served: Row,
    pub(super) abandoned: Row,
    /// Whether the servers were nearly all taken.
    pub(super) crowd: Row,
}

/// The sums, while a piece adds to them. Times are in the clock's units.
pub(super) struct Open {
    sums: Noise,
    to: f64,
    rates: Row,
    mean_service: f64,
    longest_wait: f64,
    giving_up: GivingUp,
}

/// What is known of the patience.
#[derive(Clone, Copy)]
enum GivingUp {
    /// It is exponential with this rate. Giving up, less the rate times the wait, then has a mean of 0.
    AtRate(f64),
    /// The lesser of it and the first of these has the second as its mean.
    Capped(f64, f64),
}

fn service<'a>(process: &'a Scheduled) -> &'a Distribution {
    let layout = &process.model().layout;
    layout.service(&layout.groups[0], 0)
}

impl Noise {
    pub(super) fn add_busyness(&mut self, law: &Distribution, factors: &Row) {
        let deviations = factors.map(|factor| factor - law.mean());
        self.busyness = [deviations, deviations.map(|own| own * own - law.variance())];
    }

    #[inline(always)]
    pub(super) fn open(
        &self,
        process: &Scheduled,
        Arrived { piece, times, factors, .. }: &Arrived,
    ) -> Open {
        let (model, mut sums) = (process.model(), *self);
        let (per_unit, rates) = (model.per_unit(), factors.map(|factor| factor * piece.rate));
        for lane in 0..GROUP {
            sums.arrivals[0][lane] += surplus((piece.from, times[0][lane], piece.to), rates[lane]);
        }
        let giving_up =
            model.layout.stations[0].patience.as_ref().and_then(|law| match *law.phases() {
                [(_, mean)] => Some(GivingUp::AtRate(1.0 / (mean * per_unit))),
                _ if law.mean().is_finite() => Some(GivingUp::Capped(
                    law.mean() * per_unit,
                    law.capped_mean(law.mean())? * per_unit,
                )),
                _ => None,
            });
        let mean = service(process).mean() * per_unit;
        Open {
            sums,
            to: piece.to,
            rates,
            mean_service: mean * process.cycle().staffing[0].scales[piece.interval],
            longest_wait: LONGEST_WAIT * mean * process.cycle().staffing[0].mean_scale,
            giving_up: giving_up.unwrap_or(GivingUp::Capped(0.0, 0.0)),
        }
    }

    #[inline(always)]
    pub(super) fn close(&mut self, open: Open) {
        *self = open.sums;
    }

    /// In the order of [`layout`].
    pub(super) fn rows(&self) -> [Row; 2 * WEIGHTS + 3] {
        let ([a, b, c, d], [e, f, g, h], [i, j]) = (self.arrivals, self.work, self.busyness);
        [a, b, c, d, e, f, g, h, self.patience, i, j]
    }
}

/// Whether the `next` arrival came before the end, less the arrivals to be expected until then at this rate.
#[inline(always)]
fn surplus((time, next, end): (f64, f64, f64), rate: f64) -> f64 {
    (if next < end { 1.0 } else { 0.0 }) - rate * (next - time)
}

impl Open {
    #[inline(always)]
    pub(super) fn add(&mut self, own: &Served) {
        let sums = &mut self.sums;
        let mut waits = [0.0; GROUP];
        for (lane, waits) in waits.iter_mut().enumerate() {
            let offered = own.start[lane] - own.time[lane];
            *waits = if (offered > 0.0) & (own.time[lane] < self.to) { 1.0 } else { 0.0 };
            let wait = if offered < self.longest_wait { offered } else { self.longest_wait };
            let arrival = surplus((own.time[lane], own.next[lane], self.to), self.rates[lane]);
            let work = own.served[lane] * (own.service[lane] - self.mean_service);
            for (at, weight) in [1.0, own.crowd[lane], *waits, wait].into_iter().enumerate() {
                sums.arrivals[at][lane] += weight * arrival;
                sums.work[at][lane] += weight * work;
            }
        }
        let added: Row = match self.giving_up {
            GivingUp::AtRate(rate) => {
                std::array::from_fn(|lane| own.abandoned[lane] - rate * own.wait[lane])
            }
            GivingUp::Capped(cap, mean) => std::array::from_fn(|lane| {
                waits[lane]
                    * ((if own.patience[lane] < cap { own.patience[lane] } else { cap }) - mean)
            }),
        };
        sums.patience = std::array::from_fn(|lane| sums.patience[lane] + added[lane]);
    }
}

/// The work that arrives in a piece for each server, before any busyness.
pub(super) fn load(process: &Scheduled, piece: &Piece) -> f64 {
    let staffing = &process.cycle().staffing[0];
    let work =
        service(process).mean() * process.model().per_unit() * staffing.scales[piece.interval];
    piece.rate * work / (staffing.servers[piece.interval] as f64).max(0.5)
}

pub(super) fn layout(process: &Scheduled) -> RegressorLayout {
    // A function of a law less its mean, which a step draws with this chance.
    let centred = |law: &Distribution,
                   chance: f64,
                   of: fn(&Distribution, f64) -> f64|
     -> Arc<dyn NoiseDistribution> {
        let (tail_index, law) = (law.tail_index(), law.clone());
        let atoms = move || {
            let drawn = law.atoms().into_iter().map(|(x, own)| (of(&law, x), own * chance));
            drawn.chain([(0.0, 1.0 - chance)]).collect()
        };
        Arc::new(Derived { variance: f64::NAN, tail_index, atoms })
    };
    let deviation = |law: &Distribution, x: f64| x - law.mean();
    let square = |law: &Distribution, x: f64| (x - law.mean()) * (x - law.mean()) - law.variance();
    let mut noise = vec![light_tailed(); WEIGHTS];
    noise.extend(std::iter::repeat_n(centred(service(process), 1.0, deviation), WEIGHTS));
    noise.push(light_tailed());
    let (cycle, constant) = (process.cycle(), Distribution::constant(1.0).expect("1 is finite"));
    let busyness = cycle.schedule.busyness.as_ref().unwrap_or(&constant);
    noise.extend([deviation, square].map(|of| centred(busyness, 1.0 / cycle.steps as f64, of)));
    let step_time = process.step_time();
    Source { features: FEATURES, noise, step_time, recording_time: RECORDING_TIME * step_time }
        .layout(process.outputs())
}
