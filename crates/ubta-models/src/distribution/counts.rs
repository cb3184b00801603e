//! Distributions of counts that have one mode, drawn from a table.

use super::discrete::{Discrete, possible};

/// Counts this much less likely than the mode are left out: 64 random bits could not pick them.
const NEGLIGIBLE: f64 = 1e-25;

/// The table grows with the standard deviation, and has about 700,000 cells at this variance.
pub(super) const LARGEST_VARIANCE: f64 = 1e9;

/// The table of a distribution with this mode, where P(k + 1)/P(k) is the first of `ratio(k)` over the second.
pub(super) fn table(mode: f64, ratio: impl Fn(f64) -> (f64, f64)) -> Discrete {
    // Weights relative to the mode cannot overflow.
    let walk = |step: &dyn Fn(f64, f64) -> (f64, f64)| -> Vec<_> {
        let next = |&(k, weight): &(f64, f64)| {
            Some(step(k, weight)).filter(|next| next.0 >= 0.0 && next.1 > NEGLIGIBLE)
        };
        std::iter::successors(Some((mode, 1.0)), next).collect()
    };
    let mut atoms = walk(&|k, weight| (k - 1.0, weight * ratio(k - 1.0).1 / ratio(k - 1.0).0));
    atoms.extend(&walk(&|k, weight| (k + 1.0, weight * ratio(k).0 / ratio(k).1))[1..]);
    let total: f64 = atoms.iter().map(|atom| atom.1).sum();
    Discrete::new(possible(atoms.into_iter().map(|(k, weight)| (k, weight / total))))
}
