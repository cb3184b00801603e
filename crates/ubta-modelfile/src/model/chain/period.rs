//! A chain's period: the one that it states, and that of the variables which no noise reaches.

use ubta_core::{Buffer, Isa, MAX_PERIOD, Transform, common_period};

use super::recursion::Recursion;
use crate::{
    Error,
    document::Item,
    formula::{self, Graph, Id, Lowering, Prepared, Program, Scope, Work},
    measure::Measures,
    wording::{figure, quoted},
};

/// The search for cycles takes at most this many operations, which is some tens of milliseconds.
const WORK: usize = 1 << 21;

/// A formula of a counter is followed for at most this many steps, and must come round this often in them.
const FOLLOWED: usize = 1 << 15;
const REPEATS: usize = 3;

/// Sines of a counter repeat only to within rounding.
const ROUNDING: f64 = 1e-9;

/// The period that is known, if any. A stated one must fit every cycle that is found.
pub(super) fn read(
    stated: Option<&Item>,
    (chain, measures): (&Recursion, &Measures),
    constants: &Scope,
) -> Result<Option<u64>, Error> {
    let cycles = cycles(chain, measures);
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
    if let Some(&(variable, own)) = cycles.iter().find(|own| !(period as u64).is_multiple_of(own.1))
    {
        let name = quoted(&chain.names[variable]);
        let message = format!("the period is {period}, but {name} makes a cycle of {own} steps");
        let help = format!("give a multiple of {own}, or leave `period` out");
        return Err(Error::invalid(message).with_help(help).at(&item.place));
    }
    Ok(Some(period as u64))
}

/// Each variable that no noise reaches and that makes a cycle, with its period.
fn cycles(chain: &Recursion, measures: &Measures) -> Vec<(usize, u64)> {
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
        advance(&step, &mut path, &mut scratch);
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
    let (mut cycles, mut counters) = (Vec::new(), Vec::new());
    let certain = Vec::from_iter(groups.iter().map(|group| group[0]));
    for (&variable, period) in certain.iter().zip(periods) {
        match period {
            Some(period) => cycles.push((variable, period)),
            None => counters.push(variable),
        }
    }
    for (graph, outputs) in
        [(&chain.graph, &chain.next), (&measures.lowering.graph, &measures.outputs)]
    {
        let of_counter = |wave: Id| {
            let inputs = graph.inputs(&[wave]);
            let counter = inputs.iter().find(|input| counters.contains(input))?;
            inputs.iter().all(|input| certain.contains(input)).then_some((*counter, wave))
        };
        let waves = if counters.is_empty() { Vec::new() } else { graph.waves(outputs) };
        let (owners, waves): (Vec<_>, Vec<_>) = waves.into_iter().filter_map(of_counter).unzip();
        let periods = wave_periods(&chain.start, &step, graph, &waves);
        cycles.extend(
            owners.into_iter().zip(periods).filter_map(|(own, period)| Some((own, period?))),
        );
    }
    cycles
}

/// Takes one step from the first half of `path`, and leaves the new state in both halves.
fn advance(step: &Program, path: &mut [f64], scratch: &mut Buffer) {
    step.run(Isa::best(), 1, Work::Path(path), Prepared::default(), scratch);
    path.copy_within(path.len() / 2.., 0);
}

/// The period of each of these formulas, such as `t % 7`, along the path that `step` takes from `start`.
fn wave_periods(start: &[f64], step: &Program, graph: &Graph, waves: &[Id]) -> Vec<Option<u64>> {
    let (program, isa) = (formula::compile(graph, waves), Isa::best());
    let steps =
        if waves.is_empty() { 0 } else { FOLLOWED.min(WORK / (step.len() + program.len())) };
    let (mut path, mut scratch) = ([start, start].concat(), Buffer::default());
    let (mut values, mut series) = (vec![0.0; waves.len()], vec![Vec::new(); waves.len()]);
    for _ in 0..steps {
        program.apply(isa, 1, &path[..start.len()], &mut values, &mut scratch);
        series.iter_mut().zip(&values).for_each(|(series, &value)| series.push(value));
        advance(step, &mut path, &mut scratch);
    }
    series.iter().map(|series| shortest_period(series)).collect()
}

/// A series' shortest period is its length less its longest border, which Knuth, Morris and Pratt's table gives.
fn shortest_period(series: &[f64]) -> Option<u64> {
    let same = |a: usize, b: usize| (series[a] - series[b]).abs() <= ROUNDING;
    let mut borders = vec![0; series.len()];
    for end in 1..series.len() {
        let mut border = borders[end - 1];
        while border > 0 && !same(end, border) {
            border = borders[border - 1];
        }
        borders[end] = border + usize::from(same(end, border));
    }
    let period = series.len() - borders.last()?;
    (REPEATS * period <= series.len()).then_some(period as u64)
}
