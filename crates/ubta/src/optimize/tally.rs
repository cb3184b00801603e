//! How far a search went, and what it had to pass over.

use ubta_data::wording::count;

use super::search::{Extent, Found};
use super::space::Point;
use super::trials::Trials;
use crate::error::Error;
use crate::outcome::Outcome;
use crate::study::Notice;

#[derive(Clone, Debug)]
pub struct Tally {
    pub extent: Extent,
    /// How many settings were simulated, and how many were found unstable.
    pub tried: usize,
    pub unstable: usize,
    /// The settings that may be better, and were too close to rule out.
    pub close_calls: Vec<Point>,
    /// About those that might have cost less, and could not be run.
    skipped: Option<Notice>,
}

impl Tally {
    pub fn new(trials: &Trials, found: &Found) -> Self {
        let (space, bar) = (&trials.space, trials.space.price(&found.point));
        let refusals = trials
            .records
            .iter()
            .filter_map(|(point, own)| Some((point, &**own.refusal.as_ref()?)));
        let (unstable, mut others): (Vec<_>, Vec<_>) =
            refusals.partition(|(_, own)| own.is_unstable());
        // No rota is invalid but for a day that closes with no server, which is no news.
        let is_news = |error: &Error| !(space.has_rota() && error.is_bad_input());
        others.retain(|(point, error)| space.price(point) <= bar && is_news(error));
        let skipped =
            others.iter().max_by_key(|(_, own)| !own.is_bad_input()).map(|(point, error)| {
                let (settings, place) = (count(others.len(), "setting"), space.label(point));
                let message = format!(
                    "{settings} could not be run, and might have cost less. At {place}: {}",
                    error.message
                );
                Notice::new("settings-skipped", message)
            });
        let has_unjudged = others.iter().any(|(_, own)| !own.is_bad_input());
        Self {
            extent: if found.extent == Extent::Exhaustive && has_unjudged {
                Extent::Local
            } else {
                found.extent
            },
            tried: trials.records.values().filter(|own| own.score().is_some()).count(),
            unstable: unstable.len(),
            close_calls: found.close_calls.clone(),
            skipped,
        }
    }

    /// The fresh run's outcome, with the warnings about the search.
    pub fn noted(&self, mut outcome: Outcome, is_cancelled: bool) -> Outcome {
        if is_cancelled && !outcome.is_partial() {
            let message = "the search was interrupted, so this is the best setting so far";
            outcome.warnings.push(Notice::new("partial", message));
            outcome.ends_a_cut_search = true;
        }
        outcome.warnings.extend(self.skipped.clone());
        outcome
    }
}
