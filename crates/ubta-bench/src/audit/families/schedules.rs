//! Days with exponential times, solved by uniformisation of the forward equations on (busy, waiting).

use statrs::distribution::{Discrete, DiscreteCDF, Poisson};

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, RARE, Sweep};

/// A line with no limit is cut off here.
const LONGEST_LINE: usize = 150;

/// Times are in mean services.
#[derive(Clone)]
pub struct Day {
    pub interval: f64,
    pub arrivals: Vec<f64>,
    pub servers: Vec<usize>,
    pub giving_up: f64,
    pub room: Option<usize>,
    /// Factors that are equally likely, and have a mean of 1.
    pub busyness: Vec<f64>,
    pub closes: bool,
}

/// An interval's averages over time: of whether an arrival would wait or be blocked, and of the numbers waiting and busy.
pub type Averages = [f64; 4];

impl Day {
    fn line(&self) -> usize {
        self.room.unwrap_or(LONGEST_LINE)
    }

    /// Each state as (busy, waiting), in the order of a vector of chances.
    fn states(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (most, line) = (self.servers.iter().copied().max().unwrap_or(0), self.line());
        (0..=most).flat_map(move |busy| (0..=line).map(move |waiting| (busy, waiting)))
    }

    /// The place of a state, once any servers who are free have taken customers.
    fn settled(&self, (busy, waiting): (usize, usize), servers: usize) -> usize {
        let starts = servers.saturating_sub(busy).min(waiting);
        (busy + starts) * (self.line() + 1) + waiting - starts
    }

    /// Moves the chances through an interval with so many arrivals and servers.
    fn pass(&self, chances: &mut Vec<f64>, arrivals: f64, servers: usize) -> Averages {
        let (rate, line, states) =
            (arrivals / self.interval, self.line(), Vec::from_iter(self.states()));
        let moves = |&(busy, waiting): &(usize, usize)| {
            let joined = (busy, waiting + usize::from(busy < servers || waiting < line));
            [
                (rate, joined),
                (busy as f64, (busy.saturating_sub(1), waiting)),
                (waiting as f64 * self.giving_up, (busy, waiting.saturating_sub(1))),
            ]
            .map(|(rate, to)| (rate, self.settled(to, servers)))
        };
        let moves = Vec::from_iter(states.iter().map(moves));
        let clock = moves.iter().map(|own| own.iter().map(|own| own.0).sum()).fold(0.0, f64::max);
        let [mut now, mut end, mut mean] = [(); 3].map(|()| vec![0.0; states.len()]);
        states
            .iter()
            .zip(&*chances)
            .for_each(|(&state, chance)| now[self.settled(state, servers)] += chance);

        let ticks = clock * self.interval;
        let counts = Poisson::new(ticks).expect("something can happen");
        for count in 0..(ticks + 9.0 * ticks.sqrt() + 20.0) as u64 {
            let (exactly, later, mut next) =
                (counts.pmf(count), counts.sf(count) / ticks, now.clone());
            for (from, &chance) in now.iter().enumerate().filter(|own| *own.1 > 1e-30) {
                end[from] += exactly * chance;
                mean[from] += later * chance;
                for (rate, to) in moves[from] {
                    next[to] += chance * rate / clock;
                    next[from] -= chance * rate / clock;
                }
            }
            now = next;
        }
        *chances = end;
        let values = |(busy, waiting): (usize, usize)| {
            let is_full = busy >= servers;
            [
                f64::from(is_full && waiting < line),
                f64::from(is_full && waiting == line),
                waiting as f64,
                busy as f64,
            ]
        };
        std::array::from_fn(|at| {
            states.iter().zip(&mean).map(|(&state, chance)| chance * values(state)[at]).sum()
        })
    }

    /// For each interval, the averages over time and as arrivals find them. Then the waits of a cycle, in all.
    pub fn solve(&self) -> (Vec<[Averages; 2]>, f64) {
        let mut start = Vec::from_iter(self.states().map(|state| f64::from(state == (0, 0))));
        loop {
            let (mut rows, mut waits) = (vec![[[0.0; 4]; 2]; self.arrivals.len()], 0.0);
            let (mut end, share) = (vec![0.0; start.len()], 1.0 / self.busyness.len() as f64);
            for factor in &self.busyness {
                let mut chances = start.clone();
                for ((row, arrivals), &servers) in
                    rows.iter_mut().zip(&self.arrivals).zip(&self.servers)
                {
                    let own = self.pass(&mut chances, factor * arrivals, servers);
                    for (sums, weight) in row.iter_mut().zip([share, share * factor]) {
                        sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += weight * own);
                    }
                    waits += share * self.interval * own[2];
                }
                let mut left = if self.closes { 1.0 } else { 0.0 };
                while left > 1e-13 {
                    left = self.pass(&mut chances, 0.0, self.servers[self.servers.len() - 1])[2];
                    waits += share * self.interval * left;
                }
                end.iter_mut().zip(chances).for_each(|(sum, own)| *sum += share * own);
            }
            if self.closes || end.iter().zip(&start).map(|(a, b)| (a - b).abs()).sum::<f64>() < 1e-8
            {
                return (rows, waits);
            }
            start = end;
        }
    }

    /// Those of the whole cycle, and those of this interval. A mean service time is `unit`.
    fn measures(&self, interval: usize, unit: f64) -> Vec<Known> {
        let ((rows, waits), total) = (self.solve(), self.arrivals.iter().sum::<f64>());
        let found = |at: usize| {
            rows.iter().zip(&self.arrivals).map(|(row, own)| own * row[1][at]).sum::<f64>() / total
        };
        let (wait, delayed) = (unit * waits / total, found(0));
        let busy = rows.iter().map(|row| row[0][3]).sum::<f64>() / rows.len() as f64;
        let mut all = vec![
            Known::mean("wait", wait),
            Known::other("mean(wait, given=wait > 0)", wait / delayed),
            Known::other("time_average(busy)", busy),
        ];
        all.extend(
            (self.giving_up > 0.0)
                .then(|| Known::chance("abandoned", self.giving_up * waits / total)),
        );
        let [over_time, found] = rows[interval];
        let mut own = vec![
            Known::chance("wait > 0", found[0]),
            Known::mean("waiting", found[2]),
            Known::mean("busy", found[3]),
            Known::other("time_average(waiting)", over_time[2]),
            Known::other("time_average(busy)", over_time[3]),
            Known::other(
                "mean(waiting, given=wait > 0)",
                (found[2] - self.line() as f64 * found[1]) / found[0],
            ),
        ];
        own.extend(self.room.map(|_| Known::chance("blocked", found[1])));
        // A precision is for the whole cycle, so a run need not see much of an interval's own waits.
        let is_rare = found[0].min(found[2]) < 10.0 * RARE;
        all.extend(
            own.into_iter()
                .map(|own| Known { interval: Some(interval + 1), ..own.hard_if(is_rare) }),
        );
        all.into_iter().map(|own| own.hard_if(delayed < 10.0 * RARE)).collect()
    }
}

pub fn draw(dice: &mut Dice) -> Model {
    let (count, unit) = (dice.whole(2, 12), dice.scale(1e-2, 1e3));
    let mut servers =
        Vec::from_iter((0..count).map(|_| if dice.chance(0.1) { 0 } else { dice.whole(1, 7) }));
    servers[count - 1] = servers[count - 1].max(1);
    let mut day = Day {
        interval: dice.scale(0.3, 8.0),
        arrivals: Vec::new(),
        servers,
        giving_up: if dice.chance(0.4) { dice.scale(0.2, 1.0) } else { 0.0 },
        room: dice.chance(0.3).then(|| dice.whole(1, 8)),
        busyness: if dice.chance(0.3) { vec![0.8, 1.2] } else { vec![1.0] },
        closes: dice.chance(0.4),
    };
    let loses = day.room.is_some() || day.giving_up > 0.0;
    let load = if loses { dice.between(0.5, 0.95) } else { dice.between(0.4, 0.72) };
    // The arrivals follow the servers only roughly, so some intervals are overloaded.
    let shares =
        Vec::from_iter(day.servers.iter().map(|&own| (own as f64 + 0.5) * dice.between(0.5, 1.5)));
    let total = load * day.interval * day.servers.iter().sum::<usize>() as f64;
    day.arrivals =
        shares.iter().map(|own| short(total * own / shares.iter().sum::<f64>())).collect();

    let mut station = format!("service = \"exponential(mean={unit})\"\n");
    station.extend(day.room.map(|room| format!("waiting_room = {room}\n")));
    station.extend(
        (day.giving_up > 0.0)
            .then(|| format!("patience = \"exponential(rate={})\"\n", day.giving_up / unit)),
    );
    let (mut table, key) = match dice.chance(0.3) {
        true => {
            let door = "stations.door = { service = \"constant(value=0)\", next = \"desk\" }";
            (
                format!("[network]\nenter = \"door\"\n{door}\n[network.stations.desk]\n{station}"),
                "servers.desk",
            )
        }
        false => (format!("[queue]\n{station}"), "servers"),
    };
    let Day { interval, ref arrivals, ref servers, closes, .. } = day;
    table += &format!(
        "[schedule]\ninterval = {}\narrivals = {arrivals:?}\n{key} = {servers:?}\ncloses = {closes}\n",
        interval * unit
    );
    table.extend((day.busyness.len() > 1).then(|| {
        format!("busyness = \"discrete(values={:?}, probs=[0.5, 0.5])\"\n", day.busyness)
    }));

    let (judged, longer) =
        (dice.whole(0, count - 1), Day { interval: 1.25 * interval, ..day.clone() });
    let sweep = dice.chance(0.5).then(|| Sweep {
        key: "schedule.interval",
        values: [longer.interval * unit, interval * unit],
        before: longer.measures(judged, unit),
    });
    Model { table, measures: day.measures(judged, unit), sweep, ..Model::default() }
}
