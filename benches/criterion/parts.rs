//! Each part of the engine alone, in elements a second: words, variates, steps, corrections and the driver.

use std::hint::black_box;

use anyhow::Result;
use criterion::{Criterion, Throughput};
use ubta_core::time_average::{Plan, estimate};
use ubta_core::{Buffer, Chain, Driver, Process, Request, Serial, Stream};
use ubta_models::{Ar1, Distribution, Queue};
use ubta_parallel::Threads;
use ubta_speed::{corrections, gaussian, plain, workloads};

const TILE: usize = 1024;

fn fill<T: Clone + Default>(
    criterion: &mut Criterion,
    group: &str,
    name: &str,
    fill: impl Fn(&mut Stream, &mut [T]),
) {
    let (mut stream, mut out) = (Stream::new(1), Buffer::filled(TILE, T::default()));
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(TILE as u64));
    group.bench_function(name, |bencher| bencher.iter(|| fill(&mut stream, black_box(&mut out))));
}

fn variates(criterion: &mut Criterion) -> Result<()> {
    fill(criterion, "floor", "words", |stream, out| stream.fill(out, |[word]| word.bits()));
    fill(criterion, "variate", "squared_normal", Stream::fill_squared_normal);
    fill(criterion, "variate", "normal_one_at_a_time", |stream, out| {
        out.fill_with(|| stream.normal())
    });
    let laws = [
        ("uniform", Distribution::uniform(0.0, 1.0)?),
        ("normal", Distribution::normal(0.0, 1.0)?),
        ("exponential", Distribution::exponential(1.0)?),
        ("hyperexponential", Distribution::hyperexponential(&[0.9, 0.1], &[2.0, 0.2])?),
        ("lomax", Distribution::lomax(7.0, 1.0)?),
        ("pareto", Distribution::pareto(7.0, 1.0)?),
        ("erlang", Distribution::erlang(2, 1.0)?),
        ("gamma", Distribution::gamma(2.5, 1.0)?),
        ("lognormal", Distribution::lognormal(0.0, 1.0)?),
        ("weibull", Distribution::weibull(1.5, 1.0)?),
        ("triangular", Distribution::triangular(0.0, 1.0, 3.0)?),
        ("t", Distribution::student_t(8.0)?),
        ("poisson", Distribution::poisson(4.0)?),
        ("bernoulli", Distribution::bernoulli(0.3)?),
        ("discrete", Distribution::discrete(&[1.0, 2.0, 5.0], &[0.5, 0.3, 0.2])?),
        ("resampled", Distribution::resampled((0..400).map(f64::from).collect())?),
    ];
    for (name, law) in laws {
        fill(criterion, "variate", name, |stream, out| law.fill(stream, out));
    }
    Ok(())
}

/// Times something that returns how many steps it took, which must be the same each time.
fn steps(
    criterion: &mut Criterion,
    group: &str,
    name: &str,
    run: impl Fn() -> ubta_core::Result<u64>,
) -> Result<()> {
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(run()?));
    group.bench_function(name, |bencher| bencher.iter(&run));
    Ok(())
}

fn models(criterion: &mut Criterion) -> Result<()> {
    let queue = |servers: u16| {
        Queue::new(
            Distribution::exponential(0.9 * f64::from(servers))?,
            Distribution::exponential(1.0)?,
            servers.into(),
        )
    };
    let mut models: Vec<(&str, Box<dyn Process>)> = vec![
        ("ar1", Box::new(Ar1::new(0.95, 0.0)?.measure(|&x| x))),
        ("10_servers", Box::new(queue(10)?)),
        ("500_servers", Box::new(queue(500)?)),
        ("gaussian_100", Box::new(gaussian(100)?)),
        ("gaussian_1000", Box::new(gaussian(1000)?)),
    ];
    for workload in workloads()? {
        let plan = corrections(1024)?;
        steps(criterion, "correction", workload.name, || {
            Ok(plan.bias(&workload.process, &Serial)?.steps)
        })?;
        models.push((workload.name, workload.process));
    }
    for (name, process) in models {
        let plan = plain((2048 / process.step_cost()).next_multiple_of(32))?;
        steps(criterion, "step", name, || Ok(plan.run(&process, &Serial)?.steps))?;
    }
    Ok(())
}

fn drivers(criterion: &mut Criterion) -> Result<()> {
    let [_, queue, _] = workloads()?;
    let drivers: [(&str, &dyn Driver); 3] =
        [("serial", &Serial), ("one_thread", &Threads::new(1)?), ("all_threads", &Threads::all())];
    // Blocks this short are mostly the driver's own work.
    let short = Plan::lr(8, 0, 1 << 17)?;
    for (name, driver) in drivers {
        steps(criterion, "driver/short_runs", name, || {
            Ok(short.run(&queue.process, driver)?.steps)
        })?;
        steps(criterion, "driver/auto_to_1%", name, || {
            Ok(estimate(&queue.process, &Request::default(), driver)?.steps)
        })?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let second = std::time::Duration::from_secs(1);
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(second / 4)
        .measurement_time(second)
        .configure_from_args();
    variates(&mut criterion)?;
    models(&mut criterion)?;
    drivers(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
