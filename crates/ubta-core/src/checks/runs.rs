//! Checks on runs from a fixed start, and on the corrections for that start.

use std::collections::BTreeMap;

use super::values::{THIN, THIN_SHARE};
use crate::job::Summary;
use crate::summary::Cell;
use crate::{Confidence, Estimate, Moments, Warning};

/// The deepest levels are pooled until they have this many draws.
const DEEP_DRAWS: u64 = 16;

/// Deep differences have not shrunk if their mean square is above this share of the largest level's.
const UNSHRUNK: f64 = 0.4;

/// Below this share of a run's variance, differences may be rounding error, which never shrinks.
const NEGLIGIBLE: f64 = 1e-3;

/// The most chance of taking noise for a drift: in one output, and in any of a run's.
const FALSE_DRIFT: (f64, f64) = (1e-4, 1e-3);

/// A bias below this many standard errors costs an interval less than one point of its coverage.
const HARMLESS_BIAS: f64 = 0.25;

/// Means over five autocorrelation times predict a variance that is this many times too low.
const SHORT_BATCHES: f64 = 1.25;

/// Rounding may move a mean by this share of the largest value in it.
pub(crate) const ROUNDING: f64 = 1e-10;

/// So many standard deviations are no chance, even over the many comparisons that a run makes.
pub(crate) const CLEAR: f64 = 4.0;

/// The averages that were kept of one output.
#[derive(Clone, Copy)]
pub(crate) struct Averages {
    pub(crate) runs: Moments,
    /// The batch means if the runs were cut up, or else the runs' own.
    pub(crate) batches: Moments,
}

impl Averages {
    /// Those that make the estimate, with any controls.
    pub(crate) fn of(summary: &Summary, output: usize) -> Self {
        Self::in_cells(summary, output, [Cell::Runs, Cell::Batches])
    }

    /// Those of the measure itself, by which rare events and slow regimes are judged.
    pub(crate) fn uncontrolled(summary: &Summary, output: usize) -> Self {
        let own =
            Self::in_cells(summary, output, [Cell::UncontrolledRuns, Cell::UncontrolledBatches]);
        if own.runs.count() > 0 { own } else { Self::of(summary, output) }
    }

    fn in_cells(summary: &Summary, output: usize, cells: [Cell; 2]) -> Self {
        let [runs, batches] = cells.map(|cell| summary.get(cell, output));
        Self { runs, batches: if batches.count() > 0 { batches } else { runs } }
    }
}

/// Whether the variance of `count` long means is clearly above what shorter ones predict for them, so that
/// the shorter ones are correlated.
pub(crate) fn outgrows(variance: f64, count: u64, predicted: f64) -> bool {
    let chance = libm::exp(CLEAR * (2.0 / count as f64).sqrt());
    variance > SHORT_BATCHES * chance * predicted
}

/// One column of some runs.
pub(crate) struct Runs {
    /// With any controls, and without.
    pub(crate) averages: [Averages; 2],
    /// How many batches a run has,
    pub(crate) batches: u64,
    /// and whether the plan takes each to outlast the chain's correlations.
    pub(crate) batches_are_long: bool,
    /// How far each run's first batch is from its average, if the plan is meant to leave no trace of the start.
    pub(crate) starts: Option<Moments>,
    /// How many columns the runs have in all.
    pub(crate) columns: usize,
    /// The typical size of a run's largest value.
    pub(crate) peak: f64,
    /// The corrections' differences, by group and level.
    pub(crate) differences: BTreeMap<(u32, u32), Moments>,
    /// The mean correction, and the single draws behind it.
    pub(crate) correction: Option<(Estimate, Moments)>,
    pub(crate) estimate: Estimate,
}

impl Runs {
    /// Whether whole runs vary more than their batches explain. This is Gelman and Rubin's comparison between and
    /// within runs.
    pub(super) fn slow(&self, output: usize) -> Option<Warning> {
        let is_slow = |own: &Averages| {
            let explained = own.batches.variance() / self.batches as f64;
            outgrows(own.runs.variance(), own.runs.count(), explained)
        };
        (self.batches_are_long && self.averages.iter().any(is_slow))
            .then_some(Warning::SlowRegime { output })
    }

    /// Whether the deepest differences are about as large as any. A plan that no pilot chose has no other
    /// evidence that copies come together.
    pub(super) fn not_forgetting(&self, output: usize) -> Option<Warning> {
        let mut by_level = BTreeMap::<u32, Moments>::new();
        for (&(_, level), differences) in &self.differences {
            by_level.entry(level).or_default().merge(differences);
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
            && size(&deep)
                > (UNSHRUNK * largest).max(NEGLIGIBLE * self.averages[0].runs.variance())
            && 2 * deep.exceptions() > deep.count())
        .then_some(Warning::NotForgetting { output })
    }

    /// Whether the runs' first batches differ from their later ones by more than the correction explains.
    /// A slow part of a chain that the pilot missed shows several times more clearly here than in the mean.
    pub(super) fn drifting(&self, output: usize) -> Option<Warning> {
        let nothing = Estimate { value: 0.0, std_error: None, ..self.estimate };
        let (starts, added) = (self.starts?, self.correction.map_or(nothing, |(added, _)| added));
        let chance = FALSE_DRIFT.0.min(FALSE_DRIFT.1 / self.columns as f64);
        let quantile = Confidence::new(1.0 - chance).ok()?.quantile(starts.count() as f64 - 1.0);
        let rounding = ROUNDING * self.peak;
        let clear = starts.mean().abs() > (quantile * starts.std_error()).max(rounding);
        // The least bias that goes with it: that of a drift which ends within the first batch.
        let bias = starts.mean() / (self.batches - 1) as f64;
        let missed =
            bias.abs() + bias.signum() * added.value - 2.0 * added.std_error.unwrap_or(0.0);
        let std_error = self.estimate.std_error.unwrap_or(self.averages[0].runs.std_error());
        (clear && missed > HARMLESS_BIAS * std_error).then_some(Warning::StillDrifting { output })
    }

    pub(super) fn thin(&self, output: usize) -> Option<Warning> {
        let (added, draws) = self.correction.as_ref()?;
        thin_correction(draws, *added, self.estimate, output)
    }
}

/// A warning if much of the whole variance comes from a few draws of the correction.
pub(crate) fn thin_correction(
    draws: &Moments,
    added: Estimate,
    whole: Estimate,
    output: usize,
) -> Option<Warning> {
    let matters = added.std_error?.powi(2) > THIN_SHARE * whole.std_error?.powi(2);
    let draws = draws.effective_count();
    (matters && draws < THIN).then_some(Warning::FewDraws { output, draws })
}
