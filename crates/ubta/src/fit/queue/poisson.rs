//! Whether arrivals are a Poisson process within each interval of each day.
//!
//! Given their number, such arrivals are uniform over the interval. Two tests look at that: one of the gaps between them,
//! and one of the counts in equal parts. Rounding would fail both, so each time is first moved to a random point of its
//! second or minute. A third test looks for bursts that outlast an interval, in how its count varies from day to day.

use ubta_core::Stream;
use ubta_data::Customers;

use super::cycle::Cycle;
use super::statistics::Squares;

/// The level of the three tests together.
const LEVEL: f64 = 0.01;

/// However many rows prove it, it changes little if the gaps' distribution, or the variance of the counts within and
/// between days, is off by less than these.
const NEGLIGIBLE: (f64, f64, f64) = (0.02, 0.15, 0.5);

/// Bursts are strong if they are off by more than both of these. A rate that drifts within intervals moves only the counts.
const STRONG: (f64, f64) = (0.04, 1.0);

/// An interval is cut into parts with about so many arrivals, and into at most so many.
const PARTS: (usize, usize) = (8, 16);

/// The gaps' distribution is compared at so many points.
const POINTS: usize = 100;

#[derive(Clone, Debug)]
pub struct Poisson {
    pub passes: bool,
    pub p_value: f64,
    /// The greatest distance between the gaps' distribution function and that of Poisson gaps.
    distance: f64,
    /// The variance of the counts over that of Poisson counts, if there are enough. It is that within intervals, unless
    /// that between days fails its test and is greater.
    pub dispersion: Option<f64>,
    /// For each of equal steps in probability, the share of the gaps that are shorter than that quantile of Poisson gaps.
    pub shorter: Vec<f64>,
}

pub fn test(log: &Customers, cycle: &Cycle, resolution: f64) -> Poisson {
    let (mut stream, mut times) = (Stream::new(1), Vec::new());
    let (mut bins, mut counts, mut daily) = ([0.0; POINTS], Squares::default(), Squares::default());
    for (number, day) in cycle.calendar.days.iter().enumerate() {
        let mut rest = &log.arrivals[day.rows.clone()];
        let (total, busyness) = (rest.len() as f64, rest.len() as f64 / cycle.expected_on(number));
        for cell in cycle.cells(number, cycle.covered[number].1) {
            let ([from, to], own);
            [from, to] = cell.span.map(|own| day.start + own);
            (own, rest) = rest.split_at(rest.partition_point(|&time| time < to));
            let expected = busyness * cell.share * cycle.arrivals[cell.interval];
            // The count has helped to fit both its interval's rate and its day's busyness. One that all but decides
            // either shows nothing.
            let free =
                (1.0 - cell.share / cycle.exposures[cell.interval]) * (1.0 - expected / total);
            if expected >= 1.0 && free >= 0.25 {
                daily.add((own.len() as f64 - expected).powi(2) / expected, free);
            }
            times.clear();
            times.extend(own.iter().map(|time| {
                (time - from + stream.uniform() * resolution.min(to - time)) / (to - from)
            }));
            times.sort_unstable_by(f64::total_cmp);
            // The first of n uniform times in what is left has this distribution function.
            for (at, time) in times.iter().enumerate() {
                let before = at.checked_sub(1).map_or(0.0, |own| times[own]);
                let below =
                    1.0 - libm::pow((1.0 - time) / (1.0 - before), (times.len() - at) as f64);
                bins[((below * POINTS as f64) as usize).min(POINTS - 1)] += 1.0;
            }
            if times.len() >= PARTS.0 {
                let parts = (times.len() / PARTS.0).clamp(2, PARTS.1);
                let (mean, ends) = (times.len() as f64 / parts as f64, 0..=parts);
                let ends =
                    Vec::from_iter(ends.map(|end| {
                        times.partition_point(|&own| own * (parts as f64) < end as f64)
                    }));
                let squares =
                    ends.array_windows().map(|[a, b]| ((b - a) as f64 - mean).powi(2) / mean);
                counts.add(squares.sum(), parts as f64 - 1.0);
            }
        }
    }
    let (count, mut sum) = (log.arrivals.len() as f64, 0.0);
    let shorter = Vec::from_iter(bins.iter().map(|own| {
        sum += own;
        sum / count
    }));
    let distances =
        shorter.iter().zip(1..).map(|(own, at)| (own - f64::from(at) / POINTS as f64).abs());
    let distance = distances.fold(0.0, f64::max);
    // Kolmogorov's tail, and both tails of the chi-squared.
    let of_gaps = 2.0 * libm::exp(-2.0 * count * distance * distance);
    let dispersion = (counts.degrees > 0.0).then(|| counts.mean());
    let above = counts.chance(Squares::UNIT);
    let of_counts = dispersion.map_or(1.0, |_| 2.0 * above.min(1.0 - above));
    let of_days = daily.chance(Squares::UNIT);
    let fails_by_day = of_days < LEVEL / 3.0 && daily.mean() > 1.0 + NEGLIGIBLE.2;
    let fails = fails_by_day
        || (of_gaps < LEVEL / 3.0 && distance > NEGLIGIBLE.0)
        || (of_counts < LEVEL / 3.0 && (counts.mean() - 1.0).abs() > NEGLIGIBLE.1);
    Poisson {
        passes: !fails,
        p_value: (3.0 * of_gaps.min(of_counts).min(of_days)).min(1.0),
        distance,
        dispersion: dispersion
            .into_iter()
            .chain(fails_by_day.then(|| daily.mean()))
            .reduce(f64::max),
        shorter,
    }
}

impl Poisson {
    /// Whether no model with Poisson arrivals can stand for these.
    pub fn has_strong_bursts(&self) -> bool {
        !self.passes && self.distance > STRONG.0 && self.is_overdispersed()
    }

    /// Whether the counts vary at least twice as much as Poisson counts.
    pub fn is_overdispersed(&self) -> bool {
        !self.passes && self.dispersion.is_some_and(|own| own > 1.0 + STRONG.1)
    }

    /// Whether arrivals clearly come closer together than a Poisson process's, and not more evenly.
    pub fn has_bursts(&self) -> bool {
        !self.passes
            && (self.dispersion.is_some_and(|own| own > 1.0 + NEGLIGIBLE.1)
                || self.shorter[POINTS / 4 - 1] > 0.25)
    }
}
