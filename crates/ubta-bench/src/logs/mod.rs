//! Fits to logs of known queues: as they are, with a wrong number of servers, and with bursts.

mod known;

use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::Value;
use ubta::data::DataFile;
use ubta::{LogSettings, Spelling};

use self::known::{INTERVAL, Known, Style};
use crate::audit::dice::Dice;
use crate::output::{Bench, Column};

#[derive(clap::Args)]
pub struct Options {
    /// How many queues to draw
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    logs: u64,
}

/// What came of one queue.
#[derive(Serialize)]
struct Trial {
    index: u64,
    /// How many intervals have a rate, and how many of those hold the true one in their 95% interval.
    rates: usize,
    rates_held: usize,
    service_held: bool,
    patience_held: Option<bool>,
    /// The share of the intervals whose servers were estimated right.
    servers_right: f64,
    /// Whether the fit goes by the weekday just where the queue does.
    weekdays_right: bool,
    /// With the servers estimated, and with the right number given.
    false_alarm: bool,
    false_alarm_given: Option<bool>,
    false_not_poisson: bool,
    /// With one server too many or too few given.
    servers_caught: Option<bool>,
    /// With bursts, whether the arrivals fail as Poisson, and whether the model then keeps them or is said to disagree.
    bursts_caught: bool,
    bursts_handled: bool,
    /// Whether it keeps them, and agrees.
    bursts_modelled: bool,
}

fn fit(known: &Known, log: &str, servers: Option<usize>, bench: &Bench) -> Result<Value> {
    let (mut settings, [a, b]) =
        (LogSettings::default(), ["a", "b"].map(|own| Some(own.to_owned())));
    settings.arrival = "came".to_owned();
    match known.style {
        Style::Clock(_) => (settings.start, settings.end) = (a, b),
        Style::Lengths => (settings.wait, settings.service) = (a, b),
    }
    settings.abandoned = Some("outcome == 'left'".to_owned());
    (settings.servers, settings.interval) = (servers, Some(Duration::from_secs_f64(INTERVAL)));
    let file = DataFile::new("log.csv").with_content(log.to_owned());
    let fit = ubta::fit_queue_on(&file, &settings, Spelling::Flags, &bench.driver);
    Ok(serde_json::from_str(&fit.with_context(|| format!("{known:?}"))?.to_json())?)
}

/// The true arrivals and servers of the interval with this label. Where the fit has no weekdays, it is their mean.
fn truth(known: &Known, label: &str) -> Option<(f64, usize)> {
    let (weekday, clock) = label.split_at(label.len() - 5);
    let factor = match ["Mon ", "Tue ", "Wed ", "Thu ", "Fri ", "Sat ", "Sun "]
        .iter()
        .position(|own| *own == weekday)
    {
        Some(weekday) => known.factor(weekday),
        None => (0..known.days).map(|day| known.factor(day % 7)).sum::<f64>() / known.days as f64,
    };
    let interval = 2 * clock[..2].parse::<usize>().ok()? + usize::from(&clock[3..] == "30");
    let at = interval.checked_sub(known.opening)?;
    Some((factor * known.arrivals.get(at)?, known.servers[at]))
}

fn trial(index: u64, bench: &Bench) -> Result<Trial> {
    let seed = bench.seed(&[index]);
    let mut dice = Dice::new(seed);
    let known = Known::draw(&mut dice)?;
    let log = known.log(false, seed);
    let own = fit(&known, &log, None, bench)?;
    let holds = |key: &str, truth: f64| {
        let [low, high] = ["low", "high"].map(|end| own[end].pointer(key).and_then(Value::as_f64));
        Some((low?..=high?).contains(&truth))
    };
    let labels = own["labels"].as_array().context("a fit has labels")?;
    let truths = labels
        .iter()
        .enumerate()
        .filter_map(|(at, label)| Some((at, truth(&known, label.as_str()?)?)));
    let rates = truths.clone().count();
    let disagrees = |fit: &Value| fit["check"]["agrees"] == false;
    let constant =
        Some(known.servers[0]).filter(|first| known.servers.iter().all(|own| own == first));
    let wrong = constant.map(|own| if own == 1 || dice.chance(0.5) { own + 1 } else { own - 1 });
    let with =
        |servers| Ok::<_, anyhow::Error>(disagrees(&fit(&known, &log, Some(servers), bench)?));
    let bursts = fit(&known, &known.log(true, seed), None, bench)?;
    let found = Trial {
        index,
        rates,
        rates_held: truths
            .clone()
            .filter(|(at, own)| holds(&format!("/arrivals/{at}"), own.0) == Some(true))
            .count(),
        service_held: holds("/mean_service", known.service.mean()) == Some(true),
        patience_held: known
            .patience
            .as_ref()
            .and_then(|times| holds("/mean_patience", times.mean())),
        servers_right: truths.filter(|&(at, (_, servers))| own["servers"][at] == servers).count()
            as f64
            / rates as f64,
        weekdays_right: labels[0].as_str().is_some_and(|own| own.len() > 5)
            == (known.weekend < 1.0),
        false_alarm: disagrees(&own),
        false_alarm_given: constant.map(with).transpose()?,
        false_not_poisson: own["check"]["poisson"] == false,
        servers_caught: wrong.map(with).transpose()?,
        bursts_caught: bursts["check"]["poisson"] == false,
        bursts_handled: disagrees(&bursts) || bursts["steady"] == true,
        bursts_modelled: !disagrees(&bursts) && bursts["steady"] == true,
    };
    if found.false_alarm {
        bench.print(&format!("# {index}: {}\n# {known:?}", own["check"]))?;
    }
    Ok(found)
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let bar = bench.progress("logs", options.logs);
    let trials = (0..options.logs).map(|index| trial(index, bench).inspect(|_| bar.inc(1)));
    let trials = trials.collect::<Result<Vec<_>>>()?;
    let tally = |name, has: fn(&Trial) -> Option<bool>| {
        let all = trials.iter().filter_map(has);
        (name, all.clone().filter(|&own| own).count(), all.count())
    };
    let sum = |part: fn(&Trial) -> usize| trials.iter().map(part).sum();
    let rows = [
        (
            "An interval's rate is within its 95% interval",
            sum(|own| own.rates_held),
            sum(|own| own.rates),
        ),
        tally("So is the mean service time", |own| Some(own.service_held)),
        tally("So is the mean patience", |own| own.patience_held),
        (
            "An interval's servers are right",
            sum(|own| (own.servers_right * own.rates as f64).round() as usize),
            sum(|own| own.rates),
        ),
        tally("Weekdays are told apart just where they differ", |own| Some(own.weekdays_right)),
        tally("False alarms, with the servers estimated", |own| Some(own.false_alarm)),
        tally("False alarms, with the servers given", |own| own.false_alarm_given),
        tally("Poisson arrivals fail the test", |own| Some(own.false_not_poisson)),
        tally("One server too many or too few is caught", |own| own.servers_caught),
        tally("Bursts fail the test", |own| Some(own.bursts_caught)),
        tally("The model then resamples the gaps, or is said to disagree", |own| {
            Some(own.bursts_handled)
        }),
        tally("It resamples them, and agrees", |own| Some(own.bursts_modelled)),
    ];
    let columns: [Column<(&str, usize, usize)>; 3] = [
        ("Finding", |own| own.0.to_owned()),
        ("Count", |own| own.1.to_string()),
        ("Of", |own| own.2.to_string()),
    ];
    bench.print_rows("Fits to logs of known queues", &rows, &columns)?;
    bench.write_csv("logs.csv", &trials)
}
