use super::Distribution;
use super::counts::table;
use crate::error::{Result, require};

impl Distribution {
    /// Binomial: the successes in `n` independent trials that each succeed with probability `p`.
    ///
    /// # Errors
    ///
    /// Unless `p` is from 0 to 1.
    pub fn binomial(n: u32, p: f64) -> Result<Self> {
        require((0.0..=1.0).contains(&p), "p", p, "from 0 to 1")?;
        let n = f64::from(n);
        if n == 0.0 || p == 0.0 || p == 1.0 {
            return Self::constant(n * p.abs());
        }
        let table = table(((n + 1.0) * p).floor().min(n), |k| ((n - k) * p, (k + 1.0) * (1.0 - p)));
        Ok(Self::of(table, n * p, n * p * (1.0 - p), (0.0, n)))
    }
}
