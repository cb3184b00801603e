use super::counts::{LARGEST_VARIANCE, table};
use super::{Distribution, NON_NEGATIVE};
use crate::error::{Result, positive, require};

/// The table's tail has about 60/p cells.
const LEAST_P: f64 = 1e-4;

impl Distribution {
    /// Negative binomial: the failures before the `n`-th success, in trials that each succeed with probability
    /// `p`. Its mean is n(1 − p)/p, and `n` need not be whole.
    ///
    /// # Errors
    ///
    /// Unless `n` is positive, `p` is from 10⁻⁴ to 1, and the variance is at most 10⁹.
    pub fn negative_binomial(n: f64, p: f64) -> Result<Self> {
        positive("n", n)?;
        require((LEAST_P..=1.0).contains(&p), "p", p, "from 1e-4 to 1")?;
        if p == 1.0 {
            return Self::constant(0.0);
        }
        let mean = n * (1.0 - p) / p;
        require(mean / p <= LARGEST_VARIANCE, "the variance", mean / p, "at most 1e9")?;
        let mode = ((n - 1.0) * (1.0 - p) / p).floor().max(0.0);
        let table = table(mode, |k| ((k + n) * (1.0 - p), k + 1.0));
        Ok(Self::of(table, mean, mean / p, NON_NEGATIVE))
    }
}
