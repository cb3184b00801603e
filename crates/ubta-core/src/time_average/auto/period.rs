//! The pilot that finds a chain's period from the times at which it returns to an earlier state.

use crate::job::{Context, Summary, Work};
use crate::model::{Agreement, common_period, gcd};
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;
use crate::time_average::walker::{BOTH, LEADER, Walker};
use crate::{Process, Result};

const LANES: usize = 16;

/// With fewer return times than this, their common divisor may be chance.
const FEWEST_RETURNS: u64 = 8;

/// The period that returns within `horizon` steps suggest, or 1.
///
/// It is only a candidate. Nothing relies on it unless copies with such head starts are then seen to meet.
pub(super) fn by_returns(process: &dyn Process, horizon: u64, ledger: &mut Ledger) -> Result<u64> {
    let summary =
        ledger.run(Pilot::Couplings, &Returns { process, horizon }, &("returns", horizon))?;
    Ok((summary.get(Cell::Pilot(0), 0).mean() as u64).max(1))
}

struct Returns<'a> {
    process: &'a dyn Process,
    horizon: u64,
}

impl Work for Returns<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        3 * self.horizon * LANES as u64
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        // The followers stay behind, as a record of where the leaders were once the start had worn off.
        let mut walker = Walker::new(self.process, LANES, context);
        walker.skip(BOTH, self.horizon, context)?;
        // The divisor and the number of the return times: of the whole state, and of its discrete part.
        let mut returns = [(0, 0); 2];
        let mut equal = [false; LANES];
        for time in 1..=self.horizon {
            walker.skip(LEADER, 1, context)?;
            walker.lanes().compare(&mut equal);
            let back = [equal.contains(&true), walker.mark_apart(Agreement::Discrete) < LANES];
            for ((divisor, count), _) in returns.iter_mut().zip(back).filter(|(_, back)| *back) {
                (*divisor, *count) = (gcd(*divisor, time), *count + 1);
            }
        }
        let divisors = returns.iter().filter(|(_, count)| *count >= FEWEST_RETURNS);
        let period = divisors
            .fold(1, |period, &(divisor, _)| common_period(period, divisor).unwrap_or(period));
        let mut summary = Summary::default();
        summary.record(Cell::Pilot(0), 1, &[period as f64]);
        Ok(summary)
    }
}
