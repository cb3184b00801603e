//! The ways that a chain's comparisons can go. One that a run hardly takes may hide a regime.

use ubta_core::{Branch, Internals, Isa, Lanes, NoiseDistribution, Side, Stream};

use super::block::Block;
use super::recursion::{Branches, Recursion};
use crate::{
    document::Quote,
    formula::{self, Graph, Role},
    ops::{Binary, Unary},
};

/// Counting them slows a run, so no more than this many are watched.
const MOST: usize = 512;

/// So many entries of a vector are watched one by one.
const ENTRIES: usize = 32;

/// A trial draws at most about so many numbers at once.
const DRAWN: usize = 1 << 23;

/// A short trial tells the common branches from the rare: so many lanes, for so many rounds of steps.
const LANES: usize = 256;
const ROUNDS: usize = 8;
const STEPS: usize = 32;

/// A branch that the trial took this often is too common to watch.
const COMMON: f64 = 64.0;

/// Noise can tip a comparison if a draw with at least this chance does.
const EXTREME: f64 = 1e-12;

/// The trial pushes only this many of the noise variables to their extremes.
const PUSHED: usize = 32;

/// Every way that the tests among these quotes can go, each within the `if`s that lead to it.
pub(super) fn find(graph: &Graph, quotes: &[Quote]) -> Branches {
    let (mut graph, mut texts, mut nodes) = (graph.clone(), Vec::new(), Vec::new());
    // The entries of a long vector must not crowd out the rest.
    let mut quotes = Vec::from_iter(quotes);
    quotes.sort_by_key(|own| graph.len(own.site.id));
    for Quote { site, text, .. } in quotes {
        let ways = match &site.role {
            Role::Test => vec![
                (site.id, "is true".to_owned()),
                (graph.unary(Unary::Not, site.id), "is false".to_owned()),
            ],
            Role::Pick(results) => {
                let way = |&result: &usize| {
                    let value = graph.constant(result as f64);
                    (graph.binary(Binary::Equal, site.id, value), format!("is {result}"))
                };
                results.iter().map(way).collect()
            }
            Role::Entry { .. } | Role::Kink(_) | Role::Step | Role::Part => continue,
        };
        for (mut id, way) in ways {
            let (alone, zero) = (id, graph.constant(0.0));
            for &(guard, holds) in site.guards.iter().rev() {
                let (then, otherwise) = if holds { (id, zero) } else { (zero, id) };
                id = graph.choice(guard, then, otherwise);
            }
            let len = graph.len(id);
            let alone = graph.widened(alone, len);
            // Past its first entries, a vector is watched as a whole.
            for entries in (0..len.min(ENTRIES))
                .map(|own| own..own + 1)
                .chain((len > ENTRIES).then_some(ENTRIES..len))
            {
                let place = match entries.len() {
                    _ if len == 1 => String::new(),
                    1 => format!(" in entry {}", entries.end),
                    _ => format!(" in some entry after the first {ENTRIES}"),
                };
                let [id, alone] = [id, alone].map(|own| {
                    let part = graph.slice(own, entries.clone());
                    graph.reduce(Binary::Max, part)
                });
                if nodes.len() < MOST
                    && graph.value(id).is_none()
                    && !nodes.iter().any(|&(known, _, _)| known == id)
                {
                    texts.push(format!("{text} {way}{place}"));
                    nodes.push((id, alone, site.role != Role::Test));
                }
            }
        }
    }
    let program = formula::compile(&graph, &Vec::from_iter(nodes.iter().map(|&(id, ..)| id)));
    Branches { graph, texts, nodes, program }
}

/// The chain's branches. Those that are rare, and that noise can tip from its usual states, are `reachable`. With a
/// `horizon`, those are the states before it.
pub(super) fn judged(chain: &Recursion, horizon: Option<u64>) -> Vec<Branch> {
    let Branches { graph, texts, nodes, .. } = &chain.branches;
    if nodes.is_empty() {
        return Vec::new();
    }
    let atoms = Vec::from_iter(chain.noise.iter().take(PUSHED).map(NoiseDistribution::atoms));
    let (mut block, mut stream) = (Block::new(chain, LANES, Isa::best()), Stream::new(1));
    let (mut usual, mut tipped) = (vec![0.0; nodes.len()], vec![0.0; nodes.len()]);
    let count = |block: &mut Block, side, steps, totals: &mut [f64]| {
        let mut counts = Vec::new();
        block.advance(side, 0..steps, None);
        block.count_branches(&mut counts);
        totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    };
    let (most, mut age) =
        ((DRAWN / LANES / chain.start.len().max(chain.noise.len())).clamp(1, STEPS) as u64, 0);
    for _ in 0..ROUNDS {
        let mut left = STEPS as u64;
        while left > 0 {
            if Some(age) == horizon {
                block.restart(Side::Leader);
                age = 0;
            }
            let steps = left.min(most).min(horizon.map_or(left, |own| own - age));
            block.draw(&mut stream, steps as usize);
            count(&mut block, Side::Leader, steps as usize, &mut usual);
            (left, age) = (left - steps, age + steps);
        }
        for (variable, atoms) in atoms.iter().enumerate() {
            for extreme in [far_end(atoms.iter()), far_end(atoms.iter().rev())] {
                // The second step shows the comparisons of the state that the first has pushed.
                block.rejoin();
                block.draw(&mut stream, 2);
                block.change_noise(
                    |own, step, _, drawn| {
                        if (own, step) == (variable, 0) { extreme } else { drawn }
                    },
                );
                count(&mut block, Side::Follower, 2, &mut tipped);
            }
        }
    }

    let chance = |alone| {
        let [input] = graph.inputs(&[alone])[..] else { return None };
        let atoms = atoms.get(input.checked_sub(chain.start.len())?)?;
        let holds = atoms.iter().filter(|&&(value, _)| graph.evaluate(|_| value)[alone] == 1.0);
        Some(holds.map(|&(_, chance)| chance).sum::<f64>()).filter(|&chance| chance > 0.0)
    };
    let judge = |(index, (text, &(_, alone, listed))): (usize, (&String, &(_, _, bool)))| {
        let reachable = usual[index] < COMMON && (listed || usual[index] + tipped[index] > 0.0);
        // A comparison that is common by itself is rare here only for the `if`s around it.
        let is_rare = |chance: &f64| *chance < COMMON / (LANES * ROUNDS * STEPS) as f64;
        let chance = reachable.then(|| chance(alone)).flatten().filter(is_rare);
        Branch { text: text.clone(), reachable, chance }
    };
    texts.iter().zip(nodes).enumerate().map(judge).collect()
}

/// The value beyond which these atoms have a chance of [`EXTREME`].
fn far_end<'a>(atoms: impl Iterator<Item = &'a (f64, f64)>) -> f64 {
    let mut beyond = 0.0;
    let mut within = atoms.skip_while(|&&(_, chance)| {
        beyond += chance;
        beyond < EXTREME
    });
    within.next().map_or(0.0, |&(value, _)| value)
}
