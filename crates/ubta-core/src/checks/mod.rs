//! Every check on a finished run.
//!
//! An algorithm describes each column as [`Evidence`], and gets every check that this has the grounds for.

pub(crate) mod decay;
mod levels;
mod report;
mod runs;
mod values;

pub(crate) use levels::Levels;
pub(crate) use runs::{Averages, CLEAR, ROUNDING, Runs, outgrows, thin_correction};
pub(crate) use values::{Hits, branch_counts, in_range, rare_branches, skewed};

use crate::{Moments, Warning};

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
        let strongest = None
            .or_else(|| runs?.not_forgetting(output))
            .or_else(|| runs?.drifting(output))
            .or_else(|| self.hits?.unseen(output))
            .or_else(|| values::heavy_tail(&self.peaks?, output))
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
