//! The linear change of variables in which a target is about a standard normal, and its fit to draws.

use serde::{Deserialize, Serialize};

use super::matrix::{Square, dot};
use crate::{Banded, Isa};

/// A round changes no variance by more than about this factor.
const MOST: f64 = 1e6;

/// x = centre + L·z. Saved runs hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Metric {
    pub(super) centre: Vec<f64>,
    /// L, which is lower triangular, row after row. Or else only its diagonal.
    pub(super) factor: Vec<f64>,
}

/// A metric that is ready to apply to a row of lanes for each variable.
#[derive(Clone)]
pub(super) struct Whitening {
    pub(super) metric: Metric,
    /// L and its transpose, unless it is diagonal.
    dense: Option<[Banded; 2]>,
}

/// Draws in whitened variables, with a column for each and the means taken off.
pub(super) struct Scatter {
    pub(super) points: Vec<Vec<f64>>,
    pub(super) gradients: Vec<Vec<f64>>,
}

impl Metric {
    fn square(&self) -> Option<Square> {
        let size = self.centre.len();
        (self.factor.len() > size).then(|| Square { size, values: self.factor.clone() })
    }

    /// Whether one from a file is for so many variables.
    pub(super) fn fits(&self, size: usize) -> bool {
        self.centre.len() == size && [size, size * size].contains(&self.factor.len())
    }

    /// The z of each of these points.
    pub(super) fn whiten(&self, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let square = self.square();
        let whiten = |point: &Vec<f64>| {
            let mut own = Vec::from_iter(point.iter().zip(&self.centre).map(|(x, c)| x - c));
            match &square {
                Some(factor) => factor.solve_lower(&mut own),
                None => own.iter_mut().zip(&self.factor).for_each(|(own, scale)| *own /= scale),
            }
            own
        };
        points.iter().map(whiten).collect()
    }

    /// Each variable's standard deviation.
    pub(super) fn deviations(&self) -> Vec<f64> {
        let width = self.factor.len() / self.centre.len();
        self.factor.chunks(width).map(|row| dot(row, row).sqrt()).collect()
    }

    /// ln det L.
    pub(super) fn log_volume(&self) -> f64 {
        let stride = self.square().map_or(1, |own| own.size + 1);
        self.factor.iter().step_by(stride).map(|&own| libm::log(own)).sum()
    }

    /// The metric for these draws, with the greatest factor by which it changes a variance.
    ///
    /// Its covariance is the geometric mean of the points' and of the inverse of the gradients'.
    /// For a normal target that is exact, even from chains that have not settled. Gradients say nothing of
    /// a wall, so where there is one the points count for more.
    pub(super) fn refitted(
        &self,
        seen: &Scatter,
        is_dense: bool,
        has_wall: bool,
    ) -> Option<(Self, f64)> {
        let floor = if has_wall { 1.0 } else { MOST.recip() };
        let weight = (seen.points[0].len() as f64).recip();
        if !is_dense {
            let variance = |(points, gradients): (&Vec<f64>, &Vec<f64>)| {
                let [a, b] = [points, gradients].map(|own| weight * dot(own, own));
                Some((a / (b + floor / a)).sqrt()).filter(|own| own.is_normal())
            };
            let all = seen.points.iter().zip(&seen.gradients).map(variance);
            let all = all.collect::<Option<Vec<_>>>()?;
            let factor = self.factor.iter().zip(&all).map(|(old, own)| old * own.sqrt()).collect();
            let change = all.iter().map(|own| own.max(own.recip())).fold(1.0, f64::max);
            return Some((Self { centre: self.centre.clone(), factor }, change));
        }
        let [a, b] = [&seen.points, &seen.gradients].map(|columns| {
            let columns = Vec::from_iter(columns.iter().map(Vec::as_slice));
            Square::of_products(&columns, weight).ridged(MOST.powi(-2))
        });
        let [change, inverse] = a.over(&b.mixed([1.0, floor], &a.inverse()?))?;
        let diagonal = |a: usize, b: usize| if a == b { self.factor[a] } else { 0.0 };
        let old = self.square().unwrap_or_else(|| Square::from_fn(a.size, diagonal));
        let factor = old.times(&change.cholesky()?).values;
        Some((
            Self { centre: self.centre.clone(), factor },
            change.largest().max(inverse.largest()),
        ))
    }
}

impl Whitening {
    pub(super) fn new(metric: Metric) -> Self {
        let banded = |own: &Square| Banded::new(&own.values, own.size);
        Self { dense: metric.square().map(|own| [banded(&own), banded(&own.transposed())]), metric }
    }

    /// L or its transpose, times a vector in each lane.
    #[inline(always)]
    pub(super) fn times(&self, isa: Isa, is_transposed: bool, from: &[f64], to: &mut [f64]) {
        let lanes = from.len() / self.metric.centre.len();
        if let Some(both) = &self.dense {
            return both[usize::from(is_transposed)].times(isa, lanes, from, to);
        }
        let rows = to.chunks_exact_mut(lanes).zip(from.chunks_exact(lanes));
        for ((to, from), scale) in rows.zip(&self.metric.factor) {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = scale * from);
        }
    }

    /// What both of its products cost, in steps of a simple chain.
    pub(super) fn cost(&self) -> u64 {
        self.dense.iter().flatten().map(|own| own.work() as u64).sum::<u64>() / 4
    }
}
