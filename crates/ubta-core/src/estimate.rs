//! Estimates, and the report that holds them.

use std::fmt;

use crate::digits::{Rounded, rounded};
use crate::error::require;
use crate::{Moments, Result, Warning};

/// A narrower interval says nothing, and one narrow enough would pass for an exact answer.
const LEAST_COVERAGE: f64 = 0.01;

/// The coverage of an interval: a probability of at least 0.01, and below 1. The default is 0.95.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "f64")]
#[doc(alias("confidence level", "coverage"))]
pub struct Confidence(f64);

impl Confidence {
    /// The confidence with this coverage.
    ///
    /// # Errors
    ///
    /// Unless it is at least 0.01, and below 1.
    pub fn new(coverage: f64) -> Result<Self> {
        let usable = coverage >= LEAST_COVERAGE && 0.5 + coverage / 2.0 < 1.0;
        require(usable, "the confidence", coverage, "at least 0.01 and below 1, such as 0.95")?;
        Ok(Self(coverage))
    }

    /// The coverage.
    pub fn get(self) -> f64 {
        self.0
    }

    /// The chance that a normal variable is above the upper end of a Student's t interval.
    #[doc(hidden)]
    pub fn normal_tail(self, degrees_of_freedom: f64) -> f64 {
        0.5 * libm::erfc(self.quantile(degrees_of_freedom) / std::f64::consts::SQRT_2)
    }

    /// The half-width of a Student's t interval, in standard errors.
    #[doc(hidden)]
    pub fn quantile(self, degrees_of_freedom: f64) -> f64 {
        // Hill's algorithm, which distrs uses, is meant for whole degrees. Rounding down is cautious.
        distrs::StudentsT::ppf(0.5 + self.0 / 2.0, (degrees_of_freedom + 1e-6).floor().max(1.0))
    }
}

impl TryFrom<f64> for Confidence {
    type Error = crate::Error;

    fn try_from(coverage: f64) -> Result<Self> {
        Self::new(coverage)
    }
}

impl Default for Confidence {
    fn default() -> Self {
        Self(0.95)
    }
}

/// An estimate of one number, with its uncertainty.
///
/// It displays with the half-width of its 95% confidence interval, to the digits that this supports, as in
/// `7.531 ± 0.077`. A precision in the format, as in `{:.1}`, sets the decimals instead.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// Its standard error. `None` where the run gives no grounds for one; a warning then says why.
    #[doc(alias("standard error"))]
    pub std_error: Option<f64>,
    /// How well the standard error is itself known.
    pub degrees_of_freedom: f64,
}

impl Estimate {
    /// The mean of independent draws.
    pub(crate) fn mean_of(draws: &Moments) -> Self {
        Self {
            value: draws.mean(),
            std_error: (draws.count() > 1).then(|| draws.std_error()),
            degrees_of_freedom: draws.count().saturating_sub(1) as f64,
        }
    }

    /// The mean of these differences between two outputs, unless they never varied.
    pub(crate) fn of_contrast(draws: &Moments) -> Option<Self> {
        (draws.exceptions() > 0).then(|| Self::mean_of(draws).resting_on(draws.effective_count()))
    }

    /// The same, with no more degrees of freedom than its draws support. Draws that are mostly zero and now and
    /// then large have a variance with a small effective sample size m, which is known as well as one from about 3m
    /// normal draws.
    pub(crate) fn resting_on(self, effective_count: f64) -> Self {
        Self { degrees_of_freedom: self.degrees_of_freedom.min(3.0 * effective_count), ..self }
    }

    /// The sum of two independent estimates, with Welch and Satterthwaite's degrees of freedom.
    pub(crate) fn plus(self, other: Self) -> Self {
        let mut sum = Self { value: self.value + other.value, std_error: None, ..self };
        if let Some((a, b)) = self.std_error.zip(other.std_error) {
            let (a, b) = (a * a, b * b);
            sum.std_error = Some((a + b).sqrt());
            if b > 0.0 {
                let (a, b) = (a / (a + b), b / (a + b));
                let spread = a * a / self.degrees_of_freedom + b * b / other.degrees_of_freedom;
                sum.degrees_of_freedom = 1.0 / spread;
            }
        }
        sum
    }

    /// The half-width of its Student's t interval.
    pub fn half_width(&self, confidence: Confidence) -> Option<f64> {
        Some(self.std_error? * confidence.quantile(self.degrees_of_freedom))
    }

    /// The ends of its Student's t interval.
    #[doc(alias("confidence interval"))]
    pub fn interval(&self, confidence: Confidence) -> Option<(f64, f64)> {
        self.half_width(confidence).map(|half| (self.value - half, self.value + half))
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let half_width = self.half_width(Confidence::default());
        let (value, half) = match formatter.precision() {
            Some(decimals) => {
                let show = |number: f64| format!("{number:.decimals$}");
                (show(self.value), half_width.filter(|&half| half > 0.0).map(show))
            }
            None => {
                let Rounded { value, interval } = rounded(self.value, half_width);
                (value, interval.map(|[half, _, _]| half))
            }
        };
        let text = match half {
            Some(half) => format!("{value} ± {half}"),
            None if half_width.is_none() => format!("{value} (no interval)"),
            None => value,
        };
        // `pad` would take the precision for a length to cut the text at.
        let width = formatter.width().unwrap_or(0);
        match formatter.align() {
            Some(fmt::Alignment::Left) => write!(formatter, "{text:<width$}"),
            Some(fmt::Alignment::Center) => write!(formatter, "{text:^width$}"),
            _ => write!(formatter, "{text:>width$}"),
        }
    }
}

/// What an estimator returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report<D> {
    /// One for each output.
    pub estimates: Vec<Estimate>,
    /// Reasons to doubt them, or to ask differently.
    pub warnings: Vec<Warning>,
    /// Every transition simulated, the pilot's too, and two for a coupled step.
    pub steps: u64,
    /// The pilot's part of `steps`.
    pub pilot_steps: u64,
    /// What else this kind of estimator has to say, such as its plan.
    pub details: D,
}

impl<D> Report<D> {
    /// The same report, with the steps of a pilot that ran before it.
    pub(crate) fn after_pilot(self, steps: u64) -> Self {
        let [steps, pilot_steps] =
            [self.steps, self.pilot_steps].map(|own| own.saturating_add(steps));
        Self { steps, pilot_steps, ..self }
    }

    /// Whether the run was interrupted.
    pub(crate) fn is_partial(&self) -> bool {
        self.warnings.iter().any(|warning| matches!(warning, Warning::Partial { .. }))
    }

    pub(crate) fn map_details<E>(self, map: impl FnOnce(D) -> E) -> Report<E> {
        let Self { estimates, warnings, steps, pilot_steps, details } = self;
        Report { estimates, warnings, steps, pilot_steps, details: map(details) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_displays_and_serializes() {
        let estimate =
            Estimate { value: 7.53123, std_error: Some(0.0385), degrees_of_freedom: 63.0 };
        assert_eq!(
            format!("{estimate}|{estimate:.1}|{estimate:>12.1}"),
            "7.531 ± 0.077|7.5 ± 0.1|   7.5 ± 0.1"
        );
        assert_eq!(Estimate { std_error: None, ..estimate }.to_string(), "7.531 (no interval)");
        assert_eq!(Estimate { std_error: Some(0.0), ..estimate }.to_string(), "7.53123");
        let json = r#"{"value":7.53123,"std_error":0.0385,"degrees_of_freedom":63.0}"#;
        assert_eq!(serde_json::to_string(&estimate).unwrap(), json);
    }
}
