//! Describes the regressors that a process records at each step, from which its control variates are made.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Recording the regressors of a simple chain is taken to add this share of a step.
const RECORDING_TIME: f64 = 0.25;

/// A function of one noise variable. Saved plans hold these names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    /// The variable itself.
    Linear,
    /// The square of its deviation from its mean.
    Square,
    /// The fourth power of that deviation.
    Fourth,
    /// The lesser of the variable and this.
    Capped(f64),
}

/// The distribution of a noise variable, given the state.
pub trait NoiseDistribution: Send + Sync {
    /// The exact mean of this function of it. It is `None` where that is not known, or the function has no
    /// third moment. An estimate is biased by any error here.
    fn expectation(&self, shape: Shape) -> Option<f64>;

    /// A discrete approximation: values with their probabilities. It is empty if only the mean is known.
    fn atoms(&self) -> Vec<(f64, f64)>;
}

/// A variable of which only its mean is known, which the model's author says is zero.
pub(super) struct Centred;

impl NoiseDistribution for Centred {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        (shape == Shape::Linear).then_some(0.0)
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }
}

/// The regressors of one chain: some features of its state, and then some noise variables.
///
/// Saved plans refer to both by position. So a model may add to the end of either list, and change nothing else.
#[derive(Clone)]
pub struct Source {
    /// How many features there are.
    pub features: usize,
    /// The distribution of each noise variable.
    pub noise: Vec<Arc<dyn NoiseDistribution>>,
    /// About the time of a plain step, where a simple chain's is 1.
    pub step_time: f64,
    /// About what it adds to that to work out the features and the noise variables.
    pub recording_time: f64,
}

impl Source {
    /// Those of a chain of which only the [cost of a step](crate::Process::step_cost) is known.
    pub(super) fn new(
        features: usize,
        noise: Vec<Arc<dyn NoiseDistribution>>,
        step_cost: u64,
    ) -> Self {
        let step_time = step_cost as f64;
        // Anything that sums up a large state takes about as long as its step.
        let recording_time = RECORDING_TIME + (step_time - 1.0).max(0.0);
        Self { features, noise, step_time, recording_time }
    }

    /// The layout of this chain alone, with so many outputs. It is empty if there is no noise variable.
    pub fn layout(self, outputs: usize) -> RegressorLayout {
        if self.noise.is_empty() {
            return RegressorLayout { idle_features: self.features, ..RegressorLayout::default() };
        }
        let origin = |output| Origin { source: 0, output, at_most: None, tail: None };
        let origins = (0..outputs).map(origin).collect();
        RegressorLayout { sources: vec![self], origins, idle_features: 0 }
    }

    /// How many regressors there are.
    pub fn columns(&self) -> usize {
        self.features + self.noise.len()
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Source({} features, {} noise)", self.features, self.noise.len())
    }
}

/// Where an output comes from. Saved plans hold these names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// The chain that it is measured on.
    pub source: usize,
    /// Its number in the process, before a quantile turned it into indicators.
    pub output: usize,
    /// If set, it is the indicator that that output is at most this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
    /// For a column of a conditional quantile or of an expected shortfall, the probability. With it comes 0 for a point
    /// of the grid, and for any other column its place from the end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tail: Option<(f64, usize)>,
}

/// How many [`Regressors`](crate::Regressors) of each kind a process records at each step. The default is none.
///
/// Saved plans refer to features and to noise variables by position, so add new ones at the end.
#[derive(Clone, Debug, Default)]
pub struct RegressorLayout {
    /// One for each chain. A sweep has several.
    pub(crate) sources: Vec<Source>,
    /// One for each output, unless there are no regressors.
    pub(crate) origins: Vec<Origin>,
    /// The features of a chain with no noise variable. They are no regressors, and can still be read.
    pub(crate) idle_features: usize,
}

impl RegressorLayout {
    /// The regressors of each chain.
    #[doc(hidden)]
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// That of several processes side by side. It is empty unless each has regressors.
    pub(super) fn joined(members: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::default();
        for member in members {
            if member.sources.is_empty() {
                return Self::default();
            }
            let (sources, outputs) = (all.sources.len(), all.origins.len());
            all.origins.extend(member.origins.iter().map(|own| Origin {
                source: sources + own.source,
                output: outputs + own.output,
                ..*own
            }));
            all.sources.extend(member.sources);
        }
        all
    }

    /// How many regressors there are.
    pub(crate) fn columns(&self) -> usize {
        self.sources.iter().map(Source::columns).sum()
    }

    /// How many of those are features.
    pub(crate) fn features(&self) -> usize {
        self.sources.iter().map(|source| source.features).sum()
    }
}
