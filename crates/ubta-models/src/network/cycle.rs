//! A schedule with each station's staffing, checked and cut into steps.
//!
//! A customer cannot be a step, since copies with a head start would never agree on the time of day. So a step is a
//! stretch of the cycle. All of them expect the same number of arrivals, and their number is the chain's period.

use super::layout::{Layout, fault};
use super::schedule::Schedule;
use super::traffic::visits;
use crate::error::rounded;
use crate::{Lattice, Result, Station};

/// A step expects about as many arrivals as there are intervals, since it has outputs for each. That is kept within the
/// first of these for one station, whose lanes idle less in a long step, and otherwise within the second.
const ARRIVALS_IN_A_STEP: [(f64, f64); 2] = [(64.0, 256.0), (16.0, 64.0)];

/// Overtime is taken to add at most this share to the servers' time.
const MOST_OVERTIME: f64 = 0.1;

pub(super) struct Cycle {
    pub(super) schedule: Schedule,
    /// One for each station.
    pub(super) staffing: Vec<Staffing>,
    /// A power of two, so that the settings of a sweep have a short period in common.
    pub(super) steps: usize,
    /// The schedule's arrivals before each interval, and then all of them.
    before: Vec<f64>,
}

/// What a station has in each interval.
pub(super) struct Staffing {
    pub(super) servers: Vec<usize>,
    /// The factor on the service times of those who enter the network then.
    pub(super) scales: Vec<f64>,
    /// The mean of that factor, over the customers.
    pub(super) mean_scale: f64,
    /// The share that overtime may add to the servers' time.
    pub(super) overtime: f64,
}

impl Staffing {
    pub(super) fn mean_servers(&self) -> f64 {
        self.servers.iter().sum::<usize>() as f64 / self.servers.len() as f64
    }

    /// `moments` are the mean and the mean square of the station's own service times.
    fn new(
        schedule: &Schedule,
        station: &Station,
        whose: &str,
        moments: (f64, f64),
    ) -> Result<Self> {
        let (count, name) = (schedule.arrivals.len(), &*station.name);
        let refusal = |key, problem: String| {
            Err(fault(&["schedule", key, name], format!("`{key}`{whose} {problem}")))
        };
        let servers = station.shifts.clone().unwrap_or_else(|| vec![station.servers; count]);
        let means = station.mean_service.as_deref();
        for (key, len) in
            [("servers", servers.len()), ("mean_service", means.map_or(count, <[_]>::len))]
        {
            if len != count {
                return refusal(
                    key,
                    format!("has a length of {len}, but `arrivals` has {count} intervals"),
                );
            }
        }
        if servers.iter().all(|&own| own == 0) {
            return refusal(
                "servers",
                "is 0 in every interval, so nobody would be served".to_owned(),
            );
        }
        if schedule.closes && servers[count - 1] == 0 {
            let problem = "is 0 in the last interval, so nobody would serve those who are left when the day closes";
            return refusal("servers", problem.to_owned());
        }

        let mut scales = vec![1.0; count];
        for (at, &mean) in means.unwrap_or_default().iter().enumerate() {
            // Forecasts have a mean of 0 where nobody comes.
            if schedule.arrivals[at] == 0.0 && mean == 0.0 {
                continue;
            }
            if !(mean > 0.0 && mean.is_finite()) {
                let (found, number) = (rounded(mean), at + 1);
                return refusal(
                    "mean_service",
                    format!("must be positive, but in interval {number} it is {found}"),
                );
            }
            if moments.0 == 0.0 {
                return refusal(
                    "mean_service",
                    "cannot scale a service time that is always 0".to_owned(),
                );
            }
            // Nobody comes to a station whose mean is NaN.
            scales[at] = if moments.0.is_nan() { 1.0 } else { mean / moments.0 };
        }
        let scaled =
            scales.iter().zip(&schedule.arrivals).map(|(scale, arrivals)| scale * arrivals);
        let mean_scale = scaled.sum::<f64>() / schedule.arrivals.iter().sum::<f64>();

        // Each server who goes off duty first ends the service that is under way.
        let next = servers.iter().cycle().skip(1);
        let leaving: usize =
            servers.iter().zip(next).map(|(now, next)| now.saturating_sub(*next)).sum();
        let added = leaving as f64 * mean_scale * moments.1 / (2.0 * moments.0);
        let time = servers.iter().sum::<usize>() as f64 * schedule.interval;
        let overtime = if leaving == 0 { 0.0 } else { (added / time).min(MOST_OVERTIME) };
        Ok(Self { servers, scales, mean_scale, overtime })
    }
}

impl Cycle {
    pub(super) fn new(schedule: Schedule, layout: &Layout) -> Result<Self> {
        let all = Vec::from_iter(
            layout.groups.iter().map(|own| visits(own, &own.enter.options, |_| true)),
        );
        let staffing = |(at, station): (usize, &Station)| {
            let (mut comers, mut work, mut square) = (0.0, 0.0, 0.0);
            for (number, group) in layout.comers(at) {
                let (time, visits) = (layout.service(group, at), group.share * all[number][at]);
                comers += visits;
                work += visits * time.mean();
                square += visits * (time.variance() + time.mean() * time.mean());
            }
            let whose = layout.name_among_several(at).map(|name| format!(" for `{name}`"));
            Staffing::new(
                &schedule,
                station,
                &whose.unwrap_or_default(),
                (work / comers, square / comers),
            )
        };
        let staffing = layout.stations.iter().enumerate().map(staffing).collect::<Result<_>>()?;
        let sums = schedule.arrivals.iter().scan(0.0, |sum, own| {
            *sum += own;
            Some(*sum)
        });
        let before = [0.0].into_iter().chain(sums).collect();
        let (least, most) = ARRIVALS_IN_A_STEP[usize::from(!layout.is_one_queue())];
        let steps = schedule.expected() / (schedule.arrivals.len() as f64).clamp(least, most);
        let steps = 1 << ((steps * std::f64::consts::SQRT_2) as usize).max(1).ilog2();
        Ok(Self { schedule, staffing, steps, before })
    }

    pub(super) fn intervals(&self) -> usize {
        self.schedule.arrivals.len()
    }

    /// The arrivals that a step expects.
    pub(super) fn arrivals_in_a_step(&self) -> f64 {
        self.schedule.expected() / self.steps as f64
    }

    /// The interval in which a step begins, and the share of it that has then passed. The step after the last begins at
    /// the end of the last interval.
    pub(super) fn beginning(&self, step: usize) -> (usize, f64) {
        let last = self.intervals() - 1;
        if step == 0 || step == self.steps {
            return if step == 0 { (0, 0.0) } else { (last, 1.0) };
        }
        let arrived = self.before[last + 1] * step as f64 / self.steps as f64;
        let at = self.before[1..].partition_point(|&own| own <= arrived).min(last);
        (at, ((arrived - self.before[at]) / self.schedule.arrivals[at]).min(1.0))
    }

    /// One that holds the intervals' ends, and times on this lattice as each interval scales them.
    pub(super) fn lattice(&self, own: Lattice) -> Lattice {
        let scales = self.staffing.iter().flat_map(|staffing| &staffing.scales);
        scales.fold(own.with(self.schedule.interval), |all, &scale| {
            all.common(own.scaled(scale)).unwrap_or(all)
        })
    }
}
