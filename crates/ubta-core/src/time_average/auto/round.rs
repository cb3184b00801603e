//! One round of the pilot: what its pairs showed, and whether that makes them together.

use std::ops::Range;

use crate::job::Context;
use crate::time_average::Coupling;
use crate::time_average::walker::{BOTH, Walker};
use crate::{Error, Moments, Result, Side};

/// A pair that is not equal is together once its squared difference is below this share of the variance, and is
/// still shrinking.
const SMALL_DIFFERENCE: f64 = 0.01;

/// A squared difference below this share of the mean square is rounding error, and need not shrink further.
const ROUNDING: f64 = 1e-22;

/// Where a measure stands still it shows nothing, so the states themselves must be this close.
const CLOSE: f64 = 1e-4;

/// States this far apart may yet show a difference that their measures have not.
const FAR: f64 = 0.05;

/// A squared difference is shrinking if it falls by this factor over half a round.
const SHRINKING: f64 = 4.0;

/// States are stuck apart if half a round leaves them this share of their distance.
const STUCK: f64 = 0.6;

/// Copies that wander apart seldom end with this share of their distance by chance.
const MUCH_CLOSER: f64 = 0.01;

/// So many pairs that meet late in a round are more than chance.
const PROGRESS: usize = 2;

/// How copies are brought together: a coupling, and what every head start is a multiple of.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(super) struct Pairing {
    pub(super) coupling: Coupling,
    pub(super) period: u64,
}

impl Pairing {
    /// The paper's.
    pub(super) const USUAL: Self = Self { coupling: Coupling::Shared, period: 1 };
}

/// Sums over a part of a round, with a row of lanes for each output.
#[derive(Clone)]
struct Tally {
    /// The leader's first value. Its later ones are measured from this, which keeps the variance accurate.
    origin: Vec<f64>,
    sum: Vec<f64>,
    squares: Vec<f64>,
    difference: Vec<f64>,
    squared_difference: Vec<f64>,
}

impl Tally {
    fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self {
            origin: Vec::new(),
            sum: zeros(),
            squares: zeros(),
            difference: zeros(),
            squared_difference: zeros(),
        }
    }

    fn add_steps(
        &mut self,
        walker: &mut Walker,
        mut steps: u64,
        context: &mut Context,
    ) -> Result<()> {
        let width = walker.width();
        while steps > 0 {
            steps -= walker.tile(BOTH, steps, true, context)?;
            if self.origin.is_empty() {
                self.origin
                    .extend(walker.columns(Side::Leader).flat_map(|column| &column[..width]));
            }
            let columns = walker.columns(Side::Leader).zip(walker.columns(Side::Follower));
            for (output, (leaders, followers)) in columns.enumerate() {
                let lanes = output * width..(output + 1) * width;
                context.isa().run(
                    #[inline(always)]
                    || self.add_rows(lanes, leaders, followers),
                );
            }
        }
        let finite = self.squares.iter().chain(&self.squared_difference).all(|sum| sum.is_finite());
        if finite { walker.check(BOTH) } else { Err(Error::OutOfRange) }
    }

    #[inline(always)]
    fn add_rows(&mut self, lanes: Range<usize>, leaders: &[f64], followers: &[f64]) {
        match lanes.len() {
            width if width.is_multiple_of(16) => self.add_groups::<16>(lanes, leaders, followers),
            width if width.is_multiple_of(8) => self.add_groups::<8>(lanes, leaders, followers),
            _ => self.add_groups::<1>(lanes, leaders, followers),
        }
    }

    #[inline(always)]
    fn add_groups<const GROUP: usize>(
        &mut self,
        lanes: Range<usize>,
        leaders: &[f64],
        followers: &[f64],
    ) {
        let load =
            |values: &[f64]| -> [f64; GROUP] { std::array::from_fn(|lane| values[..GROUP][lane]) };
        for first in lanes.clone().step_by(GROUP) {
            let origin = load(&self.origin[first..]);
            let mut slots = [
                &mut self.sum,
                &mut self.squares,
                &mut self.difference,
                &mut self.squared_difference,
            ];
            let mut totals = slots.each_ref().map(|slot| load(&slot[first..]));
            for start in (first - lanes.start..leaders.len()).step_by(lanes.len()) {
                let (leaders, followers) = (load(&leaders[start..]), load(&followers[start..]));
                for lane in 0..GROUP {
                    let (value, difference) =
                        (leaders[lane] - origin[lane], leaders[lane] - followers[lane]);
                    totals[0][lane] += value;
                    totals[1][lane] += value * value;
                    totals[2][lane] += difference;
                    totals[3][lane] += difference * difference;
                }
            }
            for (slot, total) in slots.iter_mut().zip(totals) {
                slot[first..][..GROUP].copy_from_slice(&total);
            }
        }
    }
}

/// What one round saw.
pub(super) struct Round {
    window: u64,
    /// The squared differences in the second quarter, and in the last.
    earlier_difference: Vec<f64>,
    last_difference: Vec<f64>,
    /// The second half.
    late: Tally,
    pub(super) equal: Vec<bool>,
    /// Which pairs were equal after the first quarter.
    equal_early: Vec<bool>,
    /// How far apart the states were then, halfway and at the end.
    distances: [Vec<f64>; 3],
}

impl Round {
    pub(super) fn run(
        walker: &mut Walker,
        outputs: usize,
        window: u64,
        context: &mut Context,
    ) -> Result<Self> {
        let quarter = window / 4;
        let mut earlier = Tally::new(outputs * walker.width());
        let mut late = earlier.clone();
        walker.skip(BOTH, window - 3 * quarter, context)?;
        let distances = |walker: &Walker| {
            Vec::from_iter((0..walker.width()).map(|lane| walker.lanes().distance(lane)))
        };
        let (early, mut equal) = (distances(walker), vec![false; walker.width()]);
        walker.lanes().compare(&mut equal);
        let equal_early = equal.clone();
        earlier.add_steps(walker, quarter, context)?;
        let halfway = distances(walker);
        late.add_steps(walker, quarter, context)?;
        late.squared_difference.fill(0.0);
        late.add_steps(walker, quarter, context)?;
        walker.lanes().compare(&mut equal);
        Ok(Self {
            window,
            earlier_difference: earlier.squared_difference,
            last_difference: late.squared_difference.clone(),
            late,
            equal,
            equal_early,
            distances: [early, halfway, distances(walker)],
        })
    }

    /// All that it saw, as rows of lanes that a summary can hold. A distance that is not known becomes −1.
    pub(super) fn into_numbers(self) -> Vec<f64> {
        let Tally { origin, sum, squares, difference, .. } = self.late;
        let marks = self.equal.into_iter().chain(self.equal_early).map(f64::from);
        let distances = self
            .distances
            .into_iter()
            .flatten()
            .map(|own| if own.is_finite() { own } else { -1.0 });
        let sums =
            [self.earlier_difference, self.last_difference, origin, sum, squares, difference];
        marks.chain(distances).chain(sums.into_iter().flatten()).collect()
    }

    /// The round of all the pairs of several, from their [numbers](Self::into_numbers). Each had so many outputs and lanes.
    pub(super) fn joined(
        window: u64,
        (outputs, width): (usize, usize),
        parts: &[Vec<f64>],
    ) -> Self {
        let mut first = 0;
        let mut rows = |count: usize| {
            first += count;
            // A saved file may hold anything.
            let of = |row: usize, part: &[f64], lane: usize| {
                part.get(row * width + lane).copied().unwrap_or(0.0)
            };
            let row = move |row| {
                parts.iter().flat_map(move |part| (0..width).map(move |lane| of(row, part, lane)))
            };
            Vec::from_iter((first - count..first).flat_map(row))
        };
        let [equal, equal_early] =
            [(); 2].map(|()| rows(1).iter().map(|&mark| mark > 0.0).collect());
        let known = |own: f64| if own < 0.0 { f64::INFINITY } else { own };
        let distances = [(); 3].map(|()| rows(1).into_iter().map(known).collect());
        let [earlier_difference, last_difference, origin, sum, squares, difference] =
            [(); 6].map(|()| rows(outputs));
        let late = Tally { origin, sum, squares, difference, squared_difference: Vec::new() };
        Self { window, earlier_difference, last_difference, late, equal, equal_early, distances }
    }

    fn half(&self) -> f64 {
        (self.window / 4 * 2) as f64
    }

    fn lanes(&self, output: usize) -> Range<usize> {
        output * self.equal.len()..(output + 1) * self.equal.len()
    }

    fn outputs(&self) -> Range<usize> {
        0..self.last_difference.len() / self.equal.len()
    }

    /// The spread, from lane to lane, of an output's mean over the second half.
    fn lane_means(&self, output: usize) -> Moments {
        let means =
            self.lanes(output).map(|at| self.late.origin[at] + self.late.sum[at] / self.half());
        Moments::of(&means.collect::<Vec<_>>())
    }

    pub(super) fn variances(&self) -> Vec<f64> {
        let within = |at: usize| {
            (self.late.squares[at] / self.half() - (self.late.sum[at] / self.half()).powi(2))
                .max(0.0)
        };
        let variance = |output| {
            self.lanes(output).map(within).sum::<f64>() / self.equal.len() as f64
                + self.lane_means(output).variance()
        };
        self.outputs().map(variance).collect()
    }

    /// A pair's mean squared difference over the last quarter.
    fn difference(&self, at: usize) -> f64 {
        self.last_difference[at] / (self.half() / 2.0)
    }

    fn is_rounding(&self, at: usize, variance: f64) -> bool {
        self.difference(at) <= ROUNDING * (variance + self.late.origin[at].powi(2))
    }

    /// For each output, a row of those differences, with 0 for one that is only rounding error.
    pub(super) fn differences(&self) -> Vec<Vec<f64>> {
        let row = |(output, variance)| {
            let real = |at| if self.is_rounding(at, variance) { 0.0 } else { self.difference(at) };
            self.lanes(output).map(real).collect()
        };
        self.variances().into_iter().enumerate().map(row).collect()
    }

    /// Whether the states of most pairs are known to be apart, and came little closer in the second half.
    pub(super) fn stuck(&self) -> bool {
        let [_, halfway, last] = &self.distances;
        let stayed =
            |&(now, before): &(&f64, &f64)| now.is_finite() && *now > CLOSE.max(STUCK * before);
        2 * last.iter().zip(halfway).filter(stayed).count() > self.equal.len()
    }

    /// Whether the states of most pairs are still far apart.
    pub(super) fn far(&self) -> bool {
        2 * self.distances[2].iter().filter(|now| (FAR..=1.0).contains(*now)).count()
            > self.equal.len()
    }

    /// Whether a longer round may bring all the pairs together. A few pairs that only come closer show nothing,
    /// since Metropolis chains do that by chance and then part again.
    pub(super) fn progressed(&self) -> bool {
        let [early, _, last] = &self.distances;
        let was_apart =
            (0..self.equal.len()).filter(|&lane| !self.equal_early[lane] && early[lane] > CLOSE);
        let met_late = was_apart.clone().filter(|&lane| self.equal[lane]).count();
        let closing = was_apart.filter(|&lane| last[lane] < MUCH_CLOSER * early[lane]).count();
        met_late >= PROGRESS || 4 * closing >= self.equal.len()
    }

    /// Whether every output moved in at least half of the lanes.
    pub(super) fn lively(&self) -> bool {
        let moved = |output| self.lanes(output).filter(|&at| self.late.squares[at] > 0.0).count();
        self.outputs().all(|output| 2 * moved(output) >= self.equal.len())
    }

    pub(super) fn together(&self, lane: usize, variances: &[f64]) -> bool {
        self.equal[lane]
            || self.outputs().all(|output| {
                let at = self.lanes(output).start + lane;
                let (difference, variance) = (self.difference(at), variances[output]);
                if self.late.squares[at] == 0.0 {
                    return difference == 0.0 && self.distances[2][lane] <= CLOSE;
                }
                let shrinking = SHRINKING * self.last_difference[at] <= self.earlier_difference[at];
                difference <= SMALL_DIFFERENCE * variance
                    && (shrinking || self.is_rounding(at, variance))
            })
    }

    pub(super) fn relative_variance(&self, variances: &[f64]) -> f64 {
        let (pairs, window) = (self.equal.len() as f64, self.window as f64);
        let of_output = |output: usize| {
            let seen =
                self.lanes(output).map(|at| self.late.difference[at].powi(2)).sum::<f64>() / pairs;
            // So few pairs cannot rule out one more that stays a standard deviation apart throughout.
            let unseen = variances[output] * self.half().powi(2) / pairs;
            let asymptotic = self.lane_means(output).variance() * self.half();
            seen.max(unseen) / asymptotic.max(variances[output] * window / 100.0)
        };
        // An output that stood still gives 0/0, which `max` passes over.
        self.outputs().map(of_output).fold(window / pairs, f64::max).min(100.0 * window)
    }
}
