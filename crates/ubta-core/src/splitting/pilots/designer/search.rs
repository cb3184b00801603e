//! The search for the score that leads best to one goal.

use super::{Designer, ERRORS, SHARES, SHORTEST, WASTE};
use crate::Result;
use crate::pilot::Ledger;
use crate::splitting::ensemble::Score;
use crate::splitting::pilots::climb::{Climb, Failure, Route};
use crate::splitting::pilots::goal::Goal;
use crate::splitting::pilots::scores;
use crate::splitting::pilots::shocks::Shocks;
use crate::splitting::pilots::survey::Survey;
use crate::splitting::pilots::trial::Trial;

/// At most so many routes get a trial.
const TRIED: usize = 3;

/// Scores are forecast over these shares of the steps in which weight flows up to the event.
const HORIZONS: [f64; 2] = [0.125, 0.5];

pub(super) struct Search<'a> {
    goal: &'a Goal,
    /// The scores that were climbed.
    climbed: Vec<Score>,
    /// The routes that await a trial, the most promising first.
    pub(super) routes: Vec<Route>,
    pub(super) failure: Failure,
    /// Those of the first route whose score a draw is seen to move.
    pub(super) shocks: Shocks,
}

impl Designer<'_> {
    /// Climbs the scores that the goal suggests, and if those lead nowhere, the features.
    pub(super) fn search<'a>(
        &self,
        goal: &'a Goal,
        survey: &Survey,
        ledger: &mut Ledger,
    ) -> Result<Search<'a>> {
        let (climbed, routes, shocks) = Default::default();
        let mut search = Search { goal, climbed, routes, failure: Failure::Nowhere, shocks };
        self.climb(&mut search, survey, scores::first(goal, survey), ledger)?;
        if search.routes.is_empty() && search.failure == Failure::Nowhere {
            self.climb(&mut search, survey, scores::of_features(survey), ledger)?;
        }
        let mut shocks = search.routes.iter().map(|own| Shocks::new(self.probed, survey, own));
        search.shocks = shocks.find(Shocks::are_known).unwrap_or_default();
        Ok(search)
    }

    /// Climbs those of these scores that are new.
    fn climb(
        &self,
        search: &mut Search,
        survey: &Survey,
        mut scores: Vec<Score>,
        ledger: &mut Ledger,
    ) -> Result<()> {
        scores.retain(|own| !search.climbed.contains(own));
        let (event, usual) = (search.goal.event, &survey.screen.usual);
        let climb = Climb { probed: self.probed, event, usual, window: self.forgetting.window };
        for verdict in climb.run(&scores, self.room(ledger) / SHARES.0, ledger)? {
            match verdict {
                Ok(route) => search.routes.push(route),
                Err(failure) => search.failure = search.failure.max(failure),
            }
        }
        search.climbed.extend(scores);
        search.routes.sort_by(|a, b| a.unevenness.total_cmp(&b.unevenness));
        Ok(())
    }

    /// The trial of a goal's best route. Forecasts of the sharpest score go first, since they know more.
    pub(super) fn best(
        &self,
        search: &mut Search,
        survey: &Survey,
        ledger: &mut Ledger,
    ) -> Result<Result<Trial, Failure>> {
        let (first, window) = (std::mem::take(&mut search.routes), self.forgetting.window);
        let sharpest =
            first.iter().max_by(|a, b| a.sharpness.total_cmp(&b.sharpness)).unwrap_or(&first[0]);
        let horizons = HORIZONS.map(|share| (share * sharpest.age).ceil().max(1.0) as u64);
        let forecasts = scores::forecasts(
            (self.probed, survey),
            &sharpest.ladder.score,
            (window, &horizons),
            ledger,
        )?;
        self.climb(search, survey, forecasts, ledger)?;
        let (mut trials, mut failure) = (Vec::<Trial>::new(), Failure::Nowhere);
        for route in search.routes.drain(..).take(1).chain(first).take(TRIED) {
            match self.trial(self.setup(vec![route], survey, ledger)?, SHORTEST, ledger)? {
                Ok(trial) => trials.push(trial),
                Err(own) => failure = own,
            }
            // A poor score gives a low estimate that may look precise, so each is held to the highest that is known.
            let known = trials
                .iter()
                .map(|own| own.event(0).value / (1.0 + 2.0 * own.error()))
                .fold(0.0, f64::max);
            let cost = |own: &Trial| own.variance() * (known / own.event(0).value).max(1.0).powi(2);
            trials.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
            if trials
                .first()
                .is_some_and(|own| own.waste() < WASTE.0 && own.error() < 2.0 * ERRORS.0)
            {
                break;
            }
        }
        Ok(trials.into_iter().next().ok_or(failure))
    }
}
