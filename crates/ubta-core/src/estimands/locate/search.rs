//! The search for one quantile.
//!
//! It keeps a thinned sample of the values within a bracket, and counts those below. Each pass is longer
//! than the last and narrows the bracket, so memory stays bounded for a quantile far out in a tail.

use serde::{Deserialize, Serialize};

use crate::estimands::grid::{CENTRES, COARSE, Centre, TANGENTS, Tangent};
use crate::job::Summary;
use crate::summary::Cell;
use crate::{Moments, Samples};

/// Values come in rows of so many independent lanes. Those of one lane may be correlated.
pub(crate) const LANES: usize = 32;

/// The grid's points, in standard errors of the pilot's estimate. It is finest where the answer is likely.
const OFFSETS: [f64; 21] = [
    -12.0, -8.0, -5.5, -4.0, -3.0, -2.25, -1.65, -1.15, -0.7, -0.35, 0.0, 0.35, 0.7, 1.15, 1.65,
    2.25, 3.0, 4.0, 5.5, 8.0, 12.0,
];

/// The same for a coarse grid.
const FEW_OFFSETS: [f64; 8] = [-12.0, -5.5, -2.25, -0.7, 0.7, 2.25, 5.5, 12.0];

/// Where the sample ends before those points do, the grid gets this many more, evenly spaced from the pilot's
/// estimate to three times the sample's reach.
const BEYOND: u32 = 24;

/// The density is taken over this many standard errors on each side, within half of the tail.
const TANGENT_REACH: f64 = 6.0;

/// The density is not even if it differs by this factor between the two sides.
const UNEVEN: f64 = 1.7;

/// What the pass has seen so far can be saved.
#[derive(Serialize, Deserialize)]
pub(super) struct Search {
    pub(super) item: usize,
    probability: f64,
    /// The sample is halved when it reaches this size.
    room: usize,
    /// Values from the first of these to the second are sampled.
    #[serde(skip)]
    bracket: (f64, f64),
    /// How many values each lane had, and how many of them were below the bracket.
    seen: [u64; LANES],
    below: [u64; LANES],
    /// Values in the bracket, with their lanes: those of one row in `stride`, and its number among such rows.
    sample: Vec<(f64, u8, u32)>,
    stride: u64,
    rows: u64,
    /// The order statistics from the last pass, with any atom twice.
    #[serde(skip)]
    points: Vec<f64>,
    #[serde(skip)]
    tangent: Tangent,
    /// Set if it is wanted.
    #[serde(skip)]
    pub(super) centre: Option<Centre>,
    /// Whether the grid has fewer points, and the sample no spare room.
    #[serde(skip)]
    pub(super) is_coarse: bool,
    /// Whether all that is wanted is the mean and the standard deviation, as its centre. One pass gives those.
    #[serde(skip)]
    pub(super) is_spread: bool,
}

impl Search {
    pub(super) fn new(item: usize, probability: f64, room: usize) -> Self {
        let bracket = (f64::NEG_INFINITY, f64::INFINITY);
        let (seen, below, sample, rows, points, tangent, centre) = Default::default();
        Self {
            item,
            probability,
            room,
            bracket,
            seen,
            below,
            sample,
            stride: 1,
            rows,
            points,
            tangent,
            centre,
            is_coarse: false,
            is_spread: false,
        }
    }

    pub(super) fn add(&mut self, column: &[f64]) {
        let (low, high) = self.bracket;
        for row in column.as_chunks::<LANES>().0 {
            self.below.iter_mut().zip(row).for_each(|(below, &x)| *below += u64::from(x < low));
            if self.rows.is_multiple_of(self.stride) {
                let inside = (0..).zip(row).filter(|&(_, &x)| !(x < low || x > high));
                self.sample
                    .extend(inside.map(|(lane, &x)| (x, lane, (self.rows / self.stride) as u32)));
            }
            self.thin();
            self.rows += 1;
        }
        self.seen = [self.rows; LANES];
    }

    /// The same for so many steps that have any number of values each.
    pub(super) fn add_samples(&mut self, samples: Samples, steps: u64) {
        let (low, high) = self.bracket;
        for (&x, &slot) in samples.values.iter().zip(samples.slots) {
            let lane = slot as usize % LANES;
            // Steps with many values, or none for long, would fall in with the stride. So each value is a row.
            let row = match samples.weight {
                1.0 => self.rows + u64::from(slot) / LANES as u64,
                _ => self.seen[lane],
            };
            self.seen[lane] += 1;
            self.below[lane] += u64::from(x < low);
            if (low..=high).contains(&x) && row.is_multiple_of(self.stride) {
                self.sample.push((x, lane as u8, (row / self.stride) as u32));
            }
        }
        self.thin();
        self.rows += steps;
    }

    fn thin(&mut self) {
        if self.is_coarse {
            self.sample.reserve_exact((self.room + LANES).saturating_sub(self.sample.len()));
        }
        if self.sample.len() >= self.room {
            self.halve();
        }
    }

    fn halve(&mut self) {
        self.stride *= 2;
        self.sample.retain_mut(|(_, _, row)| std::mem::replace(row, *row / 2).is_multiple_of(2));
    }

    /// Adds a first pass that had so many lanes from `first` on, and filled each of its rows from several steps of those.
    pub(super) fn join(&mut self, mut part: Self, (first, width): (usize, usize)) {
        // A saved file may hold any stride.
        part.stride = part.stride.clamp(1, 1 << 48).next_power_of_two();
        while part.stride != self.stride {
            if part.stride < self.stride { part.halve() } else { self.halve() }
        }
        for lane in 0..LANES {
            self.seen[first + lane % width] += part.seen[lane];
        }
        self.rows = self.rows.saturating_add(part.rows);
        let placed =
            |(x, lane, row): (f64, u8, u32)| (x, (first + usize::from(lane) % width) as u8, row);
        self.sample.extend(part.sample.into_iter().map(placed));
    }

    /// Records its points as those of this item. With no value to go by it has one, at which no run finds the quantile.
    pub(super) fn record(&self, item: usize, summary: &mut Summary) {
        summary.record(
            Cell::Pilot(item as u32),
            1,
            if self.points.is_empty() { &[0.0] } else { &self.points },
        );
        if self.is_coarse {
            summary.record(Cell::Pilot(COARSE + item as u32), 1, &[1.0]);
        }
        if let Some(Centre { value, excess, share }) = self.centre {
            summary.record(Cell::Pilot(CENTRES + item as u32), 1, &[value, excess, share]);
        }
    }

    /// The same for its tangent, with a bandwidth if indicators are to be smoothed.
    pub(super) fn record_tangent(&self, item: usize, smooths: bool, summary: &mut Summary) {
        let Tangent { value, slope, bandwidth } = self.tangent;
        let has_atom = self.points.windows(2).any(|pair| pair[0] == pair[1]);
        let bandwidth = if smooths && !has_atom { bandwidth } else { 0.0 };
        summary.record(Cell::Pilot(TANGENTS + item as u32), 1, &[value, slope, bandwidth]);
    }

    /// Adds points on one side of `centre`, for a quantile that the sample may not have reached.
    fn extend(&mut self, centre: f64, reach: f64, whole: bool) {
        let spacing = 3.0 * reach / f64::from(BEYOND);
        let spacing = if whole { spacing.abs().ceil().copysign(spacing) } else { spacing };
        for point in (1..=BEYOND)
            .filter(|own| !self.is_coarse || own % 3 == 0)
            .map(|index| centre + f64::from(index) * spacing)
        {
            if point.is_finite() && !self.points.contains(&point) {
                self.points.extend(std::iter::repeat_n(point, if whole { 2 } else { 1 }));
            }
        }
    }

    /// Takes the grid from this pass, sets up the next, and returns the tail probability's relative error.
    pub(super) fn finish_pass(&mut self) -> f64 {
        let (points, tangent, centre) = (self.points.clone(), self.tangent, self.centre);
        let next = Self {
            points,
            tangent,
            centre,
            is_coarse: self.is_coarse,
            is_spread: self.is_spread,
            ..Self::new(self.item, self.probability, self.room)
        };
        let Self { probability, bracket, seen, below, mut sample, stride, rows, .. } =
            std::mem::replace(self, next);
        if sample.is_empty() {
            return f64::INFINITY;
        }
        if self.is_spread {
            let all = Moments::of(&Vec::from_iter(sample.iter().map(|entry| entry.0)));
            self.centre =
                Some(Centre { value: all.mean(), excess: all.variance().sqrt(), share: 1.0 });
            return 0.0;
        }
        sample.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (total, tail) = (seen.iter().sum::<u64>() as f64, probability.min(1.0 - probability));
        let rank = |p: f64| (p * total - below.iter().sum::<u64>() as f64) / stride as f64;
        let at = |p: f64| (rank(p) as usize).min(sample.len() - 1);

        let mut counts = below;
        let centre = sample[at(probability)].0;
        sample
            .iter()
            .take_while(|entry| entry.0 <= centre)
            .for_each(|entry| counts[usize::from(entry.1)] += stride);
        if let Some(own) = &mut self.centre {
            (own.value, own.share) = (centre, total / (rows as f64 * LANES as f64));
            if bracket.1 == f64::INFINITY {
                let excess = sample.iter().map(|entry| (entry.0 - centre).max(0.0));
                own.excess = excess.sum::<f64>() * stride as f64 / total;
            }
        }
        let share = |lane: usize| counts[lane] as f64 / seen[lane].max(1) as f64;
        let by_lanes = Moments::of(&std::array::from_fn::<_, LANES, _>(share)).std_error();
        let error = by_lanes.max((tail / total).sqrt()).max(2.0 * stride as f64 / total);

        let reach = (TANGENT_REACH * error).min(tail / 2.0);
        let [from, to] = [-reach, reach].map(|offset| at(probability + offset));
        let [from, to] = [from.min(to.saturating_sub(1)), to];
        let mass = (to - from).max(1) as f64 * stride as f64 / total;
        let [left, right] = [centre - sample[from].0, sample[to].0 - centre];
        let is_even = left.max(right) < UNEVEN * left.min(right);
        let bandwidth = if is_even { (left + right) / 4.0 } else { 0.0 };
        self.tangent = Tangent { value: centre, slope: (left + right) / mass, bandwidth };

        self.points.clear();
        let offsets = if self.is_coarse { &FEW_OFFSETS[..] } else { &OFFSETS }.iter();
        for index in offsets.map(|offset| at(probability + offset * error)) {
            let value = sample[index].0;
            if self.points.last() != Some(&value) {
                let tied = |other: usize| sample.get(other).is_some_and(|entry| entry.0 == value);
                let copies = if tied(index + 1) || tied(index.wrapping_sub(1)) { 2 } else { 1 };
                self.points.extend(std::iter::repeat_n(value, copies));
            }
        }
        // A side that the sample did not reach past is left open, since the quantile may lie beyond it.
        let reach = OFFSETS[OFFSETS.len() - 1] * error;
        let [low, high] = [-reach, reach].map(|offset| sample[at(probability + offset)].0);
        let whole = sample.iter().all(|entry| entry.0 == entry.0.floor());
        // A quantile that lies on an atom at the sample's edge, such as a wait of 0, needs nothing beyond it.
        if rank(probability - reach) >= 0.0 {
            self.bracket.0 = low;
        } else if centre > low || whole {
            self.extend(centre, low - high, whole);
        }
        if rank(probability + reach) < sample.len() as f64 {
            self.bracket.1 = high;
        } else if centre < high
            || whole
            || sample.iter().filter(|entry| entry.0 == high).count() == 1
        {
            self.extend(centre, high - low, whole);
        }
        let missed = rank(probability) < 0.0 && bracket.0.is_finite()
            || rank(probability) > sample.len() as f64 && bracket.1.is_finite();
        if missed { f64::INFINITY } else { error / tail }
    }
}
