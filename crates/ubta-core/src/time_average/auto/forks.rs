//! A chain's forks, for the pilot that looks for rare terms.

use crate::estimands::LANES;
use crate::job::Context;
use crate::model::Knowledge;
use crate::rare_terms::{Prober, RareTerms, Tally};
use crate::time_average::walker::{LEADER, Walker};
use crate::{Process, Side};

/// For chains that forget their start within `window` steps.
pub(super) fn rare_terms(known: &Knowledge, window: u64) -> RareTerms<'static> {
    let probers = known.forks.iter().filter(|(forks, _)| !forks.is_empty()).cloned().map(
        |(forks, probing)| {
            let cost = (1, probing().step_cost());
            let feed = move |mut rows: u64, tally: &mut Tally, context: &mut Context| {
                let process = probing();
                let (mut walker, mut columns) = (Walker::new(&process, LANES, context), Vec::new());
                walker.skip(LEADER, window, context)?;
                while rows > 0 {
                    let taken = walker.tile(LEADER, tally.room(), true, context)?;
                    let samples = |output| walker.lanes().samples(output);
                    if let Some(first) = samples(0) {
                        tally.add_samples(taken, first.slots, |own| {
                            samples(own).unwrap_or(first).values
                        });
                    } else {
                        columns.clear();
                        walker
                            .columns(Side::Leader)
                            .for_each(|column| columns.extend_from_slice(column));
                        tally.add(&columns);
                    }
                    rows -= taken;
                }
                Ok(())
            };
            Prober { forks, window, cost, gain: 1.0, feed: Box::new(feed) }
        },
    );
    RareTerms::new(known.forks.len(), probers)
}
