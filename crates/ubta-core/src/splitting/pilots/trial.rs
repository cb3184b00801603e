//! Ensembles like those of the main run, which show how precise that will be.

use super::climb::Route;
use super::run_blocks;
use crate::estimands::Columns;
use crate::job::{Context, Summary};
use crate::pilot::Ledger;
use crate::problem::{Function, Problem};
use crate::splitting::ensemble::{Design, Ensemble, Weigher, bin_count};
use crate::splitting::ways::Probed;
use crate::summary::Cell;
use crate::{Confidence, Estimate, Moments, Result, Side};

/// A trial has so many ensembles.
const ENSEMBLES: usize = 16;

/// Neighbouring batches are a little correlated, so their variance counts this many times.
const CORRELATED: f64 = 1.15;

/// A function's slope is taken over this share of each mean.
const NUDGE: f64 = 1e-4;

/// What is tried.
#[derive(Clone)]
pub(super) struct Setup {
    pub(super) routes: Vec<Route>,
    pub(super) design: Design,
    pub(super) columns: Columns,
    /// A batch is as long.
    pub(super) burn_in: u64,
}

/// What some trials of it saw: the batches and the runs of each column, and then of each route's event.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) setup: Setup,
    /// How many batches each ensemble had.
    pub(super) batches: u64,
    pub(super) summary: Summary,
}

impl Setup {
    /// The steps of a trial with so many batches.
    pub(super) fn steps(&self, batches: u64) -> u64 {
        (ENSEMBLES as u64 * self.design.walkers as u64)
            .saturating_mul(self.burn_in)
            .saturating_mul(1 + batches)
    }

    /// There is none if a value was not finite.
    pub(super) fn run(
        self,
        probed: &Probed,
        batches: u64,
        ledger: &mut Ledger,
    ) -> Result<Option<Trial>> {
        let (size, plan) = (
            (ENSEMBLES, self.steps(batches) / ENSEMBLES as u64),
            ("trial", &self.design, self.burn_in, batches),
        );
        let summary = run_blocks(ledger, size, &plan, |_, context| {
            self.ensemble(probed, batches as usize, context)
        })?;
        let is_whole = summary.get(Cell::Runs, 0).count() == ENSEMBLES as u64;
        Ok(is_whole.then_some(Trial { setup: self, batches, summary }))
    }

    fn ensemble(&self, probed: &Probed, batches: usize, context: &mut Context) -> Result<Summary> {
        let Design { walkers, ref ladders, ref offsets, .. } = self.design;
        let mut ensemble = Ensemble::for_pilot(&probed.process, ladders.clone(), walkers, context);
        let (mut weigher, count) =
            (Weigher::new(probed, &self.columns, offsets, context.isa()), self.columns.count());
        let (mut means, mut branches) =
            (vec![0.0; (count + self.routes.len()) * batches], Vec::new());
        for step in 0..self.burn_in * (1 + batches as u64) {
            let batch = (step / self.burn_in).checked_sub(1);
            ensemble.advance(batch.is_some());
            if let Some(batch) = batch {
                let hits = self.routes.iter().map(|Route { event, cut, .. }| {
                    event
                        .keys(&ensemble)
                        .map(|(walker, key)| ensemble.weights[walker] * event.size(key, *cut))
                        .sum()
                });
                let sums = means.iter_mut().skip(batch as usize).step_by(batches);
                sums.zip(weigher.means(&ensemble, Side::Leader).chain(hits))
                    .for_each(|(sum, own)| *sum += own / self.burn_in as f64);
                ensemble.walker.add_branches(&mut branches);
            }
            ensemble.resample();
            context.spend(walkers as u64)?;
        }
        let mut summary = Summary::default();
        let runs = Vec::from_iter(means.chunks(batches).map(|own| Moments::of(own).mean()));
        summary.record(Cell::Batches, batches, &means);
        summary.record(Cell::Runs, 1, &runs);
        summary.record(Cell::Branches, 1, &branches);
        summary.record_jointly(Cell::Batches, batches, &means[..count * batches]);
        Ok(if ensemble.fault.is_none() && summary.is_finite() {
            summary
        } else {
            Summary::default()
        })
    }
}

impl Trial {
    /// The steps of one ensemble that it measured, over all of them.
    pub(super) fn measured(&self) -> f64 {
        (ENSEMBLES as u64 * self.batches * self.setup.burn_in) as f64
    }

    /// A column's mean, with the larger of the standard errors that whole runs and batches give.
    fn mean(&self, column: usize) -> Estimate {
        let [runs, batches] =
            [Cell::Runs, Cell::Batches].map(|cell| self.summary.get(cell, column));
        Estimate {
            std_error: Some(runs.std_error().max(CORRELATED.sqrt() * batches.std_error())),
            ..Estimate::mean_of(&batches)
        }
    }

    /// That of a route's event.
    pub(super) fn event(&self, route: usize) -> Estimate {
        self.mean(self.setup.columns.count() + route)
    }

    /// The standard error of the event that is known least well, as a share of its mean.
    pub(super) fn error(&self) -> f64 {
        let share = |own: Estimate| {
            own.std_error
                .filter(|_| own.value > 0.0)
                .map_or(f64::INFINITY, |error| error / own.value)
        };
        (0..self.setup.routes.len()).map(|route| share(self.event(route))).fold(0.0, f64::max)
    }

    /// The square of that for one step of one walker.
    pub(super) fn variance(&self) -> f64 {
        self.error().powi(2) * self.measured() * self.setup.design.walkers as f64
    }

    /// The same over the bins and over the steps that the climb takes. A good score has about the same on any chain.
    pub(super) fn waste(&self) -> f64 {
        let age = self.setup.routes.iter().map(|own| own.age).fold(1.0, f64::max);
        self.variance() / age / bin_count(&self.setup.design.ladders) as f64
    }

    /// The relative variance of a variance that it gives.
    pub(super) fn doubt(&self) -> f64 {
        self.summary.get(Cell::Batches, self.setup.columns.count()).effective_count().recip()
    }

    /// That of the problem's one estimand.
    pub(super) fn estimate(&self, problem: &Problem, confidence: Confidence) -> Estimate {
        let offset = |column| self.setup.design.offsets.get(column).copied().unwrap_or(0.0);
        let Some(function) = &problem.formulas else {
            let mean = |column| Estimate {
                value: self.mean(column).value + offset(column),
                ..self.mean(column)
            };
            return self.setup.columns.read(0, mean, confidence).0;
        };
        let means = Vec::from_iter((0..problem.outputs).map(|own| self.mean(own).value));
        let at = |input: usize, share: f64| {
            let (mut moved, mut value) = (means.clone(), [0.0]);
            moved[input] *= 1.0 + share;
            function.apply(&moved, &mut value);
            value[0]
        };
        let slope =
            |input: usize| (at(input, NUDGE) - at(input, -NUDGE)) / (2.0 * NUDGE * means[input]);
        let slopes = Vec::from_iter(
            (0..means.len()).map(|own| if means[own] == 0.0 { 0.0 } else { slope(own) }),
        );
        let batches = self.summary.covariances(Cell::Batches);
        let variance = CORRELATED * batches.combination(&slopes).1 / batches.count() as f64;
        Estimate { value: at(0, 0.0), std_error: Some(variance.sqrt()), ..self.mean(0) }
    }
}
