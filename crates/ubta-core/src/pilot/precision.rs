//! The rules that size a run to a precision, and judge whether it got there. Every family uses these.

use serde::{Deserialize, Serialize};

use crate::{Confidence, Estimate, Precision, Report, Request, Warning};

/// The normal distribution's 95% point: a run is sized so that one in twenty ends too wide.
const NORMAL_95: f64 = 1.65;

/// An interval up to 10% wider than was asked for counts as on target. This is 1.1², in variance.
const TOLERATED_VARIANCE: f64 = 1.21;

/// Even a variance that is known exactly leaves the run's own estimate of it uncertain.
const LEAST_MARGIN: f64 = 1.05;

/// Past this, a longer pilot is a better buy than a longer run.
pub(crate) const GREATEST_MARGIN: f64 = 4.0;

/// A mean is told from zero when it is this many standard errors away.
const RESOLVED: f64 = 4.0;

/// A run that had the steps it wanted may end this many times too wide by a pilot's bad luck alone.
const BAD_LUCK: f64 = 1.25;

/// The steps that a warning advises are this many times the bare need, so that following it works.
const ADVISED_MARGIN: f64 = 1.25;

/// The factor on the steps that a pilot says are needed, where that figure has this relative variance.
///
/// The figure is taken as lognormal, so its upper 95% point is exp(1.65·√v) times its median.
pub(crate) fn safety_margin(relative_variance: f64) -> f64 {
    let upper_point = libm::exp(NORMAL_95 * relative_variance.sqrt());
    (upper_point / TOLERATED_VARIANCE).clamp(LEAST_MARGIN, GREATEST_MARGIN)
}

/// What a pilot saw of one quantity.
pub(crate) struct PilotMean {
    pub(crate) value: f64,
    pub(crate) std_error: f64,
    /// The standard deviation of a single observation.
    pub(crate) std_dev: f64,
    /// Whether it could have either sign. A rare event's probability is small, but is not zero.
    pub(crate) either_sign: bool,
}

/// The half-width to size a run for.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) half_width: f64,
    /// The relative variance of its square, which rests on the pilot's mean.
    pub(crate) relative_variance: f64,
    /// Whether a relative precision was asked of a mean that cannot be told from zero. The precision is
    /// then taken of half a standard deviation, so that the run is finite.
    pub(crate) near_zero: bool,
}

impl Target {
    pub(crate) fn new(precision: Precision, mean: &PilotMean) -> Self {
        let PilotMean { value, std_error, std_dev, either_sign } = *mean;
        let half_width = precision.half_width(value);
        let plain = Self { half_width, relative_variance: 0.0, near_zero: false };
        match precision {
            Precision::Relative(fraction) if either_sign && value.abs() < RESOLVED * std_error => {
                Self { half_width: fraction * std_dev / 2.0, near_zero: true, ..plain }
            }
            Precision::Relative(_) if std_error > 0.0 => {
                Self { relative_variance: (2.0 * std_error / value).powi(2), ..plain }
            }
            _ => plain,
        }
    }
}

/// What a tuner sized a run for. Saved files hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Aim {
    pub(crate) request: Request,
    /// For each estimate, [`Target::near_zero`].
    pub(crate) near_zero: Vec<bool>,
    /// Whether the budget left the run shorter than the precision needs.
    pub(crate) capped: bool,
    /// For the first so many estimates, the least size that a relative precision is taken of.
    #[serde(skip)]
    pub(crate) least_sizes: Vec<f64>,
}

impl Aim {
    pub(crate) fn new(request: Request, near_zero: Vec<bool>, capped: bool) -> Self {
        Self { request, near_zero, capped, least_sizes: Vec::new() }
    }

    /// The same for those of its estimates, in that order.
    pub(crate) fn reordered(&self, estimates: &[usize]) -> Self {
        let near_zero = estimates.iter().map(|&own| self.near_zero.get(own) == Some(&true));
        let least_sizes = estimates.iter().map(|&own| self.least_size(own)).collect();
        Self { near_zero: near_zero.collect(), least_sizes, ..*self }
    }

    fn least_size(&self, estimate: usize) -> f64 {
        self.least_sizes.get(estimate).copied().unwrap_or(0.0)
    }

    /// That of a plan that was saved, whose request is not known.
    pub(crate) fn unknown(confidence: Confidence) -> Self {
        Self::new(Request::steps(1).with_confidence(confidence), Vec::new(), false)
    }

    /// Adds a warning for each estimate of a finished run that lacks the precision asked for.
    pub(crate) fn check<D>(&self, report: &mut Report<D>) {
        if report.is_partial() {
            return;
        }
        let main_steps = report.steps - report.pilot_steps;
        for (output, estimate) in report.estimates.iter().enumerate() {
            let mut warning = match self.near_zero.get(output) {
                Some(true) => Some(Warning::MeanNearZero { output }),
                _ => self.missed(output, estimate, main_steps),
            };
            if let Some(steps) = warning.as_mut().and_then(Warning::steps_mut) {
                *steps = report.budget_for(*steps);
            }
            report.warnings.extend(warning);
        }
    }

    /// Any excess counts if the budget cut the run short, and otherwise only more than bad luck explains.
    fn missed(&self, output: usize, estimate: &Estimate, steps: u64) -> Option<Warning> {
        let reached = estimate.half_width(self.request.confidence)?;
        let wanted =
            self.request.precision?.half_width(estimate.value.abs().max(self.least_size(output)));
        if wanted == 0.0 && reached > 0.0 {
            return Some(Warning::MeanNearZero { output });
        }
        let steps_needed = ADVISED_MARGIN * steps as f64 * (reached / wanted).min(1e100).powi(2);
        let allowed = wanted * if self.capped { 1.0 } else { BAD_LUCK };
        (reached > allowed).then_some(Warning::PrecisionNotReached {
            output,
            reached,
            wanted,
            steps_needed,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_mean_that_could_have_either_sign_is_near_zero() {
        let target = |value, either_sign| {
            let mean = PilotMean { value, std_error: 0.1, std_dev: 8.0, either_sign };
            Target::new(Precision::Relative(0.01), &mean)
        };
        assert_eq!((target(0.3, true).near_zero, target(0.3, true).half_width), (true, 0.04));
        assert_eq!((target(0.3, false).near_zero, target(0.3, false).half_width), (false, 0.003));
        assert!(!target(0.5, true).near_zero);
    }

    #[test]
    fn a_capped_run_is_held_to_its_precision_and_another_is_allowed_bad_luck() {
        let warns = |capped, half_width: f64| {
            let request = Request::precision(Precision::Absolute(1.0));
            let std_error = Some(half_width / request.confidence.quantile(100.0));
            let estimate = Estimate { value: 5.0, std_error, degrees_of_freedom: 100.0 };
            Aim::new(request, vec![false], capped).missed(0, &estimate, 1000).is_some()
        };
        assert_eq!([0.9, 1.1, 1.3].map(|width| warns(true, width)), [false, true, true]);
        assert_eq!([0.9, 1.1, 1.3].map(|width| warns(false, width)), [false, false, true]);
    }
}
