//! The pilots for a plan that the user gave.

use super::couplings::search;
use super::forks::rare_terms;
use super::locate::locate;
use super::pilots::skew;
use super::round::Pairing;
use crate::algorithm::Findings;
use crate::estimands::{Columns, Locating};
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::time_average::Plan;
use crate::{Confidence, Driver, Edition, Process, Request, Result, Warning, checks, rare_terms};

/// Only its quantiles and its rare terms need a pilot.
pub(super) fn findings(
    plan: &Plan,
    process: &dyn Process,
    problem: &Problem,
    confidence: Confidence,
    driver: &dyn Driver,
) -> Result<Findings> {
    let (mut columns, known) = (Columns::in_order(problem)?, process.knowledge());
    plan.check()?;
    let steps = plan.length * plan.replications;
    let mut ledger =
        Ledger::with_budget(Request::steps(steps).with_seed(plan.seed), u64::MAX / 4, driver);
    let (locating, edition) = match &plan.correction {
        Some(correction) if columns.has_quantile() => {
            let pairing = Pairing { coupling: correction.coupling, period: plan.period };
            let meeting =
                search(&columns, process, &known, &mut ledger, |own| own.with_pairing(pairing))?;
            (Locating::of_limit(&ledger.request, meeting.window, steps), Edition::Second)
        }
        _ => (Locating::of_runs(plan.seed, plan.burn_in, plan.length, steps), plan.edition),
    };
    locate(&mut columns, process, locating, Some(edition), &mut ledger)?;
    let measured = (plan.replications * plan.measured()) as f64;
    let skewed = (0..problem.questions.len())
        .filter_map(|own| checks::skewed(skew(&columns, own, &known)?, own, measured));
    let misfit = known.period.filter(|&period| !plan.fits(period));
    let mut warnings =
        Vec::from_iter(skewed.chain(misfit.map(|period| Warning::Periodic { period })));

    let mut terms = rare_terms(&known, plan.burn_in.max(plan.length / 10).max(1));
    terms.look(measured, &rare_terms::plain(problem), rare_terms::SHARE * measured, &mut ledger)?;
    warnings.extend(terms.warnings(measured, problem));
    let findings = Findings::new(columns, confidence, ledger.spent());
    Ok(Findings { warnings, branches: known.branches, ..findings })
}
