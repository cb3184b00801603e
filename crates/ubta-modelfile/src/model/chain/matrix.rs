//! A variable that moves by a matrix which is given in full, as in `pick(P[x], u)`. Its states need no run to be known.

use std::collections::HashSet;

use ubta_core::Slow;

use super::recursion::Recursion;
use crate::{
    formula::{List, Lookup, Node},
    wording::{figure, quoted},
};

/// A state counts as reached once a run from the start has this share of its long-run probability,
const REACHED: f64 = 0.5;

/// and need not be if that probability is below this.
const NEGLIGIBLE: f64 = 1e-4;

/// Rows that differ by less than this in every state have all settled.
const SETTLED: f64 = 1e-7;

/// The steps are doubled at most this many times.
const DOUBLINGS: usize = 80;

/// A message lists this many ranges of states, and this many classes.
const SHOWN: usize = 4;

/// The states that a run of so many steps lacks are the ones that a message names.
const LONG_RUN: usize = 20;

#[derive(Default)]
pub(super) struct Findings {
    pub closed_classes: Option<String>,
    pub slow: Option<Slow>,
}

/// A row for each state that the start leads to.
struct Matrix {
    /// Their numbers, from 0. The start is the first.
    states: Vec<usize>,
    rows: Vec<Vec<f64>>,
}

impl Findings {
    /// Over every such variable that a measure depends on.
    pub fn of(chain: &Recursion) -> Self {
        let mut all = Self::default();
        let mut judged = HashSet::new();
        for variable in (0..chain.start.len()).filter(|&own| chain.telling[own]) {
            // The entries of a vector that start alike fare alike.
            if !judged.insert((chain.next.of_entries[variable], chain.start[variable].to_bits())) {
                continue;
            }
            let (name, Some(matrix)) =
                (quoted(&chain.names[variable]), Matrix::of(chain, variable))
            else {
                continue;
            };
            match &matrix.closed_classes()[..] {
                [_] => all.slow = Slow::slowest(all.slow.into_iter().chain(matrix.slow(&name))),
                classes => {
                    let shown = Vec::from_iter(
                        classes.iter().take(SHOWN).map(|class| format!("{{{}}}", ranges(class))),
                    );
                    let more = if classes.len() > SHOWN { ", among others" } else { "" };
                    all.closed_classes = Some(format!(
                        "{name} can end in any of {} closed classes, which it never leaves: {}{more}. Start it in one \
                         of them, or let each lead back to the start",
                        classes.len(),
                        shown.join(" and ")
                    ));
                }
            }
        }
        all
    }
}

impl Matrix {
    fn of(chain: &Recursion, variable: usize) -> Option<Self> {
        let graph = &chain.graph;
        let Node::Entry(list, row, draw) = graph.nodes[chain.next.of_entries[variable]] else {
            return None;
        };
        let draw = graph.nodes[draw].inputs().next()?;
        let (list, noise) =
            (graph.list(list), chain.noise.get(draw.checked_sub(chain.start.len())?)?);
        let start = (1..=list.columns).position(|state| state as f64 == chain.start[variable])?;
        let is_own = list.lookup == Lookup::Pick
            && list.rows == Some(list.columns)
            && graph.nodes[row].inputs().contains(&variable);
        let is_uniform =
            noise.support() == (0.0, 1.0) && (noise.variance() - 1.0 / 12.0).abs() < 1e-15;
        (is_own && is_uniform).then(|| Self::from_sums(list, start))
    }

    fn from_sums(list: &List, start: usize) -> Self {
        let chance = |from: usize, to: usize| {
            let sums = &list.values[from * list.columns..];
            sums[to] - to.checked_sub(1).map_or(0.0, |before| sums[before])
        };
        let states = reachable(list.columns, start, |from, to| chance(from, to) > 0.0);
        let rows = states
            .iter()
            .map(|&from| states.iter().map(|&to| chance(from, to)).collect())
            .collect();
        Self { states, rows }
    }

    /// The sets of states that can be entered and not left, in order.
    fn closed_classes(&self) -> Vec<Vec<usize>> {
        let count = self.states.len();
        let reach = Vec::from_iter(
            (0..count).map(|own| reachable(count, own, |from, to| self.rows[from][to] > 0.0)),
        );
        // A state is in one if none that it leads to has fewer states ahead of it.
        let closed =
            reach.iter().filter(|own| own.iter().all(|&other| reach[other].len() == own.len()));
        let mut classes = Vec::from_iter(closed.map(|class| self.numbers(class.iter().copied())));
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// The user's numbers for these, in order.
    fn numbers(&self, places: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut numbers = Vec::from_iter(places.map(|own| self.states[own] + 1));
        numbers.sort_unstable();
        numbers
    }

    /// How long the start takes to reach every state that counts.
    ///
    /// The matrix is squared until its rows agree. That only adds and multiplies chances, and so is accurate however
    /// small they are. Half of each step stays put, which takes out any period.
    fn slow(&self, name: &str) -> Option<Slow> {
        let mut rows = self.rows.clone();
        for (own, row) in rows.iter_mut().enumerate() {
            row.iter_mut().for_each(|chance| *chance /= 2.0);
            row[own] += 0.5;
        }
        let mut from_start = vec![rows[0].clone()];
        let differs = |rows: &[Vec<f64>]| {
            rows.iter().any(|row| row.iter().zip(&rows[0]).any(|(a, b)| (a - b).abs() > SETTLED))
        };
        while from_start.len() < DOUBLINGS && differs(&rows) {
            rows = rows.iter().map(|row| times(row, &rows)).collect();
            from_start.push(rows[0].clone());
        }
        let limit = &rows[0];
        let lacking = |row: &[f64]| {
            Vec::from_iter(
                (0..limit.len())
                    .filter(|&own| limit[own] > NEGLIGIBLE && row[own] < REACHED * limit[own]),
            )
        };
        let last = from_start.iter().rposition(|row| !lacking(row).is_empty())?;
        let missed = lacking(&from_start[last.saturating_sub(1).min(LONG_RUN)]);
        let (steps, share) =
            (libm::exp2(last as f64), missed.iter().map(|&own| limit[own]).sum::<f64>());
        let cause = format!(
            "{name} takes about {steps:.1e} steps to settle. Shorter runs seldom or never reach its states {}, where it \
             spends {}% of its time",
            ranges(&self.numbers(missed.into_iter())),
            figure((1e4 * share).round() / 100.0)
        );
        Some(Slow { steps, cause })
    }
}

/// A row of chances one step on, with a sum of 1.
fn times(row: &[f64], matrix: &[Vec<f64>]) -> Vec<f64> {
    let mut next = vec![0.0; row.len()];
    for (chance, onward) in row.iter().zip(matrix).filter(|(chance, _)| chance.is_normal()) {
        next.iter_mut().zip(onward).for_each(|(next, onward)| *next += chance * onward);
    }
    let total: f64 = next.iter().sum();
    next.into_iter().map(|own| own / total).collect()
}

/// Those of so many states that `first` leads to, beginning with itself.
fn reachable(count: usize, first: usize, leads: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let (mut found, mut others) =
        (vec![first], Vec::from_iter((0..count).filter(|&own| own != first)));
    for index in 0.. {
        let Some(&from) = found.get(index) else { break };
        found.extend(others.extract_if(.., |to| leads(from, *to)));
    }
    found
}

/// Rising numbers, as in "1, 4 to 9".
fn ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        few => Vec::from_iter(few.iter().map(usize::to_string)).join(", "),
    };
    let mut all = Vec::from_iter(numbers.chunk_by(|a, b| a + 1 == *b).map(range));
    if all.len() > SHOWN {
        all.splice(SHOWN.., ["…".to_owned()]);
    }
    all.join(", ")
}
