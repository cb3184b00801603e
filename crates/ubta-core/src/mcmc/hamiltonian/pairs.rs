//! Coupled pairs on vector lanes: their meeting times, and the estimator of [`Lagged`](crate::mcmc::Lagged).
//!
//! Each lane has its own noise, so the lanes' values are independent.

use super::chains::{Chains, add_scaled};
use super::controls::Control;
use super::transition::Transition;
use super::{Kernel, LANES};
use crate::job::Context;
use crate::mcmc::Schedule;
use crate::means::Routine;
use crate::{Error, Isa, Result};

/// Fills a row of lanes for each of some numbers, from a row for each variable.
pub(in crate::mcmc) type Read<'a> = dyn Fn(Isa, &[f64], &mut [f64]) + Send + Sync + 'a;

/// A leader in each lane and, until all have met, a follower.
struct Pairs<'a> {
    kernel: &'a Kernel<'a>,
    transition: Transition,
    /// The first so many lanes count. The others only fill the vector.
    used: usize,
    lag: u64,
    limit: u64,
    time: u64,
    leader: Chains,
    follower: Option<Chains>,
    /// For each lane that counts, τ − L once it has met.
    waits: Vec<Option<u64>>,
}

impl<'a> Pairs<'a> {
    fn new(
        kernel: &'a Kernel<'a>,
        used: usize,
        [lag, limit]: [u64; 2],
        context: &mut Context,
    ) -> Self {
        let (leader, transition) =
            (kernel.start(LANES, context.stream()), kernel.transition(LANES));
        let waits = vec![None; used];
        Self { kernel, transition, used, lag, limit, time: 0, leader, follower: None, waits }
    }

    fn have_met(&self) -> bool {
        self.time >= self.lag && self.follower.is_none()
    }

    fn advance(&mut self, context: &mut Context) -> Result<()> {
        if self.follower.is_some() && self.time - self.lag >= self.limit {
            return Err(Error::NoMeeting { limit: self.limit });
        }
        let (landscape, follower) = (self.kernel.landscape(context.isa()), self.follower.as_mut());
        let gradients =
            self.transition.run(landscape, &mut self.leader, follower, context.stream())?;
        context.spend(self.used as u64 * gradients)?;
        self.time += 1;
        if self.time == self.lag {
            self.follower = Some(self.kernel.start(LANES, context.stream()));
        }
        if let Some(follower) = &self.follower {
            for (lane, wait) in self.waits.iter_mut().enumerate().filter(|own| own.1.is_none()) {
                *wait = self.leader.agrees(follower, lane).then_some(self.time - self.lag);
            }
        }
        self.follower.take_if(|_| !self.waits.contains(&None));
        Ok(())
    }
}

/// Fills `count` values, a vector of lanes at a time. `draw` gives a row of lanes for each output.
fn by_lanes(
    count: usize,
    values: &mut [f64],
    mut draw: impl FnMut(usize) -> Result<Vec<f64>>,
) -> Result<()> {
    for first in (0..count).step_by(LANES) {
        let used = LANES.min(count - first);
        for (to, from) in values.chunks_mut(count).zip(draw(used)?.chunks(LANES)) {
            to[first..][..used].copy_from_slice(&from[..used]);
        }
    }
    Ok(())
}

/// The routine whose value is τ − L, the leader's trajectories, and how many of those diverged. The sum of the points that
/// they diverged from follows.
pub(super) struct Waits<'a> {
    pub(super) kernel: &'a Kernel<'a>,
    pub(super) lag: u64,
    /// With a limit of 0 the leaders run alone, for the lag.
    pub(super) limit: u64,
}

impl Routine for Waits<'_> {
    fn outputs(&self) -> usize {
        3 + self.kernel.dimension()
    }

    fn cost(&self) -> u64 {
        2 * self.lag * self.kernel.cost()
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        by_lanes(count, values, |used| {
            let mut pairs = Pairs::new(self.kernel, used, [self.lag, self.limit], context);
            let mut rows = vec![0.0; self.outputs() * LANES];
            while pairs.time < self.lag || self.limit > 0 && !pairs.have_met() {
                pairs.advance(context)?;
                let marks =
                    Vec::from_iter(pairs.transition.diverged.iter().map(|&own| f64::from(own)));
                add_scaled(&mut rows[2 * LANES..][..LANES], &[1.0; LANES], 1.0, &marks);
                add_scaled(&mut rows[3 * LANES..], &pairs.leader.points, 1.0, &marks);
            }
            rows.iter_mut()
                .zip(pairs.waits.iter().flatten())
                .for_each(|(to, &own)| *to = own as f64);
            rows[LANES..][..LANES].fill(pairs.time as f64);
            Ok(rows)
        })
    }

    fn step_cost(&self) -> u64 {
        self.kernel.step_cost()
    }

    fn multiple(&self) -> u64 {
        LANES as u64
    }
}

/// The routine whose mean is exactly that of some columns under the target.
pub(in crate::mcmc) struct Values<'a> {
    pub(super) kernel: Kernel<'a>,
    pub(super) schedule: Schedule,
    pub(super) columns: usize,
    pub(super) read: Box<Read<'a>>,
    /// Each with the number of its column in place of its output's.
    pub(super) controls: Vec<Control>,
}

impl Values<'_> {
    /// Adds the columns of some chains to the `sums`, with a weight for each lane. The gradient's sums follow those.
    fn add(
        &self,
        (chains, step): (&Chains, u64),
        weights: &[f64],
        (sums, read): (&mut [f64], &mut [f64]),
        isa: Isa,
    ) -> Result<()> {
        (self.read)(isa, &chains.points, read);
        let is_finite = isa.run(
            #[inline(always)]
            || {
                let (columns, gradient) = sums.split_at_mut(read.len());
                add_scaled(columns, read, 1.0, &weights[..LANES]);
                add_scaled(gradient, &chains.gradient, 1.0, &weights[..LANES]);
                read.iter().fold(true, |all, own| all & own.is_finite())
            },
        );
        if is_finite {
            return Ok(());
        }
        let at = read.iter().position(|own| !own.is_finite()).unwrap_or(0);
        Err(Error::NonFiniteMeasure { output: at / LANES, value: read[at], step })
    }

    fn draw(&self, used: usize, context: &mut Context) -> Result<Vec<f64>> {
        let (Schedule { burn_in, length, lag, meeting_limit }, isa) =
            (self.schedule, context.isa());
        let mut pairs = Pairs::new(&self.kernel, used, [lag, meeting_limit], context);
        let gradients = if self.controls.is_empty() { 0 } else { self.kernel.dimension() };
        let (mut sums, mut read) =
            (vec![0.0; (self.columns + gradients) * LANES], vec![0.0; self.columns * LANES]);
        loop {
            let (time, mut corrections) = (pairs.time, [0.0; LANES]);
            if let Some(follower) = &pairs.follower
                && let weight @ 1.. = self.schedule.multiplicity(time)
            {
                for (own, wait) in corrections.iter_mut().zip(&pairs.waits) {
                    *own = if wait.is_none() { -(weight as f64) } else { 0.0 };
                }
                self.add((follower, time - lag), &corrections, (&mut sums, &mut read), isa)?;
            }
            let weights =
                corrections.map(|own| f64::from((burn_in..=length).contains(&time)) - own);
            if weights != [0.0; LANES] {
                self.add((&pairs.leader, time), &weights, (&mut sums, &mut read), isa)?;
            }
            if time >= length && pairs.have_met() {
                break;
            }
            pairs.advance(context)?;
        }
        let gradient = sums.split_off(self.columns * LANES);
        for Control { output, weights, .. } in &self.controls {
            for (row, weight) in gradient.chunks(LANES).zip(weights) {
                add_scaled(&mut sums[output * LANES..][..LANES], row, -weight, &[1.0; LANES]);
            }
        }
        Ok(sums.iter().map(|own| own / (length - burn_in + 1) as f64).collect())
    }
}

impl Routine for Values<'_> {
    fn outputs(&self) -> usize {
        self.columns
    }

    /// The followers run until the last of a vector's pairs has met, which takes about one and a half burn-ins.
    fn cost(&self) -> u64 {
        let Schedule { burn_in, length, lag, .. } = self.schedule;
        length.max(lag).saturating_add(3 * burn_in / 2).saturating_mul(self.kernel.cost())
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        self.schedule.check()?;
        by_lanes(count, values, |used| self.draw(used, context))
    }

    fn step_cost(&self) -> u64 {
        self.kernel.step_cost()
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn multiple(&self) -> u64 {
        LANES as u64
    }
}
