//! The order of a measure's values over the resamples, and what in the data explains it.

use super::resamples::Features;

/// A correlation counts from so many standard errors.
const SIGNIFICANT: f64 = 3.0;

/// Passes of a regression over its features, one at a time.
const PASSES: usize = 30;

/// For each feature of each data set, its value in every resample, with mean 0 and a sum of squares of 1.
pub struct Standardized(Vec<Vec<Vec<f64>>>);

fn standardize(mut values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    let size = dot(&values, &values).sqrt();
    // What is left of a constant is rounding.
    let scale = if size > 1e-12 * mean.abs() { 1.0 / size } else { 0.0 };
    values.into_iter().map(|value| value * scale).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The resamples that have a value, from the least to the greatest, and those that have none.
pub struct Ranking {
    ordered: Vec<usize>,
    pub failed: Vec<usize>,
    /// Whether those count as below every value, and as above it.
    sides: [bool; 2],
}

impl Standardized {
    /// From each data set's features in every resample.
    pub fn new(sets: impl Iterator<Item = Vec<Features>>) -> Self {
        let columns = |all: Vec<Features>| {
            (0..Features::default().len())
                .map(|at| standardize(all.iter().map(|own| own[at]).collect()))
                .collect()
        };
        Self(sets.map(columns).collect())
    }

    /// A resample with no value is never left out. It lies on the side that the values move to as resamples become
    /// more like it: above every wait, and below every service level. If that is not clear, it counts on both.
    pub fn rank(&self, values: &[Option<f64>]) -> Ranking {
        let (mut ordered, failed): (Vec<_>, Vec<_>) =
            (0..values.len()).partition(|&at| values[at].is_some());
        ordered.sort_by(|&a, &b| values[a].unwrap_or(0.0).total_cmp(&values[b].unwrap_or(0.0)));
        let mut likeness = vec![0.0; ordered.len()];
        for feature in self.0.iter().flatten().filter(|_| !failed.is_empty()) {
            let typical: f64 = failed.iter().map(|&at| feature[at]).sum();
            likeness.iter_mut().zip(&ordered).for_each(|(own, &at)| *own += typical * feature[at]);
        }
        let places = standardize((0..ordered.len()).map(|place| place as f64).collect());
        let score = dot(&standardize(likeness), &places) * (ordered.len() as f64).sqrt();
        Ranking { ordered, failed, sides: [score <= SIGNIFICANT, score >= -SIGNIFICANT] }
    }

    /// Each data set's share of the variance that a regression of the ranks on the features of these `sets` explains.
    pub fn shares(&self, ranking: &Ranking, sets: &[usize]) -> Vec<f64> {
        let Ranking { ordered, failed, sides } = ranking;
        let count = ordered.len() + failed.len();
        let beyond = count as f64 / 2.0 * (f64::from(sides[1]) - f64::from(sides[0]));
        let mut ranks = vec![beyond; count];
        for (place, &at) in ordered.iter().enumerate() {
            ranks[at] = place as f64 - ordered.len() as f64 / 2.0;
        }
        let mut rest = standardize(ranks);
        let mut parts = vec![vec![0.0; rest.len()]; sets.len()];
        for _ in 0..PASSES {
            for (part, &set) in parts.iter_mut().zip(sets) {
                for feature in &self.0[set] {
                    let slope = dot(&rest, feature);
                    for ((rest, part), x) in rest.iter_mut().zip(part.iter_mut()).zip(feature) {
                        (*rest, *part) = (*rest - slope * x, *part + slope * x);
                    }
                }
            }
        }
        let total: f64 = parts.iter().map(|part| dot(part, part)).sum();
        let mut shares = vec![0.0; self.0.len()];
        for (&set, part) in sets.iter().zip(&parts) {
            shares[set] = dot(part, part) / total.max(f64::MIN_POSITIVE);
        }
        shares
    }
}

impl Ranking {
    /// The resamples at this rank from the bottom and from the top, counted from 1, unless they have no value.
    pub fn ends(&self, rank: usize) -> [Option<usize>; 2] {
        let inward =
            |side: usize| (rank - 1).checked_sub(usize::from(self.sides[side]) * self.failed.len());
        let low = inward(0).and_then(|place| self.ordered.get(place));
        [low, inward(1).and_then(|place| self.ordered.iter().nth_back(place))]
            .map(|end| end.copied())
    }
}

#[cfg(test)]
mod tests {
    use ubta_core::Stream;

    use super::*;

    fn two_sets() -> (Vec<[f64; 2]>, Standardized) {
        let mut stream = Stream::new(1);
        let means = Vec::from_iter((0..199).map(|_| [stream.normal(), stream.normal()]));
        let set = |at: usize| means.iter().map(|own| [own[at], 1.0, 0.0, 0.0]).collect();
        let features = Standardized::new([set(0), set(1)].into_iter());
        (means, features)
    }

    #[test]
    fn a_resample_with_no_value_lies_where_the_values_lead() {
        let (means, features) = two_sets();
        let ends = |measure: fn([f64; 2]) -> f64| {
            let values =
                Vec::from_iter(means.iter().map(|&own| (own[0] < 1.0).then(|| measure(own))));
            features.rank(&values).ends(5).map(|end| end.is_some())
        };
        assert_eq!(ends(|[load, _]| load), [true, false]);
        assert_eq!(ends(|[load, _]| -load), [false, true]);
        assert_eq!(ends(|[_, other]| other), [false, false]);
    }

    #[test]
    fn shares_are_those_of_the_variance() {
        let (means, features) = two_sets();
        let ranking = features.rank(&Vec::from_iter(means.iter().map(|[a, b]| Some(a + 2.0 * b))));
        // A share p of a sum of two sample variances has a standard error of 2p(1 − p)/√n.
        let tolerance = 4.0 * 2.0 * 0.8 * 0.2 / 199f64.sqrt();
        assert!((features.shares(&ranking, &[0, 1])[1] - 0.8).abs() < tolerance);
    }
}
