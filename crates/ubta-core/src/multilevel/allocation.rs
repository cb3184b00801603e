//! How many draws each level gets.

use rand::{Rng, RngExt};
use rand_distr::Binomial;
use serde::{Deserialize, Serialize};

use super::Levels;

/// How n draws are shared among the levels. In each way, level l gets n·P(N = l) of them on average.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Allocation {
    /// Independent levels.
    Iid,
    /// One level from each of n equally likely strata.
    Stratified,
}

impl Allocation {
    /// The number of draws at each level, up to the deepest that has any.
    pub(crate) fn counts(self, levels: &Levels, draws: u64, rng: &mut impl Rng) -> Vec<u64> {
        let mut counts = Vec::new();
        let mut strata = Strata { mass: draws as f64, reaching: draws };
        let mut reaching = draws;
        while reaching > 0 {
            let onward = levels.onward(counts.len() as u32);
            let deeper = match self {
                Self::Iid => binomial(reaching, onward, rng),
                Self::Stratified => strata.descend(onward, rng),
            };
            counts.push(reaching - deeper);
            reaching = deeper;
        }
        counts
    }
}

/// One uniform point in each of (0, 1), (1, 2), …, (n − 1, n). A point reaches level l if it is below
/// n·P(N ≥ l). Only the point in the stratum that this bound cuts is in doubt.
struct Strata {
    /// The bound.
    mass: f64,
    /// How many points are below it.
    reaching: u64,
}

impl Strata {
    /// Lowers the bound by this factor, and counts the points still below it.
    fn descend(&mut self, onward: f64, rng: &mut impl Rng) -> u64 {
        let mass = self.mass * onward;
        let whole = mass.floor();
        // If the old bound cut the same stratum, it is known which side of that the point is on.
        let known_below = self.reaching as f64 > whole;
        let room = (self.mass - whole).min(1.0);
        let below = known_below && rng.random::<f64>() * room < mass - whole;
        (self.mass, self.reaching) = (mass, whole as u64 + u64::from(below));
        self.reaching
    }
}

/// The number of successes in `trials`.
pub(crate) fn binomial(trials: u64, probability: f64, rng: &mut impl Rng) -> u64 {
    rng.sample(Binomial::new(trials, probability).expect("probabilities are validated"))
}
