//! The pilot's chains, which find the target and fit the metric, the step and the length of a trajectory.

use super::chains::{Chains, Landscape};
use super::matrix::dot;
use super::metric::{Metric, Scatter, Whitening};
use super::transition::Transition;
use super::{DENSE, Gradient};
use crate::job::Context;
use crate::{Error, Result, math};

pub(super) const CHAINS: usize = 16;

/// A target with no covariance never settles. Its last metric is as valid as any.
const MAX_ROUNDS: u32 = 48;

/// The first rounds fit only each variable's scale.
const DIAGONAL_ROUNDS: u32 = 2;

/// The metric has settled when no variance changes by more than this factor.
const SETTLED: f64 = 3.0;

/// A round has from the first to the second of these transitions: as many as take the third in work, in steps of a simple
/// chain. A dense metric needs at least the last in draws for each variable.
const WINDOW: (u64, u64, u64, u64) = (6, 128, 1 << 20, 10);

/// About a quarter of a turn takes a standard normal furthest from its start, and copies closest together.
const QUARTER_TURN: f64 = 1.6;

/// The most leapfrog steps of a trajectory: until the metric has settled, and after.
const MAX_LEAPS: (f64, f64) = (24.0, 256.0);

/// The share of trajectories that are to be accepted, and the most that are to end beyond a wall. Every rejection delays a
/// meeting, so the first is higher than a single chain would want.
const ACCEPTED: f64 = 0.87;
const AT_WALLS: f64 = 0.3;

/// A trajectory is made this many times longer, while that pays and the slowest variable has a greater autocorrelation
/// than the second.
const LONGER: (f64, f64) = (1.6, 0.65);

/// The same for a first trial. A little more than a quarter of a turn hardly delays a meeting.
const SLIGHTLY: (f64, f64) = (1.28, 0.3);

/// The steps that the chains may take, and the budget that this is a part of.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub(super) steps: u64,
    pub(super) budget: u64,
}

#[derive(Clone)]
pub(super) struct Adaptation<'a> {
    pub(super) target: &'a dyn Gradient,
    pub(super) whitening: Whitening,
    pub(super) chains: Chains,
    pub(super) transition: Transition,
    /// The longest step that each lane may take. A trajectory's are shorter where they would not fit its time.
    sizes: Vec<f64>,
    /// The time that a trajectory is to take, and the share of that which walls allow.
    time: f64,
    free: f64,
    /// The most leapfrog steps that it may take for that.
    pub(super) max_leaps: f64,
    room: Room,
}

/// The chains after each transition of a round.
pub(super) struct Round {
    pub(super) draws: Vec<Chains>,
    /// The first lane's.
    sizes: Vec<f64>,
    has_wall: bool,
}

pub(super) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// A column of every lane's draws for each row of some vectors, less its mean.
pub(super) fn centred(draws: &[&[f64]]) -> Vec<Vec<f64>> {
    let column = |row: usize| {
        let all = draws.iter().flat_map(|own| &own[row * CHAINS..][..CHAINS]);
        let mean = all.clone().sum::<f64>() / (draws.len() * CHAINS) as f64;
        all.map(|own| own - mean).collect()
    };
    (0..draws[0].len() / CHAINS).map(column).collect()
}

impl Round {
    pub(super) fn columns(&self, part: impl Fn(&Chains) -> &[f64]) -> Vec<Vec<f64>> {
        centred(&Vec::from_iter(self.draws.iter().map(part)))
    }

    /// The greatest autocorrelation of a variable, from one transition to the next.
    pub(super) fn memory(&self) -> f64 {
        let of = |column: &Vec<f64>| {
            let (later, all) = (&column[CHAINS..], dot(column, column) / column.len() as f64);
            let jumps = later.iter().zip(column).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
            1.0 - jumps / later.len() as f64 / (2.0 * all)
        };
        self.columns(|own| &own.points).iter().map(of).fold(0.0, f64::max).min(0.999)
    }
}

impl<'a> Adaptation<'a> {
    pub(super) fn new(
        target: &'a dyn Gradient,
        start: &[f64],
        room: Room,
        context: &Context,
    ) -> Result<Self> {
        let (dimension, isa) = (start.len(), context.isa());
        let mut gradient = vec![0.0; dimension];
        target.evaluate(isa, start, &mut gradient, None);
        let factor = gradient.iter().map(|own| own.abs().clamp(1.0, 1e100).sqrt().recip());
        let factor = factor.map(|own| if own.is_nan() { 1.0 } else { own }).collect();
        let whitening = Whitening::new(Metric { centre: start.to_vec(), factor });
        let landscape = Landscape { target, whitening: &whitening, isa };
        let chains = Chains::at(landscape, &vec![vec![0.0; dimension]; CHAINS]);
        chains.require_finite(target, 0)?;
        let mut transition = Transition::new(dimension, CHAINS, (2, 0.0));
        transition.retries = false;
        let sizes = vec![usual_size(dimension); CHAINS];
        let (time, max_leaps) = (QUARTER_TURN, 4.0);
        Ok(Self { target, whitening, chains, transition, sizes, time, free: 1.0, max_leaps, room })
    }

    fn dimension(&self) -> usize {
        self.whitening.metric.centre.len()
    }

    pub(super) fn landscape(&self, context: &Context) -> Landscape<'_> {
        Landscape { target: self.target, whitening: &self.whitening, isa: context.isa() }
    }

    /// How many transitions a round has, if it needs so many draws.
    pub(super) fn window(&self, draws: u64) -> u64 {
        let each = CHAINS as u64 * self.transition.cost() * self.target.cost().max(1);
        (WINDOW.2 / each).clamp(WINDOW.0, WINDOW.1).max(draws.div_ceil(CHAINS as u64))
    }

    /// The draws that a dense metric or a regression on the gradient needs, if there is to be one.
    pub(super) fn dense_draws(&self) -> u64 {
        WINDOW.3 * self.dimension().min(DENSE) as u64
    }

    /// Runs so many transitions, and adapts the sizes after each: lane by lane, or else all alike with this `gain`.
    pub(super) fn round(
        &mut self,
        count: u64,
        gain: Option<f64>,
        context: &mut Context,
    ) -> Result<Round> {
        let mut round = Round { draws: Vec::new(), sizes: Vec::new(), has_wall: false };
        for _ in 0..count {
            self.fit_leaps();
            let steps = CHAINS as u64 * self.transition.cost();
            if context.steps() + steps > self.room.steps {
                let at_least = self.room.budget.saturating_mul(4);
                return Err(Error::NoRoomForPilot { budget: self.room.budget, at_least });
            }
            let landscape =
                Landscape { target: self.target, whitening: &self.whitening, isa: context.isa() };
            let gradients =
                self.transition.run(landscape, &mut self.chains, None, context.stream())?;
            context.spend(CHAINS as u64 * gradients)?;
            round.has_wall |= self.transition.rises.contains(&f64::INFINITY);
            self.fit_sizes(gain);
            round.sizes.push(self.sizes[0]);
            round.draws.push(self.chains.clone());
        }
        Ok(round)
    }

    fn fit_leaps(&mut self) {
        let (time, sizes) = (self.time * self.free, &self.sizes);
        let leaps = 2.0
            * (time / (2.0 * median(sizes)) - 0.15)
                .ceil()
                .clamp(1.0, (self.max_leaps / 2.0).ceil());
        self.transition.leaps = leaps as u64;
        self.transition.sizes = sizes.iter().map(|own| own.min(time / leaps)).collect();
    }

    fn fit_sizes(&mut self, gain: Option<f64>) {
        let (rises, sizes) = (&self.transition.rises, &mut self.sizes);
        // That of being accepted, unless it ended beyond a wall.
        let chance = |&rise: &f64| match rise {
            f64::INFINITY => None,
            _ if rise.is_nan() => Some(0.0),
            _ => Some(math::exp(-rise).min(1.0)),
        };
        let chances = Vec::from_iter(rises.iter().filter_map(chance));
        let walls = 1.0 - chances.len() as f64 / CHAINS as f64;
        self.free =
            (self.free * math::exp(gain.unwrap_or(2.0) * (AT_WALLS - walls))).clamp(1e-30, 1.0);
        let excess = chances.iter().map(|own| own - ACCEPTED).sum::<f64>() / CHAINS as f64;
        for (size, rise) in sizes.iter_mut().zip(rises) {
            *size *= match (gain, chance(rise)) {
                (Some(gain), _) => math::exp(gain * excess),
                (None, Some(..0.01)) => 0.25,
                (None, Some(0.99..)) => 1.6,
                (None, Some(own)) => math::exp(own - ACCEPTED),
                (None, None) => 1.0,
            };
            *size = size.clamp(1e-60, (self.time * self.free / 2.0).max(1e-60));
        }
    }

    /// Refits the metric in rounds, until it and the log-density have settled.
    pub(super) fn settle(&mut self, context: &mut Context) -> Result<()> {
        let (dimension, mut was_still) = (self.dimension(), false);
        let spread = (dimension as f64 / 2.0).sqrt().max(1.0);
        for number in 0..MAX_ROUNDS {
            let is_dense = number >= DIAGONAL_ROUNDS && dimension <= DENSE;
            let count = match number >= DIAGONAL_ROUNDS && (is_dense || was_still) {
                true => self.window(self.dense_draws().min(if is_dense { u64::MAX } else { 256 })),
                false => WINDOW.0,
            };
            let before = median(&self.chains.log_density);
            let round = self.round(count, None, context)?;
            let after = median(&self.chains.log_density);
            let is_still = (after - before).abs() < 2.0 * spread;
            let change = self.refit(round, (is_dense, is_still), after - 12.0 * spread, context)?;
            if number >= DIAGONAL_ROUNDS && is_still && was_still && change < SETTLED {
                break;
            }
            (was_still, self.max_leaps) = (is_still, (self.max_leaps * 1.5).min(MAX_LEAPS.0));
        }
        Ok(())
    }

    /// Takes the metric of a round, and gives the greatest change of a variance. A chain whose log-density is still
    /// below `least` makes way for a copy of another.
    fn refit(
        &mut self,
        mut round: Round,
        (is_dense, is_still): (bool, bool),
        least: f64,
        context: &Context,
    ) -> Result<f64> {
        if self.chains.points.iter().any(|own| own.abs() > 1e60) {
            return Err(Error::ImproperDensity);
        }
        if !is_still {
            round.draws.drain(..round.draws.len() / 3);
        }
        let seen = Scatter {
            points: round.columns(|own| &own.whitened),
            gradients: round.columns(|own| &own.gradient),
        };
        let refitted = self.whitening.metric.refitted(&seen, is_dense, round.has_wall);
        let Some((mut metric, change)) = refitted else { return Ok(f64::INFINITY) };
        let sound = (0..CHAINS).filter(|&own| self.chains.log_density[own] >= least);
        let points = Vec::from_iter(sound.cycle().take(CHAINS).map(|own| self.chains.point(own)));
        metric.centre.clone_from(&points[0]);
        let whitening = Whitening::new(metric);
        let landscape = Landscape { whitening: &whitening, ..self.landscape(context) };
        let chains = Chains::at(landscape, &whitening.metric.whiten(&points));
        // Rounding may take a point that is very near a wall beyond it.
        if (0..CHAINS).any(|own| chains.require_finite(self.target, own).is_err()) {
            return Ok(f64::INFINITY);
        }
        let size = match change < SETTLED * SETTLED {
            true => median(&self.sizes),
            false => usual_size(self.dimension()),
        };
        self.sizes.fill(size);
        (self.whitening, self.chains) = (whitening, chains);
        Ok(change)
    }

    /// Fixes one size for all lanes, and the length that gives the slowest variable the most for each gradient. Gives a
    /// round with those.
    pub(super) fn tune(&mut self, context: &mut Context) -> Result<Round> {
        self.sizes = vec![median(&self.sizes); CHAINS];
        (self.max_leaps, self.transition.retries) = (MAX_LEAPS.1, true);
        self.round(self.window(0) / 2, Some(1.0), context)?;
        let mut best: Option<(f64, [f64; 2], Round)> = None;
        loop {
            let round = self.round(self.window(self.dense_draws() + 48), Some(0.2), context)?;
            self.sizes.fill(median(&round.sizes));
            self.fit_leaps();
            let memory = round.memory();
            let worth = (1.0 - memory) / (1.0 + memory) / self.transition.cost() as f64;
            if let Some((_, [time, size], round)) = best.take_if(|own| own.0 > worth) {
                self.time = time;
                self.sizes.fill(size);
                self.fit_leaps();
                return Ok(round);
            }
            let (factor, least) =
                if memory < LONGER.1 && best.is_none() { SLIGHTLY } else { LONGER };
            if memory < least || round.has_wall || self.transition.leaps as f64 >= MAX_LEAPS.1 {
                return Ok(round);
            }
            best = Some((worth, [self.time, self.sizes[0]], round));
            self.time *= factor;
        }
    }
}

/// About the size of a step that suits a standard normal of this dimension.
fn usual_size(dimension: usize) -> f64 {
    1.5 / (dimension as f64).sqrt().sqrt()
}
