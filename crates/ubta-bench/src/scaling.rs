//! Predicts the efficiency on many cores from block costs measured on one.
//!
//! The pilots and the plan are the real ones, and so is the dealing of blocks. Only a few blocks of each
//! size are run, and the others are taken to cost the same.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use cpu_time::ThreadTime;
use serde::Serialize;
use ubta_core::job::{Job, Stage, Summary};
use ubta_core::time_average::estimate;
use ubta_core::{Driver, Error, Isa, Precision, Request, Serial};
use ubta_models::{Distribution, Queue};

use crate::output::{Bench, count, significant};

/// Blocks of one size are timed until there are this many, or they have taken this many seconds.
const SAMPLE: (u32, f64) = (8, 0.2);

/// The cap on a run that asks for a precision, which is never reached.
const NO_CAP: u64 = 1 << 52;

#[derive(clap::Args)]
pub struct Options {
    /// The budgets to predict for
    #[arg(long, value_name = "N,...", default_value = "1e11,1e13,1e15")]
    #[arg(value_delimiter = ',', value_parser = count)]
    steps: Vec<u64>,
    /// The relative precisions to predict for, whose pilots are longer
    #[arg(long, value_name = "FRACTION,...", default_value = "1e-5", value_delimiter = ',')]
    precision: Vec<f64>,
    /// The numbers of cores, each of which is one rank or one shard
    #[arg(long, value_name = "N,...", default_value = "100,1000,10000")]
    #[arg(value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    cores: Vec<u32>,
}

#[derive(Serialize)]
struct Row {
    request: String,
    cores: u32,
    blocks: u64,
    one_core_seconds: f64,
    pilot_seconds: f64,
    longest_block_seconds: f64,
    longest_correction_seconds: f64,
    predicted_seconds: f64,
    predicted_efficiency: f64,
}

pub fn run(options: &Options, bench: &Bench) -> Result<()> {
    let service = Distribution::hyperexponential(&[0.8875, 0.1125], &[1.775, 0.225])?;
    let queue = Queue::new(Distribution::exponential(0.75)?, service, 1)?;
    let budgets =
        options.steps.iter().map(|&steps| (format!("--steps {steps:e}"), Request::steps(steps)));
    let precisions = options.precision.iter().map(|&fraction| {
        let request = Request::precision(Precision::Relative(fraction)).with_steps(NO_CAP);
        (format!("--precision {}%", significant(100.0 * fraction, 1)), request)
    });

    let (mut rows, mut lines) = (Vec::new(), Vec::new());
    for (name, request) in budgets.chain(precisions) {
        let gauge = Gauge { cores: &options.cores, costs: RefCell::default() };
        match estimate(&queue, &request.without_controls().with_seed(bench.seed(&[])), &gauge) {
            Ok(_) | Err(Error::Cancelled) => {}
            Err(error) => return Err(error).context(name),
        }
        let Costs { pilot, blocks, main, first, longest, slowest_hands } = gauge.costs.take();
        let times = [pilot + main, pilot, first, longest].map(|seconds| significant(seconds, 2));
        let mut line = [&[name.clone(), blocks.to_string()][..], &times].concat();
        for (&cores, slowest) in options.cores.iter().zip(slowest_hands) {
            let efficiency = (pilot + main) / (pilot + slowest) / f64::from(cores);
            line.push(format!("{:.0}%", 100.0 * efficiency));
            rows.push(Row {
                request: name.clone(),
                cores,
                blocks,
                one_core_seconds: pilot + main,
                pilot_seconds: pilot,
                longest_block_seconds: longest,
                longest_correction_seconds: first,
                predicted_seconds: pilot + slowest,
                predicted_efficiency: efficiency,
            });
        }
        lines.push(line);
    }

    let cores: Vec<_> = options.cores.iter().map(|cores| format!("{cores} cores")).collect();
    let mut header = vec!["Request", "Blocks", "One core, s", "Pilot, s"];
    header.extend(["Longest correction, s", "Longest block, s"]);
    header.extend(cores.iter().map(String::as_str));
    let title = "A prediction, not a measurement: efficiency on many cores for the M/H2/1 queue, from \
                 block costs on one.\nEvery core runs the whole pilot. Start-up and communication are \
                 left out.";
    bench.print_table(title, &header, lines)?;
    bench.write_csv("scaling.csv", &rows)
}

/// Seconds of processor time.
#[derive(Default)]
struct Costs {
    pilot: f64,
    blocks: u64,
    main: f64,
    /// The first block holds the deepest correction that was drawn.
    first: f64,
    longest: f64,
    /// For each number of cores, the time of the one that finishes last.
    slowest_hands: Vec<f64>,
}

/// A driver that runs the pilots, and only samples the main job.
struct Gauge<'a> {
    cores: &'a [u32],
    costs: RefCell<Costs>,
}

impl Driver for Gauge<'_> {
    fn run(&self, job: &Job<'_>) -> ubta_core::Result<Summary> {
        let mut costs = self.costs.borrow_mut();
        if job.stage() != Stage::Main {
            let start = ThreadTime::now();
            let summary = Serial.run(job);
            costs.pilot += start.elapsed().as_secs_f64();
            return summary;
        }
        let by_size = sample(job)?;
        let seconds = |block| by_size[&job.expected_steps(block)];
        let slowest = |&cores: &u32| {
            let hands = ubta_parallel::deal(job, cores as usize).into_iter();
            hands.map(|hand| hand.into_iter().flatten().map(seconds).sum()).fold(0.0, f64::max)
        };
        costs.blocks = job.blocks();
        costs.main = (0..job.blocks()).map(seconds).sum();
        costs.first = seconds(0);
        costs.longest = by_size.values().copied().fold(0.0, f64::max);
        costs.slowest_hands = self.cores.iter().map(slowest).collect();
        Err(Error::Cancelled)
    }
}

/// The mean seconds of a block, by its expected steps.
fn sample(job: &Job<'_>) -> ubta_core::Result<BTreeMap<u64, f64>> {
    let mut sizes = BTreeMap::<u64, (u32, f64)>::new();
    for block in 0..job.blocks() {
        let (count, seconds) = sizes.entry(job.expected_steps(block)).or_default();
        if *count < SAMPLE.0 && *seconds < SAMPLE.1 {
            let start = ThreadTime::now();
            job.run_block(block, Isa::best(), &AtomicBool::new(false))?;
            *count += 1;
            *seconds += start.elapsed().as_secs_f64();
        }
    }
    let mean = |(size, (count, seconds)): (u64, (u32, f64))| (size, seconds / f64::from(count));
    Ok(sizes.into_iter().map(mean).collect())
}
