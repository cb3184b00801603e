//! A chain's period: the one that it states, and that of the variables which no noise reaches.

use std::collections::HashSet;

use ubta_core::{Buffer, Isa, MAX_PERIOD, Slow, Transform, common_period};

use super::recursion::Recursion;
use crate::{
    Error,
    document::Item,
    formula::{self, Graph, Id, Lowering, Node, Prepared, Program, Scope, Work},
    ops::Binary,
    wording::{figure, quoted},
};

/// The search for cycles takes at most this many operations, which is some tens of milliseconds.
const WORK: usize = 1 << 24;

/// A variable that has not come round is still on its way if the second half of the search moved it by this share of its
/// range, and not to and fro.
const STILL_MOVING: f64 = 1e-3;

/// Whole steps stand for a wave's period if they miss it by at most this share, which bounds the bias that this leaves.
const NEARLY_WHOLE: f64 = 1e-6;

/// A formula of a counter is followed for at most this many steps, and must come round this often in them.
const FOLLOWED: usize = 1 << 15;
const REPEATS: usize = 3;

/// Sines of a counter repeat only to within rounding.
const ROUNDING: f64 = 1e-9;

/// The graph of the measures, and their nodes.
type Measured = (Graph, Vec<Id>);

/// What the variables that no noise reaches do.
#[derive(Default)]
pub(super) struct Clocks {
    /// Each that makes a cycle, with its period.
    cycles: Vec<(usize, u64)>,
    /// The steps in which waves that never quite repeat nearly do.
    near_cycles: Vec<u64>,
    /// One that a measure depends on, and whose cycle is too long to find.
    pub slow: Option<Slow>,
}

/// A period that is stated. It must fit every cycle that is found.
pub(super) fn stated(
    item: &Item,
    chain: &Recursion,
    measured: &Measured,
    constants: &Scope,
) -> Result<u64, Error> {
    let cycles = Clocks::of(chain, measured).cycles;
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
    Ok(period as u64)
}

impl Clocks {
    /// The period of them all, unless that is 1.
    pub fn period(&self) -> Option<u64> {
        let all = self.cycles.iter().map(|own| own.1).chain(self.near_cycles.iter().copied());
        Some(all.fold(1, |period, own| common_period(period, own).unwrap_or(period)))
            .filter(|&period| period > 1)
    }

    pub fn of(chain: &Recursion, measured: &Measured) -> Self {
        let states = chain.start.len();
        let reads = chain.next.reads(&chain.graph);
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
        let groups = Vec::from_iter(chain.next.parts.iter().filter_map(|own| closure(own.0.start)));
        let mut clocks = Self::default();
        if groups.is_empty() {
            return clocks;
        }

        // The other variables stand still, so that the step needs no noise.
        let mut graph = chain.graph.clone();
        let certain = HashSet::<_>::from_iter(groups.iter().flatten().copied());
        let next = Vec::from_iter(chain.next.parts.iter().map(|(entries, id)| {
            if certain.contains(&entries.start) { *id } else { graph.input_vector(entries.clone()) }
        }));
        let step = formula::compile(&graph, &next);
        let (counting, others): (Vec<_>, Vec<_>) = groups
            .into_iter()
            .partition(|group| group.iter().any(|own| chain.counters.contains(own)));
        let mut counters = Vec::from_iter(counting.iter().map(|group| group[0]));
        counters.extend(clocks.follow(chain, &step, &others));

        for (graph, outputs) in [(&chain.graph, &chain.next.of_entries), (&measured.0, &measured.1)]
        {
            let mut graph = graph.clone();
            let waves =
                if counters.is_empty() { Vec::new() } else { each_wave(&mut graph, outputs) };
            let graph = &graph;
            let of_counter = |wave: Id| {
                let inputs = graph.inputs(&[wave]);
                let counter = inputs.iter().find(|input| counters.contains(input))?;
                inputs.iter().all(|input| certain.contains(input)).then_some((*counter, wave))
            };
            let (owners, waves): (Vec<_>, Vec<_>) =
                waves.into_iter().filter_map(of_counter).unzip();
            let periods = wave_periods(&chain.start, &step, graph, &waves);
            for ((owner, wave), period) in owners.into_iter().zip(waves).zip(periods) {
                match (period, wave_length(chain, &step, graph, wave)) {
                    (Some(period), _) => clocks.cycles.push((owner, period)),
                    (None, Some(length)) if length <= MAX_PERIOD as f64 => {
                        clocks.near_cycles.extend(nearly_whole(length))
                    }
                    (None, Some(length)) => {
                        clocks.slow = Some(too_long(&chain.names[owner], length))
                    }
                    (None, None) => {}
                }
            }
        }
        clocks
    }

    /// Follows these groups of variables until each has come round, and gives the first of each that has not.
    fn follow(&mut self, chain: &Recursion, step: &Program, groups: &[Vec<usize>]) -> Vec<usize> {
        let (start, steps) = (
            &chain.start[..],
            WORK / (2 + step.len() + groups.iter().map(Vec::len).sum::<usize>()),
        );
        let (mut path, mut scratch) = ([start, start].concat(), Buffer::default());
        let (mut open, mut halfway, mut moved) =
            (groups.to_vec(), start.to_vec(), vec![0.0; start.len()]);
        // Brent's method: each state is compared with the last one whose step was a power of two. Most clocks come back
        // to their start, which shows sooner.
        let mut marks = [(start.to_vec(), 0), (start.to_vec(), 0)];
        let mut before = start.to_vec();
        for time in 1..=steps {
            if open.is_empty() {
                break;
            }
            advance(step, &mut path, &mut scratch);
            open.retain(|group| {
                let own = group[0];
                moved[own] += (path[own] - std::mem::replace(&mut before[own], path[own])).abs();
                let back = marks
                    .iter()
                    .find(|(mark, _)| group.iter().all(|&member| path[member] == mark[member]));
                self.cycles.extend(back.map(|(_, then)| (own, (time - then) as u64)));
                back.is_none()
            });
            if time.is_power_of_two() {
                marks[1] = (path[..start.len()].to_vec(), time);
            }
            if time == steps / 2 {
                (halfway, moved) = (path[..start.len()].to_vec(), vec![0.0; start.len()]);
            }
        }
        let open = Vec::from_iter(open.iter().map(|group| group[0]));
        // A sawtooth may have fallen once on the way.
        let is_moving = |&&own: &&usize| {
            let range = (halfway[own] - start[own]).abs().max((path[own] - start[own]).abs());
            chain.telling[own] && moved[own] > STILL_MOVING * range && moved[own] < 8.0 * range
        };
        self.slow =
            open.iter().find(is_moving).map(|&own| too_long(&chain.names[own], steps as f64));
        open
    }
}

/// The waves behind these outputs. A vector gives one for each of its first entries, and for its last.
fn each_wave(graph: &mut Graph, outputs: &[Id]) -> Vec<Id> {
    const MOST: usize = 32;
    let mut all = Vec::new();
    for wave in graph.waves(outputs) {
        let len = graph.len(wave);
        for entry in (0..len).filter(|&own| own < MOST || own + 1 == len) {
            let of = |graph: &mut Graph, id| match graph.len(id) {
                1 => id,
                _ => graph.slice(id, entry..entry + 1),
            };
            all.push(match graph.nodes[wave] {
                Node::Unary(op, a) if len > 1 => {
                    let a = of(graph, a);
                    graph.unary(op, a)
                }
                Node::Binary(op, a, b) if len > 1 => {
                    let (a, b) = (of(graph, a), of(graph, b));
                    graph.binary(op, a, b)
                }
                _ => wave,
            });
        }
    }
    all
}

fn too_long(name: &str, steps: f64) -> Slow {
    let cause = format!(
        "no noise reaches {}, and it has not come round after {steps:.1e} steps. If it has a cycle, state that as `period`",
        quoted(name)
    );
    Slow { steps: f64::INFINITY, cause }
}

/// The steps of one cycle of a wave, if its phase moves on evenly.
fn wave_length(chain: &Recursion, step: &Program, graph: &Graph, wave: Id) -> Option<f64> {
    let (phase, cycle) = match graph.nodes[wave] {
        Node::Binary(Binary::Remainder | Binary::Modulo, phase, cycle) => {
            (phase, graph.value(cycle)?)
        }
        node => (node.operands().next()?, std::f64::consts::TAU),
    };
    let (mut path, mut scratch) =
        ([&chain.start[..], &chain.start[..]].concat(), Buffer::default());
    let [first, second, third] = [(); 3].map(|()| {
        let now = graph.evaluate(|input| path.get(input).copied().unwrap_or(0.0))[phase];
        (0..FOLLOWED).for_each(|_| advance(step, &mut path, &mut scratch));
        now
    });
    let is_even = ((third - second) / (second - first) - 1.0).abs() < ROUNDING;
    is_even.then(|| (cycle * FOLLOWED as f64 / (second - first)).abs())
}

/// The fewest whole steps that are nearly a multiple of this length.
fn nearly_whole(length: f64) -> Option<u64> {
    let mut multiples = (1..=1 << 20).map(|cycles| f64::from(cycles) * length);
    multiples
        .find(|own| (own - own.round()).abs() <= NEARLY_WHOLE * own)
        .map(|own| own.round() as u64)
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
