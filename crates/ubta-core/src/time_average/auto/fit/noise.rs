//! The functions of the noise that a pilot may use.
//!
//! Each has a mean that is known exactly, and a distribution of which the pilot sees enough. A pilot that missed a term's tail
//! would take what is left of it for a constant, and fit anything to that.

use super::scale;
use crate::model::{NoiseDistribution, Shape, Skew, Source};
use crate::time_average::controls::Noise;

/// Only so many are tried in all.
const MOST_NOISE: usize = 16;

/// Each noise variable has at most this many functions, the simplest first.
const MOST_SHAPES: usize = 5;

/// A noise variable is capped where it has these chances to be greater.
const CAPS: [f64; 3] = [0.08, 0.45, 0.005];

/// What their distributions ask of a run.
#[derive(Default)]
pub(super) struct Functions {
    /// For each, the steps that a mean of it needs for an interval. It is `None` if its distribution is not known.
    pub(super) fewest_steps: Vec<Option<f64>>,
    /// The steps in which a run sees enough of the rare shocks that the pilot did not. Controls cannot cancel those, and
    /// with the other noise gone they decide the interval.
    pub(super) for_shocks: f64,
    /// The same for a bounded measure, on which a long tail acts much as a capped one does.
    pub(super) for_uncapped_shocks: f64,
}

impl Functions {
    /// Those for a pilot of so many steps, given a sample of each noise variable.
    pub(super) fn of(source: &Source, samples: &[Vec<f64>], steps: f64) -> (Vec<Noise>, Self) {
        let (mut ranked, mut all) = (Vec::new(), Self::default());
        for (index, (distribution, sample)) in source.noise.iter().zip(samples).enumerate() {
            let (usable, too_skewed): (Vec<_>, Vec<_>) =
                of_variable(index, &**distribution, sample)
                    .into_iter()
                    .partition(|own| own.1 <= Some(steps));
            if let Some(&(_, Some(needed))) =
                too_skewed.iter().find(|own| own.0.shape == Shape::Linear)
            {
                all.for_shocks = all.for_shocks.max(needed);
                if usable.is_empty() {
                    all.for_uncapped_shocks = all.for_uncapped_shocks.max(needed);
                }
            }
            ranked.extend(usable.into_iter().take(MOST_SHAPES).enumerate());
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let noise;
        (noise, all.fewest_steps) =
            ranked.into_iter().take(MOST_NOISE).map(|(_, function)| function).unzip();
        (noise, all)
    }
}

/// The functions of one variable whose means are known, the simplest first, each with the steps that it needs.
fn of_variable(
    index: usize,
    distribution: &dyn NoiseDistribution,
    sample: &[f64],
) -> Vec<(Noise, Option<f64>)> {
    let mut atoms = distribution.atoms();
    atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
    let values = Vec::from_iter(atoms.iter().map(|atom| atom.0));
    let Some((centre, unit)) = scale(sample).or_else(|| scale(&values)) else { return Vec::new() };
    let centre = distribution.expectation(Shape::Linear).unwrap_or(centre);
    let [high, middle, far] = CAPS.map(|chance| upper_quantile(&atoms, chance).map(Shape::Capped));
    let shapes = [Some(Shape::Linear), Some(Shape::Square), high, middle, Some(Shape::Fourth), far];
    let known = shapes.into_iter().flatten().filter_map(|shape| {
        distribution.expectation(shape).filter(|mean| *mean == 0.0 || mean.is_normal())?;
        let value = |u: f64| match shape {
            Shape::Linear => u * unit,
            Shape::Square => ((u - centre) * unit).powi(2),
            Shape::Fourth => ((u - centre) * unit).powi(4),
            Shape::Capped(cap) => u.min(cap) * unit,
        };
        let effects = Vec::from_iter(atoms.iter().map(|&(u, chance)| (value(u), chance)));
        let fewest =
            if atoms.is_empty() { None } else { Some(Skew::new("", [effects])?.enough(1.0)) };
        Some((Noise { index, shape, unit }, fewest))
    });
    // A variable with k values has only k − 1 functions of its own.
    known.take(atoms.len().saturating_sub(1).max(1)).collect()
}

/// The value with this chance of a greater one, unless it is the least or the greatest.
fn upper_quantile(atoms: &[(f64, f64)], chance: f64) -> Option<f64> {
    let mut beyond = 0.0;
    let at = atoms.iter().rposition(|atom| {
        beyond += atom.1;
        beyond > chance
    })?;
    (at > 0 && at + 1 < atoms.len()).then_some(atoms[at].0)
}
