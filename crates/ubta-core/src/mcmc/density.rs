//! Coupled MCMC as a [`Sampler`], for any model with a log-density.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{CoupledKernel, Lagged, Position, RandomWalk, Survey};
use crate::algorithm::{Draws, Sampler};
use crate::estimands::{Columns, Finder, LANES};
use crate::job::Context;
use crate::means::{Routine, row};
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::{Error, Result};

/// With no budget, a run may take so many steps for each variable, and for two more, however slow they are.
const STEPS_A_VARIABLE: u64 = 500_000;

/// Quantiles are located on this many values in each stretch as long as the burn-in.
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

    /// What those two cost together, in steps of a simple chain.
    fn cost(&self) -> u64;

    /// Whether the density has no finite integral, as far as these typical points show.
    fn is_improper(&self, points: &[Vec<f64>]) -> bool;
}

/// Shards hold this name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Surveys {
    /// One for each setting of a sweep.
    pub surveys: Vec<Survey>,
}

fn walk(target: &dyn Density) -> Result<RandomWalk<impl Fn(&[f64]) -> f64 + Sync + '_>> {
    let mut walk = RandomWalk::new(move |at: &[f64]| target.log_density(at), target.start())?;
    walk.density_cost = target.cost();
    Ok(walk)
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
            let is_plain = columns.are_outputs();
            let measure = move |at: &Position, values: &mut [f64]| {
                if is_plain {
                    return own.measure(at, values);
                }
                let mut outputs = vec![0.0; columns.inputs()];
                own.measure(at, &mut outputs);
                columns.fill(1, &outputs, values);
            };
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
        let survey = &setup.surveys[setting];
        let (walk, burn_in) = (walk(*self)?.surveyed(survey)?, survey.schedule.burn_in);
        let advance = |chain: &mut Position, steps: u64, context: &mut Context| {
            (0..steps).try_for_each(|_| walk.step(chain, context.stream()).and(context.spend(1)))
        };
        let mut chains =
            (0..LANES).map(|_| walk.start(context.stream())).collect::<Result<Vec<_>>>()?;
        chains.iter_mut().try_for_each(|chain| advance(chain, burn_in, context))?;
        let stride = burn_in.div_ceil(VALUES_A_BURN_IN);
        let mut outputs = vec![0.0; Sampler::outputs(self)];
        let draw = |_, context: &mut Context, values: &mut [f64]| {
            let count = values.len() / outputs.len();
            for index in 0..count {
                advance(&mut chains[index % LANES], stride, context)?;
                self.measure(&chains[index % LANES], &mut outputs);
                row(values, count, index).zip(&outputs).for_each(|(to, from)| *to = *from);
            }
            Ok(())
        };
        finder.feed(|_| stride, context, draw)
    }
}
