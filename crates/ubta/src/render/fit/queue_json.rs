//! A queue's fit as JSON.

use serde_json::json;

use crate::fit::queue::QueueFit;
use crate::fit::queue::model::Shape;
use crate::fit::queue::statistics::Parameter;
use crate::render::json::document;

impl QueueFit {
    /// What `ubta fit queue --json` prints.
    pub fn to_json(&self) -> String {
        let (cycle, (unit, size)) = (&self.cycle, self.log.unit);
        let (rates, service) = (cycle.rates(), self.times.services.mean().over(size));
        let patience = self.times.mean_patience().map(|own| own.over(size));
        let each = |part: fn(&Parameter) -> f64| {
            json!({
                "arrivals": Vec::from_iter(rates.iter().map(part)),
                "mean_service": part(&service),
                "mean_patience": patience.as_ref().map(part),
            })
        };
        let wait = self.modelled.wait.over(size);
        let block = match self.shape {
            Shape::Steady { gaps, .. } => gaps.filter(|&own| own > 1.0),
            Shape::Schedule { .. } => None,
        };
        document(json!({
            "customers": self.log.arrivals.len(), "days": cycle.covered.len(), "unit": unit,
            "interval": cycle.interval / size, "labels": cycle.labels(), "closes": cycle.calendar.closes,
            "arrivals": cycle.arrivals, "busyness_sd": cycle.variation(), "block": block,
            "steady": matches!(self.shape, Shape::Steady { .. }),
            "servers": self.seen.or_given(self.given),
            "servers_estimated": self.given.is_none(),
            "mean_service": service.value, "mean_patience": patience.map(|own| own.value),
            "std_error": each(|own| own.std_error), "low": each(|own| own.low), "high": each(|own| own.high),
            "check": {
                "logged_wait": self.logged.mean() / size, "replayed_wait": self.replayed.mean() / size,
                "model_wait": wait.value, "low": wait.low, "high": wait.high,
                "agrees": self.agrees(), "verdict": self.sentence() + ".",
                "poisson": self.poisson.passes, "p_value": self.poisson.p_value, "dispersion": self.poisson.dispersion,
            },
            "model": self.model_file(), "warnings": self.warnings(),
        }))
    }
}
