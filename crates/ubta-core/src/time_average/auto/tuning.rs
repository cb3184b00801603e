//! The plan for means and quantiles, from what the pilots found.

use serde::{Deserialize, Serialize};

use super::design::{ample, for_precision};
use super::pilots::Pilots;
use crate::Result;
use crate::algorithm::Findings;
use crate::time_average::Plan;

/// The two halves of [`answer`](crate::time_average::answer): a plan that pilots chose for a request, ready to run.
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
    pub(super) plan: Plan,
    pub(super) findings: Findings,
}

impl Tuning {
    pub(in crate::time_average) fn choose(mut pilots: Pilots) -> Result<Self> {
        if !pilots.controls_pay() {
            pilots.drop_controls();
        }
        let (meeting, needed) = (pilots.meeting(), pilots.needed());
        let few =
            needed.filter(|_| pilots.is_controlled()).and_then(|needed| ample(meeting, needed));
        let wanted = few.or(needed.map(|needed| for_precision(meeting, needed)));
        let steps = wanted.unwrap_or(u64::MAX).min(pilots.ledger.left());
        let plan = pilots.design(steps, wanted.is_some() && few.is_none())?;
        // A plan that is not cut short is sized for its needs, and may round a little below them.
        let measured = ((plan.replications * plan.measured()) as f64)
            .max(needed.filter(|_| wanted == Some(steps)).unwrap_or(0.0));
        (0..pilots.asked).for_each(|question| pilots.check(question, question, measured));
        Ok(Self { plan, findings: pilots.findings(Vec::new(), wanted != Some(steps)) })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The steps that the pilots took.
    pub fn pilot_steps(&self) -> u64 {
        self.findings.steps
    }
}
