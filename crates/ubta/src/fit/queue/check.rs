//! Whether a log's waits agree with its replay, and with those of its model.

use ubta_core::{Confidence, Moments, Stream};
use ubta_parallel::Threads;

use super::desk::Waits;
use super::model::Shape;
use super::poisson::Poisson;
use super::simulate::Parts;
use super::statistics::Parameter;
use crate::error::Result;

/// The model makes logs with about so many customers in all, and from the second to the third figure of them.
const WORK: (usize, usize, usize) = (8_000_000, 10, 2000);

/// The share of those logs that their range holds.
pub const COVERAGE: f64 = 0.99;

/// Waits that differ by less than this share agree, however long the log.
const NEAR: f64 = 0.1;

/// Waits within this ratio are close.
pub const CLOSE: f64 = 1.25;

/// The waits of many logs that a model made.
#[derive(Clone, Debug)]
pub struct Modelled {
    /// Their mean wait, with the standard deviation and the range of one log's.
    pub wait: Parameter,
    /// The same for each interval that had a customer in several.
    pub by_interval: Vec<Option<Parameter>>,
    pub logs: usize,
}

/// A difference in the mean wait that is too small to matter, or that rounding could make.
#[derive(Clone, Copy, Debug)]
pub struct Slack(pub f64);

impl Slack {
    pub fn covers(self, a: f64, b: f64) -> bool {
        (a - b).abs() <= NEAR * a.max(b) + self.0
    }

    /// How far apart two waits are, as a ratio from 1 up.
    pub fn ratio(self, a: f64, b: f64) -> f64 {
        (a.max(b) + self.0) / (a.min(b) + self.0)
    }
}

impl Modelled {
    pub fn new(parts: Parts<'_>, shape: &Shape, slack: Slack, threads: &Threads) -> Result<Self> {
        let cells =
            parts.cycle.len() + parts.cycle.covered.len() * parts.cycle.hours[0].within_day.len();
        let logs = (WORK.0 / (parts.log.arrivals.len() + 4 * cells)).clamp(WORK.1, WORK.2);
        let all = threads
            .each(logs, |number, _| parts.simulated(shape, &mut Stream::new(2 + number as u64)))?;
        let confidence = Confidence::new(COVERAGE)?;
        let summary = |part: &dyn Fn(&Waits) -> (f64, f64)| {
            over_logs(&Waits(all.iter().map(part).collect()), slack, confidence)
        };
        let by_interval = (0..parts.cycle.len()).map(|at| summary(&|own| own.0[at])).collect();
        Ok(Self { wait: summary(&Waits::totals).unwrap_or_default(), by_interval, logs })
    }

    /// Whether a log of this model could well have this mean wait, and these arrivals. Bursts pass for busy days and hours
    /// in a Poisson model, which widens its range, and may give it the right wait for the wrong reason.
    pub fn allows(&self, wait: f64, (shape, poisson): (&Shape, &Poisson), slack: Slack) -> bool {
        let is_far = slack.ratio(wait, self.wait.value) > CLOSE;
        let lacks_bursts = !shape.has_own_gaps()
            && (poisson.has_strong_bursts() || (is_far && poisson.is_overdispersed()));
        !lacks_bursts
            && ((self.wait.low..=self.wait.high).contains(&wait)
                || slack.covers(wait, self.wait.value))
    }
}

/// The mean of these waits, which are by log, with the spread of one log's. It takes two logs that had a customer.
fn over_logs(logs: &Waits, slack: Slack, confidence: Confidence) -> Option<Parameter> {
    let mut means = Vec::from_iter((0..logs.0.len()).filter_map(|log| logs.mean_in(log)));
    let size = Some(means.len() as f64).filter(|&own| own >= 2.0)?;
    let std_error = Moments::of(&means).variance().sqrt();
    let [low, high] = match (size * (1.0 - COVERAGE) / 2.0) as usize {
        // Mean waits are skewed, and their cube roots nearly normal.
        0..3 => {
            let roots =
                Moments::of(&Vec::from_iter(means.iter().map(|own| libm::cbrt(own + slack.0))));
            let reach =
                confidence.quantile(size - 1.0) * (roots.variance() * (1.0 + 1.0 / size)).sqrt();
            [-reach, reach].map(|own| ((roots.mean() + own).powi(3) - slack.0).max(0.0))
        }
        // With many logs, their own quantiles show a longer tail than that.
        rank => {
            means.sort_unstable_by(f64::total_cmp);
            [means[rank - 1], means[means.len() - rank]]
        }
    };
    Some(Parameter { value: logs.mean(), std_error, low, high })
}
