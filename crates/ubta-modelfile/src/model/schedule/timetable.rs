//! A schedule as results show it.

use serde::{Deserialize, Serialize};

/// Checkpoints and shards hold it, so no name may change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timetable {
    /// The length of an interval.
    pub interval: f64,
    /// Whether each cycle starts empty.
    pub closes: bool,
    /// The number that each interval expects.
    pub arrivals: Vec<f64>,
    /// One for each interval, or none.
    pub labels: Vec<String>,
    /// Each station's name, and its servers in each interval.
    pub staffing: Vec<(String, Vec<usize>)>,
    /// How many outputs the whole cycle has. Each interval has as many after those.
    pub outputs: usize,
    /// For each measure, whether it needs customers, as all but time averages do.
    pub needs_customers: Vec<bool>,
}

impl Timetable {
    /// Whether a measure has a value in an interval. Both are counted from 0.
    pub fn has(&self, interval: usize, measure: usize) -> bool {
        self.arrivals.get(interval) > Some(&0.0)
            || self.needs_customers.get(measure) == Some(&false)
    }
}
