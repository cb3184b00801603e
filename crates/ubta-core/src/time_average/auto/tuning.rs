//! A plan with what its pilots found, apart from the run.

use serde::{Deserialize, Serialize};

use super::design::{ample, for_precision};
use super::findings::Findings;
use super::pilots::Pilots;
use crate::job::{Stage, Summary};
use crate::time_average::question::Questions;
use crate::time_average::{Details, Pair, Plan, Question};
use crate::{Confidence, Driver, Process, Report, Request, Result};

/// The two halves of [`answer`](super::answer): a plan that pilots chose for a request, ready to run.
///
/// The pilots have random streams of their own, and none of their draws enters the estimate.
///
/// ```
/// use ubta_core::time_average::{Question, Tuning};
/// use ubta_core::{Chain, Request, Serial, Stream};
/// # struct Ar1;
/// # impl Chain for Ar1 {
/// #     type State = f64;
/// #     type Noise = f64;
/// #     fn start(&self) -> f64 { 0.0 }
/// #     fn draw(&self, stream: &mut Stream) -> f64 { stream.normal() }
/// #     fn step(&self, x: &mut f64, u: &f64) { *x = 0.6 * *x + u }
/// # }
///
/// let square = Ar1.measure(|x| x * x);
/// let tuning = Tuning::new(&square, &[Question::Mean(0)], &Request::steps(1_000_000), &Serial)?;
/// println!("{} runs of {} steps", tuning.plan().replications, tuning.plan().length);
/// let mean = tuning.run(&square, &Serial)?.estimates[0];
/// assert!((mean.value - 1.0 / 0.64).abs() < 4.0 * mean.std_error.unwrap());
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    plan: Plan,
    findings: Findings,
}

impl Tuning {
    /// Runs the pilots, and chooses the plan.
    ///
    /// # Errors
    ///
    /// As for [`answer`](super::answer).
    pub fn new(
        process: &dyn Process,
        questions: &[Question],
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let questions = Questions::new(process.outputs(), questions)?;
        let asked = questions.len();
        let mut pilots = Pilots::run(process, questions, asked, request, driver)?;
        if !pilots.controls_pay() {
            pilots.drop_controls();
        }
        let few = pilots
            .needed
            .filter(|_| pilots.is_controlled())
            .and_then(|needed| ample(pilots.meeting(), needed));
        let wanted = few.or(pilots.needed.map(|needed| for_precision(pilots.meeting(), needed)));
        let steps = wanted.unwrap_or(u64::MAX).min(pilots.left());
        let plan = pilots.design(steps, wanted.is_some() && few.is_none())?;
        // A plan that is not cut short is sized for its needs, and may round a little below them.
        let measured = ((plan.replications * plan.measured()) as f64)
            .max(pilots.needed.filter(|_| wanted == Some(steps)).unwrap_or(0.0));
        (0..asked).for_each(|question| pilots.check(question, question, measured));
        Ok(Self { plan, findings: pilots.findings(wanted != Some(steps)) })
    }

    /// For a plan that the user gave, with the pilot that its quantiles need.
    #[doc(hidden)]
    pub fn given(
        plan: Plan,
        process: &dyn Process,
        questions: &[Question],
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let questions = (Questions::new(process.outputs(), questions)?, questions.len());
        let findings = Findings::of_given(&plan, process, questions, confidence, driver)?;
        Ok(Self { plan, findings })
    }

    /// For a plan that was saved after these pilots, on a process with so many outputs.
    #[doc(hidden)]
    pub fn saved(
        plan: Plan,
        outputs: usize,
        questions: &[Question],
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Result<Self> {
        let findings = Findings::of_saved(Questions::new(outputs, questions)?, confidence, pilots)?;
        Ok(Self { plan, findings })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The steps that the pilots took.
    pub fn pilot_steps(&self) -> u64 {
        self.findings.steps
    }

    /// Runs the plan on the process that it was tuned for, and adds the pilots' steps and warnings.
    ///
    /// # Errors
    ///
    /// As for [`Plan::run`].
    pub fn run(&self, process: &dyn Process, driver: &dyn Driver) -> Result<Report<Details>> {
        self.run_comparing(process, &[], driver)
    }

    /// The same, with the differences between these pairs of its estimates.
    #[doc(hidden)]
    pub fn run_comparing(
        &self,
        process: &dyn Process,
        pairs: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let questions = &self.findings.questions;
        questions.check(process)?;
        let columns = questions.compared(questions.len(), pairs);
        self.complete(self.plan.run_comparing(&questions.process(process), &columns, driver), pairs)
    }

    /// What that gives, from the summary of a whole main job that ran elsewhere.
    #[doc(hidden)]
    pub fn read(&self, summary: &Summary, pairs: &[Pair]) -> Result<Report<Details>> {
        self.complete(self.plan.read_whole(self.findings.questions.outputs(), summary), pairs)
    }

    fn complete(
        &self,
        outputs: Result<Report<Details>>,
        pairs: &[Pair],
    ) -> Result<Report<Details>> {
        let Findings { questions, confidence, .. } = &self.findings;
        let outputs = outputs.map_err(|error| questions.blame(error))?;
        let columns = outputs.estimates.clone();
        let mut report = questions.read(outputs, *confidence);
        let of_columns = (&columns[..], &report.details.contrasts[..]);
        report.details.differences =
            questions.differences((questions.len(), pairs), &report.estimates, of_columns);
        report.details.rarest_regime = self.findings.rarest_regime(report.steps);
        let branches = report.details.branches.clone();
        Ok(self.findings.complete(report, &branches))
    }
}
