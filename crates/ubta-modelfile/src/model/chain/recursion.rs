//! A `[chain]` as a process. Each entry of a vector counts as a variable of its own.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ubta_core::{NoiseDistribution, Source, Transform};
use ubta_models::Distribution;

use crate::{
    document::Quote,
    formula::{self, Graph, Id, Program},
    measure::Measures,
};

/// What a loop over one column takes, where a simple chain's step takes 1.
const LOOP_TIME: f64 = 0.125;

/// A process whose outputs are its state variables, and then its noise if any measure reads that.
pub(in crate::model) struct Recursion {
    pub(super) names: Vec<String>,
    pub(super) start: Vec<f64>,
    /// For each variable, whether copies that differ in it may yet differ in a measure.
    pub(super) telling: Vec<bool>,
    /// The variables that only count, by a constant step.
    pub(super) counters: Vec<usize>,
    pub(super) noise: Vec<Distribution>,
    /// Each name in `noise`, with its entries.
    pub(super) noise_names: Vec<(String, Range<usize>)>,
    /// Its inputs are the state and then the noise.
    pub(super) graph: Graph,
    pub(super) next: Next,
    pub(super) branches: Branches,
    pub(super) outputs_noise: bool,
    /// The entries of lists that the step reads.
    pub(super) entries: Vec<Quote>,
    /// What control variates are made of, unless that is the state and the noise themselves.
    pub(super) summaries: OnceLock<Option<Summaries>>,
    /// Makes those when they are first needed, if it has vectors.
    pub(super) summarise: Option<Box<Summarise>>,
    /// From the noise to all that a step can know before it sees the state.
    pub(super) prepare: Program,
    pub(super) step: Program,
}

pub(super) type Summarise = dyn Fn(&Recursion) -> Option<Summaries> + Send + Sync;

/// The regressors of a chain with too many variables for each to be one.
pub(super) struct Summaries {
    /// From the state.
    pub features: Program,
    /// From the state and the noise, to the features and then the noise variables.
    pub regressors: Program,
    pub noise: Vec<Arc<dyn NoiseDistribution>>,
}

/// The state's next value, in parts that each have one node.
#[derive(Default)]
pub(in crate::model) struct Next {
    pub(super) parts: Vec<(Range<usize>, Id)>,
    /// For each variable, the node of its part.
    pub(super) of_entries: Vec<Id>,
}

#[derive(Default)]
pub(in crate::model) struct Noise {
    pub(super) distributions: Vec<Distribution>,
    names: Vec<(String, Range<usize>)>,
}

/// The ways that a step's comparisons can go.
#[derive(Default)]
pub(super) struct Branches {
    /// The chain's own, with a node for each way.
    pub graph: Graph,
    pub texts: Vec<String>,
    /// For each: the node that is 1 where it is taken, the same without the `if`s around it, and whether it is a
    /// result of `pick`.
    pub nodes: Vec<(Id, Id, bool)>,
    /// From the state and the noise to the first of those.
    pub program: Program,
}

impl Summaries {
    pub fn describe(&self, source: &mut Source) {
        source.features = self.features.outputs();
        source.noise.clone_from(&self.noise);
        source.recording_time += LOOP_TIME * self.regressors.len() as f64;
    }
}

impl Next {
    pub fn add(&mut self, graph: &Graph, id: Id) {
        let first = self.of_entries.len();
        self.of_entries.resize(first + graph.len(id), id);
        self.parts.push((first..self.of_entries.len(), id));
    }

    /// For each variable, the inputs that lead to it. The entries of a part are not told apart: its first reads all that
    /// any does, and they read one another.
    pub(super) fn reads(&self, graph: &Graph) -> Vec<Vec<usize>> {
        let of_part = |(entries, id): &(Range<usize>, Id)| {
            let first = graph.inputs(&[*id]).into_iter().chain(entries.clone().skip(1)).collect();
            [first].into_iter().chain(std::iter::repeat_n(vec![entries.start], entries.len() - 1))
        };
        self.parts.iter().flat_map(of_part).collect()
    }
}

impl Noise {
    pub fn add(&mut self, name: &str, entries: impl IntoIterator<Item = Distribution>) {
        let first = self.distributions.len();
        self.distributions.extend(entries);
        self.names.push((name.to_owned(), first..self.distributions.len()));
    }
}

impl Recursion {
    /// One of which nothing more is known.
    pub fn new(
        (names, start): (Vec<String>, Vec<f64>),
        noise: Noise,
        (graph, next): (Graph, Next),
        measures: &Measures,
    ) -> Self {
        let outputs = Vec::from_iter(next.parts.iter().map(|own| own.1));
        let [prepare, step] = formula::compile_step(&graph, &outputs, start.len());
        let measured = measures.lowering.graph.inputs(&measures.outputs);
        Self {
            telling: vec![true; start.len()],
            counters: Vec::new(),
            noise: noise.distributions,
            noise_names: noise.names,
            branches: Branches::default(),
            outputs_noise: measured.iter().any(|&input| input >= start.len()),
            entries: Vec::new(),
            summaries: OnceLock::new(),
            summarise: None,
            names,
            start,
            graph,
            next,
            prepare,
            step,
        }
    }

    /// See [`Knowledge::extra_cost`](ubta_core::Knowledge::extra_cost).
    pub fn extra_cost(&self, measures: &Measures) -> u64 {
        self.noise.iter().map(Distribution::extra_cost).sum::<u64>()
            + self.graph.extra_cost(&self.next.of_entries)
            + measures.lowering.graph.extra_cost(&measures.outputs)
    }

    pub(super) fn summaries(&self) -> Option<&Summaries> {
        self.summaries.get_or_init(|| self.summarise.as_ref()?(self)).as_ref()
    }

    /// Whether no step's noise depends on the last's. Control variates and separate noise need that.
    pub(super) fn has_fresh_noise(&self) -> bool {
        self.noise.iter().all(|own| own.memory().is_none())
    }

    /// The name of a noise variable, which for a vector's entry is that of the whole.
    pub(super) fn noise_name(&self, variable: usize) -> &str {
        self.noise_names.iter().find(|own| own.1.contains(&variable)).map_or("", |own| &own.0)
    }
}
