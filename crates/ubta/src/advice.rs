//! Advice on a budget, in the terms that the run was given one in.

use std::time::Duration;

use ubta_core::Error as CoreError;
use ubta_core::digits::significant;

use crate::error::{Error, Spelling};
use crate::outcome::Outcome;
use crate::prepare::Prepared;

/// A time is turned into steps by a trial, which is noisy, so one that is advised has this margin.
const MARGIN: f64 = 2.0;

/// The option that gives about so many steps, where `time` came to those of the `budget`.
fn as_time(spelling: Spelling, steps: f64, (time, budget): (Duration, u64)) -> String {
    let seconds = significant((MARGIN * time.as_secs_f64() * steps / budget as f64).max(1.0), 2);
    spelling.set("time", if spelling == Spelling::Flags { format!("{seconds}s") } else { seconds })
}

impl Prepared {
    /// The same error. If it refuses the budget, it advises one that will not be refused in turn.
    pub fn advised(&self, error: Error, time: Option<Duration>) -> Error {
        let is_of_budget = |cause: &&(CoreError, _)| cause.0.code() == "budget-too-small";
        let Some((cause, _)) = error.cause.as_deref().filter(is_of_budget) else { return error };
        let cause = self.solver().advise(&self.study, cause.clone());
        let error = match (&cause, time) {
            (
                &CoreError::BudgetTooSmall { budget, at_least, .. }
                | &CoreError::NoRoomForPilot { budget, at_least, .. },
                Some(time),
            ) => Error::spelled(|spelling| {
                let help = format!("try {}", as_time(spelling, at_least as f64, (time, budget)));
                Error::from(cause.clone()).with_help(help)
            }),
            _ => cause.into(),
        };
        error.explained(&self.models)
    }
}

impl Outcome {
    /// Adds to each warning that names a budget the time which gives that, for a run that was given this time.
    pub(crate) fn advise_in_time(&mut self, time: Duration) {
        let Some(budget) = self.budget() else { return };
        for notice in self.notices_mut() {
            let Some(steps) = notice.steps else { continue };
            let [flags, keywords] = [Spelling::Flags, Spelling::Keywords].map(|spelling| {
                format!(
                    "{}. Here that is {}",
                    notice.message,
                    as_time(spelling, steps as f64, (time, budget))
                )
            });
            (notice.message, notice.keywords) = (flags, Some(keywords));
        }
    }
}
