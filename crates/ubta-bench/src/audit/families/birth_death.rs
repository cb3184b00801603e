//! Queues with Poisson arrivals and exponential times, whose number of customers is a birth-and-death process.

use super::station::Station;
use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, RARE, Sweep};

#[derive(Clone, Copy)]
pub struct Markovian {
    /// The rates of arrival, of one service and of giving up.
    pub arrival: f64,
    pub service: f64,
    pub giving_up: f64,
    pub servers: usize,
    pub room: Option<usize>,
}

/// The means that an arrival finds.
pub struct Found {
    pub waiting: f64,
    pub busy: f64,
    pub delayed: f64,
    pub blocked: f64,
}

impl Markovian {
    pub fn found(&self) -> Found {
        let places = self.room.map_or(usize::MAX, |room| self.servers + room);
        let parts = |count: usize| {
            (count.min(self.servers) as f64, count.saturating_sub(self.servers) as f64)
        };
        let (mut weights, mut total) = (vec![1.0], 1.0);
        while weights.len() <= places && weights[weights.len() - 1] > 1e-30 * total {
            let (busy, waiting) = parts(weights.len());
            let next = weights[weights.len() - 1] * self.arrival
                / (busy * self.service + waiting * self.giving_up);
            weights.push(next);
            total += next;
        }
        let mean = |value: &dyn Fn(usize) -> f64| {
            weights.iter().enumerate().map(|(count, weight)| weight * value(count) / total).sum()
        };
        Found {
            waiting: mean(&|count| parts(count).1),
            busy: mean(&|count| parts(count).0),
            delayed: mean(&|count| (self.servers..places).contains(&count).into()),
            blocked: mean(&|count| (count == places).into()),
        }
    }

    fn loses(&self) -> bool {
        self.room.is_some() || self.giving_up > 0.0
    }

    /// With no losses, the wait that is exceeded with this chance.
    pub fn wait_exceeded(&self, chance: f64) -> f64 {
        (self.found().delayed / chance).ln().max(0.0)
            / (self.servers as f64 * self.service - self.arrival)
    }

    fn measures(&self, order: f64) -> Vec<Known> {
        let Found { waiting, busy, delayed, blocked } = self.found();
        let (wait, is_rare) = (waiting / self.arrival, delayed < 10.0 * RARE);
        let mut all = vec![
            Known::mean("sojourn", wait + busy / self.arrival),
            Known::other("time_average(busy)", busy),
        ];
        if self.room != Some(0) {
            let of_waits = [
                Known::mean("wait", wait),
                Known::mean("waiting", waiting),
                Known::chance("wait > 0", delayed),
                Known::other("mean(wait, given=wait > 0)", wait / delayed),
            ];
            all.extend(of_waits.map(|own| own.hard_if(is_rare)));
        }
        all.extend(self.room.map(|_| Known::chance("blocked", blocked)));
        all.extend(
            (self.giving_up > 0.0).then(|| Known::chance("abandoned", wait * self.giving_up)),
        );
        if !self.loses() {
            let quantile =
                Known::other(format!("quantile(wait, {order})"), self.wait_exceeded(1.0 - order));
            all.push(quantile.hard_if(delayed < 2.0 * (1.0 - order)));
        }
        all
    }
}

pub fn draw(dice: &mut Dice) -> Model {
    let (servers, service) = (dice.scale(1.0, 30.0) as usize, dice.scale(1e-3, 1e3));
    let giving_up = if dice.chance(0.3) { short(service * dice.scale(0.1, 10.0)) } else { 0.0 };
    let room = dice.chance(0.3).then(|| dice.whole(0, 12));
    let mut queue = Markovian { arrival: 0.0, service, giving_up, servers, room };
    let load = if queue.loses() { dice.between(0.4, 1.2) } else { dice.between(0.3, 0.93) };
    queue.arrival = short(load * servers as f64 * service);
    let mut keys = format!("servers = {servers}\n");
    keys.extend(room.map(|room| format!("waiting_room = {room}\n")));
    keys.extend(
        (giving_up > 0.0).then(|| format!("patience = \"exponential(rate={giving_up})\"\n")),
    );
    let [arrivals, times] =
        [queue.arrival, service].map(|rate| format!("exponential(rate={rate})"));
    let table = Station { arrivals, service: times, keys }.in_any_table(dice, None);
    let (order, chance, found) = (dice.order(), dice.rarity(), queue.found());
    let rare = if queue.loses() || found.delayed < 0.1 {
        let served = found.busy * service / queue.arrival;
        format!("service > {:?}", (served / chance).ln() / service)
    } else {
        format!("wait > {:?}", queue.wait_exceeded(chance))
    };
    let sweep = table.starts_with("[queue]").then(|| Sweep {
        key: "servers",
        values: [servers as f64 + 1.0, servers as f64],
        before: Markovian { servers: servers + 1, ..queue }.measures(order),
    });
    // Copies of a queue whose servers are all but never idle do not meet.
    let is_hard = 1.0 - found.delayed - found.blocked < 0.05;
    Model {
        table,
        measures: queue.measures(order),
        rare: Some(Known::mean(rare, chance)),
        sweep,
        is_hard,
    }
}
