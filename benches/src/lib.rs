//! The workloads that the criterion benchmarks and the comparison with peers share.

use anyhow::Result;
use nalgebra::DMatrix;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Draws, Plan};
use ubta_core::{Chain, Process};
use ubta_models::{Distribution, Garch, Gaussian, Queue};

/// The run length of every plain average here. The first tenth is left out.
pub const LENGTH: u64 = 800;

/// One of Kahalé's three chains.
pub struct Workload {
    /// What the peer programs call it.
    pub name: &'static str,
    /// Its model file in `docs/examples`, and its name in the tables' CSV files.
    pub aliases: (&'static str, &'static str),
    /// The chain and its measure.
    pub process: Box<dyn Process>,
    /// The exact mean of its plain average.
    pub mean: f64,
    /// Its long-run mean.
    pub limit: f64,
    /// The standard deviation of one run's average.
    pub spread: f64,
}

/// GARCH, the M/H2/1 queue and the Pareto queue.
pub fn workloads() -> Result<[Workload; 3]> {
    let garch = Garch::new(1.2e-6, 0.05, 0.92)?.with_start(2e-5)?.measure(|&x| x > 4e-5);
    let service = Distribution::hyperexponential(&[0.8875, 0.1125], &[1.775, 0.225])?;
    let mh2 = Queue::new(Distribution::exponential(0.75)?, service, 1)?;
    let pareto = Queue::new(Distribution::lomax(7.0, 1.25)?, Distribution::lomax(7.0, 1.0)?, 1)?;
    let workload = |name, aliases, process, [mean, limit, spread]: [f64; 3]| Workload {
        name,
        aliases,
        process,
        mean,
        limit,
        spread,
    };
    Ok([
        workload("garch", ("garch-tail", "garch"), Box::new(garch), [0.396_841, 0.399_560, 0.12]),
        workload(
            "mh2",
            ("hyperexponential-queue", "hyperexponential_queue"),
            Box::new(mh2),
            [7.409_86, 7.511_74, 4.2],
        ),
        workload(
            "pareto",
            ("pareto-queue", "pareto_queue"),
            Box::new(pareto.measure(|&wait| wait > 1.0)),
            [0.329_878, 0.332_220, 0.12],
        ),
    ])
}

/// The plain average.
pub fn plain(replications: u64) -> Result<Plan> {
    Ok(Plan::lr(LENGTH, LENGTH / 10, replications)?)
}

/// The paper's corrections, for [`Plan::bias`].
pub fn corrections(draws: u64) -> Result<Plan> {
    Ok(plain(draws)?.corrected(Levels::exponential(0.5)?, Draws::Fixed(draws))?)
}

/// The covariance with a unit diagonal and every correlation ½.
pub fn equicorrelated(dimension: usize) -> DMatrix<f64> {
    DMatrix::from_fn(dimension, dimension, |i, j| if i == j { 1.0 } else { 0.5 })
}

/// The Gaussian chain on that covariance, measuring its first coordinate.
pub fn gaussian(dimension: usize) -> Result<impl Process> {
    Ok(Gaussian::new(equicorrelated(dimension))?.measure(|x| x[0]))
}

/// The examples in the documents, as doc tests. They are here since this crate is not published, and so may
/// read files outside its folder.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/architecture.md")]
#[doc = include_str!("../../docs/mcmc.md")]
#[doc = include_str!("../../docs/multilevel.md")]
struct Documents;
