//! What a process shows of its steps, so that control variates can be made for it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A function of one noise variable. Saved plans hold these names.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    /// The variable itself.
    Linear,
    /// The square of its deviation from its mean,
    Square,
    /// and the fourth power.
    Fourth,
    /// The lesser of the variable and this.
    Capped(f64),
}

/// The law of a noise variable, given the state.
#[doc(hidden)]
pub trait NoiseLaw: Send + Sync {
    /// The exact mean of this function of it. It is `None` where that is not known, or the function has no
    /// third moment. An estimate is biased by any error here.
    fn expectation(&self, shape: Shape) -> Option<f64>;

    /// Roughly its values, each with its probability. It is empty if only a user's word is known.
    fn atoms(&self) -> Vec<(f64, f64)>;
}

/// A variable that a user says has a mean of zero.
pub(super) struct Centred;

impl NoiseLaw for Centred {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        (shape == Shape::Linear).then_some(0.0)
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }
}

/// What one chain shows at each step: some features of its state, and then some noise variables.
///
/// Saved plans refer to both by position. So a model may add to the end of either list, and change nothing else.
#[doc(hidden)]
#[derive(Clone, Default)]
pub struct Source {
    pub features: usize,
    pub noise: Vec<Arc<dyn NoiseLaw>>,
    /// About the time of a plain step, where a simple chain's is 1.
    pub step_time: f64,
    /// About what it adds to that to work out the features and the noise variables.
    pub showing_time: f64,
}

impl Source {
    /// How many numbers it shows at each step.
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
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// The chain that it is measured on.
    pub source: usize,
    /// Its number, before any question was put to it.
    pub output: usize,
    /// If set, it is the indicator that that output is at most this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
}

/// All that a process shows. The default is nothing.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Signals {
    /// One for each chain. A sweep has several.
    pub sources: Vec<Source>,
    /// One for each output, unless nothing is shown.
    pub origins: Vec<Origin>,
}

impl Signals {
    /// Those of a single chain with so many outputs.
    pub fn of(source: Source, outputs: usize) -> Self {
        if source.noise.is_empty() {
            return Self::default();
        }
        let origin = |output| Origin { source: 0, output, at_most: None };
        Self { sources: vec![source], origins: (0..outputs).map(origin).collect() }
    }

    /// Those of several processes side by side. There are none unless each has some.
    pub fn joined(members: impl IntoIterator<Item = Self>) -> Self {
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

    /// How many numbers are shown at each step.
    pub fn columns(&self) -> usize {
        self.sources.iter().map(Source::columns).sum()
    }

    /// How many of those are features.
    pub fn features(&self) -> usize {
        self.sources.iter().map(|source| source.features).sum()
    }
}
