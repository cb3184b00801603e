//! Chains with known answers, and the checks that the tests share.

use std::sync::atomic::AtomicBool;

use ubta_core::job::{Job, Merger, Summary};
use ubta_core::{Chain, Driver, Estimate, Isa, Result, Stream};

/// How many standard errors an estimate is from `exact`.
pub fn distance(estimate: Estimate, exact: f64) -> f64 {
    (estimate.value - exact).abs() / estimate.std_error.expect("there is an interval")
}

/// Asserts that it is within four standard errors of `exact`, and that one of those is at most 5% of `exact`, or 0.05 if that is 0.
#[track_caller]
pub fn assert_near(estimate: Estimate, exact: f64) {
    let widest = 0.05 * if exact == 0.0 { 1.0 } else { exact.abs() };
    assert!(estimate.std_error.unwrap() <= widest, "{estimate:?} is too vague to be {exact}");
    assert!(distance(estimate, exact) <= 4.0, "{estimate:?} is not {exact}");
}

#[track_caller]
pub fn assert_far(estimate: Estimate, exact: f64) {
    assert!(distance(estimate, exact) > 4.0, "{estimate:?} cannot be told from {exact}");
}

/// A chain on one number, made from its start, its noise and its step.
pub struct Recursion<D, S>(pub f64, pub D, pub S);

impl<D, S> Chain for Recursion<D, S>
where
    D: Fn(&mut Stream) -> f64 + Sync,
    S: Fn(f64, f64) -> f64 + Sync,
{
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        self.0
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        self.1(stream)
    }

    fn step(&self, x: &mut f64, noise: &f64) {
        *x = self.2(*x, *noise);
    }
}

/// A chain that moves by `step`, with standard normal noise.
pub fn gaussian(
    start: f64,
    step: impl Fn(f64, f64) -> f64 + Sync,
) -> impl Chain<State = f64, Noise = f64> {
    Recursion(start, Stream::normal, step)
}

/// x′ = φx + u. Its limit is normal, with variance 1/(1 − φ²).
pub fn ar1(coefficient: f64, start: f64) -> impl Chain<State = f64, Noise = f64> {
    gaussian(start, move |x, u| coefficient * x + u)
}

/// The M/M/1 wait with service rate 1. Its mean is load/(1 − load).
pub fn mm1(load: f64) -> impl Chain<State = f64, Noise = f64> {
    let draw = move |stream: &mut Stream| stream.exponential() - stream.exponential() / load;
    Recursion(0.0, draw, |wait: f64, change: f64| (wait + change).max(0.0))
}

/// Runs the blocks of a job from last to first, on one instruction set, and only the first `limit` of them.
pub struct Backwards {
    pub isa: Isa,
    pub limit: u64,
}

impl Driver for Backwards {
    fn run(&self, job: &Job<'_>) -> Result<Summary> {
        let mut merger = Merger::default();
        for block in (0..job.blocks().min(self.limit)).rev() {
            merger.insert(block, job.run_block(block, self.isa, &AtomicBool::new(false))?);
        }
        Ok(merger.prefix())
    }
}
