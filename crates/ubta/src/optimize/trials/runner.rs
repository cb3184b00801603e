//! One trial of one setting.

use std::sync::Arc;

use ubta_core::Request;
use ubta_modelfile::Model;
use ubta_parallel::Threads;

use super::batches::Shape;
use super::{GROWTH, rare};
use crate::error::{Error, Result, Status};
use crate::optimize::score::{Check, Score, unseen};
use crate::optimize::space::Space;
use crate::outcome::Outcome;
use crate::plain::{self, Reading};
use crate::prepare::Prepared;
use crate::study::Estimator;

/// A batch that is an ordinary run is tried with up to so many budgets.
const BUDGETS: u32 = 4;

pub struct Runner<'a> {
    pub space: &'a Space,
    pub checks: &'a [Check],
    /// The fresh run's.
    pub request: Request,
    pub is_rare: bool,
}

pub fn costless() -> Error {
    Error::new(Status::NoEstimate, "non-finite", "the cost has no finite value")
}

impl Runner<'_> {
    /// With the goal's measures, or else this table of them.
    pub fn model(&self, point: &[usize], measures: Option<&str>) -> Result<Arc<Model>> {
        let mut file = self.space.applied(&self.space.goal.trimmed, point)?.with_common_noise();
        measures.into_iter().try_for_each(|table| file.set("measure", table))?;
        Ok(file.model()?.into())
    }

    /// The seed of a trial. Each number gives another, and none is the fresh run's.
    fn seed(&self, number: u64) -> u64 {
        self.request.seed ^ (2 * number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    fn prepared(&self, model: Arc<Model>, steps: u64, number: u64) -> Result<Prepared> {
        let mut request = self.request.with_seed(self.seed(number));
        (request.precision, request.steps) =
            if self.is_rare { (Some(rare::precision(steps)), None) } else { (None, Some(steps)) };
        Prepared::single(self.space.goal.file.name(), Estimator::Auto(request), model)
    }

    pub fn step_cost(&self, point: &[usize]) -> Result<u64> {
        let prepared = self.prepared(self.model(point, None)?, 1, 0)?;
        let model = &prepared.models[0];
        let of_chain = model.dynamics().is_none().then(|| model.process());
        Ok(of_chain.map_or(prepared.study.step_cost, |own| own.knowledge().cost_of(&own)).max(1))
    }

    /// An ordinary run. Each budget has a seed of its own.
    pub fn solve(
        &self,
        point: &[usize],
        measures: Option<&str>,
        steps: u64,
        threads: &Threads,
    ) -> Result<Outcome> {
        self.prepared(self.model(point, measures)?, steps, steps)?.outcome(threads)
    }

    /// The score of a batch, and the steps that it took. Only a chain has a shape, and any other model gets an ordinary run.
    pub fn batch(
        &self,
        point: &[usize],
        (batch, shape, steps): (usize, Option<&Shape>, u64),
        threads: &Threads,
    ) -> (Result<Score>, u64) {
        let done = self.model(point, None).and_then(|model| match shape {
            Some(shape) => self.plain(point, &model, (batch, shape), threads),
            None => {
                let (mut steps, mut budgets) = (steps, 1..BUDGETS);
                let outcome = loop {
                    match self.prepared(Arc::clone(&model), steps, batch as u64)?.outcome(threads) {
                        Err(error) if error.refuses_budget() && budgets.next().is_some() => {
                            steps *= GROWTH
                        }
                        outcome => break outcome?,
                    }
                };
                Ok((Score::of_outcome((self.space, self.checks), point, &outcome), outcome.steps))
            }
        });
        match done {
            Ok((score, steps)) => (score.ok_or_else(costless), steps),
            Err(error) => (Err(error), steps),
        }
    }

    fn plain(
        &self,
        point: &[usize],
        model: &Arc<Model>,
        (batch, shape): (usize, &Shape),
        threads: &Threads,
    ) -> Result<(Option<Score>, u64)> {
        let plan = shape.plan(batch)?.with_seed(self.seed(batch as u64));
        let by_interval = self.checks.iter().any(|own| own.interval.is_some());
        let (readings, steps) = plain::read(model, by_interval, &plan, threads)
            .map_err(|error| error.explained(std::slice::from_ref(model)))?;
        let (names, own) = (&self.space.goal.measures, model.measures());
        let places =
            Vec::from_iter(names.iter().map(|name| own.iter().position(|own| own.name() == name)));
        let reading = |interval: Option<usize>, measure: usize| {
            let first = interval.map_or(0, |at| (1 + at) * own.len());
            let Reading { value, noise } = (*readings.get(first + places[measure]?)?)?;
            Some(Reading { value, noise: if noise > 0.0 { noise } else { unseen(steps) } })
        };
        Ok((Score::new((self.space, self.checks), point, reading), steps))
    }
}
