//! A setting's cost and its slack on each target, from the values of its measures.

use std::collections::HashMap;

use super::space::Space;
use crate::outcome::{Answer, Outcome};
use crate::plain::Reading;

/// A slack is sure of its sign at this many standard errors. A search looks at it many times.
pub const SURE: f64 = 3.0;

/// What a run never saw is taken to be smaller than this over its steps. Events come in clusters, so 3 would be too few.
const UNSEEN: f64 = 100.0;

/// A target on the keys alone is a rule, so to break it counts as if its limit were this share of what it is.
const FIXED: f64 = 1e-9;

/// The reading of a slack in an interval where its measure has no value, and so cannot fail.
const VACANT: Reading = Reading { value: f64::NAN, noise: 0.0 };

/// One target, for the whole run or in one interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Check {
    pub target: usize,
    pub interval: Option<usize>,
    /// The size of its limit, by which shortfalls on different targets are compared.
    pub scale: f64,
}

/// A value between two ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    pub cost: Reading,
    /// One for each check. It holds where this is 0 or more.
    pub slacks: Vec<Reading>,
}

/// Every check of a goal, on a model with so many intervals. The limits are taken at this point.
pub fn checks(space: &Space, point: &[usize], intervals: usize) -> Vec<Check> {
    let mut all = Vec::new();
    for (target, own) in space.goal.targets.iter().enumerate() {
        let places = match own.in_every_interval {
            true => (0..intervals).map(Some).collect(),
            false => vec![None],
        };
        all.extend(places.into_iter().map(|interval| {
            let limit = own.limit.evaluate(&space.keys(point, interval), |_| f64::NAN).abs();
            let weight = if own.measures().is_empty() { FIXED } else { 1.0 };
            Check { target, interval, scale: weight * if limit.is_normal() { limit } else { 1.0 } }
        }));
    }
    all
}

impl Span {
    pub fn around(Reading { value, noise }: Reading) -> Self {
        Self { value, low: value - noise, high: value + noise }
    }

    /// A formula of these measures, if each has a span. How their errors go together is not known, so each end adds up
    /// what every measure could do to it.
    pub fn of(
        formula: impl Fn(&dyn Fn(usize) -> f64) -> f64,
        measures: &[usize],
        span: impl Fn(usize) -> Option<Self>,
    ) -> Option<Self> {
        let spans = Option::<Vec<_>>::from_iter(measures.iter().map(|&own| span(own)))?;
        let with = |changed: Option<(usize, f64)>| {
            formula(&|measure| match (changed, measures.iter().position(|&own| own == measure)) {
                (Some((at, value)), Some(own)) if at == own => value,
                (_, own) => own.map_or(f64::NAN, |own| spans[own].value),
            })
        };
        let value = Some(with(None)).filter(|own| own.is_finite())?;
        let mut all = Self { value, low: value, high: value };
        for (at, own) in spans.iter().enumerate() {
            let changes = [own.low, own.high].map(|end| with(Some((at, end))) - value);
            if changes.iter().any(|own| own.is_nan()) {
                return Some(Self { value, low: f64::NEG_INFINITY, high: f64::INFINITY });
            }
            all.low += changes.into_iter().fold(0.0, f64::min);
            all.high += changes.into_iter().fold(0.0, f64::max);
        }
        Some(all)
    }

    pub fn reading(self) -> Reading {
        Reading { value: self.value, noise: (self.high - self.low) / 2.0 }
    }
}

impl Check {
    /// Its slack at a setting, given the span of each measure where it looks.
    pub fn slack(
        self,
        space: &Space,
        point: &[usize],
        span: impl Fn(usize) -> Option<Span>,
    ) -> Option<Span> {
        let (target, keys) = (&space.goal.targets[self.target], space.keys(point, self.interval));
        Span::of(|measure| target.slack(&keys, measure), &target.measures(), span)
    }
}

/// The cost at a setting, given the span of each measure.
pub fn cost(space: &Space, point: &[usize], span: impl Fn(usize) -> Option<Span>) -> Option<Span> {
    let (cost, keys) = (&space.goal.cost, space.keys(point, None));
    let formula = |measure: &dyn Fn(usize) -> f64| {
        space.price(point).unwrap_or_else(|| cost.evaluate(&keys, measure))
    };
    Span::of(formula, &cost.measures, span)
}

/// The size of what a run of so many steps could have missed.
pub fn unseen(steps: u64) -> f64 {
    UNSEEN / steps.max(1) as f64
}

/// An outcome's answers, by the interval and by the measure's place among the goal's.
pub struct Answers<'a>(HashMap<(Option<usize>, usize), &'a Answer>);

impl<'a> Answers<'a> {
    pub fn new(space: &Space, outcome: &'a Outcome) -> Self {
        let places =
            HashMap::<_, _>::from_iter(space.goal.measures.iter().map(|own| &**own).zip(0..));
        let parts = outcome.by_interval.iter().map(|own| (Some(own.number() - 1), &own.answer));
        let all = outcome.answers.iter().map(|own| (None, own)).chain(parts);
        Self(all.filter_map(|(at, own)| Some(((at, *places.get(own.name())?), own))).collect())
    }

    pub fn get(&self, interval: Option<usize>, measure: usize) -> Option<&'a Answer> {
        self.0.get(&(interval, measure)).copied()
    }
}

impl Score {
    /// From each measure's reading, for the whole run or in an interval. There is none if the cost has no value.
    pub fn new(
        (space, checks): (&Space, &[Check]),
        point: &[usize],
        reading: impl Fn(Option<usize>, usize) -> Option<Reading>,
    ) -> Option<Self> {
        let slack = |check: &Check| {
            let slack =
                check.slack(space, point, |own| reading(check.interval, own).map(Span::around));
            slack.map_or(VACANT, Span::reading)
        };
        let cost = cost(space, point, |own| reading(None, own).map(Span::around))?.reading();
        Some(Self { cost, slacks: checks.iter().map(slack).collect() })
    }

    pub fn of_outcome(
        problem: (&Space, &[Check]),
        point: &[usize],
        outcome: &Outcome,
    ) -> Option<Self> {
        let answers = Answers::new(problem.0, outcome);
        Self::new(problem, point, |interval, measure| {
            let own = answers.get(interval, measure)?.figure;
            let noise = own.std_error.unwrap_or(unseen(outcome.steps));
            Some(Reading { value: own.value, noise })
        })
    }

    /// Combines each of its readings with the same one of another.
    pub fn zip(&self, other: &Self, combine: impl Fn(Reading, Reading) -> Reading) -> Self {
        let slacks = self.slacks.iter().zip(&other.slacks).map(|(&a, &b)| combine(a, b));
        Self { cost: combine(self.cost, other.cost), slacks: slacks.collect() }
    }

    /// The same after a change, whose errors are independent of its own.
    pub fn plus(&self, change: &Self) -> Self {
        self.zip(change, |a, b| match b.value.is_nan() {
            true => a,
            false => Reading {
                value: a.value + b.value,
                noise: (a.noise.powi(2) + b.noise.powi(2)).sqrt(),
            },
        })
    }

    /// By how much the checks fail in all, if each must hold by so many standard errors. It is 0 if they all do.
    pub fn shortfall(&self, checks: &[Check], errors: f64) -> f64 {
        let lacks = |(own, check): (&Reading, &Check)| {
            let margin = if errors == 0.0 { 0.0 } else { errors * own.noise };
            let lack = margin - own.value;
            if lack > 0.0 { (lack / check.scale).max(f64::MIN_POSITIVE) } else { 0.0 }
        };
        self.slacks.iter().zip(checks).map(lacks).sum()
    }

    /// Whether no check falls short of so many standard errors.
    pub fn holds_by(&self, errors: f64) -> bool {
        !self.slacks.iter().any(|own| own.value < errors * own.noise.min(f64::MAX))
    }

    /// The least slack, as a share of its limit.
    pub fn margin(&self, checks: &[Check]) -> f64 {
        let shares = self.slacks.iter().zip(checks).map(|(own, check)| own.value / check.scale);
        shares.fold(f64::MAX, f64::min)
    }
}
