//! Each station's servers and service times by interval, checked against the schedule.

use super::cycle::Staffing;
use super::layout::Layout;
use super::parts::{Station, fault};
use super::schedule::Schedule;
use super::traffic::visits;
use crate::Result;
use crate::error::rounded;

/// Overtime is taken to add at most this share to the servers' time.
const MOST_OVERTIME: f64 = 0.1;

pub(super) fn staffing(schedule: &Schedule, layout: &Layout) -> Result<Vec<Staffing>> {
    let all =
        Vec::from_iter(layout.groups.iter().map(|own| visits(own, &own.enter.options, |_| true)));
    let staffing = |(at, station): (usize, &Station)| {
        let (mut comers, mut work, mut square) = (0.0, 0.0, 0.0);
        for (number, group) in layout.comers(at) {
            let (time, visits) = (layout.service(group, at), group.share * all[number][at]);
            comers += visits;
            work += visits * time.mean();
            square += visits * (time.variance() + time.mean() * time.mean());
        }
        let whose = layout.name_among_several(at).map(|name| format!(" for `{name}`"));
        of_station(schedule, station, &whose.unwrap_or_default(), (work / comers, square / comers))
    };
    layout.stations.iter().enumerate().map(staffing).collect()
}

/// `moments` are the mean and the mean square of the station's own service times.
fn of_station(
    schedule: &Schedule,
    station: &Station,
    whose: &str,
    moments: (f64, f64),
) -> Result<Staffing> {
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
        return refusal("servers", "is 0 in every interval, so nobody would be served".to_owned());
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
    let scaled = scales.iter().zip(&schedule.arrivals).map(|(scale, arrivals)| scale * arrivals);
    let mean_scale = scaled.sum::<f64>() / schedule.arrivals.iter().sum::<f64>();

    // Each server who goes off duty first ends the service that is under way.
    let next = servers.iter().cycle().skip(1);
    let leaving: usize =
        servers.iter().zip(next).map(|(now, next)| now.saturating_sub(*next)).sum();
    let added = leaving as f64 * mean_scale * moments.1 / (2.0 * moments.0);
    let time = servers.iter().sum::<usize>() as f64 * schedule.interval;
    let overtime = if leaving == 0 { 0.0 } else { (added / time).min(MOST_OVERTIME) };
    Ok(Staffing { servers, scales, mean_scale, overtime })
}
