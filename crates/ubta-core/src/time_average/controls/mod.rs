//! Control variates: terms with a long-run mean of exactly zero, which cancel most of a measure's noise.
//!
//! In place of f(X), a run averages
//!
//! ```text
//! g = f(X) + Σ aⱼ·(hⱼ(X′) − hⱼ(X)) + Σ θⱼ·φⱼ(X)·ψⱼ(U)
//! ```
//!
//! Each ψ has mean 0 whatever the state, and the h terms telescope. So g has the long-run mean of f for any
//! coefficients, and the correction applies to it unchanged (Henderson and Glynn 2002). Every φ and h is bounded.
//!
//! A plan holds the terms and their coefficients. The means that centre each ψ come from the process that it runs on,
//! so a plan that was fitted to another model costs precision and adds no bias.

mod bound;
mod folded;
mod tally;

use serde::{Deserialize, Serialize};

pub(crate) use self::bound::Bound;
pub(crate) use self::tally::Tally;
use crate::Result;
use crate::error::require;
use crate::model::{Origin, Shape};

/// In a feature's own units, no pilot saw anything nearly this large.
pub(crate) const FAR: f64 = 1e9;

/// The controls of some outputs of one chain. Saved plans hold these names, and those of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Controls {
    pub(crate) source: usize,
    pub(crate) features: Vec<Feature>,
    pub(crate) noise: Vec<Noise>,
    pub(crate) terms: Vec<Term>,
    /// Each h, as the product of one or two hinges.
    pub(crate) ends: Vec<(Hinge, Option<Hinge>)>,
    pub(crate) rows: Vec<Row>,
    /// Whether their terms are [folded](folded) where they serve one output, which changes the last digits.
    #[serde(default, skip_serializing_if = "crate::job::is_default")]
    pub(crate) may_fold: bool,
}

/// One of the source's features, as (z − centre)·unit held within a range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feature {
    pub(crate) index: usize,
    pub(crate) centre: f64,
    pub(crate) unit: f64,
    pub(crate) range: (f64, f64),
    /// Whether a φ follows it out to [`FAR`], so that only an h keeps to the range.
    pub(crate) open: bool,
}

/// A ψ: a function of one of the source's noise variables times `unit`, less its mean.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Noise {
    pub(crate) index: usize,
    pub(crate) shape: Shape,
    pub(crate) unit: f64,
}

/// The greater of a feature and a knot. At a knot of −[`FAR`] it is the feature itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hinge(pub(crate) usize, pub(crate) f64);

/// A φ, which is 1 if there is no hinge, and the number of its ψ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term(pub(crate) Option<Hinge>, pub(crate) usize);

/// One output's coefficients: those of the terms, and then those of the ends. It may have none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    pub(crate) origin: Origin,
    pub(crate) weights: Vec<f64>,
}

impl Controls {
    /// How many sums a row weighs.
    pub(crate) fn len(&self) -> usize {
        self.terms.len() + self.ends.len()
    }

    /// Whether any φ reads this feature. The others are needed only at the ends.
    pub(crate) fn steps_with(&self, feature: usize) -> bool {
        self.terms.iter().any(|term| term.0.is_some_and(|hinge| hinge.0 == feature))
    }

    /// They may come from a file, so this runs before every use.
    pub(crate) fn check(&self) -> Result<()> {
        let ends = self.ends.iter().flat_map(|&(first, second)| [Some(first), second]);
        let mut hinges = self.terms.iter().map(|term| term.0).chain(ends).flatten();
        let sound = hinges.all(|Hinge(feature, _)| feature < self.features.len())
            && self.terms.iter().all(|term| term.1 < self.noise.len())
            && self.rows.iter().all(|row| [0, self.len()].contains(&row.weights.len()));
        require(sound, "the plan's controls", "at odds with each other", "as a pilot wrote them")
    }
}

/// Unlike `f64::max`, these are one instruction. A NaN in `x` gives the bound.
#[inline(always)]
fn at_least<T: PartialOrd>(x: T, bound: T) -> T {
    if x > bound { x } else { bound }
}

#[inline(always)]
fn at_most<T: PartialOrd>(x: T, bound: T) -> T {
    if x < bound { x } else { bound }
}
