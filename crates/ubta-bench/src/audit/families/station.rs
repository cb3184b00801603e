//! One station, written in each of the tables that can hold it.

use crate::audit::dice::Dice;

pub struct Station {
    pub arrivals: String,
    pub service: String,
    /// Any further lines, such as `servers = 2`.
    pub keys: String,
}

impl Station {
    pub fn as_queue(&self) -> String {
        let Self { arrivals, service, keys } = self;
        format!("[queue]\narrivals = \"{arrivals}\"\nservice = \"{service}\"\n{keys}")
    }

    /// As a network, perhaps with a station that nobody visits.
    fn as_network(&self, dice: &mut Dice) -> String {
        let Self { arrivals, service, keys } = self;
        let mut table = format!(
            "[network]\narrivals = \"{arrivals}\"\nenter = \"desk\"\n\
             [network.stations.desk]\nservice = \"{service}\"\n{keys}"
        );
        if dice.chance(0.3) {
            table += &format!(
                "next = {{ idle = 0 }}\n[network.stations.idle]\nservice = \"{service}\"\n"
            );
        }
        table
    }

    /// As Lindley's recursion, from this first wait. It has `wait`, `service` and `sojourn`.
    pub fn as_chain(&self, start: &str) -> String {
        let Self { arrivals, service, .. } = self;
        format!(
            "[chain]\nstart = {{ wait = \"{start}\" }}\n\
             noise = {{ gap = \"{arrivals}\", service = \"{service}\" }}\n\
             let = {{ sojourn = \"wait + service\" }}\nnext = {{ wait = \"max(sojourn - gap, 0)\" }}\n"
        )
    }

    /// As a queue or a network. Given a first wait, and with no further keys, it may also be a chain.
    pub fn in_any_table(&self, dice: &mut Dice, start: Option<&str>) -> String {
        match (dice.whole(0, 3), start) {
            (0, _) => self.as_network(dice),
            (1, Some(start)) if self.keys.is_empty() => self.as_chain(start),
            _ => self.as_queue(),
        }
    }
}
