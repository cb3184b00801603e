//! A queue's model from its log, checked against that log.
//!
//! ```text
//! log → calendar → cycle → poisson, staffing, model → simulate → check → choose → verdict
//! ```

pub mod calendar;
pub mod check;
mod choose;
pub mod cycle;
pub mod desk;
pub mod model;
pub mod poisson;
mod simulate;
pub mod staffing;
pub mod statistics;
mod variation;
pub mod verdict;

use std::time::Duration;

use ubta_data::{CustomerColumns, Customers, DataFile, ErrorKind};
use ubta_models::Queue;
use ubta_parallel::Threads;

use self::calendar::{DAY, MINUTE};
use self::check::{Modelled, Slack};
use self::cycle::Cycle;
use self::desk::Waits;
use self::model::{Shape, Times};
use self::poisson::Poisson;
use self::simulate::Parts;
use self::staffing::Staffing;
use self::statistics::resolution;
use self::verdict::Verdict;
use super::condition;
use crate::error::{Error, Result, Spelling, Status};

/// Waits that differ by less than this share of a mean service time are the same.
const NEGLIGIBLE: f64 = 0.01;

/// The columns of a queue's log, for [`fit_queue`]. Each is as the flag of `ubta fit queue` with its name.
///
/// A log needs `arrival`, and either `start` and `end` or `wait` and `service`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogSettings {
    /// When each customer came.
    pub arrival: String,
    /// What tells the days apart, where arrivals have no dates. It is usually found without this.
    pub date: Option<String>,
    /// When its service started.
    pub start: Option<String>,
    /// When its service ended.
    pub end: Option<String>,
    /// How long it waited.
    pub wait: Option<String>,
    /// How long it was served.
    pub service: Option<String>,
    /// The condition that picks those who gave up, such as `outcome == 'HANG'`.
    pub abandoned: Option<String>,
    /// Which rows to take, as `--where` says it.
    pub condition: Option<String>,
    /// The length of an interval of the schedule. The log decides by default.
    pub interval: Option<Duration>,
    /// The number of servers. By default they are estimated from the overlap of services.
    pub servers: Option<usize>,
}

/// A queue's model, with its check against the log. `Display` gives that check.
#[derive(Clone)]
pub struct QueueFit {
    pub(crate) file: Option<std::path::PathBuf>,
    pub(crate) spelling: Spelling,
    pub(crate) log: Customers,
    pub(crate) cycle: Cycle,
    pub(crate) poisson: Poisson,
    pub(crate) times: Times,
    /// The servers that the log shows.
    pub(crate) seen: Staffing,
    /// Any number that takes their place in the model.
    pub(crate) given: Option<usize>,
    pub(crate) shape: Shape,
    pub(crate) load: f64,
    pub(crate) logged: Waits,
    pub(crate) replayed: Waits,
    pub(crate) modelled: Modelled,
    pub(crate) verdict: Verdict,
}

impl QueueFit {
    /// Whether the logged waits, a replay of the log and the model agree. A log that is too short gets no verdict.
    pub fn agrees(&self) -> Option<bool> {
        (self.verdict != Verdict::TooShort).then_some(self.verdict == Verdict::Agrees)
    }
}

impl std::fmt::Debug for QueueFit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("QueueFit");
        fields
            .field("source", &self.log.source)
            .field("verdict", &self.verdict)
            .finish_non_exhaustive()
    }
}

/// Fits a queue's model to its log and checks it, as `ubta fit queue` does. Times are in seconds.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("log.csv");
/// # std::fs::write(&path, "came,waited,took\n9:00:10,0,50\n9:00:40,20,45\n9:03:00,0,70\n")?;
/// let mut log = ubta::LogSettings::default();
/// log.arrival = "came".into();
/// (log.wait, log.service) = (Some("waited".into()), Some("took".into()));
/// let fit = ubta::fit_queue(&ubta::data::DataFile::new(path), &log)?;
/// assert_eq!(fit.agrees(), None); // three customers are too few
/// let model = ubta::ModelFile::parse(&fit.model_file(), "log.toml", "")?.model()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the file cannot be read, does not hold what the settings say, or has many rows that end before they start.
pub fn fit_queue(file: &DataFile, settings: &LogSettings) -> Result<QueueFit> {
    fit_queue_on(file, settings, Spelling::Flags, &Threads::all())
}

/// The same on these threads, with options spelled for the caller.
pub fn fit_queue_on(
    file: &DataFile,
    settings: &LogSettings,
    spelling: Spelling,
    threads: &Threads,
) -> Result<QueueFit> {
    let (interval, given) = (settings.interval.map(|own| own.as_micros() as f64), settings.servers);
    if interval.is_some_and(|own| own < MINUTE || DAY % own != 0.0) {
        let message = format!(
            "{} must be at least a minute, and go evenly into a day",
            spelling.option("interval")
        );
        return Err(Error::usage(message).with_help("give, say, 15m, 30m or 1h"));
    }
    if given.is_some_and(|own| !(1..=Queue::MAX_SERVERS).contains(&own)) {
        return Err(Error::usage(format!(
            "{} must be from 1 to {}",
            spelling.option("servers"),
            Queue::MAX_SERVERS
        )));
    }
    let log = read(file, settings, spelling)?;

    let coarsest = MINUTE.max(log.unit.1.min(calendar::HOUR));
    let [of_arrivals, of_waits, of_services] =
        [&log.arrivals, &log.waits, &log.services].map(|own| resolution(own, coarsest));
    let (cycle, poisson) =
        choose::cycle(&log, interval, of_arrivals.min(interval.unwrap_or(5.0 * MINUTE)));
    let times = Times::new(&log, &cycle)?;
    let mean_service = times.services.marginal.mean();
    // Times that were read off one clock keep their order however they are rounded, and sums of rounded times do not.
    // A column with a single value, such as waits of 0, shows no rounding.
    let varies = |times: &[f64]| times.iter().any(|&own| own != times[0]);
    let steps = [(of_waits, &log.waits[..]), (of_services, &times.services.values[..])]
        .map(|own| if varies(own.1) { own.0 } else { 0.0 });
    let rounding = if log.is_summed { of_arrivals.max(steps[0]).max(steps[1]) } else { 0.0 };
    let seen = Staffing::estimate(&log, &cycle, 2.0 * rounding);
    let servers = seen.or_given(given);

    let parts = Parts { log: &log, cycle: &cycle, times: &times, servers: &servers };
    let (logged, replayed) = (parts.logged(), parts.replayed());
    let slack = Slack(NEGLIGIBLE * mean_service + rounding / 2.0);
    let evidence = choose::Evidence {
        poisson: &poisson,
        resolution: of_arrivals,
        replayed: replayed.mean(),
        slack,
        wants_schedule: interval.is_some(),
    };
    let (shape, modelled) = choose::shape(parts, &evidence, threads)?;
    let waits = verdict::Waits {
        logged: logged.mean(),
        replayed: replayed.mean(),
        shape: &shape,
        modelled: &modelled,
        slack,
    };
    let is_sharp = given.is_some() && 20.0 * rounding <= mean_service;
    let verdict = verdict::of(parts, &waits, (is_sharp.then_some(&seen), &poisson), 2.0 * rounding);
    let load = parts.load();
    let file = (!file.has_content()).then(|| file.path().to_owned());
    Ok(QueueFit {
        file,
        spelling,
        log,
        cycle,
        poisson,
        times,
        seen,
        given,
        shape,
        load,
        logged,
        replayed,
        modelled,
        verdict,
    })
}

fn read(file: &DataFile, settings: &LogSettings, spelling: Spelling) -> Result<Customers> {
    let filter = condition::parse(settings.condition.as_deref(), "where", spelling)?;
    let abandoned = condition::parse(settings.abandoned.as_deref(), "abandoned", spelling)?;
    let LogSettings { arrival, date, start, end, wait, service, .. } = settings;
    let [date, start, end, wait, service] = [date, start, end, wait, service].map(Option::as_deref);
    let columns = CustomerColumns { arrival, date, start, end, wait, service };
    let log = file.customers(
        columns,
        [filter.as_ref(), abandoned.as_ref()],
        spelling == Spelling::Keywords,
    );
    // There is no model yet, so what is malformed is an option.
    let log = log.map_err(|cause| match cause.kind() {
        ErrorKind::Invalid => Error { code: "usage", ..cause.into() },
        _ => cause.into(),
    })?;
    let cause = if log.arrivals[0] == log.arrivals[log.arrivals.len() - 1] {
        "is too short to tell anything: a rate needs arrivals at two different times"
    } else if !log.services.iter().any(|&own| own > 0.0) {
        "has no service that took any time"
    } else {
        return Ok(log);
    };
    let message = format!("{} {cause}", file.path().display());
    Err(Error::new(Status::BadInput, "bad-data", message).beside(&log.warnings))
}
