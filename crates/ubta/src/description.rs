//! What renderers know of the plan that ran, whichever algorithm it is for.

use serde::Serialize;
use ubta_core::mcmc::Survey;
use ubta_core::solve::ChainPlan;

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    /// The plan as JSON, on one line.
    pub json: String,
    /// The same in a sentence or two.
    pub words: String,
    /// Further sentences.
    pub notes: Vec<String>,
    /// Set if it has runs from a fixed start. They have a warm-up to show, and can be repeated on resampled data.
    pub runs: Option<ChainPlan>,
    /// For each case that ran, if it has coupled chains.
    pub meetings: Vec<Survey>,
}

pub trait Describe {
    fn describe(&self) -> Description;
}

impl Description {
    pub fn new(plan: &impl Serialize, words: String) -> Self {
        let json = serde_json::to_string(plan).expect("plans are plain data");
        Self { json, words, notes: Vec::new(), runs: None, meetings: Vec::new() }
    }

    /// Whether its runs have a measured warm-up in place of a correction.
    pub fn is_consistent(&self) -> bool {
        self.runs.as_ref().is_some_and(|plan| plan.runs().consistent)
    }
}
