//! Whether two copies of a network are equal. They keep the same customers in other slots.

use ubta_core::relative_distance;

use super::{State, Station};

impl State {
    /// Whether the two have the same future.
    pub(in crate::network) fn equals(&self, other: &Self) -> bool {
        if self.present() != other.present() || self.present() == 0 {
            return self.present() == other.present();
        }
        if self.clock != other.clock || self.apart_at(other).any(|apart| apart) {
            return false;
        }
        let [own, others] = [self, other].map(|state| {
            let mut slots = Vec::from_iter(0..state.customers.len());
            slots.retain(|&slot| !state.customers[slot].route.is_empty());
            slots.sort_unstable_by_key(|&slot| state.customers[slot].serial);
            slots
        });
        own.into_iter().zip(others).all(|(a, b)| self.record(a) == other.record(b))
    }

    /// All that bears on what becomes of a customer, or on what is measured of it.
    fn record(&self, slot: usize) -> impl PartialEq {
        let own = &self.customers[slot];
        let before = (!own.is_served)
            .then(|| self.lines.before(slot).map(|slot| self.customers[slot].serial));
        let times = [own.entered, own.joined, own.due];
        (own.serial, own.class, own.stage, times, before, &own.route, &own.found)
    }

    /// For each station, whether the two have other work for it.
    pub(in crate::network) fn apart_at(&self, other: &Self) -> impl Iterator<Item = bool> {
        let differ = |(a, b): (&Station, &Station)| (a.busy, a.work) != (b.busy, b.work);
        self.stations.iter().zip(&other.stations).map(differ)
    }

    pub(in crate::network) fn distance(&self, other: &Self) -> f64 {
        let work = |station| [self, other].map(|state| state.work(station).iter().sum()).into();
        relative_distance((0..self.stations.len()).map(work))
    }
}
