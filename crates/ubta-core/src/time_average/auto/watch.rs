//! What a chain's rare terms mean for its run and its controls.

use super::pilots::Pilots;
use crate::{Result, rare_terms};

/// To keep its controls, an output's rare terms must be harmless at this many times the gain that the pilot saw,
const GAIN_MARGIN: f64 = 4.0;

/// and a pilot with this share of the run's steps must show that.
const FOR_CONTROLS: f64 = 0.125;

impl Pilots<'_> {
    /// Looks for the rare terms that would matter to a run of `planned` steps, and says whether it must be sized anew.
    pub(super) fn watch(&mut self, planned: f64) -> Result<bool> {
        let (means, gains) = (Vec::from_iter(self.means()), self.fitted.gains());
        let spans = Vec::from_iter(self.columns.spans());
        let plain = Vec::from_iter((0..spans.len()).map(|item| self.columns.averaged(item)));
        let plain = |item: usize| plain[item].map(|own| own.1);
        let gain = |item: usize| {
            let of_controls = gains.get(spans[item].end - 1).copied().flatten()?;
            Some(GAIN_MARGIN * of_controls * plain(item)?)
        };
        let greatest = |gain: &dyn Fn(usize) -> Option<f64>, output| {
            means
                .iter()
                .filter(|own| own.1 == output)
                .filter_map(|own| gain(own.0))
                .reduce(f64::max)
        };
        let room = rare_terms::SHARE * self.ledger.left() as f64;
        let found =
            self.rare_terms.look(planned, &|own| greatest(&plain, own), room, &mut self.ledger)?;

        // Controls take out the usual part of a measure, and can leave a term that is too rare to be seen.
        let (room, least_pilot) = (FOR_CONTROLS * planned, self.ledger.least_pilot);
        self.rare_terms.look(planned, &|own| greatest(&gain, own), room, &mut self.ledger)?;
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
