//! How many servers were on duty, from the overlap of services.
//!
//! When a customer who has waited starts its service, every server is busy. So the number in service at such moments is the
//! number of servers. Where nobody waited, the most that were ever in service is a lower bound.

use std::collections::BTreeMap;

use ubta_data::Customers;
use ubta_models::Queue;

use super::cycle::Cycle;

/// An interval shows its servers only if so many customers waited for them.
const FEWEST: usize = 3;

/// An overlap that is seen at under this share of the starts may be a slip in the log.
const RARE: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub struct Staffing {
    /// For each interval.
    pub servers: Vec<usize>,
    /// Whether too few waited for these to be more than a lower bound.
    pub is_bound: bool,
}

/// What the services that started in some intervals show.
#[derive(Clone, Default)]
struct Evidence {
    /// For each number in service, how many started at it after a wait, and their total wait.
    waited: BTreeMap<usize, (usize, f64)>,
    /// For each number that were surely in service, however the times were rounded, how many started at it.
    surely: BTreeMap<usize, usize>,
    /// How many came in it and were served, whenever that was.
    came: usize,
}

impl Evidence {
    fn starts(&self) -> usize {
        self.surely.values().sum()
    }

    fn peak(&self) -> usize {
        self.surely.keys().next_back().copied().unwrap_or(0)
    }

    /// The overlap that all but a few starts are within.
    fn ceiling(&self) -> usize {
        let mut above = 0;
        let rare = RARE * self.starts() as f64;
        let is_common = |(_, count): &(&usize, &usize)| {
            above += **count;
            above as f64 > rare
        };
        self.surely.iter().rev().find(is_common).map_or(0, |own| *own.0)
    }

    /// The overlap that most waiting ended at. It is no limit if others often passed it, as when all take a moment to walk up.
    fn servers(&self) -> Option<usize> {
        if self.starts() == 0 {
            return (self.came >= FEWEST).then_some(0);
        }
        let (&busy, &(count, _)) = self.waited.iter().max_by(|a, b| a.1.1.total_cmp(&b.1.1))?;
        (count >= FEWEST && busy >= self.ceiling()).then_some(busy)
    }
}

impl Staffing {
    /// The end of one service and the start of the next may be out by this `rounding`.
    pub fn estimate(log: &Customers, cycle: &Cycle, rounding: f64) -> Self {
        let served = |row: &usize| !log.services[*row].is_nan();
        let start = |row: usize| log.arrivals[row] + log.waits[row];
        let sorted = |time: &dyn Fn(usize) -> f64| {
            let mut times = Vec::with_capacity(log.arrivals.len());
            times.extend((0..log.arrivals.len()).filter(served).map(time));
            times.sort_unstable_by(f64::total_cmp);
            times
        };
        let (starts, ends) = (sorted(&start), sorted(&|row| start(row) + log.services[row]));
        let until = |times: &[f64], time: f64| times.partition_point(|&own| own <= time);
        let (mut each, mut all) = (vec![Evidence::default(); cycle.len()], Evidence::default());
        for (number, day) in cycle.calendar.days.iter().enumerate() {
            for row in day.rows.clone().filter(served) {
                let (time, wait) = (start(row), log.waits[row]);
                // Rounding blurs the handover itself, so then the servers are counted just before it.
                let [busy, surely] =
                    [[time - rounding.min(wait / 2.0); 2], [time, time + rounding]].map(
                        |[from, to]| until(&starts, from).saturating_sub(until(&ends, to)).max(1),
                    );
                each[cycle.place(number, log.arrivals[row])].came += 1;
                for own in
                    [&mut each[cycle.place_later(number, time, cycle.calendar.closes)], &mut all]
                {
                    *own.surely.entry(surely).or_default() += 1;
                    if wait > 0.0 {
                        let (count, total) = own.waited.entry(busy).or_default();
                        (*count, *total) = (*count + 1, *total + wait);
                    }
                }
            }
        }

        let shown = Vec::from_iter(each.iter().map(Evidence::servers));
        let differing = |servers: usize| -> usize {
            let differs = |(own, shown): &(&Evidence, &Option<usize>)| {
                shown.map_or(own.ceiling() > servers, |own| own != servers)
            };
            each.iter().zip(&shown).filter(differs).map(|(own, _)| own.starts().max(own.came)).sum()
        };
        let constant =
            all.servers().filter(|&own| differing(own) as f64 <= RARE / 2.0 * starts.len() as f64);
        let is_bound = constant.is_none() && shown.iter().all(|own| own.is_none_or(|own| own == 0));
        let mut servers = match constant.or(is_bound.then(|| all.peak())) {
            Some(servers) => vec![servers; each.len()],
            None => (0..each.len())
                .map(|at| shown[at].unwrap_or_else(|| each[at].peak().max(beside(&shown, at))))
                .collect(),
        };
        // Somebody must serve a day's last customers.
        for last in cycle.hours.iter().map(|own| own.first + own.within_day.len() - 1) {
            servers[last] = servers[last].max(1);
        }
        servers.iter_mut().for_each(|own| *own = Queue::MAX_SERVERS.min(*own));
        Self { servers, is_bound }
    }

    /// The model's servers in each interval: these, unless a number was `given`.
    pub fn or_given(&self, given: Option<usize>) -> Vec<usize> {
        self.servers.iter().map(|&own| given.unwrap_or(own)).collect()
    }

    pub fn range(&self) -> (usize, usize) {
        self.servers
            .iter()
            .fold((usize::MAX, 0), |(least, most), &own| (least.min(own), most.max(own)))
    }

    pub fn constant(&self) -> Option<usize> {
        Some(self.range()).filter(|own| own.0 == own.1).map(|own| own.0)
    }

    /// Whether it shows that there were not so many servers throughout.
    pub fn rules_out(&self, servers: usize) -> bool {
        if self.is_bound { self.range().1 > servers } else { self.constant() != Some(servers) }
    }
}

/// The fewer of the servers that the nearest intervals show on either side.
fn beside(shown: &[Option<usize>], at: usize) -> usize {
    let staffed = |own: &Option<usize>| own.filter(|&own| own > 0);
    let nearest =
        [shown[..at].iter().rev().find_map(staffed), shown[at..].iter().find_map(staffed)];
    nearest.into_iter().flatten().min().unwrap_or(1)
}
