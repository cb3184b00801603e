//! What a run found at each level.

use std::fmt;

use super::Plan;
use crate::{Estimate, Moments};

/// The parts of a multilevel estimate. It displays as the table of levels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The plan that was run. Running it again gives the same estimates.
    pub plan: Plan,
    /// Each level that was drawn, from the coarsest.
    pub table: Vec<Row>,
    /// For each output, the variance of one repeat. It takes each level's share from all the draws
    /// there, so it is far better known than the spread of a few repeats. It serves to compare plans;
    /// the intervals do not rest on it. Empty if there was only one repeat.
    pub repeat_variance: Vec<Estimate>,
}

/// One level of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The source's number for the level.
    pub level: u32,
    /// The mean steps of a draw here. For a coupled sum, that is a whole path that ends here.
    pub cost: f64,
    /// For each output, the count, mean and variance of the differences. For a coupled sum, they are
    /// from the last level that was not skipped, on the paths that end here.
    pub differences: Vec<Moments>,
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>5} {:>12} {:>12}", "level", "draws", "cost")?;
        for _ in self.table.first().map_or(&[][..], |row| &row.differences) {
            write!(f, " {:>11} {:>10}", "mean", "variance")?;
        }
        for Row { level, cost, differences } in &self.table {
            let draws = differences.first().map_or(0, Moments::count);
            write!(f, "\n{level:>5} {draws:>12} {cost:>12.0}")?;
            for moments in differences {
                write!(f, " {:>11.3e} ", moments.mean())?;
                match moments.count() {
                    ..2 => write!(f, "{:>10}", "-")?,
                    _ => write!(f, "{:>10.3e}", moments.variance())?,
                }
            }
        }
        Ok(())
    }
}
