//! The chains of the experiments, each with its exact answer.

use anyhow::Result;
use ubta_core::{Chain, Process};
use ubta_models::{Ar1, Distribution, Garch, Queue};

pub struct Known {
    /// Its name in CSV files.
    pub name: &'static str,
    pub title: &'static str,
    pub process: Box<dyn Process>,
    pub mean: f64,
    pub asymptotic_variance: f64,
}

pub fn known(
    name: &'static str,
    title: &'static str,
    process: impl Process + 'static,
    mean: f64,
    asymptotic_variance: f64,
) -> Known {
    Known { name, title, process: Box::new(process), mean, asymptotic_variance }
}

/// The paper's three. The mean wait is Pollaczek and Khinchine's, and the other values come from solving
/// each chain on a grid.
pub fn of_the_paper() -> Result<Vec<Known>> {
    let garch =
        Garch::new(1.2e-6, 0.05, 0.92)?.with_start(2e-5)?.measure(|&variance| variance > 4e-5);
    let service = Distribution::hyperexponential(&[0.8875, 0.1125], &[1.775, 0.225])?;
    let mixed = Queue::new(Distribution::exponential(0.75)?, service, 1)?;
    // The paper's text gives scales of 1 and 0.8, but its tables hold the values for these.
    let pareto = Queue::new(Distribution::lomax(7.0, 1.25)?, Distribution::lomax(7.0, 1.0)?, 1)?;
    let pareto = pareto.measure(|&wait| wait > 1.0);
    Ok(vec![
        known("garch", "GARCH, P(X > 4e-5)", garch, 0.399_560_06, 10.79),
        known("hyperexponential_queue", "M/H2/1, mean wait", mixed, 7.511_737_09, 15_060.0),
        known("pareto_queue", "Pareto queue, P(X > 1)", pareto, 0.332_219_56, 11.64),
    ])
}

/// Those, and three with closed forms: two slow queues, and a chain that starts far away.
pub fn for_tuning() -> Result<Vec<Known>> {
    let markovian =
        |load| Queue::new(Distribution::exponential(load)?, Distribution::exponential(1.0)?, 1);
    let far = Ar1::new(0.9f64.sqrt(), 1000.0)?.measure(|x| x * x);
    let mut chains = of_the_paper()?;
    chains.extend([
        known("mm1_0.8", "M/M/1 at 0.8", markovian(0.8)?, 4.0, 1976.0),
        known("mm1_0.9", "M/M/1 at 0.9", markovian(0.9)?, 9.0, 35_901.0),
        known("ar1_from_1000", "AR(1) from 1000, x²", far, 10.0, 3800.0),
    ]);
    Ok(chains)
}
