//! Ordinary runs around the choice, which a report plots.

use ubta_parallel::Threads;

use super::fresh::Fresh;
use super::optimum::Optimum;
use super::score;
use super::space::{Point, moved};
use super::verdict::{Evidence, Target};
use crate::error::Result;
use crate::figure::Figure;

/// A key's plot reaches so many values to each side of the choice.
const REACH: usize = 3;

/// So many keys have plots.
const KEYS: usize = 8;

/// The runs beside the choice together have at most about this many times the fresh run's steps.
const STEPS: u64 = 4;

/// The cost at a setting, and its targets.
pub type Findings = (Option<Figure>, Vec<Target>);

/// One setting on a line through the choice.
#[derive(Debug)]
pub struct Neighbour {
    pub point: Point,
    /// An error is the code of the reason that it has no estimate.
    pub found: Result<Findings, &'static str>,
}

/// The settings that differ from the choice in one key, in that key's order. A rota's have one server fewer all day.
#[derive(Debug)]
pub struct Line {
    pub key: usize,
    pub neighbours: Vec<Neighbour>,
}

impl Optimum {
    /// An ordinary run of each setting near the choice. They share its seed, and its own is the fresh run.
    pub(crate) fn nearby(&self, threads: &Threads) -> Result<Vec<Line>> {
        let space = &self.space;
        let points = |key: usize| {
            let axes = space.axes_of(key);
            let (axis, place) = (axes.start, self.point[axes.start]);
            if space.axes[axis].interval.is_none() {
                let places = place.saturating_sub(REACH)..space.size(axis).min(place + REACH + 1);
                return places.map(|own| moved(&self.point, axis, own)).collect();
            }
            let mut fewer = self.point.clone();
            // A day that closes keeps its last server.
            let closes = self.outcome.timetable().is_some_and(|own| own.closes);
            let numbers = space.choice(axis).numbers.as_deref().unwrap_or_default();
            for own in axes.clone() {
                let place = fewer[own].saturating_sub(1);
                if !(closes && own + 1 == axes.end && numbers[place] == 0.0) {
                    fewer[own] = place;
                }
            }
            Vec::from_iter(
                (fewer != self.point).then_some(fewer).into_iter().chain([self.point.clone()]),
            )
        };
        let lines = Vec::from_iter((0..space.goal.choices.len().min(KEYS)).map(points));
        let all = Vec::from_iter(lines.iter().flatten());
        let fresh = Fresh::brief(space, self.outcome.study.method.request());
        let steps = (STEPS * self.outcome.steps / all.len() as u64).min(self.outcome.steps);
        let checks = score::checks(space, &self.point, self.outcome.intervals());
        let runs = threads.each(all.len(), |at, threads| {
            let outcome = if *all[at] == self.point {
                Ok(self.outcome.clone())
            } else {
                fresh.run(all[at], steps, threads)
            };
            let found = outcome.map_err(|error| error.code).map(|outcome| {
                let evidence = Evidence::new(space, all[at], &outcome);
                (evidence.cost(), evidence.targets(&checks))
            });
            Neighbour { point: all[at].clone(), found }
        })?;
        let mut runs = runs.into_iter();
        Ok(lines
            .iter()
            .enumerate()
            .map(|(key, own)| Line { key, neighbours: runs.by_ref().take(own.len()).collect() })
            .collect())
    }
}
