//! Differences between the neighbouring settings of a sweep.

use std::collections::HashMap;

use ubta_core::Estimate;
use ubta_core::time_average::Pair;

use crate::outcome::{Figure, Outcome};
use crate::study::{Case, Study};

/// How much a measure changes from one setting of a sweep to its neighbour.
///
/// Both ran on the same random numbers, so its interval is usually far narrower than theirs suggest.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    /// The places of the two among the outcome's answers.
    pub(crate) answers: Pair,
    name: String,
    settings: [Vec<(String, String)>; 2],
    estimate: Estimate,
    pub(crate) figure: Figure,
    pub(crate) with_data_error: Option<(f64, f64)>,
}

impl Difference {
    /// The measure's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The earlier setting: each varied key with its value.
    pub fn from(&self) -> &[(String, String)] {
        &self.settings[0]
    }

    /// The later setting, which differs in one key.
    pub fn to(&self) -> &[(String, String)] {
        &self.settings[1]
    }

    /// The later estimate less the earlier, with its standard error.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The ends of its confidence interval. There is none if the two never differed in the run.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.figure.low().zip(self.figure.high())
    }

    /// As [`Answer::with_data_error`](crate::Answer::with_data_error).
    pub fn with_data_error(&self) -> Option<(f64, f64)> {
        self.with_data_error
    }
}

impl Study {
    /// The measures to compare, by their places among all the [`measures`](Self::measures). Saved files hold the
    /// differences in this order, so it may not change.
    fn neighbours(&self) -> Vec<Pair> {
        let named = self.measures().map(|(case, measure)| (case, measure.name.as_str()));
        let places = HashMap::<_, _>::from_iter(named.clone().zip(0..));
        let before = Vec::from_iter((0..self.cases.len()).map(|case| self.before(case)));
        let pair = |((case, name), place): ((usize, &str), usize)| {
            Some([*places.get(&(before[case]?, name))?, place])
        };
        named.zip(0..).filter_map(pair).collect()
    }

    /// The nearest earlier case that runs and differs in one key alone, which is the last key that has such a case.
    fn before(&self, case: usize) -> Option<usize> {
        let own = &self.cases[case].setting;
        let differs_only_in = |key: usize, other: &Case| {
            let mut pairs = own.iter().zip(&other.setting).enumerate();
            other.refusal.is_none() && pairs.all(|(at, (a, b))| at == key || a == b)
        };
        let earlier =
            |key| self.cases[..case].iter().rposition(|other| differs_only_in(key, other));
        (0..own.len()).rev().find_map(earlier)
    }

    /// The same, by their places in the estimator's report.
    pub(crate) fn compared(&self) -> Vec<Pair> {
        let places = self.places();
        self.neighbours().into_iter().map(|pair| pair.map(|measure| places[measure])).collect()
    }
}

impl Outcome {
    /// The same with these estimates for the study's [compared](Study::compared) pairs, but for any that lack an answer.
    pub(crate) fn with_differences(mut self, estimates: &[Estimate]) -> Self {
        let answered = self.answers.iter().map(|answer| (answer.case, answer.name()));
        let answered = HashMap::<_, _>::from_iter(answered.zip(0..));
        let measures = Vec::from_iter(self.study.measures());
        let difference = |(pair, &estimate): (Pair, &Estimate)| {
            let [from, to] = pair.map(|at| answered.get(&(measures[at].0, &*measures[at].1.name)));
            let answers: Pair = [*from?, *to?];
            let [from, to] = answers.map(|at| &self.answers[at]);
            let mut estimate: Estimate = estimate;
            if [from, to].iter().all(|answer| answer.figure.std_error == Some(0.0)) {
                estimate.std_error = Some(0.0);
            }
            Some(Difference {
                answers,
                name: to.name().to_owned(),
                settings: [from, to].map(|answer| answer.setting().to_vec()),
                estimate,
                figure: Figure::new(&estimate, self.study.method.confidence()),
                with_data_error: None,
            })
        };
        let pairs = self.study.neighbours().into_iter().zip(estimates);
        self.differences = pairs.filter_map(difference).collect();
        self
    }
}
