//! A chain's forks, for the pilot that looks for rare terms.

use super::pilots::Pilots;
use crate::estimands::LANES;
use crate::job::Context;
use crate::model::Knowledge;
use crate::rare_terms::{self, Prober, RareTerms, Tally};
use crate::time_average::walker::{LEADER, Walker};
use crate::{Process, Result, Side};

/// To keep its controls, an output's rare terms must be harmless at this many times the gain that the pilot saw,
const GAIN_MARGIN: f64 = 4.0;

/// and a pilot with this share of the run's steps must show that.
const FOR_CONTROLS: f64 = 0.125;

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

impl Pilots<'_> {
    /// Looks for the rare terms that would matter to a run of `planned` steps, and says whether it must be sized anew.
    pub(super) fn watch(&mut self, planned: f64) -> Result<bool> {
        let (means, gains) = (Vec::from_iter(self.means()), self.fitted.gains());
        let spans = Vec::from_iter(self.columns.spans());
        let gain = |item: usize| {
            gains.get(spans[item].start).copied().flatten().map(|own| GAIN_MARGIN * own)
        };
        let item_of = |output| means.iter().find(|own| own.1 == output).map(|own| own.0);
        let room = rare_terms::SHARE * self.ledger.left() as f64;
        let found = self.rare_terms.look(
            planned,
            &|own| item_of(own).map(|_| 1.0),
            room,
            &mut self.ledger,
        )?;

        // Controls take out the usual part of a measure, and can leave a term that is too rare to be seen.
        let (room, least_pilot) = (FOR_CONTROLS * planned, self.ledger.least_pilot);
        self.rare_terms.look(planned, &|own| gain(item_of(own)?), room, &mut self.ledger)?;
        self.ledger.least_pilot = least_pilot;
        let is_exposed = |&(item, output): &(usize, usize)| {
            let needs = self.rare_terms.needs(planned, &|own| gain(item).filter(|_| own == output));
            needs.iter().any(|&need| need > planned)
        };
        let exposed =
            Vec::from_iter(means.iter().copied().filter(is_exposed).map(|(item, _)| item));
        self.do_without_controls(&exposed);
        Ok(found || !exposed.is_empty())
    }
}
