//! An estimate at a study's confidence.

use ubta_core::{Confidence, Estimate};

/// A number with its uncertainty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figure {
    pub value: f64,
    /// Both are `None` where the run gives no grounds for an interval.
    pub std_error: Option<f64>,
    pub half_width: Option<f64>,
    /// The true value lies between these, and so does the interval.
    pub bounds: Option<(f64, f64)>,
    /// Whether it is shown as a percentage.
    pub in_percent: bool,
}

impl Figure {
    pub fn new(estimate: &Estimate, confidence: Confidence) -> Self {
        let half_width = estimate.half_width(confidence);
        Self { value: estimate.value, std_error: estimate.std_error, half_width, ..Self::default() }
    }

    pub fn exact(value: f64) -> Self {
        Self { value, std_error: Some(0.0), half_width: Some(0.0), ..Self::default() }
    }

    pub fn within(self, bounds: Option<(f64, f64)>) -> Self {
        Self { bounds, ..self }
    }

    pub fn low(&self) -> Option<f64> {
        Some(self.clipped(self.value - self.half_width?))
    }

    pub fn high(&self) -> Option<f64> {
        Some(self.clipped(self.value + self.half_width?))
    }

    pub fn clipped(&self, end: f64) -> f64 {
        self.bounds.map_or(end, |(least, greatest)| end.max(least).min(greatest))
    }
}
