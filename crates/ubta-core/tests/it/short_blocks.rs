//! A checkpoint keeps only whole blocks, so no pilot may have a long one. These models say that their steps are dear.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use ubta_core::job::{Job, Merger, Summary};
use ubta_core::mcmc::Density;
use ubta_core::solve::{self, Algorithm, Estimand, Independent, Problem, TimeAverage};
use ubta_core::time_average::Question;
use ubta_core::{
    Chain, Driver, Estimate, Fork, Isa, Lanes, Output, Process, Request, Result, Stage, Stream,
};

use crate::support::assert_near;

/// The normal distribution's 90% point.
const UPPER_TENTH: f64 = 1.281_551_565_5;

/// Keeps each block's stage and steps.
#[derive(Default)]
struct Counting(RefCell<Vec<(Stage, u64)>>);

impl Driver for Counting {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let mut merger = Merger::default();
        for block in 0..job.blocks() {
            let summary = job.run_block(block, Isa::best(), &AtomicBool::new(false))?;
            self.0.borrow_mut().push((job.stage(), summary.steps()));
            merger.insert(block, summary);
        }
        Ok(merger.prefix())
    }
}

/// The mean and the 90% point of the one output, once no block of the pilots in these stages has had more steps.
fn answers(algorithm: &impl Algorithm, steps: u64, (stages, most): (&[u32], u64)) -> Vec<Estimate> {
    let questions = [Question::Mean(0), Question::Quantile { output: 0, probability: 0.9 }];
    let (problem, driver) =
        (Problem::new(1, questions.map(Estimand::Question).into()), Counting::default());
    let tuning = solve::tune(algorithm, &problem, &Request::steps(steps), &driver).unwrap();
    for &stage in stages {
        let blocks = driver.0.borrow();
        let longest =
            blocks.iter().filter(|own| own.0 == Stage::Pilot(stage)).map(|own| own.1).max();
        assert!(
            longest.is_some_and(|steps| steps <= most),
            "pilot {stage} has a block of {longest:?} steps"
        );
    }
    solve::run(algorithm, &tuning, &problem, &driver).unwrap().estimates
}

/// A standard normal about 5, as dear as a logistic regression on 200,000 rows.
struct Dear([Fork; 1]);

impl Density for Dear {
    fn start(&self) -> &[f64] {
        &[5.0, 5.0]
    }
    fn log_density(&self, at: &[f64]) -> f64 {
        -at.iter().map(|x| (x - 5.0).powi(2)).sum::<f64>() / 2.0
    }
    fn outputs(&self) -> usize {
        1
    }
    fn measure(&self, at: &[f64], values: &mut [f64]) {
        values[0] = at[0];
    }
    fn forks(&self) -> &[Fork] {
        &self.0
    }
    fn probe(&self, at: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&[at[0], f64::from(at[0] > 5.0), 0.0, at[0] - 5.0]);
    }
    fn cost(&self) -> u64 {
        500_000
    }
    fn is_improper(&self, _: &[Vec<f64>]) -> bool {
        false
    }
}

#[test]
fn a_dear_posteriors_pilots_have_short_blocks() {
    let target = Dear([Fork { output: 0, ways: [None, Some("x > 5".to_owned())] }]);
    let algorithm = Independent(vec![&target as &dyn Density]);
    // The scouts, the parts for quantiles, and the rejections. A block for rare terms has 32 lanes of two burn-ins.
    answers(&algorithm, 2_000_000, (&[1500, 1501], 500));
    answers(&algorithm, 2_000_000, (&[1_000_000, 4500], 1000));
    let found = answers(&algorithm, 2_000_000, (&[5000], 3200));
    assert_near(found[0], 5.0);
    assert_near(found[1], 5.0 + UPPER_TENTH);
}

/// An autoregression about 5, with a variance of 1.
struct Slow;

impl Chain for Slow {
    type State = f64;
    type Noise = f64;
    fn start(&self) -> f64 {
        0.0
    }
    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }
    fn step(&self, x: &mut f64, u: &f64) {
        *x = 5.0 + 0.96 * (*x - 5.0) + 0.28 * u;
    }
    fn centred_noise(&self, _: &f64, u: &f64) -> impl Output {
        *u
    }
}

/// A process with another cost, which keeps the most lanes that were asked of it.
struct Costing<'a, P>(P, u64, &'a AtomicUsize);

impl<P: Process> Process for Costing<'_, P> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }
    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        self.2.fetch_max(width, Ordering::Relaxed);
        self.0.lanes(width, isa)
    }
    fn step_cost(&self) -> u64 {
        self.1
    }
}

fn costing(cost: u64, widest: &AtomicUsize) -> TimeAverage<'_> {
    TimeAverage { process: Box::new(Costing(Slow.measure(|&x| x), cost, widest)), plan: None }
}

#[test]
fn a_dear_chains_pilots_for_quantiles_and_controls_have_short_blocks() {
    let (cost, widest) = (1 << 13, AtomicUsize::new(0));
    let found = answers(&costing(cost, &widest), 20_000_000, (&[900], 2 * (1 << 28) / cost));
    assert_near(found[0], 5.0);
    let cost = 16 * cost;
    let found = answers(&costing(cost, &widest), 4_000_000, (&[1_000_000], (1 << 28) / cost));
    assert_near(found[1], 5.0 + UPPER_TENTH);
}

#[test]
fn the_larger_a_process_the_fewer_lanes_it_runs_at_once() {
    for (cost, lanes) in [(30_000, 4), (200_000, 1)] {
        let (widest, driver) = (AtomicUsize::new(0), Counting::default());
        let algorithm = costing(cost, &widest);
        let problem = Problem::new(1, vec![Estimand::Question(Question::Mean(0))]);
        let tuning =
            solve::tune(&algorithm, &problem, &Request::steps(2_000_000), &driver).unwrap();
        widest.store(0, Ordering::Relaxed);
        assert_near(solve::run(&algorithm, &tuning, &problem, &driver).unwrap().estimates[0], 5.0);
        assert_eq!(widest.load(Ordering::Relaxed), lanes);
    }
}
