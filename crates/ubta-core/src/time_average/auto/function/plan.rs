//! The plan of a function of long-run means.

use serde::{Deserialize, Serialize};

use crate::means::Anchor;
use crate::multilevel;
use crate::time_average::Plan;

/// Everything that decides a function of long-run means but the model. The same plan, model and function
/// give the same bits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FunctionPlan {
    /// The plan whose [`routine`](Plan::routine) gives the unbiased values.
    pub runs: Plan,
    /// How many of those are averaged for each H.
    pub batch: u64,
    /// The plan that runs on the [antithetic differences](crate::means::Antithetic).
    pub levels: multilevel::Plan,
    /// Set where the batches are too small to keep clear of the function's poles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) anchor: Option<Anchor>,
    /// For each of the function's outputs, how many times smaller the runs' controls made its variance in their pilot.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) reductions: Vec<Option<f64>>,
}

impl FunctionPlan {
    /// The same plan with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { runs: self.runs.with_seed(seed), levels: self.levels.with_seed(seed), ..self }
    }
}
