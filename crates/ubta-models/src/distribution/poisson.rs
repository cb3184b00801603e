use ubta_core::Stream;

use super::discrete::Discrete;
use super::{Distribution, Law};
use crate::error::{Result, require};

/// The table grows with the root of the mean, and has about 700,000 cells here.
const LARGEST_MEAN: f64 = 1e9;

/// Counts this much less likely than the mode are left out: 64 random bits could not pick them.
const NEGLIGIBLE: f64 = 1e-25;

#[derive(Debug)]
struct Poisson {
    mean: f64,
    table: Discrete,
}

impl Distribution {
    /// Poisson counts with this mean.
    ///
    /// # Errors
    ///
    /// Unless the mean is from 0 to 10⁹.
    pub fn poisson(mean: f64) -> Result<Self> {
        require((0.0..=LARGEST_MEAN).contains(&mean), "mean", mean, "from 0 to 1e9")?;
        if mean == 0.0 {
            return Self::constant(0.0);
        }
        // Weights relative to the mode follow from P(k + 1)/P(k) = mean/(k + 1), and cannot overflow.
        let walk = |step: &dyn Fn(f64, f64) -> (f64, f64)| -> Vec<_> {
            let next = |&(k, weight): &(f64, f64)| {
                Some(step(k, weight)).filter(|next| next.1 > NEGLIGIBLE)
            };
            std::iter::successors(Some((mean.floor(), 1.0)), next).collect()
        };
        let mut atoms = walk(&|k, weight| (k - 1.0, weight * k / mean));
        atoms.extend(&walk(&|k, weight| (k + 1.0, weight * mean / (k + 1.0)))[1..]);
        let total: f64 = atoms.iter().map(|atom| atom.1).sum();
        let table = Discrete::new(atoms.into_iter().map(|(k, weight)| (k, weight / total)));
        Ok(Self::of(Poisson { mean, table }))
    }
}

impl Law for Poisson {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.table.fill(stream, out);
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    fn variance(&self) -> f64 {
        self.mean
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}
