//! Advice on a budget, in the terms that the run was given one in.

use std::time::Duration;

use ubta_core::{Driver, Error as CoreError};

use crate::error::{Error, Spelling};
use crate::outcome::Outcome;
use crate::prepare::Prepared;

/// A time is turned into steps by a trial, which is noisy, so one that is advised has this margin.
const MARGIN: f64 = 2.0;

/// How a refusal of the budget gets its advice.
#[derive(Clone, Copy)]
pub enum Advising<'a> {
    /// From pilots on this driver.
    Steps(&'a dyn Driver),
    /// In proportion to this time, which leaves none for further pilots.
    Time(Duration),
}

impl<'a> Advising<'a> {
    pub fn new(time: Option<Duration>, driver: &'a dyn Driver) -> Self {
        time.map_or(Self::Steps(driver), Self::Time)
    }
}

/// The option that gives about so many steps, where `time` came to those of the `budget`.
fn as_time(spelling: Spelling, steps: f64, (time, budget): (Duration, u64)) -> String {
    spelling.time(MARGIN * time.as_secs_f64() * steps / budget as f64)
}

impl Prepared {
    /// The same error. If it refuses the budget, it advises one that will not be refused in turn.
    pub fn advised(&self, error: Error, advising: Advising) -> Error {
        let Some((cause, _)) = error.cause.as_deref().filter(|_| error.refuses_budget()) else {
            return error;
        };
        let error = match (cause, advising) {
            (_, Advising::Steps(driver)) => {
                self.solver().advise(&self.study, cause.clone(), driver).into()
            }
            (
                &CoreError::BudgetTooSmall { budget, at_least, .. }
                | &CoreError::NoRoomForPilot { budget, at_least, .. },
                Advising::Time(time),
            ) => Error::spelled(|spelling| {
                let help = format!("try {}", as_time(spelling, at_least as f64, (time, budget)));
                Error::from(cause.clone()).with_help(help)
            }),
            _ => cause.clone().into(),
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
