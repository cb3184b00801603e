//! Ordinary runs of a setting, and what they show of whether the batches are long enough.

use super::batches::Shape;
use super::budget::ESSENTIALS;
use super::{Effort, Halt, Need, Record, Trials, costless, rare};
use crate::optimize::score::{self, SURE, Score};
use crate::optimize::space::Point;
use crate::outcome::Outcome;
use crate::plain::Reading;

/// An ordinary run has at least so many steps.
const LEAST_RUN: u64 = 1 << 13;

/// One whose budget is refused is tried again with this many times as much.
pub const GROWTH: u64 = 4;

/// The batches are drawn afresh if a run has over the first of these times their burn-in. So they are if theirs is under the
/// second times the run's, and they differ from it by so many standard errors.
const TOO_SHORT: (u64, u64, f64) = (8, 4, 5.0);

/// By how many standard errors the cost and each slack are better in a second score.
fn gains<'a>(from: &'a Score, to: &'a Score) -> impl Iterator<Item = f64> + 'a {
    let gain = |(from, to): (&Reading, &Reading)| {
        (to.value - from.value) / libm::hypot(from.noise, to.noise)
    };
    from.slacks.iter().zip(&to.slacks).chain([(&to.cost, &from.cost)]).map(gain)
}

impl Trials<'_> {
    /// Gives a setting an ordinary run of at least so many steps, and says whether the batches had to be thrown away.
    pub fn run(&mut self, point: &Point, steps: u64, need: Need) -> Result<bool, Halt> {
        let Some((outcome, steps)) = self.solve(point, None, steps, need)? else {
            return Ok(false);
        };
        let score = Score::of_outcome((&self.space, &self.checks), point, &outcome);
        let record = self.records.entry(point.clone()).or_default();
        let Some(score) = score else {
            record.refusal = Some(costless().into());
            return Ok(false);
        };
        // A rota has so many checks that one may differ by chance, and it compares only with ordinary runs.
        let differs = !self.space.has_rota()
            && record
                .pooled
                .as_ref()
                .is_some_and(|own| gains(own, &score).any(|own| own.abs() > TOO_SHORT.2));
        record.run = Some((score, steps));
        record.update();
        let shape = Shape::of(&outcome, self.budget.shortest(record.step_cost));
        self.shape = match (self.shape.as_ref().map(|own| own.burn_in), shape) {
            (Some(old), Some(new)) if differs && old < TOO_SHORT.1 * new.burn_in => {
                let burn_in = (new.burn_in / 2).max(2 * old);
                Some(new.with_burn_in(burn_in))
            }
            (Some(old), Some(new)) if new.burn_in > TOO_SHORT.0 * old => Some(new),
            _ => return Ok(false),
        };
        for record in self.records.values_mut() {
            (record.batches, record.is_probed) = (Vec::new(), false);
            record.update();
        }
        Ok(true)
    }

    /// The first of these settings whose batches make it look worse than runs further from their start do. It may be
    /// slower than the setting that shaped them, and needs an ordinary run. None is looked at twice.
    pub fn wronged(&mut self, points: &[Point]) -> Result<Option<Point>, Halt> {
        let Some(shape) = self.shape.as_ref().map(Shape::later) else { return Ok(None) };
        for point in points {
            let Some(record) =
                self.records.get(point).filter(|own| own.run.is_none() && !own.is_probed)
            else {
                continue;
            };
            let Some(pooled) = self.pooled(point).cloned() else { continue };
            let planned = Effort::new(shape.steps(0), record.step_cost);
            let mut later = self.each(1, (planned, Need::Essential), |_, runner, threads| {
                (runner.batch(point, (0, Some(&shape), 0), threads).0, planned)
            })?;
            self.records.entry(point.clone()).or_default().is_probed = true;
            if later.remove(0).is_ok_and(|later| gains(&pooled, &later).any(|own| own > SURE)) {
                return Ok(Some(point.clone()));
            }
        }
        Ok(None)
    }

    /// The outcome of an ordinary run, of the goal's measures or else of these, with its budget. Where there is none, the
    /// setting is refused.
    fn solve(
        &mut self,
        point: &Point,
        measures: Option<&str>,
        steps: u64,
        need: Need,
    ) -> Result<Option<(Outcome, u64)>, Halt> {
        self.admit(std::slice::from_ref(point))?;
        let Record { refusal: None, step_cost, .. } = self.records[point] else { return Ok(None) };
        let least = self.least_run.max(self.budget.shortest(step_cost)).max(LEAST_RUN);
        let mut steps = steps.max(least);
        loop {
            let planned = Effort::new(steps, step_cost);
            let mut done = self.each(1, (planned, need), |_, runner, threads| {
                let outcome = runner.solve(point, measures, steps, threads);
                let spent = outcome.as_ref().map_or(steps / GROWTH, |own| own.steps);
                (outcome, Effort::new(spent, step_cost))
            })?;
            match done.remove(0) {
                Ok(outcome) => return Ok(Some((outcome, steps))),
                Err(error) if error.refuses_budget() && self.may_grow(planned) => steps *= GROWTH,
                Err(error) => {
                    self.records.entry(point.clone()).or_default().refusal = Some(error.into());
                    return Ok(None);
                }
            }
        }
    }

    /// With no budget given, a setting that needs more than this is too slow to be worth the search's while.
    fn may_grow(&self, refused: Effort) -> bool {
        self.budget.is_given() || GROWTH as f64 * refused.work <= ESSENTIALS / 10.0
    }

    /// Runs the first of these settings that can run, and shapes the batches by it. There is none if all are refused.
    pub fn anchor(
        &mut self,
        points: &[Point],
        measures: Option<&str>,
    ) -> Result<Option<(Point, Outcome)>, Halt> {
        for point in points {
            if let Some((outcome, steps)) = self.solve(point, measures, 0, Need::Essential)? {
                (self.least_run, self.first_cost) = (steps, self.step_cost(point));
                self.shape = Shape::of(&outcome, self.budget.shortest(self.first_cost));
                self.checks = score::checks(&self.space, point, outcome.intervals());
                let room = self.budget.room(Need::Essential, self.first_cost);
                let may_split = !self.request.no_splitting && room >= rare::LEAST_SEARCH;
                let model = self.runner().model(point, None).ok().filter(|_| may_split);
                self.is_rare = model.is_some_and(|own| {
                    rare::decides((&self.space, &self.checks), point, &own, &outcome)
                });
                if self.is_rare {
                    (self.least_run, self.shape) = (rare::SHORTEST.1, None);
                }
                return Ok(Some((point.clone(), outcome)));
            }
        }
        Ok(None)
    }
}
