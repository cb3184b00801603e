//! Values that each draw a level of their own, and so are unbiased one by one.

use rand::RngExt;

use super::routine::{Routine, row};
use crate::error::require;
use crate::job::Context;
use crate::multilevel::{LevelSource, Levels};
use crate::{Error, Result};

/// Wang and Wang's estimator as they state it: each value is Δ₀ + Δ_N/p_N, with p_N = p(1 − p)^(N−1).
///
/// Each value is unbiased by itself, so this turns a function of means back into a [`Routine`]. For the
/// mean of many, stratified levels do better. Δ₀ has a draw of its own, where the paper reuses H₁.
#[derive(Clone, Debug)]
pub struct Geometric<S> {
    source: S,
    /// The distribution of N − 1.
    levels: Levels,
}

impl<S: LevelSource> Geometric<S> {
    /// The estimator with p = `success`. Where E Δ_l² ~ 2^(−(1+γ)l), the variance is finite for
    /// p < 1 − 2^(−1−γ): take 0.7 for a smooth function, and 0.58 for a nested maximum.
    ///
    /// # Errors
    ///
    /// Unless ½ < p ≤ 0.999999. At ½ or below, the expected cost is infinite.
    pub fn new(source: S, success: f64) -> Result<Self> {
        let usable = success > 0.5 && success <= 0.999_999;
        let expected = "above 0.5 and at most 0.999999";
        require(usable, "the levels' success probability p", success, expected)?;
        Ok(Self { source, levels: Levels::new(&[], 1.0, 1.0 - success)? })
    }
}

impl<S: LevelSource> Routine for Geometric<S> {
    fn outputs(&self) -> usize {
        self.source.outputs()
    }

    fn cost(&self) -> u64 {
        let calls = 1.0 + 2.0 * self.levels.mean_doubling();
        (self.source.cost(0).unwrap_or(u64::MAX) as f64 * calls) as u64
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        self.source.sample(0, count, context, values)?;
        let (source, levels) = (&self.source, &self.levels);
        let terms = SingleTerms { source, levels, first: 1, share: 1.0, limit: u64::MAX };
        terms.add((0..count).collect(), count, context, values)
    }

    fn step_cost(&self) -> u64 {
        self.source.step_cost()
    }
}

/// The terms Δ_N/(q·p_N), for a routine that adds one to some of its values.
pub(crate) struct SingleTerms<'a> {
    pub(crate) source: &'a dyn LevelSource,
    pub(crate) levels: &'a Levels,
    /// The source's number for the first of those levels.
    pub(crate) first: u32,
    /// q, the probability that a value gets a term.
    pub(crate) share: f64,
    /// The most steps that a difference may take.
    pub(crate) limit: u64,
}

impl SingleTerms<'_> {
    /// Adds a term to each of the `waiting` among `count` values. Those of a level are drawn together.
    pub(crate) fn add(
        &self,
        mut waiting: Vec<usize>,
        count: usize,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()> {
        let Self { source, levels, first, share, limit } = *self;
        let mut level = first;
        while !waiting.is_empty() {
            let onward = levels.onward(level - first);
            let stops = |_: &mut usize| !context.choices.random_bool(onward);
            let here: Vec<usize> = waiting.extract_if(.., stops).collect();
            if !here.is_empty() {
                let cost = source.cost(level).filter(|&cost| cost <= limit);
                cost.ok_or(Error::LevelTooDeep { level, limit })?;
                let mut differences = vec![0.0; source.outputs() * here.len()];
                source.sample(level, here.len(), context, &mut differences)?;
                let chance = share * levels.probability(level - first);
                for (place, &index) in here.iter().enumerate() {
                    let pairs =
                        row(values, count, index).zip(row(&mut differences, here.len(), place));
                    pairs.for_each(|(value, difference)| *value += *difference / chance);
                }
            }
            level += 1;
        }
        Ok(())
    }
}
