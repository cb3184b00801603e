//! What an algorithm supplies if its draws are independent and unbiased.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::estimands::{Columns, Finder};
use crate::job::Context;
use crate::means::Routine;
use crate::multilevel::LevelSource;
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::rare_terms::Prober;
use crate::{Branch, Result, Warning};

/// The draws of each setting of a sweep, with an output for each of its columns.
pub enum Draws<'a> {
    /// Differences, whose means add up to the columns' means.
    Levels(Vec<Box<dyn LevelSource + 'a>>),
    /// Values that have the columns' means.
    Values(Vec<Box<dyn Routine + 'a>>),
}

/// An unbiased sampler of one model. [`Independent`](crate::independent::Independent) makes an algorithm of some.
pub trait Sampler: Sync + Sized {
    /// What its own pilots settle, for all the settings of a sweep. Shards hold it.
    type Setup: Serialize + DeserializeOwned + Sync;

    /// How many outputs the model has.
    fn outputs(&self) -> usize;

    /// See [`Process::step_cost`](crate::Process::step_cost).
    fn step_cost(&self) -> u64;

    /// The steps that it may take where the request names no budget, however slow they are.
    fn least_budget(&self) -> u64 {
        0
    }

    /// Runs those pilots.
    fn set_up(all: &[Self], problem: &Problem, ledger: &mut Ledger) -> Result<Self::Setup>;

    /// What of that a checkpoint must hold beside the main job's plan, by name.
    fn choices(setup: &Self::Setup) -> Vec<(&'static str, Value)>;

    /// About how many times smaller a control variate makes the variance of a setting's output, if it has one.
    fn gain(_setup: &Self::Setup, _setting: usize, _output: usize) -> Option<f64> {
        None
    }

    /// The draws. Each setting's `columns` must be [filled](Columns::fill) from single outcomes, before any averaging.
    fn draws<'a>(all: &'a [Self], setup: &Self::Setup, columns: &'a [Columns])
    -> Result<Draws<'a>>;

    /// [Feeds](Finder::feed) the finder with outcomes of this setting. They only place each quantile's grid, so
    /// their distribution need not be exact.
    fn explore(
        &self,
        setup: &Self::Setup,
        setting: usize,
        finder: &mut Finder,
        context: &mut Context,
    ) -> Result<()>;

    /// The steps that each of the finder's lanes takes before its first outcome.
    fn burn_in(&self, _setup: &Self::Setup, _setting: usize) -> u64 {
        0
    }

    /// What probes the places where this setting's measures can go two ways, if it has any.
    fn prober<'a>(&'a self, _setup: &'a Self::Setup, _setting: usize) -> Option<Prober<'a>> {
        None
    }

    /// The setup whose draws show a rare term as often as the [`prober`](Self::prober)'s do, if this one's may not.
    fn as_probed(_setup: &Self::Setup) -> Option<Self::Setup> {
        None
    }

    /// The steps that are known to be needed where a run is to have about `planned`, each with any warning about an
    /// output for a run that has fewer.
    fn needs(&self, _planned: f64) -> Vec<(f64, Option<Warning>)> {
        Vec::new()
    }

    /// The ways that its draws can go, if they count how often they take each.
    fn branches(&self) -> Vec<Branch> {
        Vec::new()
    }

    /// Reasons to doubt this setting's `columns` that no sample of them would show. Errors count them too.
    fn inspect(
        &self,
        _setup: &Self::Setup,
        _setting: usize,
        _columns: &Columns,
        _ledger: &mut Ledger,
    ) -> Result<Vec<Warning>> {
        Ok(Vec::new())
    }
}
