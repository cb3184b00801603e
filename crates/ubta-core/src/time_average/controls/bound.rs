//! A plan's controls, tied to the process that they are to run on.

use super::folded::Folded;
use super::{Controls, Noise};
use crate::model::{Origin, Process, RegressorLayout, Shape, Source};

pub(crate) struct Bound {
    pub(super) parts: Vec<Part>,
    /// How many regressors the process has, and how many of them are features.
    pub(super) columns: usize,
    pub(super) features: usize,
}

pub(super) struct Part {
    pub(super) controls: Controls,
    /// Where its source starts among the columns, and among the features alone.
    pub(super) first_column: usize,
    pub(super) first_feature: usize,
    /// The column of its source's first noise variable.
    pub(super) first_noise: usize,
    /// The features that are needed at every step.
    pub(super) stepping: Vec<usize>,
    /// For each ψ, the mean of its variable, and that of its function in its units.
    pub(super) means: Vec<(f64, f64)>,
    /// Each output that it serves, with its row.
    pub(super) outputs: Vec<(usize, usize)>,
    /// If it is set, the first term's sum is that of them all.
    pub(super) folded: Option<Folded>,
}

impl Bound {
    /// Controls that ask for anything which the process does not record are left out.
    pub(crate) fn new(controls: &[Controls], layout: &RegressorLayout) -> Self {
        let mut firsts = vec![(0, 0)];
        for source in &layout.sources {
            let (column, feature) = firsts[firsts.len() - 1];
            firsts.push((column + source.columns(), feature + source.features));
        }
        let mut by_source = vec![Vec::new(); layout.sources.len()];
        for (output, origin) in layout.origins.iter().enumerate() {
            by_source[origin.source].push((output, *origin));
        }
        let part = |controls: &Controls| {
            let source = layout.sources.get(controls.source)?;
            controls.features.iter().all(|own| own.index < source.features).then_some(())?;
            let (first_column, first_feature) = firsts[controls.source];
            let served = |&(output, origin)| Some((output, row_of(controls, origin)?));
            let outputs = Vec::from_iter(by_source[controls.source].iter().filter_map(served));
            let folds = controls.may_fold && outputs.len() == 1 && !controls.terms.is_empty();
            let means =
                controls.noise.iter().map(|own| means(own, source)).collect::<Option<Vec<_>>>()?;
            let firsts = [first_column, first_column + source.features];
            Some(Part {
                folded: folds.then(|| {
                    Folded::new(controls, &controls.rows[outputs[0].1].weights, firsts, &means)
                }),
                means,
                outputs,
                stepping: (0..controls.features.len())
                    .filter(|&own| controls.steps_with(own))
                    .collect(),
                controls: controls.clone(),
                first_column,
                first_feature,
                first_noise: first_column + source.features,
            })
        };
        let (columns, features) = firsts[layout.sources.len()];
        Self { parts: controls.iter().filter_map(part).collect(), columns, features }
    }

    /// The same, if any of them serves an output.
    pub(crate) fn serving(controls: &[Controls], process: &dyn Process) -> Option<Self> {
        let mut bound =
            (!controls.is_empty()).then(|| Self::new(controls, &RegressorLayout::of(process)))?;
        bound.parts.retain(|part| !part.outputs.is_empty());
        (!bound.parts.is_empty()).then_some(bound)
    }
}

fn means(noise: &Noise, source: &Source) -> Option<(f64, f64)> {
    let (variable, unit) = (source.noise.get(noise.index)?, noise.unit);
    let expected = variable.expectation(noise.shape)? * unit;
    let means = match noise.shape {
        Shape::Linear | Shape::Capped(_) => (0.0, expected),
        Shape::Square => (variable.expectation(Shape::Linear)?, expected * unit),
        Shape::Fourth => (variable.expectation(Shape::Linear)?, expected * unit * unit * unit),
    };
    (means.0 + means.1).is_finite().then_some(means)
}

/// A saved plan's quantiles are located anew, so a point of a grid takes the row of the nearest one that was fitted.
fn row_of(controls: &Controls, origin: Origin) -> Option<usize> {
    let distance = |other: Origin| match (origin.at_most, other.at_most) {
        _ if (origin.output, origin.tail) != (other.output, other.tail) => None,
        (Some(a), Some(b)) => Some((a - b).abs()),
        (a, b) => (a == b).then_some(0.0),
    };
    let rows = controls.rows.iter().enumerate();
    let distances = rows.filter_map(|(index, row)| Some((index, distance(row.origin)?)));
    let (nearest, _) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
    (!controls.rows[nearest].weights.is_empty()).then_some(nearest)
}
