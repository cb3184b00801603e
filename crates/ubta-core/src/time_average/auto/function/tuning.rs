//! The plan of a function of means with what its pilots found, apart from the run.

use serde::{Deserialize, Serialize};

use super::FunctionPlan;
use super::designer::{self, Designer};
use super::run::{FunctionDetails, MainJob};
use crate::job::{Stage, Summary};
use crate::means::{Function, Survey, reads};
use crate::time_average::auto::findings::Findings;
use crate::time_average::auto::pilots::Pilots;
use crate::time_average::diagnose::follows_cycle;
use crate::time_average::question::Questions;
use crate::time_average::routine::Ulr;
use crate::time_average::{Pair, Plan, Question};
use crate::{Confidence, Driver, Error, Process, Report, Request, Result, Warning};

/// The survey's runs measure this many windows, and at least this many steps.
const SURVEY_RUN: (u64, u64) = (4, 256);

/// The two halves of [`answer_function`](super::answer_function): a plan that pilots chose, ready to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FunctionTuning {
    plan: FunctionPlan,
    /// Its questions are the user's, and then the mean of every output.
    findings: Findings,
}

impl FunctionTuning {
    /// Runs the pilots, whose draws never enter the estimate, and chooses the plan.
    ///
    /// # Errors
    ///
    /// As for [`answer_function`](super::answer_function).
    pub fn new(
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let (asked, inputs) = (questions.len(), process.outputs());
        let blame = Blame { asked, inputs, function };
        let mut pilots =
            Pilots::run(process, with_inputs(inputs, questions)?, asked, request, driver)
                .map_err(|error| blame.of_questions(error))?;

        // The run is as long as its hardest estimate needs, so controls must harm none, and help one.
        let mut reductions = pilots.fitted.reductions(function, inputs);
        let least = reductions.iter().map(|own| own.unwrap_or(1.0)).fold(f64::INFINITY, f64::min);
        let others_gain = asked > 0 && pilots.controls_pay() || request.precision.is_none();
        if least < 1.0 || least < pilots.fitted.slowdown && !others_gain {
            pilots.drop_controls();
        }
        if !pilots.is_controlled() {
            reductions.clear();
        }

        let (window, period) = (pilots.meeting().window, pilots.meeting().way.period);
        let mut short = Plan::tuned(window + (SURVEY_RUN.0 * window).max(SURVEY_RUN.1), window, 1)?
            .with_period(period)?;
        short.controls.clone_from(&pilots.fitted.controls);
        let survey = Survey::run(
            &Ulr::new(process, &short),
            function,
            (request, pilots.left()),
            true,
            |summary, input| follows_cycle(&short, summary, input),
            driver,
        )
        .map_err(|error| blame.renumber(error.within_budget(pilots.budget), 0))?;
        pilots.spent += survey.steps;

        // Each of the function's inputs that it reads, as a question, with each output that reads it.
        let readers = (0..inputs).flat_map(|input| {
            let outputs = (asked..).zip(reads(function, &survey.centre, input));
            outputs.filter_map(move |(output, reads)| reads.then_some((asked + input, output)))
        });
        let checked =
            Vec::from_iter((0..asked).map(|question| (question, question)).chain(readers));
        let enough = |steps| pilots.enough(steps, checked.iter().map(|&(question, _)| question));
        let designer = Designer::new(process, &pilots, &survey, short.measured());
        let (plan, capped) = designer.plan(&enough)?;
        let renumber =
            |warning: Warning| warning.output().map(|output| warning.about(asked + output));
        let sharp = Vec::from_iter(designer.sharp(&plan).into_iter().filter_map(renumber));
        pilots.warnings.extend(sharp);
        let measured = designer::measured(&plan);
        checked.into_iter().for_each(|(question, output)| pilots.check(question, output, measured));
        pilots.near_zero.extend(survey.near_zero());
        Ok(Self { plan: FunctionPlan { reductions, ..plan }, findings: pilots.findings(capped) })
    }

    /// For a plan that the user gave, with the pilot that its quantiles need.
    #[doc(hidden)]
    pub fn given(
        plan: FunctionPlan,
        process: &dyn Process,
        questions: &[Question],
        function: &dyn Function,
        confidence: Confidence,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let blame = Blame { asked: questions.len(), inputs: process.outputs(), function };
        let questions = (with_inputs(process.outputs(), questions)?, blame.asked);
        let findings = Findings::of_given(&plan.runs, process, questions, confidence, driver);
        Ok(Self { findings: findings.map_err(|error| blame.of_questions(error))?, plan })
    }

    /// For a plan that was saved after these pilots, on a process with so many outputs.
    #[doc(hidden)]
    pub fn saved(
        plan: FunctionPlan,
        outputs: usize,
        questions: &[Question],
        confidence: Confidence,
        pilots: &[(Stage, Summary)],
    ) -> Result<Self> {
        let findings = Findings::of_saved(with_inputs(outputs, questions)?, confidence, pilots)?;
        Ok(Self { plan, findings })
    }

    /// The plan.
    pub fn plan(&self) -> &FunctionPlan {
        &self.plan
    }

    /// The steps that the pilots took.
    pub fn pilot_steps(&self) -> u64 {
        self.findings.steps
    }

    /// Runs the plan on the process and the function that it was tuned for, and adds the pilots' steps
    /// and warnings.
    ///
    /// # Errors
    ///
    /// As for [`answer_function`](super::answer_function).
    pub fn run(
        &self,
        process: &dyn Process,
        function: &dyn Function,
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        self.run_comparing(process, function, &[], driver)
    }

    /// The same, with the differences between these pairs of its estimates.
    #[doc(hidden)]
    pub fn run_comparing(
        &self,
        process: &dyn Process,
        function: &dyn Function,
        pairs: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Report<FunctionDetails>> {
        self.findings.questions.check(process)?;
        self.complete(function, pairs, |job| job.run(process, driver))
    }

    /// What that gives, from the summary of a whole main job that ran elsewhere.
    #[doc(hidden)]
    pub fn read(
        &self,
        function: &dyn Function,
        summary: &Summary,
        pairs: &[Pair],
    ) -> Result<Report<FunctionDetails>> {
        self.complete(function, pairs, |job| job.read_whole(summary))
    }

    fn complete(
        &self,
        function: &dyn Function,
        pairs: &[Pair],
        finish: impl FnOnce(&MainJob) -> Result<Report<FunctionDetails>>,
    ) -> Result<Report<FunctionDetails>> {
        let Findings { questions, confidence, .. } = &self.findings;
        let (asked, inputs) = (questions.len() - questions.inputs(), questions.inputs());
        self.plan.runs.check()?;
        let job = MainJob {
            plan: &self.plan,
            questions,
            asked,
            function,
            pairs,
            confidence: *confidence,
        };
        let mut report =
            finish(&job).map_err(|error| Blame { asked, inputs, function }.of_questions(error))?;
        report.details.rarest_regime = self.findings.rarest_regime(report.steps);
        let branches = report.details.branches.clone();
        Ok(self.findings.complete(report, &branches))
    }
}

/// The questions, and after them the mean of every output.
fn with_inputs(outputs: usize, questions: &[Question]) -> Result<Questions> {
    let means = (0..outputs).map(Question::Mean);
    Questions::new(outputs, &questions.iter().copied().chain(means).collect::<Vec<_>>())
}

/// Renumbers errors for the report, where the function's outputs follow the `asked` questions.
struct Blame<'a> {
    asked: usize,
    inputs: usize,
    function: &'a dyn Function,
}

impl Blame<'_> {
    /// For an error that counts the questions, and then the function's inputs.
    fn of_questions(&self, error: Error) -> Error {
        self.renumber(error, self.asked)
    }

    /// For one that counts those inputs from `first_input`.
    fn renumber(&self, mut error: Error, first_input: usize) -> Error {
        match &mut error {
            Error::NonFiniteFunction { output, .. } => *output += self.asked,
            Error::NonFiniteMeasure { output, .. } if *output >= first_input => {
                // No means are known, so the probes start from a point with no two coordinates alike.
                let point: Vec<f64> =
                    (0..self.inputs).map(|input| 1.0 / (input + 2) as f64).collect();
                let readers = reads(self.function, &point, *output - first_input);
                *output = self.asked + readers.iter().position(|&reads| reads).unwrap_or(0);
            }
            _ => {}
        }
        error
    }
}
