//! How a chain forgets its start, for an algorithm that sizes its own runs.

use super::couplings::search;
use super::design::DELTA;
use crate::estimands::Columns;
use crate::multilevel::Levels;
use crate::pilot::Ledger;
use crate::problem::{Problem, Question};
use crate::time_average::{Coupling, Draws, Plan};
use crate::{Process, Result, Warning};

pub(crate) struct Forgetting {
    /// The steps in which copies come together, or else the warm-up that was measured.
    pub(crate) window: u64,
    pub(crate) coupling: Coupling,
    period: u64,
    is_consistent: bool,
    /// What is in doubt about the chain itself.
    pub(crate) warnings: Vec<Warning>,
}

impl Forgetting {
    /// Runs the pilots that every time average begins with.
    pub(crate) fn of(process: &dyn Process, ledger: &mut Ledger) -> Result<Self> {
        let means = Vec::from_iter((0..process.outputs()).map(Question::Mean));
        let columns = Columns::in_order(&Problem::of(means.len(), &means, None))?;
        let found = search(&columns, process, &process.knowledge(), ledger, |own| own.run(true))?;
        let meeting = found.meeting.lasting(0);
        Ok(Self {
            window: meeting.window,
            coupling: meeting.pairing.coupling,
            period: meeting.pairing.period,
            is_consistent: found.consistent,
            warnings: found
                .warning
                .into_iter()
                .chain(meeting.stuck.then_some(Warning::StatesApart))
                .collect(),
        })
    }

    /// So many runs, which measure so many steps each, with these corrections if the chain can have any. Those share their noise.
    pub(crate) fn plan(
        &self,
        (burn_in, measured): (u64, u64),
        runs: u64,
        draws: Draws,
    ) -> Result<Plan> {
        let mut plan = Plan::tuned(burn_in + measured, burn_in, runs)?;
        plan.consistent = self.is_consistent;
        if !self.is_consistent {
            plan = plan.corrected(Levels::polynomial(DELTA)?, draws)?;
        }
        if let Some(correction) = &mut plan.correction {
            (correction.lag, correction.horizon) = (self.window, Some(burn_in + self.window));
        }
        plan.with_period(self.period)
    }
}
