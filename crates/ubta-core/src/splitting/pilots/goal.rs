//! The rare events that an estimand rests on.

use serde::{Deserialize, Serialize};

use super::screen::Screen;
use crate::Side;
use crate::problem::{Problem, Question};
use crate::splitting::ensemble::{Ensemble, Score, Signal};
use crate::splitting::ways::Way;

/// A quantile with at most this chance beyond it is far.
const FAR: f64 = 1.5e-5;

/// What walkers are to reach.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Event {
    /// A column leaves its usual value.
    Change { column: usize, usual: f64 },
    /// A column is beyond its quantile, on the nearer side, among the steps where any condition holds.
    Tail { column: usize, given: Option<usize>, probability: f64 },
}

pub(super) struct Goal {
    pub(super) event: Event,
    /// The scores that the formulas suggest.
    pub(super) margins: Vec<Score>,
}

impl Event {
    /// For each walker that counts at the step just measured: the size of its change, or how far out it is in the tail.
    pub(super) fn keys<'a>(
        self,
        ensemble: &'a Ensemble,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let (Self::Change { column, .. } | Self::Tail { column, .. }) = self;
        let holds = match self {
            Self::Tail { given: Some(given), .. } => ensemble.column(Side::Leader, given),
            _ => &[],
        };
        let values = ensemble.column(Side::Leader, column).iter().enumerate();
        values.filter_map(move |(walker, &value)| match self {
            Self::Change { usual, .. } => (value != usual).then(|| (walker, (value - usual).abs())),
            Self::Tail { probability, .. } => {
                (holds.get(walker) != Some(&0.0)).then(|| (walker, side(probability) * value))
            }
        })
    }

    /// What a walker with this key counts for, where a tail begins at `cut`.
    pub(super) fn size(self, key: f64, cut: f64) -> f64 {
        match self {
            Self::Change { .. } => key,
            Self::Tail { .. } => f64::from(key >= cut),
        }
    }
}

/// 1 for an upper tail, and −1 for a lower one.
pub(super) fn side(probability: f64) -> f64 {
    if probability > 0.5 { 1.0 } else { -1.0 }
}

/// Those of a problem of one estimand, whose outputs are in these columns.
pub(super) fn goals(
    problem: &Problem,
    (outputs, ways): (&[usize], &[Way]),
    seen: &Screen,
) -> Vec<Goal> {
    let margin = |way: &Way| vec![(Signal::Column(way.margin), 1.0)];
    let ways_of = |column: usize| ways.iter().filter(move |way| way.output == column);
    let is_rare = |way: &&Way| seen.is_still[way.taken] && seen.usual[way.taken] == 0.0;
    let mut averaged = outputs;
    let mut all = Vec::new();
    if let Some(&question @ (Question::Quantile { .. } | Question::Tail(_))) =
        problem.questions.first()
    {
        let (read, probability) = (problem.outputs_of(0), question.parts().1.unwrap_or(0.5));
        let (column, given) = (outputs[read[0]], read.get(1).map(|&own| outputs[own]));
        let is_shortfall = question.averaged().is_some();
        let tail =
            if is_shortfall { 1.0 - probability } else { probability.min(1.0 - probability) };
        let condition = given.filter(|&own| seen.is_still[own] && seen.usual[own] == 0.0);
        if condition.is_some() || tail * given.map_or(1.0, |own| seen.means[own]) <= FAR {
            let margins = condition.into_iter().flat_map(ways_of).filter(is_rare).map(margin);
            let margins =
                margins.chain([vec![(Signal::Column(column), side(probability))]]).collect();
            all.push(Goal { event: Event::Tail { column, given, probability }, margins });
        }
        averaged = &[];
    }
    let mut taken = Vec::new();
    for &column in averaged {
        for way in ways_of(column).filter(is_rare) {
            if !taken.contains(&way.taken) {
                taken.push(way.taken);
                all.push(Goal {
                    event: Event::Change { column: way.term, usual: 0.0 },
                    margins: vec![margin(way)],
                });
            }
        }
        if seen.is_still[column] && !ways_of(column).any(|way| is_rare(&way)) {
            let event = Event::Change { column, usual: seen.usual[column] };
            all.push(Goal { event, margins: ways_of(column).map(margin).collect() });
        }
    }
    all
}

/// The means of an estimand's outputs with their rare parts, where each column has this `shift` from its usual value.
/// The second has them without.
pub(super) fn means(
    outputs: &[usize],
    ways: &[Way],
    seen: &Screen,
    shift: impl Fn(usize) -> f64,
) -> [Vec<f64>; 2] {
    let without = |&column: &usize| {
        if seen.is_still[column] { seen.usual[column] } else { seen.means[column] }
    };
    let with = |&column: &usize| {
        let is_rare = |way: &&Way| {
            way.output == column && seen.is_still[way.taken] && seen.usual[way.taken] == 0.0
        };
        let terms = ways.iter().filter(is_rare).map(|way| shift(way.term)).sum();
        without(&column) + if seen.is_still[column] { shift(column) } else { terms }
    };
    [outputs.iter().map(with).collect(), outputs.iter().map(without).collect()]
}
