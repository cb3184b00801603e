//! The plan of a function of long-run means.

use serde::{Deserialize, Serialize};

use super::{FunctionDetails, blame, run, with_inputs};
use crate::means::Function;
use crate::multilevel;
use crate::time_average::{Plan, Question};
use crate::{Confidence, Driver, Process, Report, Result};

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
}

impl FunctionPlan {
    /// The same plan with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { runs: self.runs.with_seed(seed), levels: self.levels.with_seed(seed), ..self }
    }

    /// Like [`answer_function`](super::answer_function), with nothing left to tune. A pilot finds where
    /// each quantile lies, as in [`Plan::answer`].
    ///
    /// # Errors
    ///
    /// As for [`Plan::answer_function`].
    pub fn answer_function(
        &self,
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        self.runs.check()?;
        let (mut all, asked) = (with_inputs(process, questions)?, questions.len());
        let blame = |error| blame(error, asked, process.outputs(), function, asked);
        let spent = self.runs.locate(&mut all, driver).map_err(blame)?;
        let report = run::run(&all, asked, function, self, confidence, driver);
        Ok(report.map_err(blame)?.after_pilot(spent))
    }
}
