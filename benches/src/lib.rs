//! The workloads that the criterion benchmarks and the comparison with peers share.

use anyhow::Result;
use nalgebra::DMatrix;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Draws, Plan};
use ubta_core::{Chain, Process};
use ubta_models::Gaussian;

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
    let details = [
        ("garch", "garch-tail", 0.396_841, 0.12),
        ("mh2", "hyperexponential-queue", 7.409_86, 4.2),
        ("pareto", "pareto-queue", 0.329_878, 0.12),
    ];
    let mut chains = ubta_bench::chains::of_the_paper()?.into_iter();
    Ok(details.map(|(name, file, mean, spread)| {
        let known = chains.next().expect("the paper has three chains");
        let (aliases, process, limit) = ((file, known.name), known.process, known.mean);
        Workload { name, aliases, process, mean, limit, spread }
    }))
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
#[doc = include_str!("../../docs/mcmc.md")]
#[doc = include_str!("../../docs/multilevel.md")]
#[doc = include_str!("../../docs/rust.md")]
struct Documents;
