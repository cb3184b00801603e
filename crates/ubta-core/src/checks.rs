//! The checks on a finished run that every family of estimator makes.

use crate::warning::ENOUGH_HITS;
use crate::{Error, Estimate, Moments, Report, Result, Warning};

/// With fewer values than this, the kurtosis is too noisy to judge by.
const FEWEST_FOR_KURTOSIS: u64 = 100;

/// The effective sample size that a variance needs is √n/8 within these bounds. With a finite variance it
/// grows in proportion to n. Where long excursions make the variance infinite, it stays small.
const ENOUGH_EFFECTIVE: (f64, f64) = (2.5, 12.0);

/// A part of an estimate, such as a level, is thin if its variance has a smaller effective sample size.
pub(crate) const THIN: f64 = 5.0;

/// Thin parts matter if together they have more than this share of the variance.
pub(crate) const THIN_SHARE: f64 = 0.4;

/// A warning if only `times` of `count` values, made in `steps` steps, differ from the usual one.
pub(crate) fn unseen(times: u64, count: u64, steps: u64, output: usize) -> Option<Warning> {
    match count {
        2.. if times == 0 => Some(Warning::NeverSeen { output, steps }),
        3.. if times < ENOUGH_HITS && 2 * times <= count => {
            Some(Warning::RarelySeen { output, times })
        }
        _ => None,
    }
}

/// A warning if a few of these values account for much of their variance.
pub(crate) fn few_draws(values: &Moments, output: usize) -> Option<Warning> {
    let (count, draws) = (values.count(), values.effective_count());
    let enough = ((count as f64).sqrt() / 8.0).clamp(ENOUGH_EFFECTIVE.0, ENOUGH_EFFECTIVE.1);
    (count >= FEWEST_FOR_KURTOSIS && draws < enough).then_some(Warning::FewDraws { output, draws })
}

/// Refuses values whose variance is beyond the range of a float.
pub(crate) fn in_range(values: &Moments) -> Result<()> {
    if values.underflows() || !values.is_finite() { Err(Error::OutOfRange) } else { Ok(()) }
}

impl<D> Report<D> {
    /// The report, with no estimate yet, of a job that did `done` of its `planned` blocks.
    pub(crate) fn begin(steps: u64, (done, planned): (u64, u64), details: D) -> Self {
        let warnings =
            Vec::from_iter((done < planned).then_some(Warning::Partial { done, planned }));
        Self { estimates: Vec::new(), warnings, steps, pilot_steps: 0, details }
    }

    /// Adds the next estimate, with what the checks found.
    pub(crate) fn push(
        &mut self,
        estimate: Estimate,
        warnings: impl IntoIterator<Item = Warning>,
    ) -> Result<()> {
        if !(estimate.value + estimate.std_error.unwrap_or(0.0)).is_finite() {
            return Err(Error::OutOfRange);
        }
        self.estimates.push(estimate);
        let mut warnings = Vec::from_iter(warnings);
        if estimate.std_error.is_none() {
            warnings.retain(|warning| matches!(warning, Warning::NeverSeen { .. }));
            warnings.extend(warnings.is_empty().then_some(Warning::NoInterval));
        }
        warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(())
    }

    /// Adds a warning, unless one of its kind is there for the same output. An output that never changed
    /// loses its interval, which would claim that it is exact.
    pub(crate) fn warn(&mut self, warning: Warning) {
        if let Warning::NeverSeen { output, .. } = warning {
            self.estimates[output].std_error = None;
        }
        let key = |warning: &Warning| (warning.code(), warning.output());
        if !self.warnings.iter().any(|other| key(other) == key(&warning)) {
            self.warnings.push(warning);
        }
    }
}
