//! The regressors of a chain with too many variables for each to be one.
//!
//! The features are the numbers that the measures take from its vectors, such as `sum(x^2)` or `x[3]`, and some
//! forecasts of them. The noise variables are what a step's noise does to those: at the next step, and over all later steps of a [linear model](linear) of the
//! chain. Each is a sum of centred draws, or of their products, with weights that depend on the state alone. So its mean is
//! exactly 0, however rough the weights are. Saved plans refer to all these by position.

mod linear;

use std::sync::Arc;

use ubta_core::{NoiseDistribution, Shape};

use self::linear::Linear;
use super::recursion::{Recursion, Summaries, Summarise};
use super::shocks::{HEAVY_KURTOSIS, kurtosis};
use crate::{
    formula::{self, Graph, Id, Node},
    ops::{Binary, Unary},
};

/// A fit tries so many features and noise variables.
const FEATURES: usize = 8;
const NOISE: usize = 16;

/// An effect of the second order takes a product with a matrix, so only so many features get one.
const CURVED: usize = 2;

/// A feature that is straight is forecast for so many steps, if it has an effect of the second order and if not.
const AHEAD: (usize, usize) = (1, 3);

struct Centred;

impl NoiseDistribution for Centred {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        (shape == Shape::Linear).then_some(0.0)
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }
}

impl Summaries {
    pub fn lazily(measured: (Graph, Vec<Id>)) -> Box<Summarise> {
        Box::new(move |chain| Self::of(chain, &measured))
    }

    /// For the `outputs` of the measures' graph. There are none if the state and the noise can all be regressors.
    fn of(chain: &Recursion, (measured, outputs): &(Graph, Vec<Id>)) -> Option<Self> {
        let (states, drawn) = (chain.start.len(), chain.noise.len());
        if states <= FEATURES && drawn <= NOISE {
            return None;
        }
        let mut graph = chain.graph.clone();
        let now = Vec::from_iter((0..states + drawn).map(|input| graph.input(input)));
        let mut next = now.clone();
        for (entries, id) in &chain.next.parts {
            (0..entries.len())
                .for_each(|own| next[entries.start + own] = graph.slice(*id, own..own + 1));
        }
        let is_taken = |&(id, node): &(Id, Node)| {
            let is_from_vector = node.operands().any(|own| measured.len(own) > 1);
            measured.len(id) == 1
                && (is_from_vector || matches!(node, Node::Input(_)))
                && measured.inputs(&[id]).iter().all(|&input| input < states)
        };
        let taken = Vec::from_iter(
            measured.behind(outputs).filter(is_taken).take(FEATURES).map(|own| own.0),
        );
        let mut features =
            Vec::from_iter(taken.iter().map(|&id| graph.substitute(measured, id, &now)));
        let [means, variances] = [Shape::Linear, Shape::Square].map(|own| light_means(chain, own));

        let (linear, mut centred) = (Linear::of(chain, &means, &variances), Vec::new());
        if let Some(linear) = &linear {
            // A polynomial is a poor match for a jump, which depends on where the next few values are likely to lie.
            let is_curved =
                outputs.iter().any(|&id| !measured.is_affine(id) && !measured.is_event(id));
            let ahead = (FEATURES / features.len().max(1) - 1).min(if is_curved {
                AHEAD.0
            } else {
                AHEAD.1
            });
            for (at, feature) in features.clone().into_iter().enumerate() {
                centred.extend(linear.effects(&mut graph, feature, is_curved && at < CURVED));
                let steps = if graph.is_affine(feature) { ahead } else { 0 };
                for [forecast, effect] in linear.ahead(&mut graph, feature, steps) {
                    features.extend(forecast);
                    centred.extend(effect);
                }
            }
        }
        // The effect on the next step follows the state more closely, but takes every product of the step twice more.
        let has_product = graph.behind(&next).any(|own| matches!(own.1, Node::Product(..)));
        for &id in taken.iter().filter(|_| linear.is_none() || !has_product) {
            let later = graph.substitute(measured, id, &next);
            centred.extend(effect(&mut graph, later, states, &means));
        }
        // A sum of squares feels the second order too.
        for (_, entries) in
            chain.noise_names.iter().filter(|own| own.1.len() > 1 && linear.is_none())
        {
            let each = |all: &[Option<f64>]| {
                all[entries.clone()].iter().copied().collect::<Option<Vec<_>>>()
            };
            let (Some(means), Some(variances)) = (each(&means), each(&variances)) else { continue };
            let draws = graph.input_vector(states + entries.start..states + entries.end);
            let deviations = less(&mut graph, draws, means);
            let squares = graph.times(deviations, deviations);
            let total = graph.reduce(Binary::Add, squares);
            centred.push(less(&mut graph, total, vec![variances.iter().sum()]));
        }
        centred.truncate(NOISE);
        let mut noise = Vec::from_iter(centred.iter().map(|_| Arc::new(Centred) as _));
        for (_, entries) in &chain.noise_names {
            if noise.len() + entries.len() <= NOISE {
                noise.extend(
                    chain.noise[entries.clone()].iter().map(|own| Arc::new(own.clone()) as _),
                );
                centred.extend(&now[states + entries.start..states + entries.end]);
            }
        }
        let regressors = formula::compile(&graph, &[&features[..], &centred].concat());
        Some(Self { features: formula::compile(&graph, &features), regressors, noise })
    }
}

/// This mean of each noise variable, unless its tail is too long for a fit that knows no more of it.
fn light_means(chain: &Recursion, shape: Shape) -> Vec<Option<f64>> {
    let of_name = |(_, entries): &(String, std::ops::Range<usize>)| {
        // The entries of a long vector are judged by its ends.
        let judged =
            entries.clone().filter(|own| own - entries.start < NOISE || own + 1 == entries.end);
        let is_light =
            judged.map(|own| kurtosis(&chain.noise[own].atoms())).all(|own| own <= HEAVY_KURTOSIS);
        chain.noise[entries.clone()]
            .iter()
            .map(move |own| own.expectation(shape).filter(|_| is_light))
    };
    chain.noise_names.iter().flat_map(of_name).collect()
}

/// A node less some fixed numbers.
fn less(graph: &mut Graph, id: Id, mut numbers: Vec<f64>) -> Id {
    if numbers.iter().all(|&own| own == numbers[0]) {
        numbers.truncate(1);
    }
    if numbers == [0.0] {
        return id;
    }
    let numbers = graph.fixed(numbers);
    graph.binary(Binary::Subtract, id, numbers)
}

/// The derivative of a node in the noise, at the noise's `means`, times the noise less those. Noise with no mean here
/// stays as it was drawn, since it is independent of the rest.
fn effect(graph: &mut Graph, id: Id, states: usize, means: &[Option<f64>]) -> Option<Id> {
    let (mut pairs, beyond) = (Vec::new(), states + means.len());
    let slope = graph.derivative_by(id, |graph, inputs| {
        let entries = inputs.start.checked_sub(states)?..inputs.end - states;
        let means = means[entries].iter().copied().collect::<Option<Vec<_>>>()?;
        // These inputs stand in for the deviations, which must stay when the draws go.
        let [draws, stand_in] =
            [0, beyond].map(|by| graph.input_vector(by + inputs.start..by + inputs.end));
        pairs.extend([(draws, graph.fixed(means.clone())), (stand_in, less(graph, draws, means))]);
        Some(stand_in)
    })?;
    // A vector that has noise of both kinds, or the state too, would leave some draws among the weights.
    let is_gone = |own: Id| pairs.iter().any(|pair| pair.0 == own);
    let is_centred =
        |input: usize| input.checked_sub(states).and_then(|own| *means.get(own)?).is_some();
    let lingers = |(own, node): (Id, Node)| !is_gone(own) && node.inputs().any(is_centred);
    if graph.behind(&[slope]).any(lingers) {
        return None;
    }
    let effect = graph.replacing(slope, &pairs);
    (!graph.is_fixed(effect)).then(|| graph.unary(Unary::Finite, effect))
}
