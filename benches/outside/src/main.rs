//! A user's program, with a chain, an SDE and a log-density of its own.
//!
//! With no arguments it estimates a known value with each, and fails if one is wrong. With
//! `time-garch K N` it prints the chain's plain average and its nanoseconds a step, and with
//! `time-automatic STEPS` the same for an automatic plan.

use std::error::Error;
use std::time::Instant;

use ubta_core::mcmc::RandomWalk;
use ubta_core::time_average::{self, Details, Plan};
use ubta_core::{Chain, Estimate, Process, Report, Request, Serial, Stream, multilevel};
use ubta_models::sde::Sde;
use ubta_parallel::Threads;

type Outcome = Result<(), Box<dyn Error>>;

struct Garch {
    omega: f64,
    alpha: f64,
    beta: f64,
}

const GARCH: Garch = Garch { omega: 1.2e-6, alpha: 0.05, beta: 0.92 };

impl Chain for Garch {
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        2e-5
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }

    fn step(&self, variance: &mut f64, u: &f64) {
        *variance = self.omega + *variance * (self.alpha * u * u + self.beta);
    }
}

/// dX = −X dt + dB, from 1.
struct OrnsteinUhlenbeck;

impl Sde for OrnsteinUhlenbeck {
    fn start(&self) -> f64 {
        1.0
    }

    fn drift(&self, _: f64, x: f64) -> f64 {
        -x
    }

    fn diffusion(&self, _: f64, _: f64) -> f64 {
        1.0
    }
}

fn check(name: &str, estimate: Estimate, exact: f64) -> Outcome {
    let error = estimate.std_error.ok_or("no interval")?;
    println!("{name}: {:.4e} ± {error:.1e}, exactly {exact:.4e}", estimate.value);
    if (estimate.value - exact).abs() <= 4.0 * error {
        Ok(())
    } else {
        Err("that is too far".into())
    }
}

fn estimate_all() -> Outcome {
    let (request, driver) = (Request::default(), Threads::all());

    let variance = time_average::estimate(&GARCH.measure(|&variance| variance), &request, &driver)?;
    check("the mean variance", variance.estimates[0], 4e-5)?;

    let square =
        multilevel::estimate(&OrnsteinUhlenbeck.payoff(1.0, |x| x * x)?, &request, &driver)?;
    check("E X(1)²", square.estimates[0], (1.0 + (-2f64).exp()) / 2.0)?;

    let logistic = RandomWalk::new(|x: &[f64]| -2.0 * (x[0] / 2.0).cosh().ln(), &[3.0])?;
    let spread = logistic.estimate(|x| x[0] * x[0], &request, &driver)?;
    check("the logistic variance", spread.estimates[0], std::f64::consts::PI.powi(2) / 3.0)
}

fn time_garch(run: impl FnOnce(&dyn Process) -> ubta_core::Result<Report<Details>>) -> Outcome {
    let start = Instant::now();
    let report = run(&GARCH.measure(|&variance| variance > 4e-5))?;
    let time = start.elapsed().as_secs_f64() * 1e9 / report.steps as f64;
    println!("{:.6} {time:.3}", report.estimates[0].value);
    Ok(())
}

fn main() -> Outcome {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => estimate_all(),
        [mode, length, replications] if mode == "time-garch" => {
            let length = length.parse()?;
            let plan = Plan::lr(length, length / 10, replications.parse()?)?;
            time_garch(|process| plan.run(process, &Serial))
        }
        [mode, steps] if mode == "time-automatic" => {
            let request = Request::steps(steps.parse()?).without_controls();
            time_garch(|process| time_average::estimate(process, &request, &Serial))
        }
        _ => Err("usage: outside [time-garch LENGTH REPLICATIONS | time-automatic STEPS]".into()),
    }
}
