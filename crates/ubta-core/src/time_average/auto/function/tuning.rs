//! The plan of a function of means with what its pilots found, apart from the run.

use serde::{Deserialize, Serialize};

use super::FunctionPlan;
use super::designer::{self, Designer};
use crate::Result;
use crate::algorithm::Findings;
use crate::means::{Rules, Survey};
use crate::problem::{Formulas, Problem};
use crate::rare_terms::LOOKS;
use crate::time_average::Plan;
use crate::time_average::auto::pilots::Pilots;
use crate::time_average::diagnose::follows_cycle;
use crate::time_average::routine::Ulr;
use crate::time_average::walker::edition_for;

/// The survey's runs measure this many windows, and at least this many steps.
const SURVEY_RUN: (u64, u64) = (4, 256);

/// The two halves of [`answer_function`](crate::time_average::answer_function): a plan that pilots chose, ready to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FunctionTuning {
    pub(in crate::time_average) plan: FunctionPlan,
    pub(in crate::time_average) findings: Findings,
}

impl FunctionTuning {
    pub(in crate::time_average) fn choose(
        pilots: Pilots,
        problem: &Problem,
        function: &Formulas,
    ) -> Result<Self> {
        Self::within(LOOKS, pilots, problem, function)
    }

    /// The same, with at most so many surveys.
    fn within(
        surveys: usize,
        mut pilots: Pilots,
        problem: &Problem,
        function: &Formulas,
    ) -> Result<Self> {
        let (asked, inputs, request) = (pilots.asked, problem.outputs, pilots.ledger.request);
        // The run is as long as its hardest estimate needs, so controls must harm none, and help one.
        let mut reductions = pilots.fitted.reductions(function, inputs);
        let least = reductions.iter().map(|own| own.unwrap_or(1.0)).fold(f64::INFINITY, f64::min);
        let others_gain = asked > 0 && pilots.controls_pay() || request.precision.is_none();
        let is_needless =
            request.precision.is_some_and(|own| pilots.fitted.is_needless(function, inputs, own));
        if least < 1.0 || (is_needless || least < pilots.fitted.slowdown) && !others_gain {
            pilots.drop_controls();
        }
        if !pilots.is_controlled() {
            reductions.clear();
        }

        let (window, period) = (pilots.meeting().window, pilots.meeting().pairing.period);
        let mut short = Plan::tuned(window + (SURVEY_RUN.0 * window).max(SURVEY_RUN.1), window, 1)?
            .with_period(period)?;
        short.controls.clone_from(&pilots.fitted.controls);
        short.edition = edition_for(pilots.process);
        let is_exact = |summary: &_, input| follows_cycle(&short, summary, input);
        let details = Vec::from_iter(pilots.details.range(asked..).map(|place| place - asked));
        let rules = Rules {
            details: &details,
            may_anchor: true,
            has_excursions: true,
            may_omit: problem.may_omit,
            is_exact: Some(&is_exact),
        };
        let survey =
            Survey::run(&Ulr::new(pilots.process, &short), function, rules, &mut pilots.ledger)?;

        // Each of the function's inputs, as an item, with the place of each function that reads it.
        let readers = (0..inputs).flat_map(|input| {
            problem
                .functions_of(input, &survey.centre)
                .into_iter()
                .map(move |place| (asked + input, place))
        });
        let checked =
            Vec::from_iter((0..asked).map(|question| (question, question)).chain(readers));
        let design = |pilots: &Pilots| {
            let sized =
                checked.iter().filter(|own| !pilots.details.contains(&own.1)).map(|own| own.0);
            let enough = |steps| pilots.enough(steps, sized.clone());
            Designer::new(pilots, &survey, short.measured()).plan(&enough)
        };
        // The rare terms were judged for the shortest run that the function could need.
        let measured = designer::measured(&design(&pilots)?.0);
        if surveys > 1 && pilots.allow_for_rare_terms(measured)? {
            // The survey may have missed that term, or had controls that are now gone.
            return Self::within(surveys - 1, pilots, problem, function);
        }
        let (plan, capped) = design(&pilots)?;
        let designer = Designer::new(&pilots, &survey, short.measured());
        let sharp = designer.sharp(&plan).into_iter();
        let sharp =
            Vec::from_iter(sharp.filter_map(|own| Some(own.clone().about(asked + own.output()?))));
        pilots.warnings.extend(sharp);
        let measured = designer::measured(&plan);
        checked.into_iter().for_each(|(question, output)| pilots.check(question, output, measured));
        let findings = pilots.findings(survey.near_zero(), capped);
        Ok(Self { plan: FunctionPlan { reductions, ..plan }, findings })
    }

    /// The plan.
    pub fn plan(&self) -> &FunctionPlan {
        &self.plan
    }

    /// The steps that the pilots took.
    pub fn pilot_steps(&self) -> u64 {
        self.findings.steps
    }
}
