//! Vihola's estimator as a [`Sampler`], for any model of paths on a mesh.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::coarsest::coarsest_level;
use super::terms::sample_paths;
use super::{CoupledSource, LevelSource};
use crate::Result;
use crate::algorithm::{Draws, Sampler};
use crate::estimands::{Columns, Finder};
use crate::job::Context;
use crate::pilot::Ledger;
use crate::problem::Problem;

/// Quantiles are located this many levels above the coarsest, and one more in each later pass. The mesh's bias then
/// falls as fast as the pilot's noise.
const LOCATING_LEVEL: u32 = 4;

/// With a quantile, level 0 has at least 2 to this power of steps. On coarser meshes, the differences at any one
/// place do not yet fall at their true rate.
const COARSEST_FOR_QUANTILES: u32 = 2;

/// A model whose level l has 2^l times the steps of level 0.
pub trait Paths: Sync {
    /// Its outputs, with so many steps at level 0. Each approximation must be the outcome of a single path.
    fn payoffs(&self, coarsest_steps: u64) -> Result<Box<dyn CoupledSource + '_>>;

    /// Outputs that describe the path itself, with one step at level 0.
    fn ends(&self) -> Box<dyn CoupledSource + '_>;

    /// How many outputs [`payoffs`](Self::payoffs) has, and what a step costs.
    fn size(&self) -> (usize, u64);
}

/// Shards hold this name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mesh {
    /// The steps of level 0. The settings of a sweep have the same, and so share their Brownian motion.
    pub coarsest_steps: u64,
}

impl Sampler for &dyn Paths {
    type Setup = Mesh;

    fn outputs(&self) -> usize {
        self.size().0
    }

    fn step_cost(&self) -> u64 {
        self.size().1
    }

    fn set_up(all: &[Self], problem: &Problem, ledger: &mut Ledger) -> Result<Mesh> {
        let levels = ledger.for_each(all, |own, ledger| coarsest_level(&*own.ends(), ledger))?;
        let has_quantile = problem.questions.iter().any(|question| question.parts().1.is_some());
        let least = if has_quantile { COARSEST_FOR_QUANTILES } else { 0 };
        Ok(Mesh { coarsest_steps: 1 << levels.into_iter().fold(least, u32::max) })
    }

    fn choices(mesh: &Mesh) -> Vec<(&'static str, Value)> {
        vec![("coarsest_steps", mesh.coarsest_steps.into())]
    }

    fn draws<'a>(all: &'a [Self], mesh: &Mesh, columns: &'a [Columns]) -> Result<Draws<'a>> {
        let source = |(own, columns): (&'a Self, &'a Columns)| -> Result<Box<dyn LevelSource>> {
            let paths = own.payoffs(mesh.coarsest_steps)?;
            Ok(if columns.are_outputs() { paths } else { Box::new(OfColumns { paths, columns }) })
        };
        all.iter().zip(columns).map(source).collect::<Result<_>>().map(Draws::Levels)
    }

    fn explore(
        &self,
        mesh: &Mesh,
        _: usize,
        finder: &mut Finder,
        context: &mut Context,
    ) -> Result<()> {
        let paths = self.payoffs(mesh.coarsest_steps)?;
        finder.smooths = true;
        let cost = |pass| paths.path_cost(&[LOCATING_LEVEL + pass]).unwrap_or(u64::MAX);
        finder.feed(cost, context, |pass, context, values| {
            let count = values.len() / paths.outputs();
            paths.sample_paths(&[LOCATING_LEVEL + pass], count, context, values)
        })
    }
}

/// The differences of the columns, which are taken of each path before the two are subtracted.
struct OfColumns<'a> {
    paths: Box<dyn CoupledSource + 'a>,
    columns: &'a Columns,
}

impl LevelSource for OfColumns<'_> {
    fn outputs(&self) -> usize {
        self.columns.count()
    }

    fn cost(&self, level: u32) -> Option<u64> {
        self.paths.cost(level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let levels = Vec::from_iter(level.saturating_sub(1)..=level);
        let outcomes = sample_paths(&*self.paths, &levels, count, context);
        let outcomes = outcomes.map_err(|error| self.columns.pass_on(error))?;
        let (coarse, fine) = outcomes.split_at(outcomes.len() - self.columns.inputs() * count);
        self.columns.fill(count, fine, values);
        if level > 0 {
            let mut before = vec![0.0; values.len()];
            self.columns.fill(count, coarse, &mut before);
            values.iter_mut().zip(before).for_each(|(value, before)| *value -= before);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.paths.step_cost()
    }
}
