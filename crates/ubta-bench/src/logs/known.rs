//! A random queue, and a log of it. The simulation shares no code with the fit.

use std::fmt::Write;

use ubta_core::Stream;
use ubta_models::Distribution;

use crate::audit::dice::Dice;

/// Of the true rates and staffing, in seconds.
pub const INTERVAL: f64 = 1800.0;

const DAY: f64 = 86_400.0;

/// The share of the time that bursts take.
const BURSTING: f64 = 0.25;

/// How a log is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Arrival, start and end, cut to this many seconds.
    Clock(f64),
    /// Arrival, wait and service, each rounded to the second by itself.
    Lengths,
}

#[derive(Clone, Debug)]
pub struct Known {
    pub days: usize,
    /// The first interval of a day that is open. With 0, it never closes.
    pub opening: usize,
    /// For each interval of a weekday.
    pub arrivals: Vec<f64>,
    pub servers: Vec<usize>,
    /// The factor on the arrivals of Saturday and Sunday.
    pub weekend: f64,
    /// The standard deviation of a factor on each day's arrivals.
    pub busyness: f64,
    pub service: Distribution,
    pub patience: Option<Distribution>,
    pub style: Style,
    /// In a log with bursts, arrivals come so many times as often in one as on average.
    pub burst: f64,
}

impl Known {
    pub fn draw(dice: &mut Dice) -> anyhow::Result<Self> {
        let (opening, intervals) =
            if dice.chance(0.3) { (0, 48) } else { (dice.whole(12, 20), dice.whole(12, 22)) };
        let (mean, most) = (dice.scale(60.0, 900.0), dice.scale(1.5, 30.0).round());
        let (swing, peaks, load) =
            (dice.one_of(&[0.0, 0.3, 0.6]), dice.between(0.7, 2.0), dice.between(0.75, 0.95));
        let shape = |at: usize| {
            (1.0 + swing * (at as f64 / intervals as f64 * peaks * std::f64::consts::TAU).sin())
                / (1.0 + swing)
        };
        let arrivals =
            Vec::from_iter((0..intervals).map(|at| load * most * shape(at) * INTERVAL / mean));
        let has_shifts = swing > 0.0 && dice.chance(0.4);
        let servers = (0..intervals).map(|at| if has_shifts { (most * shape(at).max(shape(at ^ 1))).ceil() } else { most } as usize);
        let weekend = dice.one_of(&[1.0, 1.0, 1.0, 0.5]);
        let days = (dice.scale(2e3, 2e4) / arrivals.iter().sum::<f64>()).clamp(1.0, 60.0) as usize;
        let patience = match dice.whole(0, 3) {
            0 => Some(Distribution::exponential(1.0 / (mean * dice.scale(0.5, 3.0)))?),
            1 => Some(Distribution::uniform(0.0, mean * dice.scale(0.3, 0.6))?),
            _ => None,
        };
        let coarse = Style::Clock(if mean > 400.0 { 60.0 } else { 1.0 });
        Ok(Self {
            days: if weekend < 1.0 { days.max(14) } else { days },
            opening,
            servers: servers.collect(),
            arrivals,
            weekend,
            busyness: if days >= 5 { dice.one_of(&[0.0, 0.05, 0.1]) } else { 0.0 },
            service: Distribution::lognormal_with_moments(mean, mean * dice.between(0.3, 1.2))?,
            patience,
            style: dice.one_of(&[Style::Clock(1.0), coarse, Style::Lengths]),
            burst: dice.one_of(&[3.0, 3.5, 4.0]),
        })
    }

    /// The factor on a weekday's arrivals. The log starts on a Monday.
    pub fn factor(&self, weekday: usize) -> f64 {
        if weekday >= 5 { self.weekend } else { 1.0 }
    }

    /// The times of a day's arrivals. Bursts last for a mean of two service times.
    fn arrivals_on(&self, day: usize, has_bursts: bool, stream: &mut Stream) -> Vec<f64> {
        let factor = self.factor(day % 7) * (1.0 + self.busyness * stream.normal()).max(0.0);
        let (mut times, mut is_on, mut switch) =
            (Vec::new(), false, self.opening as f64 * INTERVAL);
        for (at, expected) in (self.opening..).zip(&self.arrivals) {
            let rate = factor * expected / INTERVAL * if has_bursts { self.burst } else { 1.0 };
            let mut time = at as f64 * INTERVAL + stream.exponential() / rate;
            while time < (at + 1) as f64 * INTERVAL {
                while switch <= time {
                    is_on = !is_on;
                    switch += stream.exponential()
                        * 2.0
                        * self.service.mean()
                        * if is_on { 1.0 } else { 1.0 / BURSTING - 1.0 };
                }
                let is_kept = !has_bursts
                    || is_on
                    || stream.uniform() < (1.0 / self.burst - BURSTING) / (1.0 - BURSTING);
                times.extend(is_kept.then_some(day as f64 * DAY + time));
                time += stream.exponential() / rate;
            }
        }
        times
    }

    /// When a server is free for a customer of this day, given the latest departures in falling order.
    fn start(&self, day: usize, arrival: f64, departures: &[f64]) -> f64 {
        let mut interval = (arrival / INTERVAL) as usize;
        loop {
            let last = self.servers.len() - 1;
            let at = if self.opening == 0 {
                interval % 48
            } else {
                (interval - 48 * day - self.opening).min(last)
            };
            let free = departures.get(self.servers[at] - 1).copied().unwrap_or(0.0);
            let start = free.max(arrival).max(interval as f64 * INTERVAL);
            interval += 1;
            if start < interval as f64 * INTERVAL {
                return start;
            }
        }
    }

    /// A CSV file with the columns `came`, `a`, `b` and `outcome`. The middle two are as the style says.
    pub fn log(&self, has_bursts: bool, seed: u64) -> String {
        let (mut stream, mut departures) = (Stream::new(seed), Vec::new());
        let mut text = "came,a,b,outcome\n".to_owned();
        let most = self.servers.iter().copied().max().unwrap_or(1);
        for day in 0..self.days {
            if self.opening > 0 {
                departures.clear();
            }
            for arrival in self.arrivals_on(day, has_bursts, &mut stream) {
                let mut draw = |times: &Distribution| {
                    let mut one = [0.0];
                    times.fill(&mut stream, &mut one);
                    one[0]
                };
                let (service, patience) =
                    (draw(&self.service), self.patience.as_ref().map_or(f64::INFINITY, &mut draw));
                let start = self.start(day, arrival, &departures);
                let is_served = start - arrival <= patience;
                if is_served {
                    departures.insert(
                        departures.partition_point(|&own| own > start + service),
                        start + service,
                    );
                    departures.truncate(most);
                }
                let cells = match (self.style, is_served) {
                    (Style::Clock(step), true) => {
                        [arrival, start, start + service].map(|own| stamp(own, step))
                    }
                    (Style::Clock(step), false) => {
                        [stamp(arrival, step), String::new(), stamp(arrival + patience, step)]
                    }
                    (Style::Lengths, true) => [
                        stamp(arrival, 1.0),
                        format!("{:.0}", start - arrival),
                        format!("{service:.0}"),
                    ],
                    (Style::Lengths, false) => {
                        [stamp(arrival, 1.0), format!("{patience:.0}"), String::new()]
                    }
                };
                let _ = writeln!(
                    text,
                    "{},{}",
                    cells.join(","),
                    if is_served { "served" } else { "left" }
                );
            }
        }
        text
    }
}

/// A time from the start of Monday 1 July 2024, cut to a `step` in seconds. July and August have 31 days each.
fn stamp(time: f64, step: f64) -> String {
    let seconds = ((time / step).floor() * step) as u64;
    let (day, [h, m, s]) =
        (seconds / DAY as u64, [seconds / 3600 % 24, seconds / 60 % 60, seconds % 60]);
    format!("2024-{:02}-{:02} {h:02}:{m:02}:{s:02}", 7 + day / 31, 1 + day % 31)
}
