//! What a chain's formulas prove of its variables.

use ubta_core::closure;
use ubta_models::{Distribution, Lattice};

use super::recursion::Recursion;
use crate::{
    formula::{Graph, Id, Node},
    measure::Measures,
    model::tails,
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
    (graph, next): (&Graph, &[Id]),
    measures: &Measures,
    counters: &[usize],
) -> Vec<bool> {
    let reads = |graph: &Graph, ids: &[Id]| {
        let mut graph = graph.clone();
        for wave in graph.waves(ids) {
            if graph.inputs(&[wave]).iter().all(|input| counters.contains(input)) {
                graph.nodes[wave] = Node::Constant(0);
            }
        }
        Vec::from_iter(ids.iter().map(|&id| graph.inputs(&[id])))
    };
    let (measured, stepped) =
        (reads(&measures.lowering.graph, &measures.outputs).concat(), reads(graph, next));
    let variables =
        |inputs: &[usize]| Vec::from_iter(inputs.iter().copied().filter(|&own| own < next.len()));
    let mut telling = vec![false; next.len()];
    for variable in closure(next.len(), variables(&measured), |own| variables(&stepped[own])) {
        telling[variable] = true;
    }
    telling
}

/// Whether a variable that is not [`telling`] only adds to itself.
pub(super) fn has_total(chain: &Recursion) -> bool {
    let mut graph = chain.graph.clone();
    (0..chain.names.len()).filter(|&own| !chain.telling[own]).any(|own| {
        graph.derivative(chain.next[own], own).is_some_and(|slope| graph.value(slope) == Some(1.0))
    })
}

/// Whether a measure grows at most like the exponential of a linear recursion on noise that `is_light`. A steady state
/// then has tails like a normal distribution's, and the measure has every moment.
pub(super) fn has_every_moment(
    chain: &Recursion,
    is_light: &[bool],
    graph: &Graph,
    id: Id,
) -> bool {
    let variables = chain.next.len();
    let is_linear = |input: usize| match input.checked_sub(variables) {
        None => chain.graph.is_affine(chain.next[input]),
        Some(noise) => is_light[noise],
    };
    let reads =
        |own: usize| chain.next.get(own).map_or(Vec::new(), |&next| chain.graph.inputs(&[next]));
    tails::is_tame(graph, id, |exponent| graph.is_affine(exponent))
        && closure(variables + is_light.len(), graph.inputs(&[id]), reads)
            .into_iter()
            .all(is_linear)
}
