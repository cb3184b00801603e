//! One transition of chains on lanes, alone or coupled: a trajectory, and then a single leapfrog step.
//!
//! Copies share the trajectory's momentum, which draws them together (Heng and Jacob 2019). The single step is a Langevin
//! proposal, which is normal, so a reflection-maximal coupling can make the two exactly equal. It does that from much
//! further apart than a random-walk step would.
//!
//! A trajectory whose energy changes by much is followed again in shorter steps, so that no chain sticks where the density
//! is narrow. It then counts only if the way back needs the same steps, which keeps the move reversible.

use super::chains::{Chains, Landscape, add_products, add_scaled};
use super::leapfrog::{DIVERGENT, Ends};
use crate::{Result, Stream};

/// Each lane's steps are from the first to the second of these times its size, so that no direction resonates.
const JITTER: (f64, f64) = (0.7, 1.3);

/// A trajectory whose energy changes by more than this is tried again, with steps so many times shorter.
const UNSTABLE: f64 = 3.0;
const SHORTER: [u64; 3] = [1, 4, 16];

/// A single step is at most the first of these shares of the size. The second share of them are shorter, some by far, to
/// free a chain from a place that is narrower still.
const SINGLE: (f64, f64) = (0.6, 0.25);

/// Copies try to meet where their proposals' means are within so many standard deviations. A failure throws them apart.
const WITHIN: f64 = 0.7;

/// The room that a transition works in.
#[derive(Clone)]
pub(super) struct Transition {
    /// How many leapfrog steps a trajectory has, which is even, and each lane's usual size of one.
    pub(super) leaps: u64,
    pub(super) sizes: Vec<f64>,
    /// Whether an unstable trajectory is tried again. Those of chains that have not settled all are.
    pub(super) retries: bool,
    /// Whether a place with no log-density or no gradient is no error.
    pub(super) is_tolerant: bool,
    /// For each of the leader's last trajectories: its first rise in energy, and whether it diverged with shorter steps too.
    pub(super) rises: Vec<f64>,
    pub(super) diverged: Vec<bool>,
    /// The leader's and the follower's.
    ends: [Ends; 2],
    noise: Noise,
}

/// That of one move. But for the momentum, each has a number for each lane.
#[derive(Clone)]
struct Noise {
    momentum: Vec<f64>,
    sizes: Vec<f64>,
    /// The greatest rise in energy that is accepted, and a variate that decides a meeting.
    slack: Vec<f64>,
    luck: Vec<f64>,
}

/// Whether a trajectory with this rise in energy needs no shorter steps. Those do not help at a wall.
fn is_stable(rise: f64) -> bool {
    rise.abs() <= UNSTABLE || rise == f64::INFINITY
}

impl Transition {
    pub(super) fn new(dimension: usize, lanes: usize, (leaps, size): (u64, f64)) -> Self {
        let [rises, sizes, slack, luck] = [(); 4].map(|()| vec![0.0; lanes]);
        Self {
            leaps,
            sizes: vec![size; lanes],
            retries: true,
            is_tolerant: false,
            rises,
            diverged: vec![false; lanes],
            ends: [(); 2].map(|()| Ends::empty(dimension, lanes)),
            noise: Noise { momentum: vec![0.0; dimension * lanes], sizes, slack, luck },
        }
    }

    /// How many gradients it takes for each chain, unless it tries again.
    pub(super) fn cost(&self) -> u64 {
        self.leaps + 1
    }

    /// Moves the leader and any follower, and gives the gradients that each lane took. It draws the same noise with a
    /// follower as without.
    pub(super) fn run(
        &mut self,
        landscape: Landscape,
        leader: &mut Chains,
        mut follower: Option<&mut Chains>,
        stream: &mut Stream,
    ) -> Result<u64> {
        self.draw(stream, |share| JITTER.0 + (JITTER.1 - JITTER.0) * share);
        // The leader's is last, so that what is kept of a trajectory is its own.
        let copies = follower.as_deref_mut().into_iter().chain([&mut *leader]);
        let gradients = copies.map(|own| self.trajectory(landscape, own) + 1).sum();

        self.draw(stream, |share| SINGLE.0 * (share / SINGLE.1).min(1.0).powi(3));
        let (Noise { momentum, sizes, slack, .. }, [ours, theirs]) = (&self.noise, &mut self.ends);
        ours.momentum.copy_from_slice(momentum);
        ours.follow(landscape, leader, (1, sizes), None);
        if let Some(follower) = &follower {
            let meets = landscape.isa.run(
                #[inline(always)]
                || self.noise.couple([leader, follower], &mut theirs.momentum),
            );
            theirs.follow(landscape, follower, (1, sizes), Some((&ours.chains, &meets)));
        }
        for (chains, ends) in [leader].into_iter().chain(follower).zip(&self.ends) {
            for lane in
                (0..chains.lanes).filter(|&own| !ends.rises[own].is_finite() && !self.is_tolerant)
            {
                landscape.check(chains, &ends.chains, lane)?;
            }
            let accepted =
                Vec::from_iter(ends.rises.iter().zip(slack).map(|(rise, slack)| rise <= slack));
            chains.take(&ends.chains, &accepted, landscape.isa);
        }
        Ok(gradients)
    }

    /// `factor` turns a uniform number into a multiple of a lane's size.
    fn draw(&mut self, stream: &mut Stream, factor: impl Fn(f64) -> f64) {
        let Noise { momentum, sizes, slack, luck } = &mut self.noise;
        stream.fill_normal(momentum);
        for (lane, size) in self.sizes.iter().enumerate() {
            sizes[lane] = size * factor(stream.uniform());
            (slack[lane], luck[lane]) = (stream.exponential(), stream.exponential());
        }
    }

    /// Moves one copy by Metropolis's rule, and gives the gradients that each lane took.
    fn trajectory(&mut self, landscape: Landscape, chains: &mut Chains) -> u64 {
        let (Noise { momentum, sizes, slack, .. }, [there, back]) = (&self.noise, &mut self.ends);
        let (tries, mut gradients) = (if self.retries { &SHORTER[..] } else { &SHORTER[..1] }, 0);
        let mut follow = |ends: &mut Ends, from: &Chains, parts: u64| {
            let sizes = Vec::from_iter(sizes.iter().map(|own| own / parts as f64));
            ends.follow(landscape, from, (parts * self.leaps, &sizes), None);
            gradients += parts * self.leaps;
        };
        let mut open = vec![true; chains.lanes];
        self.diverged.fill(false);
        for (attempt, &parts) in tries.iter().enumerate() {
            there.momentum.copy_from_slice(momentum);
            follow(there, chains, parts);
            let mut accepted = vec![false; chains.lanes];
            for (lane, &rise) in there.rises.iter().enumerate() {
                let is_last = is_stable(rise) || attempt + 1 == tries.len();
                match attempt {
                    0 => self.rises[lane] = rise,
                    1 => {
                        self.diverged[lane] =
                            open[lane] && !is_last && (rise.is_nan() || rise > DIVERGENT)
                    }
                    _ => {}
                }
                accepted[lane] = open[lane] && is_last && rise <= slack[lane];
                open[lane] &= !is_last;
            }
            for &fewer in &tries[..attempt] {
                if accepted.contains(&true) {
                    back.momentum
                        .iter_mut()
                        .zip(there.momentum.iter())
                        .for_each(|(to, from)| *to = -from);
                    follow(back, &there.chains, fewer);
                    accepted
                        .iter_mut()
                        .zip(&back.rises)
                        .for_each(|(own, &rise)| *own &= !is_stable(rise));
                }
            }
            chains.take(&there.chains, &accepted, landscape.isa);
            if !open.contains(&true) {
                break;
            }
        }
        gradients
    }
}

impl Noise {
    /// Gives the follower its momentum for a single step, and marks the lanes in which it is to propose just what the
    /// leader does.
    #[inline(always)]
    fn couple(&self, [leader, follower]: [&Chains; 2], theirs: &mut [f64]) -> Vec<bool> {
        let (lanes, inverses) =
            (leader.lanes, Vec::from_iter(self.sizes.iter().map(|own| own.recip())));
        // The gap between the proposals' means, in standard deviations.
        let apart = Vec::from_iter(
            leader.whitened.iter().zip(follower.whitened.iter()).map(|(a, b)| a - b),
        );
        let mut gap = vec![0.0; apart.len()];
        add_scaled(&mut gap, &leader.gradient, 0.5, &self.sizes);
        add_scaled(&mut gap, &follower.gradient, -0.5, &self.sizes);
        add_scaled(&mut gap, &apart, 1.0, &inverses);
        let (mut along, mut squared) = (vec![0.0; lanes], vec![0.0; lanes]);
        add_products(&mut along, &gap, &self.momentum);
        add_products(&mut squared, &gap, &gap);
        let (mut meets, mut shares) = (vec![false; lanes], vec![0.0; lanes]);
        for lane in (0..lanes).filter(|&own| squared[own] < WITHIN * WITHIN) {
            meets[lane] = along[lane] + 0.5 * squared[lane] <= self.luck[lane];
            shares[lane] = if meets[lane] { 1.0 } else { -2.0 * along[lane] / squared[lane] };
        }
        theirs.copy_from_slice(&self.momentum);
        add_scaled(theirs, &gap, 1.0, &shares);
        meets
    }
}
