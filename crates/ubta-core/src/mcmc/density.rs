//! Coupled MCMC as a [`Sampler`], for any model with a log-density.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::shape::Measure;
use super::{CoupledKernel, Lagged, Position, RandomWalk, Survey};
use crate::algorithm::{Draws, Sampler};
use crate::estimands::{Columns, Finder, LANES};
use crate::job::Context;
use crate::means::{Routine, row};
use crate::model::Fork;
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::rare_terms::{Prober, Tally};
use crate::{Error, Result, Warning};

/// With no budget, a run may take so many steps for each variable, and for two more, however slow they are.
const STEPS_A_VARIABLE: u64 = 500_000;

/// Quantiles and rare terms are looked for on this many values in each stretch as long as the burn-in.
const VALUES_A_BURN_IN: u64 = 16;

/// A target, with what is measured on it.
pub trait Density: Sync {
    /// A point where the density is positive.
    fn start(&self) -> &[f64];

    /// It may lack its constant.
    fn log_density(&self, at: &[f64]) -> f64;

    /// How many numbers are measured.
    fn outputs(&self) -> usize;

    /// Fills in each of them.
    fn measure(&self, at: &[f64], values: &mut [f64]);

    /// Where those can go two ways.
    fn forks(&self) -> &[Fork];

    /// Fills in the probe of each of those places.
    fn probe(&self, at: &[f64], values: &mut [f64]);

    /// What the density and the measures cost together, in steps of a simple chain.
    fn cost(&self) -> u64;

    /// Whether the density has no finite integral, as far as these typical points show.
    fn is_improper(&self, points: &[Vec<f64>]) -> bool;
}

/// Shards hold this name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Surveys {
    /// One for each setting of a sweep.
    #[serde(alias = "samplers")]
    pub surveys: Vec<Survey>,
}

fn walk(target: &dyn Density) -> Result<RandomWalk<impl Fn(&[f64]) -> f64 + Sync + '_>> {
    let mut walk = RandomWalk::new(move |at: &[f64]| target.log_density(at), target.start())?;
    walk.density_cost = target.cost();
    Ok(walk)
}

/// What fills in these columns at a point.
fn of_columns<'a>(
    target: &'a dyn Density,
    columns: &'a Columns,
) -> impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a {
    let is_plain = columns.are_outputs();
    move |at, values| {
        if is_plain {
            return target.measure(at, values);
        }
        let mut outputs = vec![0.0; columns.inputs()];
        target.measure(at, &mut outputs);
        columns.fill(1, &outputs, values);
    }
}

/// Chains on a surveyed walk, past their burn-in, whose points are taken at intervals.
struct Thinned<F> {
    walk: RandomWalk<F>,
    chains: Vec<Position>,
    stride: u64,
}

impl<F: Fn(&[f64]) -> f64 + Sync> Thinned<F> {
    fn new(
        walk: RandomWalk<F>,
        survey: &Survey,
        lanes: usize,
        context: &mut Context,
    ) -> Result<Self> {
        let (walk, burn_in) = (walk.surveyed(survey)?, survey.schedule.burn_in);
        let chains = (0..lanes).map(|_| walk.start(context.stream())).collect::<Result<_>>()?;
        let mut own = Self { walk, chains, stride: burn_in };
        (0..lanes).try_for_each(|lane| own.advance(lane, context))?;
        Ok(Self { stride: stride(survey), ..own })
    }

    fn advance(&mut self, lane: usize, context: &mut Context) -> Result<()> {
        (0..self.stride).try_for_each(|_| {
            self.walk.step(&mut self.chains[lane], context.stream()).and(context.spend(1))
        })
    }

    /// Fills a run of whole rows for each of the numbers that `read` takes of a point.
    fn draw(
        &mut self,
        (outputs, read): (usize, Measure),
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let (count, mut own) = (values.len() / outputs, vec![0.0; outputs]);
        for (index, lane) in (0..count).zip((0..self.chains.len()).cycle()) {
            self.advance(lane, context)?;
            read(&self.chains[lane], &mut own);
            row(values, count, index).zip(&own).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }
}

fn stride(survey: &Survey) -> u64 {
    survey.schedule.burn_in.div_ceil(VALUES_A_BURN_IN)
}

impl Sampler for &dyn Density {
    type Setup = Surveys;

    fn outputs(&self) -> usize {
        Density::outputs(*self)
    }

    fn step_cost(&self) -> u64 {
        walk(*self).map_or(1, |walk| walk.step_cost())
    }

    fn least_budget(&self) -> u64 {
        STEPS_A_VARIABLE * (self.start().len() as u64 + 2)
    }

    fn set_up(all: &[Self], problem: &Problem, ledger: &mut Ledger) -> Result<Surveys> {
        let surveys = ledger.for_each(all, |&own, ledger| match walk(own)?.survey(ledger)? {
            survey if own.is_improper(&survey.starts) => Err(Error::ImproperDensity),
            survey if problem.has_function() => Ok(survey.for_functions()),
            survey => Ok(survey),
        });
        Ok(Surveys { surveys: surveys? })
    }

    fn choices(setup: &Surveys) -> Vec<(&'static str, Value)> {
        let sampler = |own: &Survey| {
            let Survey { starts, proposal_factor, schedule, .. } = own;
            json!({ "starts": starts, "proposal_factor": proposal_factor, "schedule": schedule })
        };
        vec![("samplers", setup.surveys.iter().map(sampler).collect())]
    }

    fn draws<'a>(all: &'a [Self], setup: &Surveys, columns: &'a [Columns]) -> Result<Draws<'a>> {
        let mut routines: Vec<Box<dyn Routine>> = Vec::new();
        for ((&own, survey), columns) in all.iter().zip(&setup.surveys).zip(columns) {
            let measure = of_columns(own, columns);
            let measure = move |at: &Position, values: &mut [f64]| measure(at, values);
            let walk = walk(own)?.surveyed(survey)?;
            let routine = Lagged::with_outputs(walk, survey.schedule, columns.count(), measure);
            routines.push(Box::new(routine));
        }
        Ok(Draws::Values(routines))
    }

    fn explore(
        &self,
        setup: &Surveys,
        setting: usize,
        finder: &mut Finder,
        context: &mut Context,
    ) -> Result<()> {
        let mut chains =
            Thinned::new(walk(*self)?, &setup.surveys[setting], finder.width, context)?;
        let (stride, read) =
            (chains.stride, |at: &[f64], values: &mut [f64]| self.measure(at, values));
        finder.feed(
            |_| stride,
            context,
            |_, context, values| chains.draw((Sampler::outputs(self), &read), context, values),
        )
    }

    fn burn_in(&self, setup: &Surveys, setting: usize) -> u64 {
        setup.surveys[setting].schedule.burn_in
    }

    fn prober<'a>(&'a self, setup: &'a Surveys, setting: usize) -> Option<Prober<'a>> {
        let (survey, outputs) = (&setup.surveys[setting], Fork::COLUMNS * self.forks().len());
        let feed = move |rows: u64, tally: &mut Tally, context: &mut Context| {
            let (mut chains, mut row) =
                (Thinned::new(walk(*self)?, survey, LANES, context)?, vec![0.0; outputs * LANES]);
            let read = |at: &[f64], values: &mut [f64]| self.probe(at, values);
            (0..rows).try_for_each(|_| {
                chains.draw((outputs, &read), context, &mut row).map(|()| tally.add(&row))
            })
        };
        let (window, cost) =
            (survey.schedule.burn_in.div_ceil(stride(survey)), (stride(survey), self.step_cost()));
        Some(Prober { forks: self.forks().to_vec(), window, cost, gain: 1.0, feed: Box::new(feed) })
    }

    fn inspect(
        &self,
        setup: &Surveys,
        setting: usize,
        columns: &Columns,
        ledger: &mut Ledger,
    ) -> Result<Vec<Warning>> {
        let (survey, measure) = (&setup.surveys[setting], of_columns(*self, columns));
        walk(*self)?.surveyed(survey)?.doubts(columns.count(), &measure, survey.schedule, ledger)
    }
}
