//! One transition of chains on lanes, alone or coupled: a trajectory, and then a single leapfrog step.
//!
//! Copies share the trajectory's momentum, which draws them together (Heng and Jacob 2019). The single step is a Langevin
//! proposal, which is normal, so a reflection-maximal coupling can make the two exactly equal. It does that from much
//! further apart than a random-walk step would.

use super::chains::{Chains, Landscape, add_products, add_scaled, take_lanes};
use crate::{Buffer, Result, Stream};

/// A trajectory whose energy rises by more than this has diverged.
const DIVERGENT: f64 = 1000.0;

/// Each lane's steps are from the first to the second of these times its size, so that no direction resonates.
const JITTER: (f64, f64) = (0.7, 1.3);

/// A trajectory takes its steps in twos, whose outer kicks are this share of a step (Blanes, Casas and Sanz-Serna 2014).
/// The plain leapfrog has a half. Near a normal, this loses a twentieth as much energy.
const OUTER_KICK: f64 = 0.423_56;

/// A single step is plain, and so is at most this share of the size.
const SINGLE: f64 = 0.6;

/// This share of the single steps are shorter, some by far. They free a chain from a place that is too narrow.
const SHORTER: f64 = 0.25;

/// Copies try to meet where their proposals' means are within so many standard deviations. A failure throws them apart.
const WITHIN: f64 = 0.7;

/// What became of a lane's trajectory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    /// It had this chance of being accepted.
    Chance(f64),
    /// It ended where the density is 0.
    Wall,
    Diverged,
}

/// The room that a transition works in.
#[derive(Clone)]
pub(super) struct Transition {
    /// How many leapfrog steps a trajectory has, which is even, and each lane's usual size of one.
    pub(super) leaps: u64,
    pub(super) sizes: Vec<f64>,
    /// Of the leader's last trajectory.
    pub(super) fates: Vec<Fate>,
    /// Whether a place with no log-density or no gradient is no error.
    pub(super) is_tolerant: bool,
    /// The leader's and the follower's.
    proposals: [Chains; 2],
    momenta: [Buffer; 2],
    spare: Buffer,
    /// For each lane: this move's size, the rise in energy that it accepts, and a variate that decides a meeting.
    steps: Vec<f64>,
    slack: Vec<f64>,
    luck: Vec<f64>,
}

impl Transition {
    pub(super) fn new(dimension: usize, lanes: usize, (leaps, size): (u64, f64)) -> Self {
        let (chains, row) = (Chains::empty(dimension, lanes), vec![0.0; lanes]);
        Self {
            leaps,
            sizes: vec![size; lanes],
            fates: vec![Fate::Wall; lanes],
            is_tolerant: false,
            momenta: [chains.points.clone(), chains.points.clone()],
            spare: chains.points.clone(),
            proposals: [chains.clone(), chains],
            steps: row.clone(),
            slack: row.clone(),
            luck: row,
        }
    }

    /// How many gradients it takes for each chain.
    pub(super) fn cost(&self) -> u64 {
        self.leaps + 1
    }

    /// Moves the leader, and any follower. It draws the same noise with a follower as without.
    pub(super) fn run(
        &mut self,
        landscape: Landscape,
        leader: &mut Chains,
        follower: Option<&mut Chains>,
        stream: &mut Stream,
    ) -> Result<()> {
        let mut copies = Vec::from_iter([leader].into_iter().chain(follower));
        for is_single in [false, true] {
            self.draw(is_single, stream);
            let leaps = if is_single { 1 } else { self.leaps };
            landscape.isa.run(
                #[inline(always)]
                || {
                    let meets = match &copies[..] {
                        [leader, follower] => self.couple([leader, follower], is_single),
                        _ => Vec::new(),
                    };
                    let mut energies = Vec::new();
                    for (side, chains) in copies.iter().enumerate() {
                        energies.push(self.propose(landscape, (side, chains), leaps, &meets));
                    }
                    for (side, (chains, rises)) in copies.iter_mut().zip(energies).enumerate() {
                        self.decide(landscape, (side, chains), &rises, is_single)?;
                    }
                    Ok(())
                },
            )?;
        }
        Ok(())
    }

    fn draw(&mut self, is_single: bool, stream: &mut Stream) {
        stream.fill_normal(&mut self.momenta[0]);
        for (lane, size) in self.sizes.iter().enumerate() {
            let share = stream.uniform();
            self.steps[lane] = size
                * match is_single {
                    true => SINGLE * (share / SHORTER).min(1.0).powi(3),
                    false => JITTER.0 + (JITTER.1 - JITTER.0) * share,
                };
            (self.slack[lane], self.luck[lane]) = (stream.exponential(), stream.exponential());
        }
    }

    /// Gives the follower its momentum, and marks the lanes in which it is to propose just what the leader does.
    #[inline(always)]
    fn couple(&mut self, copies: [&Chains; 2], is_single: bool) -> Vec<bool> {
        let ([ours, theirs], lanes) = (&mut self.momenta, self.steps.len());
        theirs.copy_from_slice(ours);
        if !is_single {
            return Vec::new();
        }
        // The gap between the proposals' means, in standard deviations.
        let (gap, inverses) =
            (&mut self.spare, Vec::from_iter(self.steps.iter().map(|own| own.recip())));
        for (at, gap) in gap.iter_mut().enumerate() {
            *gap = (copies[0].whitened[at] - copies[1].whitened[at]) * inverses[at % lanes];
        }
        add_scaled(gap, &copies[0].gradient, 0.5, &self.steps);
        add_scaled(gap, &copies[1].gradient, -0.5, &self.steps);
        let (mut along, mut squared) = (vec![0.0; lanes], vec![0.0; lanes]);
        add_products(&mut along, gap, ours);
        add_products(&mut squared, gap, gap);
        let (mut meets, mut shares) = (vec![false; lanes], vec![0.0; lanes]);
        for lane in (0..lanes).filter(|&own| squared[own] < WITHIN * WITHIN) {
            meets[lane] = along[lane] + 0.5 * squared[lane] <= self.luck[lane];
            shares[lane] = if meets[lane] { 1.0 } else { -2.0 * along[lane] / squared[lane] };
        }
        add_scaled(theirs, gap, 1.0, &shares);
        meets
    }

    /// Takes one side's leapfrog steps, and gives the rise in each lane's kinetic energy.
    #[inline(always)]
    fn propose(
        &mut self,
        landscape: Landscape,
        (side, from): (usize, &Chains),
        leaps: u64,
        meets: &[bool],
    ) -> Vec<f64> {
        let (earlier, [to, ..]) = self.proposals.split_at_mut(side) else {
            unreachable!("each side has a proposal")
        };
        let (momentum, mut squares) = (&mut self.momenta[side], vec![0.0; from.lanes]);
        add_products(&mut squares, momentum, momentum);
        squares.iter_mut().for_each(|own| *own = -*own);
        to.whitened.copy_from_slice(&from.whitened);
        let outer = if leaps == 1 { 0.5 } else { OUTER_KICK };
        add_scaled(momentum, &from.gradient, outer, &self.steps);
        for leap in 1..=leaps {
            add_scaled(&mut to.whitened, momentum, 1.0, &self.steps);
            if let ([leader], [_, ..]) = (&*earlier, meets) {
                // The two differ only by rounding.
                take_lanes(&mut to.whitened, &leader.whitened, meets);
            }
            landscape.evaluate(to, &mut self.spare, leap == leaps);
            let kick = match leap % 2 {
                _ if leap == leaps => outer,
                0 => 2.0 * outer,
                _ => 2.0 - 2.0 * outer,
            };
            add_scaled(momentum, &to.gradient, kick, &self.steps);
        }
        add_products(&mut squares, momentum, momentum);
        squares.iter().map(|own| 0.5 * own).collect()
    }

    /// Metropolis's rule. A rise in energy that is not finite is never accepted.
    #[inline(always)]
    fn decide(
        &mut self,
        landscape: Landscape,
        (side, chains): (usize, &mut Chains),
        kinetic: &[f64],
        is_single: bool,
    ) -> Result<()> {
        let (to, mut accepted) = (&self.proposals[side], vec![false; chains.lanes]);
        for (lane, is_accepted) in accepted.iter_mut().enumerate() {
            let rise = kinetic[lane] + (chains.log_density[lane] - to.log_density[lane]);
            *is_accepted = rise.is_finite() && rise <= self.slack[lane];
            if is_single && !rise.is_finite() && !self.is_tolerant {
                landscape.check(chains, to, lane)?;
            }
            if !is_single && side == 0 {
                self.fates[lane] = match to.log_density[lane] {
                    f64::NEG_INFINITY if kinetic[lane] < DIVERGENT => Fate::Wall,
                    _ if rise.is_finite() && rise < DIVERGENT => {
                        Fate::Chance(crate::math::exp(-rise).min(1.0))
                    }
                    _ => Fate::Diverged,
                };
            }
        }
        chains.take(to, &accepted);
        Ok(())
    }
}
