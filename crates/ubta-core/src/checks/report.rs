//! How estimates and their warnings enter a report.

use crate::job::Simulated;
use crate::{Error, Estimate, Report, Result, Warning};

impl<D> Report<D> {
    /// A main job's report, with no estimate yet.
    pub(crate) fn begin(simulated: &Simulated, details: D) -> Self {
        let (done, steps) = (simulated.summary.blocks, simulated.summary.steps);
        let planned = simulated.planned_blocks;
        let warnings =
            Vec::from_iter((done < planned).then_some(Warning::Partial { done, planned }));
        Self { estimates: Vec::new(), warnings, steps, pilot_steps: 0, details }
    }

    /// Adds the next estimate, with what the checks found.
    pub(crate) fn push(&mut self, estimate: Estimate, mut warnings: Vec<Warning>) -> Result<()> {
        if !(estimate.value + estimate.std_error.unwrap_or(0.0)).is_finite() {
            return Err(Error::OutOfRange);
        }
        self.estimates.push(estimate);

        if estimate.std_error.is_none() {
            warnings.retain(|warning| matches!(warning, Warning::NeverSeen { .. }));
            warnings.extend(warnings.is_empty().then_some(Warning::NoInterval));
        }
        warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(())
    }

    /// Adds a pilot's warning. An event that was hardly seen is skewed, and to say so as well would add nothing.
    pub(crate) fn warn_unless_implied(&mut self, warning: Warning) {
        use Warning::{HeavyTail, NeverSeen, RareTerm, RarelySeen, SkewedNoise};
        let says_as_much = |other: &Warning| {
            // A rare term can look like a heavy tail, and only its own warning has the advice that helps.
            other.output() == warning.output()
                && matches!(
                    (other, &warning),
                    (NeverSeen { .. } | RarelySeen { .. }, SkewedNoise { .. } | RareTerm { .. })
                        | (HeavyTail { .. }, SkewedNoise { .. })
                )
        };
        // Why splitting failed matters only where plain runs did too.
        let explains = |other: &Warning| other.output() == warning.output() && other.is_of_rarity();
        let is_idle =
            matches!(warning, Warning::NotSplit { .. }) && !self.warnings.iter().any(explains);
        if !is_idle && !self.warnings.iter().any(says_as_much) {
            self.warn(warning);
        }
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
