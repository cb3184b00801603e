use super::counts::{LARGEST_VARIANCE, table};
use super::{Distribution, NON_NEGATIVE};
use crate::error::{Result, require};

impl Distribution {
    /// Poisson counts with this mean.
    ///
    /// # Errors
    ///
    /// Unless the mean is from 0 to 10⁹.
    pub fn poisson(mean: f64) -> Result<Self> {
        require((0.0..=LARGEST_VARIANCE).contains(&mean), "mean", mean, "from 0 to 1e9")?;
        if mean == 0.0 {
            return Self::constant(0.0);
        }
        let table = table(mean.floor(), |k| (mean, k + 1.0));
        Ok(Self::of(table, mean, mean, NON_NEGATIVE))
    }
}
