//! Distributions of the level.

use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::{Error, Result};

/// A distribution of the level N = 0, 1, 2, … in which every level has a positive probability.
///
/// ```
/// let levels = ubta_core::multilevel::Levels::exponential(0.5)?;
/// assert_eq!(levels.probability(0), 0.5);
/// assert!((levels.mean_doubling() - 2.707).abs() < 1e-3);
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Levels {
    /// The probabilities of the first levels.
    head: Vec<f64>,
    /// The probability of all the others, kept apart because it may be far below rounding error.
    rest: f64,
    tail: Tail,
}

#[derive(Deserialize)]
struct Unchecked {
    head: Vec<f64>,
    rest: f64,
    tail: Tail,
}

/// How P(N ≥ l) falls after the head.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Tail {
    /// By this ratio at each level.
    Geometric(f64),
    /// Like 1/(l^δ·2^l), with this δ.
    Polynomial(f64),
}

impl TryFrom<Unchecked> for Levels {
    type Error = Error;

    fn try_from(Unchecked { head, rest, tail }: Unchecked) -> Result<Self> {
        for (level, &p) in head.iter().enumerate() {
            require(p > 0.0, &format!("the probability of level {level}"), p, "positive")?;
        }
        let expected = "positive, since no level may be ruled out";
        require(rest > 0.0, "the probability of the later levels", rest, expected)?;
        let total = head.iter().sum::<f64>() + rest;
        require((total - 1.0).abs() < 1e-12, "the sum of the level probabilities", total, "1")?;
        match tail {
            Tail::Geometric(ratio) => {
                let usable = (1e-6..=0.99).contains(&ratio);
                require(usable, "the ratio of the levels' tail", ratio, "from 0.000001 to 0.99")?;
            }
            Tail::Polynomial(delta) => {
                let usable = delta > 1.0 && delta <= MAX_DELTA;
                require(usable, "delta", delta, format_args!("above 1 and at most {MAX_DELTA}"))?;
            }
        }
        Ok(Self { head, rest, tail })
    }
}

/// Beyond this, levels after the first few would in effect never be drawn.
const MAX_DELTA: f64 = 16.0;

impl Levels {
    /// Kahalé's exponential family: P(N ≥ l) = 1/(θ(l)·2^l), with θ(l) = 2^(δ·max(l − 1, 0)).
    ///
    /// It suits chains that forget their start geometrically. The paper's tables have δ = ½.
    ///
    /// # Errors
    ///
    /// Unless 0 < `delta` ≤ 16.
    pub fn exponential(delta: f64) -> Result<Self> {
        let usable = delta > 0.0 && delta <= MAX_DELTA;
        require(usable, "delta", delta, format_args!("above 0 and at most {MAX_DELTA}"))?;
        Self::new(&[0.5], 0.5, libm::exp2(-1.0 - delta))
    }

    /// Kahalé's polynomial family: P(N ≥ l) = 1/(θ(l)·2^l), with θ(l) = max(1, l)^δ.
    ///
    /// It suits chains that forget their start like any power above 1 of the time.
    ///
    /// # Errors
    ///
    /// Unless 1 < `delta` ≤ 16.
    pub fn polynomial(delta: f64) -> Result<Self> {
        Unchecked { head: vec![0.5], rest: 0.5, tail: Tail::Polynomial(delta) }.try_into()
    }

    /// The first levels have the probabilities in `head`. The others share `rest`, each `ratio` times as
    /// likely as the one before.
    ///
    /// # Errors
    ///
    /// If a probability or `rest` is not positive, if together they do not sum to one, or if `ratio` is
    /// outside 10⁻⁶ to 0.99.
    pub fn new(head: &[f64], rest: f64, ratio: f64) -> Result<Self> {
        Unchecked { head: head.to_vec(), rest, tail: Tail::Geometric(ratio) }.try_into()
    }

    /// P(N ≥ `level`).
    pub fn reach(&self, level: u32) -> f64 {
        match self.head.get(level as usize..) {
            _ if level == 0 => 1.0,
            Some(later) => later.iter().rev().fold(self.rest, |sum, p| sum + p),
            None => self.rest * self.tail_fall(self.head.len() as u32, level),
        }
    }

    /// P(N = `level`).
    pub fn probability(&self, level: u32) -> f64 {
        let in_tail = || self.reach(level) * (1.0 - self.onward(level));
        self.head.get(level as usize).copied().unwrap_or_else(in_tail)
    }

    /// P(N > `level` | N ≥ `level`). Levels are drawn through this, so that the finite precision of a
    /// uniform variate puts no cap on them.
    pub(crate) fn onward(&self, level: u32) -> f64 {
        if (level as usize) < self.head.len() {
            (self.reach(level + 1) / self.reach(level)).min(1.0)
        } else {
            self.tail_fall(level, level.saturating_add(1))
        }
    }

    /// The limit of [`onward`](Self::onward) at deep levels.
    pub(crate) fn tail_ratio(&self) -> f64 {
        match self.tail {
            Tail::Geometric(ratio) => ratio,
            Tail::Polynomial(_) => 0.5,
        }
    }

    /// P(N ≥ `to`) / P(N ≥ `from`), within the tail.
    fn tail_fall(&self, from: u32, to: u32) -> f64 {
        let (from, to) = (f64::from(from), f64::from(to));
        match self.tail {
            Tail::Geometric(ratio) => libm::pow(ratio, to - from),
            Tail::Polynomial(delta) => {
                libm::pow(from.max(1.0) / to.max(1.0), delta) * libm::exp2(from - to)
            }
        }
    }

    /// E 2^N: the mean cost of a draw, where each level costs twice the one before. It may be infinite.
    pub fn mean_doubling(&self) -> f64 {
        // E 2^N = 1 + ½ Σ_{l ≥ 1} 2^l P(N ≥ l).
        let term = |level: u32| libm::ldexp(self.reach(level), level as i32);
        let cut = self.head.len() as u32 + 200;
        let later = match self.tail {
            Tail::Geometric(ratio) => 1.0 / (1.0 - 2.0 * ratio).max(0.0),
            // The first terms of the Euler–Maclaurin formula.
            Tail::Polynomial(delta) => {
                f64::from(cut) / (delta - 1.0) + 0.5 + delta / (12.0 * f64::from(cut))
            }
        };
        1.0 + 0.5 * ((1..cut).map(term).sum::<f64>() + term(cut) * later)
    }
}
