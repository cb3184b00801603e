//! Arrivals that vary from interval to interval, as their author describes them.

use super::parts::fault;
use crate::error::rounded;
use crate::{Distribution, Result};

/// A cycle of equal intervals, such as a day of half hours, with the arrivals that are expected in each.
///
/// Within an interval, customers come as a Poisson process. See [`Network::on_schedule`](crate::Network::on_schedule).
#[derive(Clone, Debug)]
#[must_use]
#[doc(alias("time-varying", "nonstationary", "shifts", "rush hour", "Mt/G/st"))]
pub struct Schedule {
    pub(super) interval: f64,
    pub(super) arrivals: Vec<f64>,
    pub(super) busyness: Option<Distribution>,
    pub(super) closes: bool,
}

impl Schedule {
    /// The most intervals that a cycle may have: two weeks in steps of five minutes.
    pub const MAX_INTERVALS: usize = 4_032;

    /// The most arrivals that a cycle may expect.
    pub const MAX_ARRIVALS: usize = 100_000_000;

    /// Intervals of this length, with these expected numbers of arrivals. The cycle repeats for ever.
    pub fn new(interval: f64, arrivals: impl IntoIterator<Item = f64>) -> Self {
        Self { interval, arrivals: arrivals.into_iter().collect(), busyness: None, closes: false }
    }

    /// The same, where each cycle draws one factor on all its arrivals.
    pub fn with_busyness(self, busyness: Distribution) -> Self {
        Self { busyness: Some(busyness), ..self }
    }

    /// The same, where each cycle starts empty, and the last interval's servers stay until everybody has left.
    pub fn closing(self) -> Self {
        Self { closes: true, ..self }
    }

    pub(super) fn mean_busyness(&self) -> f64 {
        self.busyness.as_ref().map_or(1.0, Distribution::mean)
    }

    /// The arrivals that a cycle expects.
    pub(super) fn expected(&self) -> f64 {
        self.mean_busyness() * self.arrivals.iter().sum::<f64>()
    }

    /// The length of a cycle.
    pub(super) fn length(&self) -> f64 {
        self.interval * self.arrivals.len() as f64
    }

    /// The times between arrivals, were they spread evenly. It fails if any part is at fault.
    pub(super) fn even_arrivals(&self) -> Result<Distribution> {
        let refusal = |key, message: String| Err(fault(&["schedule", key], message));
        let (count, limit) = (self.arrivals.len(), Self::MAX_INTERVALS);
        if !(1e-100..1e100).contains(&self.interval) {
            let found = rounded(self.interval);
            return refusal(
                "interval",
                format!(
                    "`interval` must be a length of time from 1e-100 to 1e100, but it is {found}"
                ),
            );
        }
        if count > limit {
            return Err(too_large("intervals", count as f64, limit));
        }
        if let Some(at) = self.arrivals.iter().position(|own| !(0.0..f64::INFINITY).contains(own)) {
            let (found, number) = (rounded(self.arrivals[at]), at + 1);
            return refusal(
                "arrivals",
                format!(
                    "`arrivals` cannot be negative or infinite, but in interval {number} it is {found}"
                ),
            );
        }
        if let Some(law) = &self.busyness
            && !(law.support().0 >= 0.0 && law.mean() > 0.0 && law.tail_index().is_infinite())
        {
            let message = "`busyness` must be a factor that is never negative, is not always 0, and has no power tail";
            return refusal("busyness", message.to_owned());
        }
        match self.expected() {
            ..1e-100 => {
                refusal("arrivals", "`arrivals` must be above 0 in some interval".to_owned())
            }
            total if total > Self::MAX_ARRIVALS as f64 => {
                Err(too_large("arrivals in a cycle", total, Self::MAX_ARRIVALS))
            }
            total => Distribution::exponential(total / self.length()),
        }
    }
}

fn too_large(what: &str, count: f64, limit: usize) -> crate::Error {
    crate::Error::ScheduleTooLarge { what: what.to_owned(), count, limit }
}
