//! Questions for a plan that the user gave. Only its quantiles need a pilot.

use super::coupling;
use crate::time_average::quantile::Locating;
use crate::time_average::question::Questions;
use crate::time_average::{Details, Plan, Question};
use crate::{Confidence, Driver, Process, Report, Request, Result};

impl Plan {
    /// Like [`run`](Self::run), for any mix of means and quantiles. A pilot finds where each quantile lies.
    ///
    /// The report has one estimate for each question. Its warnings and errors count questions, not outputs.
    /// A quantile's standard error is set to give its interval at `confidence`, and is approximate for any other.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run). With a quantile, also as for [`estimate`](super::estimate).
    pub fn answer(
        &self,
        process: &dyn Process,
        questions: &[Question],
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        self.check()?;
        let mut questions = Questions::new(process, questions)?;
        let spent = self.locate(&mut questions, driver)?;
        let report =
            self.run(&questions.process(), driver).map_err(|error| questions.blame(error))?;
        Ok(questions.read(report, confidence).after_pilot(spent))
    }

    /// Gives the quantiles their grids for this plan, and says how many steps that took.
    pub(super) fn locate(&self, questions: &mut Questions, driver: &dyn Driver) -> Result<u64> {
        let mut spent = 0;
        if !(0..questions.len()).all(|question| questions.is_mean(question)) {
            let steps = self.length * self.replications;
            let request = Request::steps(steps).with_seed(self.seed);
            let locating = if self.correction.is_some() {
                let coupling = coupling(&questions.process(), &request, u64::MAX / 4, driver)?;
                spent += coupling.steps;
                coupling.locating(&request, steps)
            } else {
                Locating::of_runs(self, steps / 16)
            };
            spent += questions.locate_quantiles(&locating, driver)?;
        }
        Ok(spent)
    }
}
