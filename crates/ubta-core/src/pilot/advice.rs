//! The budgets that warnings and errors advise. Each must work when it is followed.

use crate::{Error, Report, Request, Result};

/// Pilots and burn-in take at most half of a budget.
const OVERHEAD: f64 = 2.0;

/// Pilots are tried again on larger budgets until those add up to this much work, which takes under a second.
const TRIAL_WORK: u64 = 1 << 28;

impl<D> Report<D> {
    /// The budget on which this run would measure so many steps. It is well above what the run has spent.
    pub(crate) fn budget_for(&self, measured: f64) -> f64 {
        (OVERHEAD * measured + self.pilot_steps as f64).max(OVERHEAD * self.steps as f64)
    }
}

/// A refusal of a budget knows only what the pilots needed so far, and a later pilot may refuse that in turn. So this
/// gives `tune` each budget that is advised, until one passes or it is cancelled. If that would take too long, it advises the default
/// budget, which does not bind the pilots.
pub(crate) fn confirmed(
    mut refusal: Error,
    request: &Request,
    step_cost: u64,
    tune: impl Fn(&Request) -> Result<()>,
) -> Error {
    let Some([_, advised]) = refusal.budgets_mut() else { return refusal };
    let mut left = TRIAL_WORK / step_cost.max(1);
    loop {
        *advised = rounded_up(*advised);
        let Some(rest) = left.checked_sub(*advised) else {
            let usual = Request { steps: None, ..Request::default() }.budget(step_cost);
            *advised = rounded_up(usual.unwrap_or(0).max(*advised));
            break;
        };
        let mut verdict = tune(&request.with_steps(*advised));
        let Some([_, more]) = verdict.as_mut().err().and_then(Error::budgets_mut) else { break };
        (*advised, left) = ((*more).max(2 * *advised), rest);
    }
    refusal
}

/// To two digits.
fn rounded_up(steps: u64) -> u64 {
    let unit = 10u64.pow(steps.max(10).ilog10() - 1);
    steps.div_ceil(unit).saturating_mul(unit)
}
