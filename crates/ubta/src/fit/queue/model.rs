//! The model of a log: a steady queue or a schedule, and the distributions of its times.

use std::sync::Arc;

use ubta_core::Moments;
use ubta_data::Customers;
use ubta_models::{Distribution, KaplanMeier, block_length};

use super::cycle::Cycle;
use super::statistics::{Groups, Parameter};
use crate::error::Result;

/// Mean service times go by interval if a test at this level says that they differ, and by at least this share.
const DIFFERING: (f64, f64) = (0.001, 0.05);

/// The tail of the true patience may well be from the first to the second of these times as long as the fitted one.
const TAILS: (f64, f64) = (0.25, 2.0);

/// Values of the log that the model resamples.
#[derive(Clone, Debug)]
pub struct Series {
    pub values: Arc<Vec<f64>>,
    /// Of one draw.
    pub marginal: Distribution,
    /// The mean length of the blocks that their correlation calls for, which is 1 if they show none.
    pub block: f64,
}

impl Series {
    pub fn new(values: Vec<f64>) -> Result<Self> {
        let (block, values) = (block_length(&values), Arc::new(values));
        let marginal = Distribution::resampled_shared(Arc::clone(&values))?;
        Ok(Self { values, marginal, block })
    }

    pub fn in_blocks(&self, length: f64) -> Distribution {
        let own = (length > 1.0)
            .then(|| self.marginal.clone().in_blocks(Arc::clone(&self.values), length).ok());
        own.flatten().unwrap_or_else(|| self.marginal.clone())
    }

    /// Its mean, with an error that allows for the correlation.
    pub fn mean(&self) -> Parameter {
        let (count, moments) = (self.values.len() as f64, Moments::of(&self.values));
        let variance = self.in_blocks(self.block).long_run_variance() / (count - 1.0).max(1.0);
        let degrees = (count / self.block - 1.0).min(2.0 * moments.effective_count());
        Parameter::of_mean(moments.mean(), variance.sqrt(), degrees)
    }
}

/// What every model of a log shares.
#[derive(Clone, Debug)]
pub struct Times {
    pub services: Series,
    /// Those within each day, or throughout if the queue never closes, and the longest that is no break in the record.
    /// There are none if the model's file could not read them.
    pub gaps: Option<(Series, Option<f64>)>,
    pub patience: Option<Arc<KaplanMeier>>,
}

impl Times {
    pub fn new(log: &Customers, cycle: &Cycle) -> Result<Self> {
        let services =
            Series::new(log.services.iter().copied().filter(|own| !own.is_nan()).collect())?;
        let marked = log
            .waits
            .iter()
            .zip(&log.services)
            .map(|(&wait, own)| KaplanMeier::marked(wait, !own.is_nan()));
        let patience = log.patience.as_ref().map(|_| KaplanMeier::new(&Vec::from_iter(marked)));
        let patience = patience.transpose()?.map(Arc::new);

        let days = &cycle.calendar.days;
        let is_break = |&day: &usize| {
            let is_whole = cycle.covered[day - 1].1[1] - cycle.covered[day].1[0]
                == days[day].start - days[day - 1].start;
            cycle.calendar.closes || !is_whole
        };
        let breaks = (1..days.len()).filter(is_break).map(|day| days[day].rows.start);
        let shortest = breaks.map(|row| log.arrivals[row] - log.arrivals[row - 1]).reduce(f64::min);
        // A round number of the model's unit, so that its file leaves out the same gaps.
        let longest = shortest.map(|own| (0.9 * own / log.unit.1 * 1e3).floor() * log.unit.1 / 1e3);
        let gaps = log.arrivals.array_windows().map(|[a, b]| b - a);
        let gaps = Vec::from_iter(gaps.filter(|&own| longest.is_none_or(|longest| own <= longest)));
        let is_usable = log.gaps.is_some() && gaps.iter().any(|&own| own > 0.0);
        let gaps = is_usable.then(|| Series::new(gaps)).transpose()?.map(|own| (own, longest));
        Ok(Self { services, gaps, patience })
    }

    /// Its interval also allows for another tail than the exponential one, which no wait in the log reached.
    pub fn mean_patience(&self) -> Option<Parameter> {
        let own = self.patience.as_ref()?;
        let (mean, tail) =
            (Parameter::of_mean(own.mean, own.std_error, 1e9), own.tail_mass * own.tail_mean);
        let low = own.mean - libm::hypot(own.mean - mean.low, (1.0 - TAILS.0) * tail);
        let high = own.mean + libm::hypot(mean.high - own.mean, (TAILS.1 - 1.0) * tail);
        Some(Parameter { low: low.max(0.0), high, ..mean })
    }
}

/// How a model's customers come, and how long they take.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// By the cycle's rates, as a Poisson process.
    Schedule {
        /// Whether each day starts empty.
        closes: bool,
        /// For each interval, if they differ.
        mean_service: Option<Vec<f64>>,
        /// The standard deviation of a factor on each day's arrivals, if days vary.
        busyness: Option<f64>,
    },
    /// At one rate for ever.
    Steady {
        /// The mean length of a block of the log's gaps. With none, gaps are exponential.
        gaps: Option<f64>,
        /// That of a block of its service times.
        services: f64,
    },
}

impl Shape {
    /// Whether it resamples the log's gaps. Otherwise its arrivals are Poisson.
    pub fn has_own_gaps(&self) -> bool {
        matches!(self, Self::Steady { gaps: Some(_), .. })
    }
}

/// The mean service time of each interval's arrivals, if those clearly differ. Each is drawn toward the overall mean
/// by as much as it is uncertain, as James and Stein's estimate is.
pub fn service_by_interval(log: &Customers, cycle: &Cycle, mean: f64) -> Option<Vec<f64>> {
    let rows = cycle
        .calendar
        .days
        .iter()
        .enumerate()
        .flat_map(|(number, day)| day.rows.clone().map(move |row| (number, row)));
    let served = rows.filter(|own| !log.services[own.1].is_nan());
    let Groups { each, between, within } = Groups::of(
        cycle.len(),
        served.map(|(day, row)| (cycle.place(day, log.arrivals[row]), log.services[row])),
    );
    let size = (between.degrees + within.degrees + 1.0) / (between.degrees + 1.0);
    let variance = (between.mean() - within.mean()) / size;
    let shrunk = |&(count, own): &(f64, f64)| match count {
        0.0 => mean,
        _ => mean + (own - mean) * variance / (variance + within.mean() / count),
    };
    // A schedule cannot scale its times to a mean of 0.
    (between.chance(within) < DIFFERING.0 && variance.sqrt() > DIFFERING.1 * mean)
        .then(|| each.iter().map(|own| shrunk(own).max(mean / 1e3)).collect())
}
