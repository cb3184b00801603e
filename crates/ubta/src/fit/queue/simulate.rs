//! The waits of a log as it stands, as it is replayed, and as a model makes others of the same length.

use std::sync::Arc;

use ubta_core::Stream;
use ubta_data::Customers;
use ubta_models::{Cursors, Distribution};

use super::cycle::Cycle;
use super::desk::{Desk, Waits};
use super::model::{Shape, Times};

/// A log, and what has been fitted to it but for the shape of its model.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub log: &'a Customers,
    pub cycle: &'a Cycle,
    pub times: &'a Times,
    /// For each interval.
    pub servers: &'a [usize],
}

/// The draws of one distribution, in order.
struct Draws {
    distribution: Distribution,
    cursors: Cursors,
    ahead: [f64; 128],
    taken: usize,
}

impl Draws {
    fn new(distribution: Distribution) -> Self {
        Self { distribution, cursors: Cursors::default(), ahead: [0.0; 128], taken: usize::MAX }
    }

    fn next(&mut self, stream: &mut Stream) -> f64 {
        if self.taken >= self.ahead.len() {
            self.distribution.fill_lanes(stream, &mut self.ahead, 1, &mut self.cursors);
            self.taken = 0;
        }
        self.taken += 1;
        self.ahead[self.taken - 1]
    }
}

impl Parts<'_> {
    pub fn logged(self) -> Waits {
        let mut waits = Waits::new(self.cycle);
        for (number, day) in self.cycle.calendar.days.iter().enumerate() {
            day.rows.clone().for_each(|row| {
                waits.add(self.cycle.place(number, self.log.arrivals[row]), self.log.waits[row])
            });
        }
        waits
    }

    /// The logged arrivals and services in their order. What a customer never showed is drawn: more patience for one who
    /// was served, and a service time for one who gave up. Where the servers are right, neither is needed.
    pub fn replayed(self) -> Waits {
        let Self { log, cycle, times, servers } = self;
        let (mut waits, mut desk) =
            (Waits::new(cycle), Desk::new(cycle, servers, cycle.calendar.closes));
        let (mut stream, mut services) =
            (Stream::new(1), Draws::new(times.services.marginal.clone()));
        for (number, day) in cycle.calendar.days.iter().enumerate() {
            desk.open(number);
            for row in day.rows.clone() {
                let (offer, shown, service) =
                    (desk.offer(log.arrivals[row]), log.waits[row], log.services[row]);
                let patience = match &times.patience {
                    _ if service.is_nan() => shown,
                    Some(own) if offer > shown => {
                        own.outlasted(stream.uniform() * own.survival(shown)).max(shown)
                    }
                    _ => f64::INFINITY,
                };
                match service.is_nan() {
                    true if offer < patience => desk.serve(services.next(&mut stream)),
                    false if offer <= patience => desk.serve(service),
                    _ => {}
                }
                waits.add(cycle.place(number, log.arrivals[row]), offer.min(patience));
            }
        }
        waits
    }

    /// The work that comes in a cycle, over its servers' time.
    pub fn load(self) -> f64 {
        let work = self.cycle.arrivals.iter().sum::<f64>() * self.times.services.marginal.mean();
        work / (self.servers.iter().sum::<usize>() as f64 * self.cycle.interval)
    }

    /// A log of the same days and hours, from the model with this shape.
    pub fn simulated(self, shape: &Shape, stream: &mut Stream) -> Waits {
        let Self { log, cycle, times, servers } = self;
        let (closes, block) = match *shape {
            Shape::Schedule { closes, .. } => (closes, 1.0),
            Shape::Steady { services, .. } => (cycle.calendar.closes, services),
        };
        let (mut waits, mut desk) = (Waits::new(cycle), Desk::new(cycle, servers, closes));
        let mut services = Draws::new(times.services.in_blocks(block));
        let mut patiences =
            times.patience.as_ref().map(|own| Draws::new(Arc::clone(own).distribution()));
        let mut admit = |desk: &mut Desk, (time, interval), scale: f64, stream: &mut Stream| {
            let (offer, service) = (desk.offer(time), services.next(stream));
            let patience = patiences.as_mut().map_or(f64::INFINITY, |own| own.next(stream));
            if offer <= patience {
                desk.serve(scale * service);
            }
            waits.add(interval, offer.min(patience));
        };
        match shape {
            Shape::Steady { gaps, .. } => {
                let mut gaps = gaps
                    .zip(times.gaps.as_ref())
                    .map(|(block, own)| Draws::new(own.0.in_blocks(block)));
                let (mut time, mean_gap) = (0.0, cycle.mean_gap());
                for (number, day) in cycle.calendar.days.iter().enumerate() {
                    desk.open(number);
                    for row in day.rows.clone() {
                        time += match &mut gaps {
                            Some(own) => own.next(stream),
                            None => mean_gap * stream.exponential(),
                        };
                        admit(
                            &mut desk,
                            (time, cycle.place(number, log.arrivals[row])),
                            1.0,
                            stream,
                        );
                    }
                }
            }
            Shape::Schedule { mean_service, busyness, .. } => {
                let gamma =
                    busyness.and_then(|sd| Distribution::gamma(1.0 / (sd * sd), sd * sd).ok());
                let mut factors = gamma.map(Draws::new);
                for (number, day) in cycle.calendar.days.iter().enumerate() {
                    let factor = factors.as_mut().map_or(1.0, |own| own.next(stream));
                    desk.open(number);
                    let (hours, covered) = cycle.covered[number];
                    for cell in cycle.cells(number, covered) {
                        // A schedule opens and closes with an interval.
                        let open = cycle.hours[hours].open;
                        let first = (cell.span[0] / cycle.interval).floor() * cycle.interval;
                        let from = if cell.span[0] == open[0] { first } else { cell.span[0] };
                        let to = if cell.span[1] == open[1] {
                            first + cycle.interval
                        } else {
                            cell.span[1]
                        };
                        let gap =
                            (to - from) / (factor * cell.share * cycle.arrivals[cell.interval]);
                        let scale = mean_service
                            .as_ref()
                            .map_or(1.0, |own| own[cell.interval] / times.services.marginal.mean());
                        let mut time = from + gap * stream.exponential();
                        while time < to {
                            admit(&mut desk, (day.start + time, cell.interval), scale, stream);
                            time += gap * stream.exponential();
                        }
                    }
                }
            }
        }
        waits
    }
}
