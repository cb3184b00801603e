//! Shares as percentages, which is how a page shows them.

use std::collections::HashSet;

use crate::outcome::Outcome;

/// A share that is never above this is clearer as a power of ten.
const LEAST: f64 = 1e-5;

impl Outcome {
    /// The names of the measures that are shares: means that lie from 0 to 1 by their formula, at every setting.
    fn shares(&self) -> HashSet<String> {
        let is_share = |name: &&str| {
            let mut own = self.answers.iter().filter(|own| own.name() == *name);
            let largest = own.clone().map(|own| own.figure.value).fold(0.0, f64::max);
            own.all(|own| own.measure.bounds == Some((0.0, 1.0)) && !own.is_quantile())
                && !(0.0 < largest && largest < LEAST)
        };
        self.names().into_iter().filter(is_share).map(str::to_owned).collect()
    }

    /// The same, with the figures of those marked to be shown so.
    pub(super) fn in_percent(&self) -> Self {
        let (mut outcome, shares) = (self.clone(), self.shares());
        let parts = outcome.by_interval.iter_mut().map(|own| &mut own.answer);
        for answer in outcome.answers.iter_mut().chain(parts) {
            answer.figure.in_percent = shares.contains(answer.name());
        }
        for difference in &mut outcome.differences {
            difference.figure.in_percent = shares.contains(&difference.name);
        }
        outcome
    }
}
