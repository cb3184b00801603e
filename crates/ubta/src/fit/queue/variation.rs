//! How much a log's days and intervals differ, and so how well its rates are known.

use ubta_core::Confidence;

use super::cycle::Cycle;
use super::statistics::{Parameter, Squares};

/// Days are taken to vary if a test at this level says so, and by at least this share.
const VARYING: (f64, f64) = (0.05, 0.02);

impl Cycle {
    /// The squared deviations of the days' totals, each over its expected total.
    fn totals(&self) -> Squares {
        let days = &self.calendar.days;
        let deviation = |day: usize| {
            let expected = self.expected_on(day);
            (days[day].rows.len() as f64 - expected).powi(2) / expected
        };
        Squares {
            sum: (0..days.len()).map(deviation).sum(),
            degrees: (days.len() - self.hours.len()) as f64,
        }
    }

    fn customers(&self) -> f64 {
        self.calendar.days.last().map_or(0.0, |day| day.rows.end as f64)
    }

    fn mean_total(&self) -> f64 {
        self.customers() / self.covered.len() as f64
    }

    /// The mean time between arrivals, while the log ran.
    pub fn mean_gap(&self) -> f64 {
        self.covered.iter().map(|(_, [from, to])| to - from).sum::<f64>() / self.customers()
    }

    /// The standard deviation of a factor on each day's arrivals, beyond what chance gives, if the log can tell.
    pub fn variation(&self) -> Option<f64> {
        let totals = self.totals();
        (totals.degrees > 0.0).then(|| ((totals.mean() - 1.0).max(0.0) / self.mean_total()).sqrt())
    }

    /// The same, if it is clearly not 0.
    pub fn busyness(&self) -> Option<f64> {
        self.variation()
            .filter(|&own| own >= VARYING.1 && self.totals().chance(Squares::UNIT) < VARYING.0)
    }

    /// The chance of counts as uneven as the log's, if arrivals come at one rate at all times.
    pub fn evenness(&self) -> f64 {
        let mut times = vec![0.0; self.len()];
        for (day, &(_, span)) in self.covered.iter().enumerate() {
            self.cells(day, span)
                .for_each(|cell| times[cell.interval] += cell.span[1] - cell.span[0]);
        }
        let rate = self.mean_total() * self.covered.len() as f64 / times.iter().sum::<f64>();
        let mut squares = Squares { sum: 0.0, degrees: -1.0 };
        for (at, time) in times.iter().enumerate().filter(|own| *own.1 > 0.0) {
            squares.add(
                (self.arrivals[at] * self.exposures[at] - rate * time).powi(2) / (rate * time),
                1.0,
            );
        }
        squares.chance(Squares::UNIT)
    }

    /// Each interval's arrivals with their error, to which both the counts and the days' busyness add.
    pub fn rates(&self) -> Vec<Parameter> {
        let totals = self.totals();
        let variation = self.variation().unwrap_or(0.0).powi(2);
        let own = |(&value, &exposure): (&f64, &f64)| {
            if value == 0.0 {
                // Three is the most that gives a count of 0 one time in twenty.
                return Parameter {
                    high: if exposure > 0.0 { 3.0 / exposure } else { 0.0 },
                    ..Parameter::default()
                };
            }
            let days = exposure.max(1.0);
            let variance = value / exposure + value * value * variation / days;
            // Satterthwaite's degrees of freedom, since only the totals' part is estimated.
            let estimated = value * value * (variation + 1.0 / self.mean_total()) / days;
            let degrees = if totals.degrees > 0.0 {
                totals.degrees * (variance / estimated).powi(2)
            } else {
                1e9
            };
            let reach =
                Confidence::default().quantile(degrees.min(1e9)) * (variance / value).sqrt() / 2.0;
            let [low, high] = [-reach, reach].map(|own| (value.sqrt() + own).max(0.0).powi(2));
            Parameter { value, std_error: variance.sqrt(), low, high }
        };
        self.arrivals.iter().zip(&self.exposures).map(own).collect()
    }
}
