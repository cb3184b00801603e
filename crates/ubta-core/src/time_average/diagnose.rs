//! The checks on a finished time average, with or without a function of means on top.

use std::collections::BTreeMap;

use super::Plan;
use super::runs::Runs;
use crate::checks::{self, THIN, THIN_SHARE};
use crate::job::Summary;
use crate::summary::Cell;
use crate::warning::HEAVY_INDEX;
use crate::{Confidence, Estimate, Moments, Warning};

/// A tail index needs the peaks of at least this many runs.
const FEWEST_PEAKS: u64 = 16;

/// The deepest levels are pooled until they have this many draws.
const DEEP_DRAWS: u64 = 16;

/// Deep differences have not shrunk if their mean square is above this share of the largest level's.
const UNSHRUNK: f64 = 0.4;

/// Below this share of a run's variance, differences may be rounding error, which never shrinks.
const NEGLIGIBLE: f64 = 1e-3;

/// A drift must be significant at this level, since every output of every run is tested.
const DRIFT_CONFIDENCE: f64 = 0.9999;

/// A bias below this many standard errors costs an interval less than one point of its coverage.
const HARMLESS_BIAS: f64 = 0.25;

/// Means over five autocorrelation times predict a variance that is this many times too low.
const SHORT_BATCHES: f64 = 1.25;

/// Rounding may move a mean by this share of the largest value in it.
const ROUNDING: f64 = 1e-10;

/// So many standard deviations are no chance, even over the many comparisons that a run makes.
pub(super) const CLEAR: f64 = 4.0;

/// The averages that were kept of one output.
#[derive(Clone, Copy)]
pub(super) struct Averages {
    pub(super) runs: Moments,
    /// The batch means if the runs were cut up, or else the runs' own.
    pub(super) batches: Moments,
}

impl Averages {
    /// Those that make the estimate, with any controls.
    pub(super) fn of(summary: &Summary, output: usize) -> Self {
        Self::in_cells(summary, output, [Cell::Runs, Cell::Batches])
    }

    /// Those of the measure itself, by which rare events and slow regimes are judged.
    pub(super) fn uncontrolled(summary: &Summary, output: usize) -> Self {
        let own =
            Self::in_cells(summary, output, [Cell::UncontrolledRuns, Cell::UncontrolledBatches]);
        if own.runs.count() > 0 { own } else { Self::of(summary, output) }
    }

    fn in_cells(summary: &Summary, output: usize, cells: [Cell; 2]) -> Self {
        let [runs, batches] = cells.map(|cell| summary.get(cell, output));
        Self { runs, batches: if batches.count() > 0 { batches } else { runs } }
    }
}

/// How many times smaller an estimate's variance is than that of the same runs without controls, if it has any.
pub(super) fn variance_reduction(
    summary: &Summary,
    output: usize,
    estimate: Estimate,
) -> Option<f64> {
    let plain = Averages::uncontrolled(summary, output).runs;
    let ratio = (plain.std_error() / estimate.std_error?).powi(2);
    (has_controls(summary, output) && ratio.is_finite()).then_some(ratio)
}

/// Whether controls changed this output's runs.
pub(super) fn has_controls(summary: &Summary, output: usize) -> bool {
    Averages::uncontrolled(summary, output).runs != summary.get(Cell::Runs, output)
}

/// Whether an output changes within a cycle and yet has the same mean in every run, as a weekday does. Its mean
/// is then exact, and no sign of an event that was never seen.
pub(super) fn follows_cycle(plan: &Plan, summary: &Summary, output: usize) -> bool {
    let runs = summary.get(Cell::Runs, output);
    plan.period > 1
        && runs.exceptions() == 0
        && peak(summary, output) > (1.0 + ROUNDING) * runs.mean().abs()
}

/// The typical size of a run's largest value, or 0 if that was not kept.
fn peak(summary: &Summary, output: usize) -> f64 {
    let logarithms = summary.get(Cell::Peaks, output);
    if logarithms.count() > 0 { libm::exp(logarithms.mean()) } else { 0.0 }
}

/// Whether the variance of `count` long means is clearly above what shorter ones predict for them, so that
/// the shorter ones are correlated.
pub(super) fn outgrows(variance: f64, count: u64, predicted: f64) -> bool {
    let chance = libm::exp(CLEAR * (2.0 / count as f64).sqrt());
    variance > SHORT_BATCHES * chance * predicted
}

/// One output of a finished run.
pub(super) struct Finished<'a> {
    pub(super) plan: &'a Plan,
    pub(super) summary: &'a Summary,
    pub(super) output: usize,
    /// The mean correction, and the single draws behind it.
    pub(super) correction: Option<(Estimate, Moments)>,
    pub(super) estimate: Estimate,
}

impl Finished<'_> {
    /// The strongest reason, if any, to doubt its interval.
    pub(super) fn warning(&self) -> Option<Warning> {
        let thin = || {
            let (added, draws) = self.correction.as_ref()?;
            thin_correction(draws, *added, self.estimate, self.output)
        };
        self.not_forgetting()
            .or_else(|| self.drifting())
            .or_else(|| self.of_runs())
            .or_else(|| self.slow())
            .or_else(thin)
    }

    fn runs(&self) -> Moments {
        self.summary.get(Cell::Runs, self.output)
    }

    fn of_runs(&self) -> Option<Warning> {
        let Averages { runs, batches } = Averages::uncontrolled(self.summary, self.output);
        if !self.summary.random
            || runs.count() < 2
            || follows_cycle(self.plan, self.summary, self.output)
        {
            return None;
        }
        let steps = runs.count().saturating_mul(self.plan.measured());
        let times = if runs.exceptions() == 0 { 0 } else { batches.exceptions() };
        checks::unseen(times, batches.count(), steps, self.output)
            .or_else(|| self.heavy_tail())
            .or_else(|| {
                checks::few_draws(&Averages::of(self.summary, self.output).batches, self.output)
            })
    }

    /// Whether whole runs vary more than their batches explain, in a plan that takes a batch to outlast the
    /// chain's correlations. This is Gelman and Rubin's comparison between and within runs.
    fn slow(&self) -> Option<Warning> {
        let batches = Runs::batches(self.plan);
        let lag = self.plan.correction.as_ref().map(|correction| correction.lag);
        let assumed =
            self.plan.consistent || lag.is_some_and(|lag| lag <= self.plan.measured() / batches);
        let is_slow = |own: Averages| {
            let explained = own.batches.variance() / batches as f64;
            outgrows(own.runs.variance(), own.runs.count(), explained)
        };
        let both = [Averages::of, Averages::uncontrolled].map(|of| of(self.summary, self.output));
        (assumed && both.into_iter().any(is_slow))
            .then_some(Warning::SlowRegime { output: self.output })
    }

    /// Where P(|f| > x) ≈ x^−α, the logarithm of a long run's peak has a Gumbel law: its standard deviation
    /// is π/(α√6), and it leans to the right. The peaks of a rare excess spread as widely, but lean left.
    fn heavy_tail(&self) -> Option<Warning> {
        let peaks = self.summary.get(Cell::Peaks, self.output);
        let tail_index = std::f64::consts::PI / (6.0 * peaks.variance()).sqrt();
        let usable = Runs::batches(self.plan) > 1
            && peaks.count() == self.runs().count()
            && peaks.count() >= FEWEST_PEAKS;
        (usable && peaks.skewness() > 0.0 && tail_index < HEAVY_INDEX)
            .then_some(Warning::HeavyTail { output: self.output, tail_index })
    }

    /// Whether the deepest differences are about as large as any. A plan that no pilot chose has no other
    /// evidence that copies come together.
    fn not_forgetting(&self) -> Option<Warning> {
        let mut by_level = BTreeMap::<u32, Moments>::new();
        for ((_, level), differences) in self.summary.levels(self.output) {
            by_level.entry(level).or_default().merge(&differences);
        }
        let size = |draws: &Moments| draws.mean().powi(2) + draws.variance().max(0.0);
        let well_drawn = by_level.values().filter(|draws| draws.count() >= DEEP_DRAWS);
        let largest = well_drawn.map(size).reduce(f64::max)?;
        let mut deep = Moments::default();
        for (_, draws) in by_level.range(1..).rev() {
            if deep.count() < DEEP_DRAWS {
                deep.merge(draws);
            }
        }
        (deep.count() >= DEEP_DRAWS
            && size(&deep) > (UNSHRUNK * largest).max(NEGLIGIBLE * self.runs().variance())
            && 2 * deep.exceptions() > deep.count())
        .then_some(Warning::NotForgetting { output: self.output })
    }

    /// Whether the runs' first batches differ from their later ones by more than the correction explains.
    /// A slow part of a chain that the pilot missed shows several times more clearly here than in the mean.
    fn drifting(&self) -> Option<Warning> {
        let nothing = Estimate { value: 0.0, std_error: None, ..self.estimate };
        let added =
            self.correction.map(|(added, _)| added).or(self.plan.consistent.then_some(nothing))?;
        let starts = self.summary.get(Cell::Starts, self.output);
        let quantile =
            Confidence::new(DRIFT_CONFIDENCE).ok()?.quantile(starts.count() as f64 - 1.0);
        let rounding = ROUNDING * peak(self.summary, self.output);
        let clear = starts.mean().abs() > (quantile * starts.std_error()).max(rounding);
        // The least bias that goes with it: that of a drift which ends within the first batch.
        let bias = starts.mean() / (Runs::batches(self.plan) - 1) as f64;
        let missed =
            bias.abs() + bias.signum() * added.value - 2.0 * added.std_error.unwrap_or(0.0);
        let std_error = self.estimate.std_error.unwrap_or(self.runs().std_error());
        (clear && missed > HARMLESS_BIAS * std_error)
            .then_some(Warning::StillDrifting { output: self.output })
    }
}

/// A warning if much of the whole variance comes from a few draws of the correction.
pub(super) fn thin_correction(
    draws: &Moments,
    added: Estimate,
    whole: Estimate,
    output: usize,
) -> Option<Warning> {
    let matters = added.std_error?.powi(2) > THIN_SHARE * whole.std_error?.powi(2);
    let draws = draws.effective_count();
    (matters && draws < THIN).then_some(Warning::FewDraws { output, draws })
}
