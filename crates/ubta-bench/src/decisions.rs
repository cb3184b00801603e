//! How often the intervals that a decision rests on hold the truth: those with input uncertainty, and those of the
//! differences in a sweep.

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;
use ubta::{Controls, Method, ModelFile, Outcome, Settings, Stream, Variation};

use crate::output::{Bench, Column, count};
use crate::trial::percent;

#[derive(clap::Args)]
pub struct DataOptions {
    /// Logs for each row
    #[arg(long, value_name = "N", value_parser = count, default_value = "300")]
    logs: u64,
    /// The rows of a log
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "200,1000")]
    rows: Vec<usize>,
    /// The numbers of servers
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "1,5")]
    servers: Vec<u32>,
    /// Take the times between arrivals from a log too, and not only the service times
    #[arg(long)]
    arrivals: bool,
}

#[derive(clap::Args)]
pub struct DifferenceOptions {
    /// Seeds for each row
    #[arg(long, value_name = "N", value_parser = count, default_value = "400")]
    seeds: u64,
    /// Only the sweep over this
    #[arg(long, value_parser = ["servers", "rate"])]
    sweep: Option<String>,
}

/// An M/M/c queue whose mean service time is 1.
#[derive(Clone, Copy)]
struct Erlang {
    rate: f64,
    servers: u32,
}

const MEASURES: [(&str, &str); 4] = [
    ("mean_wait", "wait"),
    ("service_level", "wait <= 1"),
    ("p95", "quantile(wait, 0.95)"),
    ("if_delayed", "mean(wait, given=wait > 0)"),
];

impl Erlang {
    /// A delay has Erlang's probability C, and is then exponential.
    fn exact(self, measure: &str) -> f64 {
        let Self { rate, servers } = self;
        let loss = (1..=servers).fold(1.0, |loss, n| rate * loss / (f64::from(n) + rate * loss));
        let spare = f64::from(servers) - rate;
        let delayed = loss * f64::from(servers) / (spare + rate * loss);
        match measure {
            "mean_wait" => delayed / spare,
            "service_level" => 1.0 - delayed * (-spare).exp(),
            "p95" => (delayed / 0.05).ln().max(0.0) / spare,
            _ => 1.0 / spare,
        }
    }

    /// With these distributions in place of its own, and the first so many measures.
    fn file(self, [arrivals, service]: [Option<String>; 2], measures: usize) -> Result<ModelFile> {
        let Self { rate, servers } = self;
        let mut text = format!(
            "[queue]\narrivals = '{}'\nservice = '{}'\nservers = {servers}\n[measure]\n",
            arrivals.unwrap_or(format!("exponential(rate={rate})")),
            service.unwrap_or("exponential(mean=1)".to_owned())
        );
        for (name, formula) in &MEASURES[..measures] {
            text += &format!("{name} = '{formula}'\n");
        }
        Ok(ModelFile::parse(&text, "queue.toml", "")?)
    }
}

fn holds(interval: Option<(f64, f64)>, truth: f64) -> bool {
    interval.is_some_and(|(low, high)| (low..=high).contains(&truth))
}

#[derive(Serialize)]
struct DataRow {
    servers: u32,
    load: f64,
    rows: usize,
    measure: &'static str,
    /// The share of logs for which each interval holds the real system's value. One that is refused counts as a miss.
    first: f64,
    second: f64,
    /// The share for which the second has an end that the data do not bound.
    open: f64,
    refused: f64,
}

pub fn data_error(options: &DataOptions, bench: &Bench) -> Result<()> {
    let mut table = Vec::new();
    let cells = options.servers.iter().flat_map(|&servers| [(servers, 0.7), (servers, 0.85)]);
    for ((servers, load), &rows) in
        cells.flat_map(|cell| options.rows.iter().map(move |rows| (cell, rows)))
    {
        let real = Erlang { rate: load * f64::from(servers), servers };
        let bar = bench.progress(format!("{servers} servers at {load}, {rows} rows"), options.logs);
        let trial = |log| -> Result<Option<Outcome>> {
            let seed = bench.seed(&[servers.into(), (100.0 * load) as u64, rows as u64, log]);
            let mut stream = Stream::new(!seed);
            let mut logged = |mean: f64| {
                let values = Vec::from_iter((0..rows).map(|_| mean * stream.exponential()));
                format!("data(values={values:?})")
            };
            let distributions =
                [options.arrivals.then(|| logged(1.0 / real.rate)), Some(logged(1.0))];
            let mut settings = Settings::default();
            (settings.seed, settings.steps) = (Some(seed), Some(10_000_000));
            settings.precision = Some(ubta::Precision::Relative(0.01));
            bar.inc(1);
            Ok(ubta::run(&real.file(distributions, 2)?, &settings).ok())
        };
        let outcomes = (0..options.logs).into_par_iter().map(trial).collect::<Result<Vec<_>>>()?;
        for (measure, _) in &MEASURES[..2] {
            let answers =
                Vec::from_iter(outcomes.iter().flatten().filter_map(|own| own.answer(measure)));
            let share = |test: &dyn Fn(&ubta::Answer) -> bool| {
                answers.iter().filter(|answer| test(answer)).count() as f64 / options.logs as f64
            };
            let truth = real.exact(measure);
            table.push(DataRow {
                servers,
                load,
                rows,
                measure,
                first: share(&|answer| holds(answer.interval(), truth)),
                second: share(&|answer| holds(answer.with_data_error(), truth)),
                open: share(&|answer| {
                    answer.with_data_error().is_some_and(|(_, high)| high.is_infinite())
                }),
                refused: 1.0 - share(&|_| true),
            });
        }
    }
    let columns: &[Column<DataRow>] = &[
        ("servers", |row| row.servers.to_string()),
        ("load", |row| row.load.to_string()),
        ("rows", |row| row.rows.to_string()),
        ("measure", |row| row.measure.to_owned()),
        ("first holds", |row| percent(row.first)),
        ("second holds", |row| percent(row.second)),
        ("no upper end", |row| percent(row.open)),
        ("refused", |row| percent(row.refused)),
    ];
    bench.print_rows(&format!("Over {} logs", options.logs), &table, columns)?;
    bench.write_csv("data-error.csv", &table)
}

#[derive(Serialize)]
struct DifferenceRow {
    sweep: &'static str,
    method: &'static str,
    measure: &'static str,
    coverage: f64,
    /// That of the settings' own intervals.
    own_coverage: f64,
    /// The mean standard error, over what it would be if the two settings were independent.
    narrowing: f64,
}

pub fn differences(options: &DifferenceOptions, bench: &Bench) -> Result<()> {
    let base = Erlang { rate: 1.6, servers: 2 };
    let sweeps =
        [("servers", "servers", [2.0, 3.0, 4.0]), ("rate", "arrivals.rate", [1.4, 1.42, 1.7])];
    // With a function of means, every measure is read from the levels of another estimator.
    let methods = [("auto", 3), ("no controls", 3), ("sulr", 3), ("with a ratio", 4)];
    let mut table = Vec::new();
    let rows = sweeps.iter().flat_map(|&sweep| methods.map(|method| (sweep, method)));
    for (place, ((sweep, key, values), (method, measures))) in (0..).zip(rows) {
        if options.sweep.as_ref().is_some_and(|only| only != sweep) {
            continue;
        }
        let file = base.file([None, None], measures)?;
        let bar = bench.progress(format!("{sweep}, {method}"), options.seeds);
        let trial = |seed| {
            let mut settings = Settings::default();
            settings.seed = Some(bench.seed(&[place, seed]));
            settings.vary = vec![Variation::new(key, values)];
            match method {
                "sulr" => (settings.method, settings.replications) = (Method::Sulr, Some(1000)),
                _ => settings.steps = Some(2_000_000),
            }
            settings.controls = (method == "no controls").then_some(Controls::Off);
            bar.inc(1);
            ubta::run(&file, &settings)
        };
        let outcomes =
            (0..options.seeds).into_par_iter().map(trial).collect::<Result<Vec<_>, _>>()?;
        let queues = values.map(|value| match sweep {
            "rate" => Erlang { rate: value, ..base },
            _ => Erlang { servers: value as u32, ..base },
        });
        for (measure, _) in &MEASURES[..measures] {
            let truths = queues.map(|queue| queue.exact(measure));
            let [coverage, own_coverage, narrowing] = score(&outcomes, measure, &truths);
            table.push(DifferenceRow { sweep, method, measure, coverage, own_coverage, narrowing });
        }
    }
    let columns: &[Column<DifferenceRow>] = &[
        ("sweep", |row| row.sweep.to_owned()),
        ("method", |row| row.method.to_owned()),
        ("measure", |row| row.measure.to_owned()),
        ("coverage", |row| percent(row.coverage)),
        ("the settings' own", |row| percent(row.own_coverage)),
        ("width over independent runs'", |row| format!("{:.2}", row.narrowing)),
    ];
    let title = format!("Two differences in each of {} seeds", options.seeds);
    bench.print_rows(&title, &table, columns)?;
    bench.write_csv("differences.csv", &table)
}

/// The figures of a [`DifferenceRow`], for a measure that has these values at the settings.
fn score(outcomes: &[Outcome], measure: &str, truths: &[f64]) -> [f64; 3] {
    let (mut coverage, mut own_coverage, mut narrowing) = (Vec::new(), Vec::new(), Vec::new());
    for outcome in outcomes {
        let rows = Vec::from_iter(outcome.answers().iter().filter(|own| own.name() == measure));
        for (row, &truth) in rows.iter().zip(truths) {
            own_coverage.push(f64::from(holds(row.interval(), truth)));
        }
        let differences = outcome.differences().iter().filter(|own| own.name() == measure);
        let neighbours = truths.array_windows().zip(rows.array_windows());
        for (own, ([from, to], rows)) in differences.zip(neighbours) {
            coverage.push(f64::from(holds(own.interval(), to - from)));
            let [a, b] = rows.map(|row| row.estimate().std_error);
            let ratio =
                own.estimate().std_error.zip(a.zip(b)).map(|(own, (a, b))| own / a.hypot(b));
            narrowing.extend(ratio.filter(|ratio| ratio.is_finite()));
        }
    }
    [coverage, own_coverage, narrowing].map(|own| ubta::Moments::of(&own).mean())
}
