//! Coupled MCMC as a [`Sampler`], for any model with a log-density.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::choice::{self, Continuity, walk};
use super::draws::{Thinned, by_lane};
use super::hamiltonian::{self, least_values};
use super::shape::Tails;
use super::{CoupledKernel, Gradient, Lagged, Position, Survey};
use crate::algorithm::{Draws, Sampler};
use crate::estimands::{Columns, Finder, LANES};
use crate::job::Context;
use crate::means::Routine;
use crate::model::Fork;
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::rare_terms::{Prober, Tally};
use crate::request::{SamplerChoice, default_budget};
use crate::{Error, Isa, Result, Warning};

/// With no budget, a run may take so many steps for each variable, and for two more, however slow they are.
const STEPS_A_VARIABLE: u64 = 500_000;

/// Hamiltonian chains may take the first of these in transitions, and place quantiles on the second, however slow they are.
const TRANSITIONS: (u64, u64) = (200_000, 2048);

/// Or as many transitions as so many values have: the first if they are in doubt, and else the second.
const VALUES: (u64, u64) = (256, 2048);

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

    /// The same density on lanes, if it has a gradient.
    fn gradient(&self) -> Option<&dyn Gradient> {
        None
    }

    /// Whether it jumps.
    fn continuity(&self) -> Continuity {
        Continuity::Nowhere
    }

    /// [`measure`](Self::measure) on lanes, with a row of them for each variable and for each output.
    fn measure_lanes(&self, _: Isa, points: &[f64], values: &mut [f64]) {
        by_lane(self.start().len(), points, values, |at, own| self.measure(at, own));
    }

    /// Whether a coordinate is the logarithm of a distance from a bound, as its size grows.
    fn is_bounded(&self, _variable: usize) -> bool {
        false
    }

    /// A variable's name, and its value in the user's terms at this coordinate.
    fn describe(&self, variable: usize, coordinate: f64) -> (String, f64) {
        (format!("x[{variable}]"), coordinate)
    }
}

/// Shards hold this name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Surveys {
    /// One for each setting of a sweep.
    #[serde(alias = "samplers")]
    pub surveys: Vec<Survey>,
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

/// The same on lanes.
fn of_columns_on_lanes<'a>(
    target: &'a dyn Density,
    columns: &'a Columns,
) -> impl Fn(Isa, &[f64], &mut [f64]) + Send + Sync + 'a {
    move |isa, points, values| {
        let lanes = points.len() / target.start().len();
        let mut outputs = vec![0.0; columns.inputs() * lanes];
        target.measure_lanes(isa, points, &mut outputs);
        isa.run(
            #[inline(always)]
            || columns.fill(lanes, &outputs, values),
        );
    }
}

/// Fills a run of whole rows of so many lanes for each of some `outputs`. `read` takes those from the chains' points.
fn fill_rows(
    (chains, lanes): (&mut Thinned, usize),
    (dimension, outputs): (usize, usize),
    read: impl Fn(Isa, &[f64], &mut [f64]),
    context: &mut Context,
    values: &mut [f64],
) -> Result<()> {
    let count = values.len() / outputs;
    for first in (0..count).step_by(lanes) {
        let points = chains(context)?;
        let mut own = vec![0.0; outputs * (points.len() / dimension)];
        read(context.isa(), &points, &mut own);
        for (to, from) in values.chunks_mut(count).zip(own.chunks(points.len() / dimension)) {
            to[first..][..lanes].copy_from_slice(&from[..lanes]);
        }
    }
    Ok(())
}

impl Sampler for &dyn Density {
    type Setup = Surveys;

    fn outputs(&self) -> usize {
        Density::outputs(*self)
    }

    fn step_cost(&self) -> u64 {
        match choice::gradient(*self, SamplerChoice::Auto) {
            Some(gradient) => hamiltonian::step_cost(gradient),
            None => walk(*self).map_or(1, |walk| walk.step_cost()),
        }
    }

    fn least_budget(&self) -> u64 {
        STEPS_A_VARIABLE * (self.start().len().min(choice::MOST) as u64 + 2)
    }

    fn set_up(all: &[Self], problem: &Problem, ledger: &mut Ledger) -> Result<Surveys> {
        let surveys =
            ledger.for_each(all, |&own, ledger| match choice::survey(own, problem, ledger)? {
                survey if own.is_improper(&survey.starts) => Err(Error::ImproperDensity),
                survey if problem.has_function() => Ok(survey.for_functions()),
                survey => Ok(survey),
            })?;
        if surveys.iter().all(|own| own.hamiltonian.is_some()) {
            let each = surveys.iter().map(Survey::steps_each).max().unwrap_or(1);
            let step_cost = all.iter().map(Sampler::step_cost).sum::<u64>();
            let least = surveys.iter().map(|own| least_values(own.schedule, each * step_cost));
            (ledger.least_values, ledger.least_to_locate) =
                (least.fold(0.0, f64::max), TRANSITIONS.1 * each);
            let longest = surveys.iter().map(|own| own.schedule.length).max().unwrap_or(0);
            // An answer that is in doubt anyway is not worth a long wait.
            let most = match surveys.iter().any(|own| !own.warnings.is_empty()) {
                true => (each * VALUES.0 * longest).max(default_budget(step_cost) / 16),
                false => (each * TRANSITIONS.0.max(VALUES.1 * longest))
                    .max(4 * default_budget(step_cost)),
            };
            ledger.lower_default_budget(ledger.spent() + most);
        }
        Ok(Surveys { surveys })
    }

    fn choices(setup: &Surveys) -> Vec<(&'static str, Value)> {
        vec![("samplers", setup.surveys.iter().map(Survey::choices).collect())]
    }

    fn gain(setup: &Surveys, setting: usize, output: usize) -> Option<f64> {
        setup.surveys[setting].hamiltonian.as_ref()?.gain(output)
    }

    fn draws<'a>(all: &'a [Self], setup: &Surveys, columns: &'a [Columns]) -> Result<Draws<'a>> {
        let mut routines: Vec<Box<dyn Routine>> = Vec::new();
        for ((&own, survey), columns) in all.iter().zip(&setup.surveys).zip(columns) {
            if let Some(kernel) = survey.kernel(own)? {
                let read = (columns.count(), Box::new(of_columns_on_lanes(own, columns)) as _);
                routines.push(Box::new(kernel.values(survey.schedule, read, &columns.of_means())));
                continue;
            }
            let measure = of_columns(own, columns);
            let measure = move |at: &Position, values: &mut [f64]| measure(at, values);
            let walk = walk(own)?.surveyed(survey)?;
            let mut routine = Lagged::with_outputs(walk, survey.schedule, columns.count(), measure);
            routine.has_stayed = |at| at.has_stayed;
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
        let (survey, lanes) = (&setup.surveys[setting], finder.width);
        let mut chains = survey.thinned(*self, (lanes, survey.stride()), context)?;
        let sizes = (self.start().len(), Sampler::outputs(self));
        let read = |isa, points: &[f64], values: &mut [f64]| match survey.hamiltonian {
            Some(_) => self.measure_lanes(isa, points, values),
            None => by_lane(sizes.0, points, values, |at, own| self.measure(at, own)),
        };
        finder.feed(
            |_| survey.stride() * survey.steps_each(),
            context,
            |_, context, values| fill_rows((&mut chains, lanes), sizes, read, context, values),
        )
    }

    fn burn_in(&self, setup: &Surveys, setting: usize) -> u64 {
        let survey = &setup.surveys[setting];
        survey.schedule.burn_in * survey.steps_each()
    }

    fn prober<'a>(&'a self, setup: &'a Surveys, setting: usize) -> Option<Prober<'a>> {
        let (survey, outputs) = (&setup.surveys[setting], Fork::COLUMNS * self.forks().len());
        let (dimension, stride) = (self.start().len(), survey.stride());
        let feed = move |rows: u64, tally: &mut Tally, context: &mut Context| {
            let (mut chains, mut row) =
                (survey.thinned(*self, (LANES, stride), context)?, vec![0.0; outputs * LANES]);
            let read = |_, points: &[f64], values: &mut [f64]| {
                by_lane(dimension, points, values, |at, own| self.probe(at, own));
            };
            (0..rows).try_for_each(|_| {
                fill_rows((&mut chains, LANES), (dimension, outputs), read, context, &mut row)
                    .map(|()| tally.add(&row))
            })
        };
        let (window, cost) = (
            survey.schedule.burn_in.div_ceil(stride),
            (stride * survey.steps_each(), self.step_cost()),
        );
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
        let (lengths, mut warnings) = match &survey.hamiltonian {
            Some(own) => (own.deviations(), survey.warnings.clone()),
            None => {
                let walk = walk(*self)?.surveyed(survey)?;
                (walk.lengths(), Vec::from_iter(walk.narrow_region(survey.schedule, ledger)?))
            }
        };
        let tails = Tails {
            log_density: &|at| self.log_density(at),
            is_bounded: &|variable| self.is_bounded(variable),
            centre: &survey.starts[0],
            lengths,
            measure: (columns.count(), &measure),
        };
        warnings.extend(tails.doubts(|column| columns.is_spread(column))?);
        Ok(warnings)
    }
}
