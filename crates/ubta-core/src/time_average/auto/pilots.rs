//! The pilots that every automatic time average runs, with or without a function of means.

use super::findings::Findings;
use super::pilot::{Coupling, coupling};
use super::sizing;
use crate::precision::Aim;
use crate::time_average::Question;
use crate::time_average::quantile::Locating;
use crate::time_average::question::Questions;
use crate::{Driver, Process, Request, Result, Warning};

pub(super) struct Pilots {
    questions: Questions,
    request: Request,
    pub(super) coupling: Coupling,
    /// How many steps the run should measure, if a precision was asked of any question.
    pub(super) needed: Option<f64>,
    /// For each estimate, whether it is too near zero for a relative precision.
    pub(super) near_zero: Vec<bool>,
    pub(super) warnings: Vec<Warning>,
    pub(super) budget: u64,
    pub(super) spent: u64,
}

impl Pilots {
    /// Finds when copies meet, where the quantiles lie, and what the first `asked` questions need.
    pub(super) fn run(
        process: &dyn Process,
        mut questions: Questions,
        asked: usize,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self> {
        let budget = request.budget(process.step_cost())?;
        let mut coupling = coupling(&questions.process(process), request, budget, driver)?;
        let locating = Locating::of_limit(request, coupling.window, budget);
        let located = questions.locate_quantiles(process, &locating, driver)?;
        let (mut spent, mut needed, mut near_zero) =
            (coupling.steps + located, None, vec![false; asked]);
        if asked > 0 && request.precision.is_some() {
            let left = budget.saturating_sub(spent);
            let sizing =
                sizing::size(process, &questions.first(asked), &coupling, request, left, driver)?;
            spent += sizing.spent;
            coupling = coupling.covering(sizing.autocorrelation_time);
            // A shorter run than the one that placed a quantile's grid could have an interval wider than it.
            (needed, near_zero) = (Some(sizing.needed.max(located as f64)), sizing.near_zero);
        }
        let warnings = Vec::from_iter(coupling.stuck.then_some(Warning::StatesApart));
        Ok(Self {
            questions,
            request: *request,
            coupling,
            needed,
            near_zero,
            warnings,
            budget,
            spent,
        })
    }

    /// What is left of the budget.
    pub(super) fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent)
    }

    /// What they found, for a plan that the budget did or did not cut short.
    pub(super) fn findings(self, capped: bool) -> Findings {
        let Self { questions, request, near_zero, warnings, spent, .. } = self;
        let aim = Some(Aim { request, near_zero, capped });
        Findings { questions, confidence: request.confidence, steps: spent, aim, warnings }
    }
}

/// Runs only the pilot that tells whether a process can be answered at all. Gives its steps and its verdict.
#[doc(hidden)]
pub fn screen(
    process: &dyn Process,
    questions: &[Question],
    request: &Request,
    driver: &dyn Driver,
) -> (u64, Result<()>) {
    let mut steps = 0;
    let verdict = Questions::new(process.outputs(), questions).and_then(|questions| {
        let budget = request.budget(process.step_cost())?;
        super::pilot::counted(&questions.process(process), request, budget, &mut steps, driver)
            .map(drop)
    });
    (steps, verdict)
}
