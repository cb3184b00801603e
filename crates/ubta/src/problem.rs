//! A study's measures, as the problem that an algorithm takes. Each measure is one estimand, in the same order. Those of
//! a schedule's intervals follow.

use std::collections::HashMap;

use ubta_core::Error as CoreError;
use ubta_core::solve::{Estimand, Pair, Problem};

use crate::error::Error;
use crate::study::{Case, Kind, Measure, Study};

impl Study {
    pub fn problem(&self) -> Problem<'_> {
        let parts = self.parts().map(|own| (own.case, own.measure, own.offset));
        let all =
            Vec::from_iter(self.measures().map(|(case, measure)| (case, measure, 0)).chain(parts));
        let estimands = all.iter().map(|&(_, measure, offset)| {
            let shifted = |output: usize| output.saturating_add(offset);
            match &measure.kind {
                Kind::FunctionOfMeans { function, .. } => Estimand::Function(
                    measure.kind.outputs().into_iter().map(shifted).collect(),
                    Box::new(|means| function.evaluate(means)),
                ),
                kind => Estimand::Question(kind.question(offset).expect("it is no function")),
            }
        });
        let mut problem = Problem::new(self.outputs, estimands.collect());
        let is_constant =
            |own: &Measure| own.bounds.is_some_and(|(least, greatest)| least == greatest);
        let noiseless = all
            .iter()
            .zip(0..)
            .filter(|&(&(case, own, _), _)| !self.cases[case].random || is_constant(own));
        problem.noiseless = noiseless.map(|(_, estimand)| estimand).collect();
        problem.lenient = (0..all.len()).filter(|&own| all[own].1.is_lenient).collect();
        (problem.pairs, problem.may_omit) =
            (self.neighbours(), self.is_sweep() || self.has_schedule());
        problem
    }

    /// An error about an estimand, as one that names its measure.
    pub fn blame(&self, error: CoreError) -> Error {
        let culprit = error.output().and_then(|estimand| {
            self.measures().chain(self.parts().map(|own| (own.case, own.measure))).nth(estimand)
        });
        let Some((case, Measure { name, .. })) = culprit else { return error.into() };
        let subject = self.cases[case].subject(Some(name)).unwrap_or_default();
        Error::from(error).of_measure(name).about(&subject)
    }

    /// The measures to compare, by their places among all the [`measures`](Self::measures). Saved files hold the
    /// differences in this order, so it may not change.
    pub fn neighbours(&self) -> Vec<Pair> {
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
}
