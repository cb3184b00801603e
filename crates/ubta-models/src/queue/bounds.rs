//! Kahalé's bounds for the wait at one server.

use ubta_core::time_average::Bounds;
use ubta_core::{Error, Result};

use super::Queue;

impl Queue {
    /// The bounds for the mean wait, by Kahalé's Proposition 4.1: ν(i) = 2ηⁱ/γ².
    ///
    /// Here η bounds E e^(γU), where U is a service time less an interarrival time, and γ is chosen to make it least.
    /// Copies that have shared i steps differ by more than x with a probability of at most ηⁱe^(−γx).
    ///
    /// # Errors
    ///
    /// Unless the queue has one server, no patience and no waiting room, and its service time is bounded, gamma or a
    /// mixture of exponentials.
    pub fn bounds(&self) -> Result<Bounds> {
        if self.servers > 1 || self.is_limited() {
            let expected = "one with one server, no patience and no waiting room, for its bounds";
            return Err(Error::parameter("the queue", "another", expected));
        }
        let eta = |gamma: f64| {
            self.service.exponential_moment(gamma) * self.arrivals.exponential_moment(-gamma)
        };
        // Any γ with η < 1 gives a bound, so a grid is enough.
        let grid = (-4000..=400).map(|at| libm::exp(f64::from(at) / 100.0) / self.arrivals.mean());
        let usable = grid.map(|gamma| (gamma, eta(gamma))).filter(|&(_, eta)| eta < 1.0 - 1e-14);
        let (gamma, eta) = usable.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(|| {
            let expected = "bounded, gamma or a mixture of exponentials, at a load below 1";
            Error::parameter("the service time", "another", expected)
        })?;
        Bounds::new(move |steps| 2.0 / (gamma * gamma) * libm::pow(eta, steps))
    }
}
