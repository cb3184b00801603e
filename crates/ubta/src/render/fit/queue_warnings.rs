//! The warnings of a queue's fit.

use ubta_core::digits::significant;

use crate::fit::queue::QueueFit;
use crate::fit::queue::model::Shape;
use crate::render::digits::counted;
use crate::study::Notice;

/// With more than this share of services that took no time, they are probably of customers who gave up.
const INSTANT: f64 = 0.05;

impl QueueFit {
    /// Every reason to doubt that the log was understood, or that its model is of use.
    pub fn warnings(&self) -> Vec<Notice> {
        let mut all =
            Vec::from_iter(self.log.warnings.iter().map(|own| Notice::new(own.code(), own)));
        let services = &self.times.services.values;
        let instant = services.iter().filter(|&&own| own == 0.0).count();
        let shortest =
            services.iter().copied().filter(|&own| own > 0.0).fold(f64::INFINITY, f64::min);
        // Rounding makes such services too, but then no more of them than of the next length.
        if instant as f64 > INSTANT * services.len() as f64
            && instant > 2 * services.iter().filter(|&&own| own == shortest).count()
        {
            let (instant, option) =
                (counted(instant as u64, "service"), self.spelling.option("abandoned"));
            let message = format!(
                "{instant} took no time. If those customers gave up, give {option} a condition that picks them"
            );
            all.push(Notice::new("instant-services", message));
        }
        if matches!(self.shape, Shape::Schedule { closes: true, .. }) && !self.cycle.calendar.closes
        {
            let message = format!(
                "the log never closes, but its load on these servers is {}, so it has no steady state. The model starts each cycle empty instead",
                significant(self.load, 3)
            );
            all.push(Notice::new("overloaded", message));
        }
        if !self.poisson.passes {
            let effect = match self.shape.has_own_gaps() {
                true => "The model resamples the log's own gaps, so it has no schedule",
                false => {
                    "The model's arrivals are Poisson all the same, so trust it less the further its load is from the log's"
                }
            };
            all.push(Notice::new("not-poisson", format!("w{}. {effect}", &self.on_poisson()[1..])));
        }
        match self.agrees() {
            Some(true) => {}
            Some(false) => all.push(Notice::new("model-disagrees", "the model does not reproduce the log, so its answers may not hold for the real queue")),
            None => all.push(Notice::new("short-log", "the log is too short to check the model, whose every figure is rough")),
        }
        all
    }
}
