//! The terms that a fit chooses among: hinges of each feature, times functions of each noise variable.

use super::noise::Functions;
use super::{LANES, scale};
use crate::model::RegressorLayout;
use crate::time_average::controls::{Controls, FAR, Feature, Hinge, Noise, Term};

/// Only so many features are tried.
const MOST_FEATURES: usize = 8;

/// A feature has at most this many knots at its quantiles.
const MOST_KNOTS: usize = 16;

/// Two knots have at least this share of the sample between them.
const LEAST_SHARE: f64 = 0.008;

/// So many runs must have been on each side of a knot. In a slow chain each run sees only a few values.
const FEWEST_RUNS: usize = 8;

/// An output's tail counts as long as a feature's if it reaches this share as far.
const AS_LONG: f64 = 0.7;

/// A pilot's values at a few of its steps: a column for each output, and one for each number that is shown.
pub(super) struct Sample {
    outputs: Vec<Vec<f64>>,
    recorded: Vec<Vec<f64>>,
}

impl Sample {
    pub(super) fn new(recorded: &RegressorLayout) -> Self {
        let [outputs, recorded] =
            [recorded.origins.len(), recorded.columns()].map(|count| vec![Vec::new(); count]);
        Self { outputs, recorded }
    }

    pub(super) fn add_outputs<'a>(&mut self, rows: impl Iterator<Item = &'a [f64]>) {
        self.outputs.iter_mut().zip(rows).for_each(|(column, row)| column.extend(row));
    }

    pub(super) fn add_recorded<'a>(&mut self, rows: impl Iterator<Item = &'a [f64]>) {
        self.recorded.iter_mut().zip(rows).for_each(|(column, row)| column.extend(row));
    }
}

/// Every term that is tried for one source.
pub(super) struct Candidates {
    /// They have no rows, and no range for their open features.
    pub(super) controls: Controls,
    /// The outputs that are measured on it.
    pub(super) outputs: Vec<usize>,
    /// For each of those, whether its tail looks as long as any feature's.
    pub(super) grows: Vec<bool>,
    /// Where its features start among those of all the sources.
    pub(super) first_feature: usize,
    pub(super) functions: Functions,
}

impl Candidates {
    /// For each source, about `most` terms that a pilot of so many steps can judge.
    pub(super) fn of_each(
        recorded: &RegressorLayout,
        sample: &Sample,
        (most, steps): (usize, f64),
    ) -> Vec<Self> {
        let mut outputs = vec![Vec::new(); recorded.sources.len()];
        for (output, origin) in recorded.origins.iter().enumerate() {
            outputs[origin.source].push(output);
        }
        let (mut columns, mut first_feature, mut all) = (&sample.recorded[..], 0, Vec::new());
        for (index, (source, outputs)) in recorded.sources.iter().zip(outputs).enumerate() {
            let (features, noise) = columns[..source.columns()].split_at(source.features);
            let (noise, functions) = Functions::of(source, noise, steps);
            let measured =
                Vec::from_iter(outputs.iter().map(|&output| &sample.outputs[output][..]));
            let controls = with_hinges(index, features, noise, &measured, most);
            let longest = features.iter().map(|sample| reach(sample)).fold(0.0, f64::max);
            let grows = measured.iter().map(|sample| reach(sample) > AS_LONG * longest).collect();
            all.push(Self { controls, outputs, grows, first_feature, functions });
            columns = &columns[source.columns()..];
            first_feature += source.features;
        }
        all
    }
}

/// Each feature comes twice: open, for straight lines alone, and then held within its usual range, with knots.
fn with_hinges(
    source: usize,
    samples: &[Vec<f64>],
    noise: Vec<Noise>,
    outputs: &[&[f64]],
    most: usize,
) -> Controls {
    let feature = |(index, sample): (usize, &Vec<f64>)| {
        let (centre, unit) = scale(sample)?;
        Some(Feature { index, centre, unit, range: (-FAR, FAR), open: true })
    };
    let mut features =
        Vec::from_iter(samples.iter().enumerate().filter_map(feature).take(MOST_FEATURES));
    let count = features.len();
    // Each knot also brings two ends, which cost as much to fit as terms do.
    let each = (most / (count * (noise.len() + 2)).max(1)).saturating_sub(1).min(MOST_KNOTS);
    let mut hinges = Vec::from_iter((0..2 * count).map(|number| Hinge(number, -FAR)));
    for number in 0..count {
        let (open, sample) = (features[number], &samples[features[number].index]);
        let (usual, scaled) = (usual_range(sample), |z: f64| (z - open.centre) * open.unit);
        let knots = knots(sample, usual, outputs, each);
        hinges.extend(knots.into_iter().map(|z| Hinge(count + number, scaled(z))));
        features.push(Feature { range: (scaled(usual.0), scaled(usual.1)), open: false, ..open });
    }
    let phis = [None].into_iter().chain(hinges.iter().copied().map(Some));
    let terms = phis.flat_map(|phi| (0..noise.len()).map(move |psi| Term(phi, psi))).collect();
    let mut ends = Vec::from_iter(hinges.iter().flat_map(|&own| [(own, None), (own, Some(own))]));
    for second in 0..2 * count {
        let firsts = second / count * count..second;
        ends.extend(firsts.map(|first| (Hinge(first, -FAR), Some(Hinge(second, -FAR)))));
    }
    Controls { source, features, noise, terms, ends, rows: Vec::new(), may_fold: false }
}

/// The range of which several runs reached each end.
fn usual_range(sample: &[f64]) -> (f64, f64) {
    let end = |sign: f64| {
        let run = |lane| sample.iter().skip(lane).step_by(LANES).map(|z| sign * z);
        let mut ends =
            Vec::from_iter((0..LANES).map(|lane| run(lane).fold(f64::INFINITY, f64::min)));
        ends.sort_unstable_by(f64::total_cmp);
        sign * ends[FEWEST_RUNS - 1]
    };
    (end(1.0), end(-1.0))
}

/// How far out the farthest value is, in mean distances from the mean. It is 0 if many values tie for that.
fn reach(sample: &[f64]) -> f64 {
    let Some((centre, unit)) = scale(sample) else { return 0.0 };
    let distances = || sample.iter().map(|value| (value - centre).abs());
    let farthest = distances().fold(0.0, f64::max);
    let ties = distances().filter(|&distance| distance == farthest).count();
    if ties < FEWEST_RUNS { farthest * unit } else { 0.0 }
}

/// About `count` knots: first where an output is a step in this feature, and then at its quantiles.
fn knots(sample: &[f64], (low, high): (f64, f64), outputs: &[&[f64]], count: usize) -> Vec<f64> {
    let mut sorted = sample.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let least = sorted[0];
    // Ties at the bottom, such as waits of 0, would take knots that change nothing.
    sorted.retain(|&z| z > least);
    let share_below = |z: f64| sorted.partition_point(|&own| own < z) as f64 / sorted.len() as f64;
    // They lie closer in the upper tail, where the values are further apart.
    let quantiles = (1..=count).map(|knot| {
        let above = 1.0 - knot as f64 / (count + 1) as f64;
        sorted[((1.0 - above * above.sqrt()) * sorted.len() as f64) as usize]
    });
    let steps = outputs.iter().filter_map(|output| threshold(sample, output));
    let mut knots: Vec<f64> = Vec::new();
    for (is_step, knot) in steps.map(|z| (true, z)).chain(quantiles.map(|z| (false, z))) {
        let apart = |other: &f64| (share_below(knot) - share_below(*other)).abs() > LEAST_SHARE;
        let has_room = !is_step || knots.len() <= count / 4;
        if has_room && low < knot && knot < high && knots.iter().all(apart) {
            knots.push(knot);
        }
    }
    knots
}

/// Where an output that has two values changes from one to the other, if this feature alone decides that.
fn threshold(feature: &[f64], output: &[f64]) -> Option<f64> {
    let (first, mut other) = (output[0], None);
    let mut ranges = [(f64::INFINITY, f64::NEG_INFINITY); 2];
    for (&z, &value) in feature.iter().zip(output) {
        (value == first || value == *other.get_or_insert(value)).then_some(())?;
        let range = &mut ranges[usize::from(value != first)];
        *range = (range.0.min(z), range.1.max(z));
    }
    let (top, bottom) = (ranges[0].1.min(ranges[1].1), ranges[0].0.max(ranges[1].0));
    (other.is_some() && top < bottom).then(|| f64::midpoint(top, bottom))
}
