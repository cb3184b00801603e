//! A chain's period: the one that it states, and that of the variables which no noise reaches.

use ubta_core::{Buffer, Isa, MAX_PERIOD, common_period};

use super::recursion::Recursion;
use crate::{
    Error,
    document::Item,
    formula::{self, Lowering, Prepared, Scope},
    wording::{figure, quoted},
};

/// The search for cycles takes at most this many operations, which is some tens of milliseconds.
const WORK: usize = 1 << 21;

/// The period that is known, if any. A stated one must fit every cycle that is found.
pub(super) fn read(
    stated: Option<&Item>,
    chain: &Recursion,
    constants: &Scope,
) -> Result<Option<u64>, Error> {
    let cycles = cycles(chain);
    let Some(item) = stated else {
        let period =
            cycles.iter().fold(1, |period, &(_, own)| common_period(period, own).unwrap_or(period));
        return Ok(Some(period).filter(|&period| period > 1));
    };
    let period = item.read(|expr| Lowering::new(constants.clone()).constant(expr))?;
    if period.fract() != 0.0 || !(1.0..=MAX_PERIOD as f64).contains(&period) {
        let message = format!(
            "the period must be a whole number of steps from 1 to {MAX_PERIOD}, but it is {}",
            figure(period)
        );
        return Err(Error::invalid(message).at(&item.place));
    }
    match cycles.iter().find(|&&(_, own)| !(period as u64).is_multiple_of(own)) {
        None => Ok(Some(period as u64)),
        Some(&(variable, own)) => {
            let name = quoted(&chain.names[variable]);
            Err(Error::invalid(format!(
                "the period is {period}, but {name} repeats every {own} steps"
            ))
            .with_help(format!("give a multiple of {own}, or leave `period` out"))
            .at(&item.place))
        }
    }
}

/// Each variable that no noise reaches and that comes round again, with its period.
fn cycles(chain: &Recursion) -> Vec<(usize, u64)> {
    let states = chain.start.len();
    let reads = Vec::from_iter(chain.next.iter().map(|&id| chain.graph.inputs(&[id])));
    // A variable with all that it depends on, unless noise is among those.
    let closure = |variable: usize| {
        let (mut group, mut seen) = (vec![variable], vec![false; states]);
        seen[variable] = true;
        for index in 0.. {
            let Some(&member) = group.get(index) else { break };
            for &input in &reads[member] {
                if !std::mem::replace(seen.get_mut(input)?, true) {
                    group.push(input);
                }
            }
        }
        Some(group)
    };
    let groups = Vec::from_iter((0..states).filter_map(closure));
    if groups.is_empty() {
        return Vec::new();
    }

    // The other variables stand still, so that the step needs no noise.
    let mut graph = chain.graph.clone();
    let mut next = Vec::from_iter((0..states).map(|variable| graph.input(variable)));
    groups.iter().for_each(|group| next[group[0]] = chain.next[group[0]]);
    let step = formula::compile(&graph, &next);
    let steps = WORK / (step.len() + groups.iter().map(Vec::len).sum::<usize>());

    // Brent's method: each state is compared with the last one whose step was a power of two.
    let mut periods = vec![None; groups.len()];
    let (mut path, mut scratch) =
        ([&chain.start[..], &chain.start[..]].concat(), Buffer::default());
    let (mut mark, mut marked_at) = (chain.start.clone(), 0);
    for time in 1..=steps {
        step.iterate(Isa::best(), 1, &mut path, Prepared::default(), &mut scratch);
        path.copy_within(states.., 0);
        for (period, group) in periods.iter_mut().zip(&groups) {
            if period.is_none() && group.iter().all(|&member| path[member] == mark[member]) {
                *period = Some((time - marked_at) as u64);
            }
        }
        if !periods.contains(&None) {
            break;
        }
        if time.is_power_of_two() {
            (mark, marked_at) = (path[..states].to_vec(), time);
        }
    }
    groups.iter().zip(periods).filter_map(|(group, period)| Some((group[0], period?))).collect()
}
