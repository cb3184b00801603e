//! From a run's flags to its method.

use std::time::{Duration, Instant};

use ubta_core::Driver;
use ubta_core::time_average::Share;

use super::Prepared;
use super::sweep::Screening;
use crate::args::RunArgs;
use crate::failure::Failure;
use crate::study::{Method, Study, WholePlan};

impl Prepared {
    fn with_method(args: &RunArgs, method: Method, screening: Screening) -> Result<Self, Failure> {
        match &args.vary[..] {
            [] => Self::single(&args.model, method),
            variations => Self::sweep(&args.model, variations, method, screening),
        }
    }

    /// The run with all that a clock or a trial decides taken from an earlier study of it. Another machine
    /// or version might decide otherwise.
    pub fn like(args: &RunArgs, earlier: Study) -> Result<Self, Failure> {
        let Study { method, cases, trial_steps, notes, .. } = earlier;
        let mut prepared = Self::with_method(args, method, Screening::Earlier(&cases))?;
        prepared.study = Study { trial_steps, notes, ..prepared.study };
        Ok(prepared)
    }

    /// Settles everything about a run that may take `time` on `driver`. That gets only trials, whose draws are
    /// thrown away.
    pub fn settle(
        args: &RunArgs,
        time: Option<Duration>,
        driver: &dyn Driver,
    ) -> Result<Self, Failure> {
        let start = Instant::now();
        let with = |method| Self::with_method(args, method, Screening::Trial(driver));
        let mut prepared = with(args.method.method()?)?;
        match (prepared.study.method.clone(), time) {
            (Method::Auto(request), Some(time)) => {
                let steps = prepared.steps_within(time, start, &request, driver)?;
                let mut request = request.with_steps(steps);
                request.precision = args.method.precision;
                if prepared.study.is_sweep() {
                    // Which settings can run depends on the budget, and must be what --steps would find.
                    prepared = with(Method::Auto(request))?;
                }
                prepared.study.method = Method::Auto(request);
                let note = format!("The time came to --steps {steps:e}, which repeats this run");
                prepared.study.notes.push(note);
            }
            (Method::Auto(_), None) if prepared.study.is_sweep() && args.method.asks_nothing() => {
                prepared.cap_sweep();
            }
            (Method::Fixed { name, plan, confidence }, _) if args.method.optimal_share => {
                let (share, steps) = prepared.optimal_share(plan.runs(), driver)?;
                let plan = WholePlan::Runs(args.method.plan(Share::Exactly(share))?);
                prepared.study.method = Method::Fixed { name, plan, confidence };
                prepared.study.trial_steps += steps;
                prepared.study.notes.push(format!("A trial run chose --correction-share {share}"));
            }
            _ => {}
        }
        Ok(prepared)
    }
}
