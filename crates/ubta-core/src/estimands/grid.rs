//! Quantiles, by inverting unbiased estimates of the distribution function on a grid.

use crate::job::Summary;
use crate::summary::Cell;
use crate::{Confidence, Estimate};

/// An atom was seen often if its mass is this many standard errors, which takes the square of that in visits.
pub(super) const OFTEN: f64 = 4.0;

/// Where the logarithm of the tail falls by more than this between two points, it is interpolated in place of the tail.
const STEEP: f64 = 0.4;

/// That is exact for an exponential tail. For another, it is off by at most about this share of what it changes.
const CURVATURE: f64 = 0.25;

/// The first of the cells that hold each quantile's [`Tangent`]. Those before it hold the points.
pub(super) const TANGENTS: u32 = 1 << 31;

/// The same for each [`Centre`].
pub(super) const CENTRES: u32 = 3 << 30;

/// The same for those that only mark a grid as [coarse](super::coarse).
pub(super) const COARSE: u32 = 1 << 30;

/// Points around a quantile, in rising order. Where the distribution has an atom, the float just below it is a
/// point too, so that the jump is seen as a jump.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Grid {
    pub(super) probability: f64,
    points: Vec<f64>,
    /// If it is above 0, each indicator is [smoothed](Self::smoothed) this far on each side of its point.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(super) bandwidth: f64,
    /// A plain quantile has none.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(super) centre: Centre,
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(super) is_coarse: bool,
    /// Only tuning needs these two.
    #[serde(skip)]
    tangent: Option<Tangent>,
    #[serde(skip)]
    pub(super) is_linearized: bool,
}

/// A pilot's estimates of the quantile, of the mean excess over that, and of how often the condition holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Centre {
    pub(crate) value: f64,
    pub(crate) excess: f64,
    pub(crate) share: f64,
}

/// A pilot's estimate of the quantile and of one over the density there, and a bandwidth over which that is even.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tangent {
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) bandwidth: f64,
}

impl Grid {
    /// The grid on the order statistics that a pilot kept of this output. One that occurs twice is an atom.
    pub(super) fn found(probability: f64, located: &Summary, output: u32) -> Self {
        let points = (0..).map(|index| located.get(Cell::Pilot(output), index));
        let sample =
            Vec::from_iter(points.take_while(|point| point.count() > 0).map(|point| point.mean()));
        let tangent = match located.entries(Cell::Pilot(TANGENTS + output)) {
            &[a, b, c] => Some(Tangent { value: a.mean(), slope: b.mean(), bandwidth: c.mean() }),
            _ => None,
        };
        let bandwidth = tangent.unwrap_or_default().bandwidth;
        let centre = match located.entries(Cell::Pilot(CENTRES + output)) {
            &[a, b, c] => Centre { value: a.mean(), excess: b.mean(), share: c.mean() },
            _ => Centre::default(),
        };
        let is_coarse = !located.entries(Cell::Pilot(COARSE + output)).is_empty();
        Self { bandwidth, is_coarse, tangent, ..Self::on(probability, &sample, centre) }
    }

    /// The grid on these order statistics.
    pub(super) fn on(probability: f64, sample: &[f64], centre: Centre) -> Self {
        let atoms =
            sample.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0].next_down());
        let mut points: Vec<f64> = atoms.chain(sample.iter().copied()).collect();
        points.sort_by(f64::total_cmp);
        points.dedup();
        let (bandwidth, is_coarse, tangent, is_linearized) = Default::default();
        Self { probability, points, bandwidth, centre, is_coarse, tangent, is_linearized }
    }

    /// The grid of one point whose column is Bahadur's linear approximation, q + (p − 1{x ≤ q})/f(q).
    pub(super) fn linearized(&self) -> Self {
        let points = vec![self.guess()];
        Self { points, is_linearized: true, ..*self }
    }

    /// The pilot's estimate of the quantile.
    pub(super) fn guess(&self) -> f64 {
        self.tangent.unwrap_or_default().value
    }

    pub(super) fn with_points(&self, points: Vec<f64>) -> Self {
        Self { points, is_coarse: false, ..*self }
    }

    /// A column's value at or below its point, and above it.
    #[inline(always)]
    pub(super) fn heights(&self) -> [f64; 2] {
        match self.tangent.filter(|_| self.is_linearized) {
            None => [1.0, 0.0],
            // Within an atom, any run finds the quantile exactly. So the column asks for next to nothing.
            Some(Tangent { slope: 0.0, .. }) => [1.0, 1.0 + 1e-9],
            Some(Tangent { value, slope, .. }) => {
                [1.0, 0.0].map(|own| value + (self.probability - own) * slope)
            }
        }
    }

    /// The indicator of x ≤ `point`, with a cubic in place of its jump (Giles, Nagapetyan and Ritter 2015). For a
    /// smooth density, that moves its mean by the order of the bandwidth's fourth power.
    #[inline(always)]
    pub(super) fn smoothed(&self, x: f64, point: f64) -> f64 {
        let u = ((x - point) / self.bandwidth).clamp(-1.0, 1.0);
        0.5 - u * (9.0 - 5.0 * u * u) / 8.0
    }

    /// The probability beyond the quantile, on its nearer side.
    pub(super) fn tail(&self) -> f64 {
        self.probability.min(1.0 - self.probability)
    }

    pub(super) fn points(&self) -> &[f64] {
        &self.points
    }

    /// The quantile, from an estimate of P(X ≤ x) in each column from `first` on, and the column nearest to it.
    ///
    /// The interval is Woodruff's: the quantiles at the two ends of the probability's own interval. The
    /// standard error is set so that the wider side is covered. There is none if the grid is too short.
    pub(super) fn read(
        &self,
        first: usize,
        mean: &dyn Fn(usize) -> Estimate,
        confidence: Confidence,
    ) -> (Estimate, usize) {
        let shares = Vec::from_iter((first..first + self.points.len()).map(mean));
        let (estimate, nearest) =
            self.finely(&shares, confidence, |grid, shares| grid.quantile(shares, confidence));
        (estimate, first + nearest)
    }

    /// The same from those estimates, by straight lines.
    pub(super) fn quantile(
        &self,
        shares: &[Estimate],
        confidence: Confidence,
    ) -> (Estimate, usize) {
        let distance = |point: usize| (shares[point].value - self.probability).abs();
        let nearest =
            (0..shares.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        let share = shares[nearest];
        let value = self.invert(shares, self.probability);
        let half = share.half_width(confidence).filter(|_| !self.is_unseen(shares, nearest));
        let std_error = half.zip(value).and_then(|(half, (value, doubt))| {
            let (low, _) = self.invert(shares, self.probability - half)?;
            let (high, _) = self.invert(shares, self.probability + half)?;
            Some(
                ((value - low).max(high - value) + doubt)
                    / confidence.quantile(share.degrees_of_freedom),
            )
        });
        (
            Estimate { value: value.map_or(self.points[nearest], |own| own.0), std_error, ..share },
            nearest,
        )
    }

    /// Whether a point lies beyond all that a random run saw, so that its share has no spread to go by. The edge
    /// of an atom that the run saw often does not count.
    fn is_unseen(&self, shares: &[Estimate], point: usize) -> bool {
        let varied = |point: &usize| shares[*point].std_error.is_some_and(|error| error > 0.0);
        let inner = (0..shares.len()).filter(varied).min_by_key(|other| other.abs_diff(point));
        let Some(inner) = inner.filter(|&inner| inner != point) else { return false };
        let outer = if inner < point { inner + 1 } else { inner - 1 };
        let is_atom = self.points[inner.min(outer)] == self.points[inner.max(outer)].next_down();
        let mass = (shares[inner].value - shares[outer].value).abs();
        !(is_atom && shares[inner].std_error.is_some_and(|error| mass > OFTEN * error))
    }

    /// Where the estimates first reach `probability`, between two points, and a bound on the error of interpolating there.
    fn invert(&self, shares: &[Estimate], probability: f64) -> Option<(f64, f64)> {
        let above = shares.iter().position(|share| share.value >= probability)?;
        let below = above.checked_sub(1)?;
        let (from, to) = (self.points[below], self.points[above]);
        if from == to.next_down() {
            return Some((to, 0.0));
        }
        let chances = [shares[below].value, probability, shares[above].value];
        let between =
            |[first, own, last]: [f64; 3]| from + (own - first) / (last - first) * (to - from);
        let logs =
            chances.map(|own| libm::log(if self.probability > 0.5 { 1.0 - own } else { own }));
        let (straight, curved, fall) = (between(chances), between(logs), (logs[0] - logs[2]).abs());
        Some(match fall.is_finite() && fall > STEEP {
            true => (curved, CURVATURE * (curved - straight).abs()),
            false => (straight, 0.0),
        })
    }
}
