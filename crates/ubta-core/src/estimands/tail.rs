//! A quantile under a condition, and the expected shortfall: the mean of the values beyond a quantile.
//!
//! With C the condition and p the probability, each point x of the grid has the column C·(1{X ≤ x} − p). Its mean is 0
//! just where x is the conditional quantile, so its standard error has the condition's own noise in it.
//!
//! The expected shortfall is the least value of G(x) = x + E(X − x)⁺/(1 − p), which G takes at the quantile
//! (Rockafellar and Uryasev 2000). One more column gives G at the pilot's estimate of that. The grid gives the small
//! rest, since G′(x) = (P(X ≤ x) − p)/(1 − p).

use super::grid::{Centre, Grid, OFTEN};
use super::spread;
use crate::{Confidence, Estimate};

/// A share this near to 0 or 1 is that, but for rounding.
const ROUNDING: f64 = 1e-11;

/// A column for each point of the grid, then any condition, and then any excess.
#[derive(Clone, Copy)]
pub(super) struct TailColumns<'a> {
    pub(super) grid: &'a Grid,
    pub(super) is_conditional: bool,
    pub(super) is_shortfall: bool,
    /// If it is set, they are those of a [standard deviation](super::spread) instead.
    pub(super) is_spread: bool,
}

impl TailColumns<'_> {
    pub(super) fn count(self) -> usize {
        match self.grid.is_linearized {
            true => 1,
            false if self.is_spread => 2,
            false => {
                self.grid.points().len()
                    + usize::from(self.is_conditional)
                    + usize::from(self.is_shortfall)
            }
        }
    }

    /// What is taken off each excess where the condition holds, so that the condition's noise nearly cancels.
    fn usual_excess(self) -> f64 {
        if self.is_conditional { self.grid.centre.excess } else { 0.0 }
    }

    /// Fills one column from the values, and from any condition.
    #[inline(always)]
    pub(super) fn fill(self, column: usize, from: (&[f64], Option<&[f64]>), to: &mut [f64]) {
        #[inline(always)]
        fn by(
            term: impl Fn(f64) -> f64,
            (values, given): (&[f64], Option<&[f64]>),
            to: &mut [f64],
        ) {
            for (to, &x) in to.iter_mut().zip(values) {
                *to = term(x);
            }
            for (to, &holds) in to.iter_mut().zip(given.unwrap_or_default()) {
                *to *= holds;
            }
            // A comparison would hide a value that is not finite.
            for (to, &x) in to.iter_mut().zip(values) {
                *to = if x.is_finite() { *to } else { x };
            }
        }
        let (grid, usual) = (self.grid, self.usual_excess());
        let (Centre { value: centre, share, .. }, p) = (grid.centre, grid.probability);
        let offset = if self.is_conditional { p } else { 0.0 };
        match grid.points().get(column) {
            _ if self.is_spread => by(spread::term(grid, column), from, to),
            // Only a column that sizes a run is weighted so, and has the estimand for its mean.
            _ if grid.is_linearized => {
                let ([within, beyond], weight) = (grid.heights(), share.max(ROUNDING).recip());
                let mean = if self.is_shortfall {
                    by(|x| weight * ((x - centre).max(0.0) - usual) / (1.0 - p), from, to);
                    centre + usual / (1.0 - p)
                } else {
                    let mean = p * within + (1.0 - p) * beyond;
                    let below = |x| match grid.bandwidth {
                        0.0 => f64::from(x <= centre),
                        _ => grid.smoothed(x, centre),
                    };
                    by(|x| weight * (beyond + (within - beyond) * below(x) - mean), from, to);
                    mean
                };
                to.iter_mut().for_each(|own| *own += mean);
            }
            Some(&point) if grid.bandwidth > 0.0 => {
                by(|x| grid.smoothed(x, point) - offset, from, to)
            }
            Some(&point) => by(|x| if x <= point { 1.0 - offset } else { 0.0 - offset }, from, to),
            None if self.is_shortfall && column + 1 == self.count() => {
                by(|x| (x - centre).max(0.0) - usual, from, to);
            }
            None => by(|_| 1.0, from, to),
        }
    }

    /// The estimate, from those of the columns from `first` on, and the column that it rests on most.
    pub(super) fn read(
        self,
        first: usize,
        mean: &dyn Fn(usize) -> Estimate,
        confidence: Confidence,
    ) -> (Estimate, usize) {
        let (grid, p) = (self.grid, self.grid.probability);
        if grid.is_linearized {
            return (mean(first), first);
        }
        if self.is_spread {
            return (spread::read([first, first + 1].map(mean)), first + 1);
        }
        let (points, last) = (grid.points(), first + self.count() - 1);
        let held = self.is_conditional.then(|| mean(first + points.len()));
        let share = held.map_or(1.0, |own| own.value);
        let share_error = held.and_then(|own| own.std_error).unwrap_or(0.0) / share;
        if share <= 0.0 {
            let unseen = Estimate { value: grid.centre.value, std_error: None, ..mean(last) };
            return (unseen, last);
        }
        let conditional = |own: Estimate| match p + own.value / share {
            value if value.abs().min((1.0 - value).abs()) < ROUNDING => {
                Estimate { value: value.round(), std_error: own.std_error.and(Some(0.0)), ..own }
            }
            value => Estimate { value, std_error: own.std_error.map(|error| error / share), ..own },
        };
        let shares = (first..first + points.len()).map(mean);
        let shares = Vec::from_iter(shares.map(|own| held.map_or(own, |_| conditional(own))));
        let read = |grid: &Grid, shares: &[Estimate]| {
            let (mut quantile, nearest) = grid.quantile(shares, confidence);
            // The condition's noise moves every column, so no check on a column would notice that the tail was hardly seen.
            let error = shares[nearest].std_error.unwrap_or(0.0);
            let doubt =
                if error > 0.0 { error / grid.tail() } else { share_error / grid.tail().sqrt() };
            if self.is_conditional && OFTEN * doubt.max(share_error) > 1.0 {
                quantile.std_error = None;
            }
            if !self.is_shortfall {
                return (quantile, nearest);
            }
            let (centre, excess) = (grid.centre.value, mean(last));
            let rest =
                area(grid.points(), |point| shares[point].value - p, [centre, quantile.value]);
            let value = centre + (self.usual_excess() + excess.value / share + rest) / (1.0 - p);
            let others =
                excess.value.abs() / share * share_error + (quantile.value - centre).abs() * error;
            let std_error = quantile
                .std_error
                .map(|_| (excess.std_error.unwrap_or(0.0) / share + others) / (1.0 - p));
            (Estimate { value, std_error, ..excess }, nearest)
        };
        let (estimate, nearest) = grid.finely(&shares, confidence, read);
        (estimate, if self.is_shortfall { last } else { first + nearest })
    }
}

/// The integral from the first of these `ends` to the second, of straight lines through a `height` at each point.
fn area(points: &[f64], height: impl Fn(usize) -> f64, ends: [f64; 2]) -> f64 {
    let cell = |(at, &[left, right]): (usize, &[f64; 2])| {
        let [from, to] = ends.map(|end| end.max(left).min(right));
        let middle = (f64::midpoint(from, to) - left) / (right - left);
        if from == to {
            0.0
        } else {
            (to - from) * (height(at) + middle * (height(at + 1) - height(at)))
        }
    };
    points.array_windows().enumerate().map(cell).sum()
}
