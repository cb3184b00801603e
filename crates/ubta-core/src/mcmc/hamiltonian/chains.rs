//! Hamiltonian chains side by side on vector lanes. A vector has a row of lanes for each variable.

use super::Gradient;
use super::metric::Whitening;
use crate::error::point;
use crate::{Buffer, Error, Isa, Result};

/// A density whose logarithm is this far below a chain's is none, for all that a run can tell.
pub(super) const NEGLIGIBLE: f64 = 100.0;

/// Where some chains are.
#[derive(Clone, Debug)]
pub(super) struct Chains {
    pub(super) lanes: usize,
    pub(super) whitened: Buffer,
    /// The same in the target's own variables.
    pub(super) points: Buffer,
    /// Of the log-density, in the whitened variables.
    pub(super) gradient: Buffer,
    pub(super) log_density: Vec<f64>,
}

/// A target in whitened variables.
#[derive(Clone, Copy)]
pub(super) struct Landscape<'a> {
    pub(super) target: &'a dyn Gradient,
    pub(super) whitening: &'a Whitening,
    pub(super) isa: Isa,
}

/// The entries of one of so many `lanes`.
pub(super) fn lane(values: &[f64], lanes: usize, lane: usize) -> impl Iterator<Item = f64> {
    values[lane..].iter().step_by(lanes).copied()
}

/// Gives `to` the entries of `from` in the lanes that are marked.
#[inline(always)]
pub(super) fn take_lanes(to: &mut [f64], from: &[f64], marks: &[bool]) {
    for (to, from) in to.chunks_exact_mut(marks.len()).zip(from.chunks_exact(marks.len())) {
        for ((to, &from), &is_taken) in to.iter_mut().zip(from).zip(marks) {
            *to = if is_taken { from } else { *to };
        }
    }
}

/// Adds each lane's dot product of two vectors to its sum.
#[inline(always)]
pub(super) fn add_products(sums: &mut [f64], a: &[f64], b: &[f64]) {
    for (a, b) in a.chunks_exact(sums.len()).zip(b.chunks_exact(sums.len())) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
}

/// Adds `from` to `to`, times `share` and each lane's size.
#[inline(always)]
pub(super) fn add_scaled(to: &mut [f64], from: &[f64], share: f64, sizes: &[f64]) {
    for (to, from) in to.chunks_exact_mut(sizes.len()).zip(from.chunks_exact(sizes.len())) {
        for ((to, from), size) in to.iter_mut().zip(from).zip(sizes) {
            *to += share * size * from;
        }
    }
}

impl Chains {
    pub(super) fn empty(dimension: usize, lanes: usize) -> Self {
        let [whitened, points, gradient] = [(); 3].map(|()| Buffer::filled(dimension * lanes, 0.0));
        Self { lanes, whitened, points, gradient, log_density: vec![0.0; lanes] }
    }

    /// At these whitened points, one in each lane.
    pub(super) fn at(landscape: Landscape, starts: &[impl AsRef<[f64]>]) -> Self {
        let mut own = Self::empty(starts[0].as_ref().len(), starts.len());
        for (at, value) in own.whitened.iter_mut().enumerate() {
            *value = starts[at % starts.len()].as_ref()[at / starts.len()];
        }
        let mut spare = own.gradient.clone();
        landscape.evaluate(&mut own, &mut spare, true);
        own
    }

    /// Copies of these lanes.
    pub(super) fn picked(&self, picks: &[usize]) -> Self {
        let mut own = Self::empty(self.points.len() / self.lanes, picks.len());
        let parts: [(&mut [f64], &[f64]); 4] = [
            (&mut own.whitened, &self.whitened),
            (&mut own.points, &self.points),
            (&mut own.gradient, &self.gradient),
            (&mut own.log_density, &self.log_density),
        ];
        for (to, from) in parts {
            for (to, from) in to.chunks_mut(picks.len()).zip(from.chunks(self.lanes)) {
                to.iter_mut().zip(picks).for_each(|(to, &pick)| *to = from[pick]);
            }
        }
        own
    }

    pub(super) fn point(&self, own: usize) -> Vec<f64> {
        lane(&self.points, self.lanes, own).collect()
    }

    /// Whether a lane is at the same place in both.
    pub(super) fn agrees(&self, other: &Self, own: usize) -> bool {
        lane(&self.whitened, self.lanes, own).eq(lane(&other.whitened, self.lanes, own))
    }

    /// Moves to the `other` in the lanes that are marked.
    pub(super) fn take(&mut self, other: &Self, marks: &[bool], isa: Isa) {
        isa.run(
            #[inline(always)]
            || {
                take_lanes(&mut self.whitened, &other.whitened, marks);
                take_lanes(&mut self.points, &other.points, marks);
                take_lanes(&mut self.gradient, &other.gradient, marks);
                take_lanes(&mut self.log_density, &other.log_density, marks);
            },
        );
    }

    /// An error unless a lane's log-density and gradient are finite.
    pub(super) fn require_finite(&self, target: &dyn Gradient, own: usize) -> Result<()> {
        let value = self.log_density[own];
        if value.is_finite() && lane(&self.gradient, self.lanes, own).all(f64::is_finite) {
            return Ok(());
        }
        let (at, mut gradient) = (self.point(own), vec![0.0; self.points.len() / self.lanes]);
        target.evaluate(Isa::best(), &at, &mut gradient, None);
        let variable = gradient.iter().position(|own| !own.is_finite()).unwrap_or(0);
        Err(match value.is_finite() {
            true => Error::Gradient { variable, at: point(&at), point: at },
            false => Error::LogDensity { value, at: point(&at), point: at },
        })
    }
}

impl Landscape<'_> {
    /// Fills in the rest from the whitened points. The log-density is not needed within a trajectory.
    pub(super) fn evaluate(self, chains: &mut Chains, spare: &mut [f64], with_density: bool) {
        let Self { target, whitening, isa } = self;
        let Chains { lanes, whitened, points, gradient, log_density } = chains;
        isa.run(
            #[inline(always)]
            || {
                whitening.times(isa, false, whitened, points);
                for (row, centre) in points.chunks_exact_mut(*lanes).zip(&whitening.metric.centre) {
                    row.iter_mut().for_each(|own| *own += centre);
                }
                target.evaluate(isa, points, spare, with_density.then_some(log_density));
                whitening.times(isa, true, spare, gradient);
            },
        );
    }

    /// The log-density at this share of the way between two lanes' whitened points.
    pub(super) fn between(self, ends: [(&Chains, usize); 2], shares: &[f64]) -> Vec<f64> {
        let point = |share: &f64| {
            let [from, to] = ends.map(|(own, at)| lane(&own.whitened, own.lanes, at));
            Vec::from_iter(from.zip(to).map(|(from, to)| from + share * (to - from)))
        };
        Chains::at(self, &Vec::from_iter(shares.iter().map(point))).log_density
    }

    /// An error if a lane's proposal has no log-density or no gradient, where the chain might well go. Far beyond that, a
    /// formula may overflow and do no harm.
    pub(super) fn check(self, from: &Chains, to: &Chains, own: usize) -> Result<()> {
        let Err(error) = to.require_finite(self.target, own) else { return Ok(()) };
        let (mut shares, mut last) = ([0.0, 1.0], to.log_density[own]);
        if last.is_nan() || last == f64::INFINITY {
            last = from.log_density[own];
            for _ in 0..40 {
                let share = f64::midpoint(shares[0], shares[1]);
                match self.between([(from, own), (to, own)], &[share])[0] {
                    value if value < f64::INFINITY => (shares[0], last) = (share, value),
                    _ => shares[1] = share,
                }
            }
        }
        if last > from.log_density[own] - NEGLIGIBLE { Err(error) } else { Ok(()) }
    }
}
