//! The plain runs from which a chain's quantiles get their grids.

use crate::estimands::{Columns, LANES, Locating};
use crate::pilot::Ledger;
use crate::time_average::walker::{LEADER, Walker};
use crate::{Edition, Process, Result, Side};

/// Gives each quantile its grid, and says how many steps that took.
pub(super) fn locate(
    columns: &mut Columns,
    process: &dyn Process,
    locating: Locating,
    edition: Edition,
    ledger: &mut Ledger,
) -> Result<u64> {
    let (Locating { burn_in, length, .. }, items) = (locating, columns.clone());
    let process = items.process(process);
    let found = locating.run(columns, process.step_cost(), ledger, &|finder, context| {
        let mut walker = Walker::in_edition(edition, &process, LANES, context);
        let mut left_in_run = 0;
        loop {
            let mut left = finder.rows;
            while left > 0 {
                if left_in_run == 0 {
                    walker.restart(Side::Leader);
                    walker.skip(LEADER, burn_in, context)?;
                    left_in_run = length.map_or(u64::MAX, |length| length - burn_in);
                }
                let taken = walker.tile(LEADER, left.min(left_in_run), true, context)?;
                (left, left_in_run) = (left - taken, left_in_run - taken);
                let column = |item| walker.columns(Side::Leader).nth(item).unwrap_or_default();
                finder.add(|item| (column(item), walker.lanes().samples(item)))?;
            }
            if !finder.go_on(1, context) {
                return Ok(());
            }
        }
    });
    found.map_err(|error| items.blame(error))
}
