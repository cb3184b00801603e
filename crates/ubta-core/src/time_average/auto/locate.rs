//! The plain runs from which a chain's quantiles get their grids.

use crate::estimands::{Columns, Explorer, Finder, LANES, Locating};
use crate::job::Context;
use crate::pilot::Ledger;
use crate::time_average::walker::{LEADER, Walker, lanes_for};
use crate::{Edition, Process, Result, Side};

/// Gives each quantile its grid, and says how many steps that took. `given` is the edition for a plan that the user gave,
/// whose grids keep their bits. Otherwise lanes that are too long for one block go into several.
pub(super) fn locate(
    columns: &mut Columns,
    process: &dyn Process,
    locating: Locating,
    given: Option<Edition>,
    ledger: &mut Ledger,
) -> Result<u64> {
    if !columns.has_quantile() {
        return Ok(0);
    }
    let mut groups = columns.groups(process, locating.first_pass().saturating_mul(LANES as u64));
    groups.retain(|group| group.columns.has_quantile());
    let widths = groups.iter().map(|group| lanes_for(&group.process, locating.first_pass(), LANES));
    let width = widths.min().filter(|_| given.is_none()).unwrap_or(LANES);
    let explore = |group: usize, finder: &mut Finder, context: &mut Context| {
        let (group, edition) = (&groups[group], given.unwrap_or(Edition::LATEST));
        let read = group.columns.with_conditions();
        let process = read.process(&group.process);
        let walker = Walker::in_edition(edition, &process, width, context);
        feed(walker, locating, finder, context).map_err(|error| group.blame(error))
    };
    let groups = &Vec::from_iter(groups.iter().map(|group| (&group.columns, &group.items[..])));
    locating.run(
        columns,
        process.step_cost(),
        ledger,
        Explorer { groups, width, keeps_bits: given.is_some(), explore: &explore },
    )
}

fn feed(
    mut walker: Walker,
    Locating { burn_in, length, .. }: Locating,
    finder: &mut Finder,
    context: &mut Context,
) -> Result<()> {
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
}
