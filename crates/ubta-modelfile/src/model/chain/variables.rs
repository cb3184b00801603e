//! What a chain's formulas prove of its variables.

use ubta_core::closure;
use ubta_models::{Distribution, Lattice};

use super::recursion::{Next, Recursion};
use crate::{
    formula::{Graph, Id, Node},
    measure::Measures,
    ops::Binary,
};

/// The variables whose next value is their own plus a constant.
pub(super) fn counters(graph: &Graph, next: &[Id]) -> Vec<usize> {
    let counts = |&variable: &usize| match graph.nodes[next[variable]] {
        Node::Binary(Binary::Add | Binary::Subtract, a, b) => {
            graph.nodes[a] == Node::Input(variable) && graph.value(b).is_some()
        }
        _ => false,
    };
    (0..next.len()).filter(counts).collect()
}

/// For each variable and then each noise, the lattice that it never leaves, if there is one.
pub(super) fn lattices(
    graph: &mut Graph,
    (start, next): (&[f64], &[Id]),
    noise: &[Distribution],
) -> Vec<Option<Lattice>> {
    let mut all = Vec::from_iter(
        start.iter().map(|&own| Lattice::of_number(own)).chain(noise.iter().map(Lattice::of)),
    );
    // A variable that is scaled by a fraction at each step gets ever finer ones, and in the end none.
    loop {
        graph.set_lattices(all.clone());
        let before = all.clone();
        for (own, &next) in all.iter_mut().zip(next) {
            *own = own.and_then(|own| own.common(graph.lattice(next)?));
        }
        if all == before {
            return all;
        }
    }
}

/// For each variable, whether a measure depends on it. A counter that only drives a wave does not count, since the
/// wave is all that can differ.
pub(super) fn telling(
    (graph, next): (&Graph, &Next),
    measures: &Measures,
    counters: &[usize],
) -> Vec<bool> {
    let without_waves = |graph: &Graph, ids: &[Id]| {
        let mut graph = graph.clone();
        for wave in graph.waves(ids) {
            if graph.inputs(&[wave]).iter().all(|input| counters.contains(input)) {
                graph.nodes[wave] = Node::Constant(0);
            }
        }
        graph
    };
    let measured =
        without_waves(&measures.lowering.graph, &measures.outputs).inputs(&measures.outputs);
    let stepped = next.reads(&without_waves(graph, &next.of_entries));
    let mut telling = vec![false; stepped.len()];
    let variables = |inputs: &[usize]| {
        Vec::from_iter(inputs.iter().copied().filter(|&own| own < stepped.len()))
    };
    for variable in closure(stepped.len(), variables(&measured), |own| variables(&stepped[own])) {
        telling[variable] = true;
    }
    telling
}

/// Whether a variable that is not [`telling`] only adds to itself.
pub(super) fn has_total(chain: &Recursion) -> bool {
    let mut graph = chain.graph.clone();
    chain.next.parts.iter().filter(|own| !chain.telling[own.0.start]).any(|(entries, id)| {
        let slope = graph.derivative_by(*id, |graph, inputs| {
            let slopes = Vec::from_iter(inputs.map(|own| f64::from(entries.contains(&own))));
            slopes.contains(&1.0).then(|| graph.fixed(slopes))
        });
        slope.and_then(|own| graph.numbers(own)).is_some_and(|own| own.contains(&1.0))
    })
}

/// For each input, whether it is noise that `is_light`, or a linear recursion on such noise. A steady state then has tails
/// like a normal distribution's, and what grows at most like its exponential has every moment.
pub(super) fn light_inputs(chain: &Recursion, is_light: &[bool]) -> Vec<bool> {
    let is_linear = |(entries, id): &(std::ops::Range<usize>, Id)| {
        vec![chain.graph.is_affine(*id); entries.len()]
    };
    let mut all =
        Vec::from_iter(chain.next.parts.iter().flat_map(is_linear).chain(is_light.iter().copied()));
    let mut readers = vec![Vec::new(); all.len()];
    for (variable, inputs) in chain.next.reads(&chain.graph).into_iter().enumerate() {
        inputs.into_iter().for_each(|input| readers[input].push(variable));
    }
    let others = Vec::from_iter((0..all.len()).filter(|&own| !all[own]));
    for input in closure(all.len(), others, |own| readers[own].clone()) {
        all[input] = false;
    }
    all
}
