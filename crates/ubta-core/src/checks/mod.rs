//! Every check on a finished run.
//!
//! An algorithm describes each column as [`Evidence`], and gets every check that this has the grounds for.

pub(crate) mod decay;
mod levels;
mod report;
mod runs;
mod tails;
mod values;

pub(crate) use levels::Levels;
pub(crate) use runs::{Averages, CLEAR, ROUNDING, Runs, outgrows, thin_correction};
pub(crate) use tails::{heavy_tail, infinite_mean, is_mistaken, tail_index};
pub(crate) use values::{Hits, branch_counts, in_range, rare_branches, skewed};

use crate::{Estimate, Moments, Warning};

/// What a finished run shows of one column. An algorithm leaves out what it does not have.
#[derive(Default)]
pub(crate) struct Evidence<'a> {
    /// How often it left its usual value, if that was up to chance.
    pub(crate) hits: Option<Hits>,
    /// Independent values, or the means of batches.
    pub(crate) values: Option<Moments>,
    /// The logarithm of the largest size in each of some long runs.
    pub(crate) peaks: Option<Moments>,
    pub(crate) runs: Option<Runs>,
    pub(crate) levels: Option<Levels<'a>>,
}

impl Evidence<'_> {
    /// The reasons to doubt its interval. One cause often trips several checks, so only the strongest counts.
    pub(crate) fn warnings(&self, output: usize) -> Vec<Warning> {
        let runs = self.runs.as_ref();
        // Runs that all gave the same have no interval, whatever else is wrong with them.
        let strongest = self
            .hits
            .filter(|hits| hits.times == 0)
            .and_then(|hits| hits.unseen(output))
            .or_else(|| runs?.not_forgetting(output))
            .or_else(|| runs?.drifting(output))
            .or_else(|| self.hits?.unseen(output))
            .or_else(|| heavy_tail(&self.peaks?, output))
            .or_else(|| values::few_draws(&self.values?, output))
            .or_else(|| runs?.slow(output))
            .or_else(|| runs?.thin(output));
        match (strongest, &self.levels) {
            (None, Some(levels)) => {
                levels.decay(output).into_iter().chain(levels.thin(output)).collect()
            }
            (strongest, _) => Vec::from_iter(strongest),
        }
    }
}

/// The difference between two columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Contrast {
    /// There is none if the two never differed.
    pub(crate) estimate: Option<Estimate>,
    pub(crate) warnings: Vec<Warning>,
}

impl Evidence<'_> {
    /// That of independent values, or of the means of batches, from so many steps.
    pub(crate) fn of_values(values: Moments, steps: u64) -> Self {
        let hits = Hits { times: values.exceptions(), count: values.count(), steps };
        Self { hits: Some(hits), values: Some(values), ..Self::default() }
    }

    /// This estimate of a difference, with the same checks as any other.
    pub(crate) fn contrast(&self, estimate: Option<Estimate>) -> Contrast {
        let estimate = estimate.filter(|_| self.hits.is_none_or(|hits| hits.times > 0));
        Contrast { estimate, warnings: estimate.map_or(Vec::new(), |_| self.warnings(0)) }
    }
}
